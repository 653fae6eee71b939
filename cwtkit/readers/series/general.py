"""Tables with a date on each row: a column for each series, or columns `series` and `value`."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from cwtkit.base.errors import CwtkitError, listed
from cwtkit.base.sqltext import identifier, literal
from cwtkit.readers.series.headings import (
    CALENDAR,
    DATES,
    DAYS_OF_YEAR,
    NAMES,
    PARTS,
    STATIONS,
    TIMES,
    UNITS,
    is_identifier,
    is_label,
)
from cwtkit.readers.series.keys import find_keys, key_words, refuse_tag_codes
from cwtkit.readers.series.names import is_unit, split_unit
from cwtkit.readers.series.places import Place, coordinates, place_of
from cwtkit.readers.series.readings import MISSING
from cwtkit.readers.series.sheet import NOTHING, NotSeries, Sheet, Values, stacked, text_or_nothing
from cwtkit.readers.table import UNNAMED, TextTable, snake_case

log = logging.getLogger(__name__)

_NUMBER = r"[-+−]?[\d.,\s''\x{2019}\x{a0}\x{202f}]*\d\.?([eE][-+]?\d+)?"


def has_dates(table: TextTable) -> bool:
    columns = set(table.columns)
    by_day_of_year = "year" in columns and bool(columns & set(DAYS_OF_YEAR))
    return bool(columns & set(DATES)) or set(PARTS) <= columns or by_day_of_year


def readings(sheet: Sheet) -> str:
    day, time = date(sheet), _time(sheet)
    if column := sheet.column(*DATES):
        _take_row_of_units(sheet, identifier(column))
    reading = f"concat_ws(' ', {day}, {time}, {sheet.cell(*STATIONS)}, {sheet.cell(*NAMES)})"
    return readings_at(sheet, day, time, place_of(sheet, reading, only_if_several=True))


def _take_row_of_units(sheet: Sheet, date: str) -> None:
    """A first row with no date and no number, in which some cell is a unit."""
    columns = sheet.table.columns
    first = f"select _line, {date}, {', '.join(map(identifier, columns))} from rows order by _line"
    for line, day, *cells in sheet.fetch(f"{first} limit 1"):
        units = {c: cell.strip("()[] ") for c, cell in zip(columns, cells, strict=True) if cell}
        has_data = re.search(r"\d", day or "") or any(re.match(r"-?\d", u) for u in units.values())
        if not has_data and (day == "UTC" or any(map(is_unit, units.values()))):
            sheet.units = units
            sheet.connection.execute(f"delete from rows where _line = {line}")


def readings_at(
    sheet: Sheet,
    date: str,
    time: str,
    place: Place,
    ignored: Sequence[str] = (),
    renamed: Callable[[str], str] = str,
) -> str:
    """A row's station, keys and place go into each name, so that two of them stay two series."""
    station, unit, status = sheet.cell(*STATIONS), sheet.cell(*UNITS), approval(sheet)
    if "series" in sheet.table.columns and "value" not in sheet.table.columns:
        raise CwtkitError(
            f"{sheet.table.name}: the header has a column series but no column value. Add it."
        )
    name = sheet.column(*NAMES) if "value" in sheet.table.columns else None
    ignored = [*ignored, *place.columns, *([name] if name else [])]
    known = [date, time, station, place.name, identifier(name) if name else NOTHING]
    keys = keys_of(sheet, f"concat_ws(' ', {', '.join(known)})", ignored)
    whose = f"concat({station}, ' ') || {key_words(keys)}"
    if name:
        warn_unused(sheet, other_columns(sheet, [*ignored, *keys, "value"]))
        series = f"{whose} || {identifier(name)} || {place.name}"
        return stacked([Values(series, "value", unit, status)], date, time)
    values = [
        Values(
            f"{whose} || {literal('' if keys and series == 'value' else renamed(series))} "
            f"|| {place.name}",
            identifier(column),
            f"coalesce({text_or_nothing(own_unit or sheet.units.get(column))}, {unit})",
            status,
        )
        for column, (series, own_unit) in series_columns(sheet, [*ignored, *keys]).items()
    ]
    return stacked(values, date, time)


def keys_of(sheet: Sheet, reading: str, ignored: Sequence[str | None]) -> list[str]:
    """The further columns that part the rows into series: any of text, or one headed as a label."""
    others = other_columns(sheet, ignored)
    numeric = _mostly_numbers(sheet, others)
    stations = [column for column in STATIONS if column in sheet.table.columns]
    labels = [column for column in others if column not in numeric or is_label(column)]
    return find_keys(sheet, reading, [*stations[1:], *labels], numeric)


def approval(sheet: Sheet) -> str:
    """SQL for 'approved' or 'provisional', where a column of the table says which."""
    column = next((c for c in sheet.table.columns if re.match("approval|(data_)?status", c)), None)
    if not column:
        return NOTHING
    return f"""case
        when regexp_matches({identifier(column)}, '(?i)provisional|preliminary') then 'provisional'
        when regexp_matches({identifier(column)}, '(?i)^(approved|final)') then 'approved' end"""


def translated(cell: str, words: Mapping[str, str], otherwise: str = NOTHING) -> str:
    """SQL for the word that a code stands for."""
    cases = " ".join(f"when {literal(code)} then {literal(word)}" for code, word in words.items())
    return f"case {cell} {cases} else {otherwise} end"


def number_columns(sheet: Sheet, ignored: Sequence[str] = ()) -> list[str]:
    """The columns of values. Text, codes and coordinates are left out, with a warning."""
    candidates = other_columns(sheet, ignored)
    labels = [*refuse_tag_codes(sheet, candidates), *coordinates(sheet)]
    measured = [c for c in candidates if c not in labels and not is_identifier(c)]
    numeric = _mostly_numbers(sheet, measured)
    if not numeric:
        raise NotSeries(
            f"{sheet.table.name}: it has dates but no column of numbers, so it is not a series. "
            "Load it as a table with a name of its own (--table), or move it out of `sources`."
        )
    warn_unused(sheet, [column for column in candidates if column not in numeric])
    return numeric


def series_columns(sheet: Sheet, ignored: Sequence[str] = ()) -> dict[str, tuple[str, str | None]]:
    """The columns of values, each with the series and the unit that its heading names."""
    table, numeric = sheet.table, number_columns(sheet, ignored)
    headings = dict(zip(table.columns, table.headings, strict=True))
    split = {column: split_unit(headings[column]) for column in numeric}
    # "Temperature (C)" beside "Temperature (F)": the unit has to stay in the name.
    uses = Counter(snake_case(series) for series, _ in split.values())
    named = {
        column: (snake_case(series if uses[snake_case(series)] == 1 else headings[column]), unit)
        for column, (series, unit) in split.items()
    }
    [(commonest, count)] = Counter(series for series, _ in named.values()).most_common(1)
    if count > 1:
        raise CwtkitError(f"{table.name}: two columns are named {commonest}. Delete or rename one.")
    return named


def date(sheet: Sheet) -> str:
    """SQL for the text of the date. A column of months settles whether 3/4/2005 is in March."""
    month = whole(sheet.cell("month", "mo"))
    if not (column := sheet.column(*DATES)):
        if not set(PARTS) <= set(sheet.table.columns):
            return day_of_year("year", sheet.cell(*DAYS_OF_YEAR))
        numbers = {"year": whole_year("year"), "month": whole("month"), "day": whole("day")}
        written = (f"coalesce({number}::varchar, {part}, '?')" for part, number in numbers.items())
        return f"concat_ws('-', {', '.join(written)})"
    text = moment(identifier(column))
    parts = r"'^(\d\d?)[/-](\d\d?)[/-](\d{4})'"
    return rf"""case {month}
        when try_cast(regexp_extract({text}, {parts}, 1) as integer)
            then regexp_replace({text}, {parts}, '\3-\1-\2')
        when try_cast(regexp_extract({text}, {parts}, 2) as integer)
            then regexp_replace({text}, {parts}, '\3-\2-\1')
        else {text} end"""


def day_of_year(year: str, day: str) -> str:
    """SQL for the text of a date, or for words to reject if the year has no such day."""
    number = whole_year(year)
    found = f"try(make_date({number}, 1, 1) + ({whole(day)} - 1))"
    return f"if(year({found}) = {number}, {found}::varchar, 'day ' || {day} || ' of ' || {year})"


def day_and_time(stamp: str, is_timed: str) -> tuple[str, str]:
    """SQL for them, where the layout tells which rows are timed and which are of a whole day."""
    day = rf"if({is_timed}, {stamp}, regexp_replace({stamp}, '[ T]\d\d?:\d\d.*', ''))"
    return day, rf"if({is_timed} and not regexp_matches({stamp}, '\d:\d\d'), '00:00', null)"


def moment(cell: str) -> str:
    """SQL for a date and time, which Excel may have saved as a count of days: 43772.25."""
    seconds = f"round(try_cast(replace({cell}, ',', '.') as double) * 86400)"
    in_full = f"(timestamp '1899-12-30' + to_seconds({seconds}))::varchar"
    return rf"if(regexp_full_match({cell}, '[1-6]\d{{4}}[.,]\d+'), {in_full}, {cell})"


def whole(cell: str) -> str:
    """SQL for a whole number that may be written 5.00 or 1.9500000e+03. 32.5 is none."""
    number = f"try_cast(replace({cell}, ',', '.') as double)"
    return f"(case when {number} = floor({number}) then try_cast({number} as integer) end)"


def whole_year(cell: str) -> str:
    """The same for a year, which a spreadsheet may also have saved as 2,019."""
    return whole(rf"regexp_replace({cell}, '^([12])[,. \x{{a0}}](\d{{3}})([.,]0+)?$', '\1\2')")


def clock(cell: str) -> str:
    """SQL for a time that may be written 0915, or 915 after a spreadsheet has saved it."""
    digits = rf"regexp_replace(lpad({cell}, 4, '0'), '(..)(..)', '\1:\2')"
    return rf"if(regexp_full_match({cell}, '\d{{1,4}}'), {digits}, {cell})"


def _time(sheet: Sheet) -> str:
    match sheet.column(*TIMES):
        case "time":
            return clock("time")
        case "hour":
            return f"if(strlen(hour) <= 2, hour || ':00', {clock('hour')})"
    return NOTHING


def other_columns(sheet: Sheet, ignored: Sequence[str | None]) -> list[str]:
    """Those that do not say when, where or in what unit."""
    known = (*DATES, *TIMES, *CALENDAR, *STATIONS, *UNITS, *ignored)
    return [c for c in sheet.table.columns if c not in known and not c.startswith(UNNAMED)]


def _mostly_numbers(sheet: Sheet, columns: Sequence[str]) -> list[str]:
    if not columns:
        return []
    cells = stacked([Values(literal(column), identifier(column)) for column in columns], NOTHING)
    text = sheet.fetch(f"""
        select series from ({cells})
        where not regexp_full_match(trim(value), '{MISSING}')
        group by series having avg(regexp_full_match(trim(value), '{_NUMBER}')::integer) < 0.5
    """)
    return [column for column in columns if (column,) not in text]


def warn_unused(sheet: Sheet, columns: Sequence[str]) -> None:
    if columns:
        log.warning(
            "%s: these columns are not series of numbers, and are not used: %s.",
            sheet.table.name,
            listed(columns),
        )
