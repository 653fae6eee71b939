"""Tables with a value for each month. It is dated the 1st, and its `time` is the word "month"."""

import logging
import re
from pathlib import PurePosixPath

from cwtkit.base.sqltext import identifier, literal
from cwtkit.base.wording import MONTHS
from cwtkit.readers.series import general, headings
from cwtkit.readers.series.keys import key_words
from cwtkit.readers.series.places import place_of
from cwtkit.readers.series.sheet import NotSeries, Sheet, Values, stacked
from cwtkit.readers.spelling import Spelling, as_digits
from cwtkit.readers.table import TextTable

log = logging.getLogger(__name__)

WHOLE_MONTH = "'month'"
_YEARS = ("year", "yr")
_MONTHS = ("month", "mo", "mon")
_MONTH_DATES = ("year_month", "yearmon", "yyyymm", "month")
_DATES = (*headings.DATES, "time", *_MONTH_DATES)
_NUMBERS = {
    name.lower(): number
    for number, month in enumerate(MONTHS, 1)
    for name in (month, month[:3], month[:4])
}
_SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
_YEAR_AND_MONTH = (
    r"\d{4}[/-]\d\d?|\d\d?/\d{4}|(18|19|20)\d\d(0[1-9]|1[0-2])|[A-Za-z]+ \d{4}|[A-Za-z]{3}-\d{2,4}"
)


def month_columns(table: TextTable) -> dict[str, int]:
    return {column: _NUMBERS[column] for column in table.columns if column in _NUMBERS}


def has_month_columns(table: TextTable) -> bool:
    return len(month_columns(table)) >= 3 and any(name in table.columns for name in _YEARS)


def month_column_readings(sheet: Sheet) -> str:
    """A row for each year and a column for each month, as NOAA's NCEI gives the PDO."""
    table, months = sheet.table, month_columns(sheet.table)
    if list(months.values()) != sorted(set(months.values())):
        raise NotSeries(
            f"{table.name}: its months do not run in the order of the calendar, so their years are "
            "not known. Give it a row for each month, with the columns `year` and `month`."
        )
    name = sheet.column(*headings.NAMES)
    place = place_of(sheet, sheet.cell(*_YEARS))
    used = [*months, *_YEARS, *place.columns, name]
    what = identifier(name) if name else literal(title(table))
    station = sheet.cell(*headings.STATIONS)
    row = f"concat_ws(' ', {sheet.cell(*_YEARS)}, {station}, {what}, {place.name})"
    keys = general.keys_of(sheet, row, used)
    general.warn_unused(sheet, general.other_columns(sheet, [*used, *keys]))
    series = f"concat({station}, ' ') || {key_words(keys)} || {what} || {place.name}"
    year, unit = _year(sheet), sheet.cell(*headings.UNITS)
    return " union all ".join(
        stacked([Values(series, identifier(column), unit)], f"{year} || '-{month}-1'", WHOLE_MONTH)
        for column, month in months.items()
    )


def is_seasonal(table: TextTable) -> bool:
    return {"seas", "yr", "anom"} <= set(table.columns)


def seasonal_readings(sheet: Sheet) -> str:
    """NOAA CPC's running means of three months, each dated by its middle month."""
    # The relative ONI, which is another index, has the same layout without the temperature.
    is_oni = "total" in sheet.table.columns
    if is_oni:
        log.info("%s: the index is ANOM, so TOTAL is not used.", sheet.table.name)
    month = f"coalesce(nullif(list_position({_SEASONS}, upper(seas)), 0)::varchar, seas, '?')"
    series = literal("oni" if is_oni else title(sheet.table))
    return stacked(
        [Values(series, "anom")], f"{_year(sheet)} || '-' || {month} || '-1'", WHOLE_MONTH
    )


def has_year_and_month(table: TextTable) -> bool:
    columns = set(table.columns)
    return bool(columns & {*_YEARS} and columns & {*_MONTHS}) and "day" not in columns


def year_and_month_readings(sheet: Sheet) -> str:
    """A row for each month, as the NPGO is published. The month is a number or a name."""
    cell = sheet.cell(*_MONTHS)
    date = f"{_year(sheet)} || '-' || coalesce({month_number(cell)}::varchar, {cell}, '?') || '-1'"
    return _row_readings(sheet, date, [*_YEARS, *_MONTHS])


def month_number(cell: str) -> str:
    """SQL for a month's number, from that or from its name."""
    names = " ".join(f"when '{name}' then {number}" for name, number in _NUMBERS.items())
    return f"coalesce({general.whole(cell)}, case lower(rtrim({cell}, '.')) {names} end)"


def has_month_dates(table: TextTable) -> bool:
    return "day" not in table.columns and any(name in table.columns for name in _MONTH_DATES)


def dated_by_month(sheet: Sheet) -> bool:
    """Whether most dates are such as 2014-01 or Jan-14, and Jan-14 is not followed by Jan-15."""
    cell = as_digits(sheet.cell(*_DATES))
    [(by_month,)] = sheet.fetch(rf"""
        select avg(regexp_full_match(cell, '{_YEAR_AND_MONTH}')::integer) > 0.5 and count_if(
            regexp_full_match(cell, '[A-Za-z]{{3}}-\d\d') and cell <> above and cell[:3] = above[:3]
        ) <= count(distinct cell) / 2
        from (select {cell} as cell, lag({cell}) over (order by _line) as above from rows)
    """)
    return bool(by_month)


def month_date_readings(sheet: Sheet) -> str:
    if not dated_by_month(sheet):
        raise NotSeries(
            f"{sheet.table.name}: its months have no year. Add a column `year`, load it as a table "
            "with a name of its own (--table), or move it out of `sources`."
        )
    cell = sheet.cell(*_DATES)
    first = f"strftime({Spelling().date(cell)}, '%Y-%m-%d')"
    is_month = f"regexp_full_match({as_digits(cell)}, '{_YEAR_AND_MONTH}')"
    date = f"coalesce(case when {is_month} then {first} end, {cell})"
    return _row_readings(sheet, date, [str(sheet.column(*_DATES)), *_YEARS, *_MONTHS])


def _row_readings(sheet: Sheet, date: str, calendar: list[str]) -> str:
    def name(heading: str) -> str:
        if re.fullmatch(r"[\d_]+[ns]", heading):  # a latitude, which does not say of what
            return f"{title(sheet.table)}_{heading}"
        return heading if heading in sheet.table.headings else heading.removesuffix("_index")

    place = place_of(sheet, date)
    return general.readings_at(sheet, date, WHOLE_MONTH, place, calendar, name)


def _year(sheet: Sheet) -> str:
    cell = sheet.cell(*_YEARS)
    return f"coalesce({general.whole_year(cell)}::varchar, {cell}, '?')"


def title(table: TextTable) -> str:
    """What a table without a heading for its values holds: "ERSST PDO" from the title "ERSST PDO
    Index:", or else the name of its sheet or file."""
    for line in table.preamble:
        if words := re.fullmatch(r"(?i)\W*(\w.{0,40}?)\W+index\W*", line):
            return words[1]
    path = PurePosixPath(table.name)
    if re.fullmatch(r"(?i)(sheet|feuil|tabelle) ?\d+", path.name):
        path = path.parent
    return re.sub(r"(?i)[\W_]monthly|-[0-9a-f]{8}(?=\.|$)", "", path.stem)  # less a download's hash
