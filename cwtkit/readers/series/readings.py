"""What the readings of every layout need: usable names, one unit, times and missing values."""

import logging

from cwtkit.base.errors import CwtkitError, counted, listed
from cwtkit.readers.series.names import series_name, usual_unit
from cwtkit.readers.series.sheet import NotSeries, Sheet
from cwtkit.readers.series.zones import to_local_time
from cwtkit.readers.spelling import Spelling

log = logging.getLogger(__name__)

COLUMNS = ["series", "date", "time", "value", "unit", "approval"]

# CDEC's codes, then those of the USGS: ice, equipment failure, seasonal gauge, and so on.
MISSING = r"(?i)-+|\.|\*+|nan?|missing|m|art|brt|ice|eqp|ssn|bkw|dis|dry|fld|mnt|pr|rat|tst|zfl"
_MISSING_NUMBER = r"-(9,?99[789]|999|99,?999|999,?999)([.,]0+)?"
_NEVER_A_VALUE = r"-?99[.,]990*|-?999[.,]99?0*"
_SELDOM_A_VALUE = r"-9[.,]99?0*|-99([.,]0+)?|-?99[.,]90*|-?9{3,}([.,][09]+)?|-?[\d.,]+[eE]\+?[23]\d"
_CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p"]


def tidy(sheet: Sheet, readings: str) -> str:
    """SQL for `_line` and `COLUMNS`, from the SQL that a layout gives for them."""
    sheet.connection.execute(f"create table raw as {readings}")
    _name_series(sheet, sheet.options.prefix)
    sheet.connection.execute(f"""
        create table readings as
        select
            _line, name as series, date, {_clock_time()} as time, usual_unit as unit,
            approval, utc_offset,
            if(regexp_full_match(trim(value), '{MISSING}'), null, value) as value
        from raw
        inner join names
            on raw.series is not distinct from names.series
            and raw.unit is not distinct from names.unit
    """)
    _refuse_mixed_units(sheet)
    _refuse_repeats(sheet)
    if sheet.has_missing_codes:
        _blank_missing_months(sheet)
        _blank_missing_numbers(sheet)
    # Spreadsheets write a plain day as midnight, and R writes midnight as a plain day.
    time = """case
        when bool_and(starts_with(time, '00:00:00')) over whole_series then null
        when not bool_or(starts_with(time, '00:00:00')) over whole_series
            then coalesce(time, '00:00:00')
        else time end"""
    sheet.connection.execute(f"""
        create table timed as
        select * replace ({"time" if sheet.days_are_marked else time} as time)
        from readings
        window whole_series as (partition by series)
    """)
    to_local_time(sheet)
    return f"select _line, {', '.join(COLUMNS)} from timed order by _line, series"


def _name_series(sheet: Sheet, prefix: str | None) -> None:
    reserved = "from duckdb_keywords() where keyword_category in ('reserved', 'type_function')"
    keywords = {word for (word,) in sheet.fetch(f"select keyword_name {reserved}")}
    found = sheet.fetch("select distinct series, unit from raw")
    names = [series_name(series or "", prefix, keywords) for series, _ in found]
    sheet.connection.execute(
        """
        create table names as select
            unnest(?::varchar[]) as series, unnest(?::varchar[]) as unit,
            unnest(?::varchar[]) as name, unnest(?::varchar[]) as usual_unit
        """,
        [
            [series for series, _ in found],
            [unit for _, unit in found],
            names,
            [usual_unit(unit or "") or None for _, unit in found],
        ],
    )
    if named := sorted(set(filter(None, names))):
        log.info("%s: it holds the series %s.", sheet.table.name, listed(named, 40))


def _clock_time() -> str:
    """The time as 13:15:00, and any zone, from a column of its own or from the end of the date."""
    text = r"coalesce(time, nullif(regexp_extract(date, '[ T](\d\d?:\d\d.*)', 1), ''))"
    clock = rf"regexp_extract({text}, '(?i)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?')"
    zone = rf"nullif(regexp_extract({text}, ' ([A-Z]{{3,4}})$', 1), '')"
    read = f"strftime(try_strptime({clock}, {_CLOCKS}), '%H:%M:%S')"
    return f"if({read} is null, {text}, concat_ws(' ', {read}, {zone}))"


def _refuse_mixed_units(sheet: Sheet) -> None:
    mixed = sheet.fetch("""
        select series, list(unit order by line), max(line)
        from (
            select series, min(unit) as unit, min(_line) as line from readings
            where series is not null and unit is not null and value is not null
            group by series, lower(unit)
        )
        group by series having count(*) > 1 order by series
    """)
    if mixed:
        series, units, line = mixed[0]
        raise CwtkitError(
            f"{sheet.table.name}, line {line}: the series {series} is in {' and in '.join(units)}. "
            "Convert it to one unit, or give each unit a series of its own."
        )


def _refuse_repeats(sheet: Sheet) -> None:
    """Rejecting such rows one by one would keep the days on which they agree, such as the zeros."""
    found = sheet.fetch("""
        select series, min(line) filter (kinds > 1), bool_or(time = 'month')
        from (
            select series, time, count(value) as rows, count(distinct value) as kinds,
                min(_line) as line
            from readings
            where value is not null and date is not null
                and not starts_with(coalesce(time, ''), '01:')  -- may come twice in autumn
            group by series, date, time
        )
        group by series
        having avg((rows > 1)::integer) > 0.5 and avg((kinds > 1)::integer) > 0.1
        order by series
    """)
    if found:
        series, line, is_monthly = found[0]
        raise NotSeries(
            f"{sheet.table.name}, line {line}: {series} has several rows for each "
            f"{'month' if is_monthly else 'day and time'}, so it is not a series. Tell them apart "
            "in a column `station` or `time`, load it as a table with a name of its own (--table), "
            "or move it out of `sources`."
        )


def _blank_missing_numbers(sheet: Sheet) -> None:
    """-9999 is a code, unless the series runs that low, as reversed flows in the Delta do."""
    is_code = f"regexp_full_match(value, '{_MISSING_NUMBER}')"
    digits = r"strlen(regexp_replace(value, '[.,]\d{1,2}$|\.\d+$|\D', '', 'g'))"
    codes = sheet.fetch(f"""
        update readings set value = null
        where {is_code} and {digits} > 1 + (
            select coalesce(max({digits}), 0) from readings as others
            where others.series = readings.series and starts_with(value, '-') and not {is_code}
        )
        returning _line, series
    """)
    if codes:
        line, series = min(codes)
        log.warning(
            "%s, line %s: %s has a code such as -9999, far below its other values. %s as missing.",
            sheet.table.name,
            line,
            series,
            counted(len(codes), "such value was read", "such values were read"),
        )


def _blank_missing_months(sheet: Sheet) -> None:
    """Monthly indices have codes of their own: 99.99, and -9.9 or 999 if far from every value."""
    sure, likely = (f"regexp_full_match(value, '{c}')" for c in (_NEVER_A_VALUE, _SELDOM_A_VALUE))
    if not sheet.fetch(f"from readings where {sure} or {likely} limit 1"):
        return
    number = "try_cast(replace(value, ',', '.') as double)"
    month = f"date_trunc('month', {Spelling(date_order='mdy').date('date')})"
    codes = sheet.fetch(f"""
        with monthly as (
            select
                series,
                min({number}) filter (not ({sure} or {likely})) as low,
                max({number}) filter (not ({sure} or {likely})) as high
            from readings
            group by series
            having bool_or(time = 'month')
                or count(distinct {month}) >= greatest(3, count(distinct date))
        )
        select readings.rowid, _line, series, value from readings inner join monthly using (series)
        where {sure} or {likely} and abs({number} - (low + high) / 2) > high - low
        order by _line, series
    """)
    if codes:
        blank = "update readings set value = null where rowid in (select unnest(?))"
        sheet.connection.execute(blank, [[row for row, *_ in codes]])
        _, line, series, code = codes[0]
        log.warning(
            "%s, line %s: %s has %s, a code for a month with no value. %s as missing.",
            sheet.table.name,
            line,
            series,
            code,
            counted(len(codes), "such value was read", "such values were read"),
        )
