"""Columbia River DART and SacPAS. Their tables with a `Date` column are read as plain ones."""

import re

from cwtkit.base.sqltext import identifier, literal
from cwtkit.readers.series.general import day_of_year, number_columns, whole_year
from cwtkit.readers.series.sheet import NotSeries, Sheet, Values, stacked, text_or_nothing
from cwtkit.readers.table import TextTable

_SUBJECT = re.compile(
    r"(?i)(?P<year>\d{4}) (?:Columbia Basin )?(?:Daily )?(?:Average )?"
    r"(?P<quantity>.+?)(?: \((?P<unit>[^()]+)\))?(?:[,;\t|].*)?"
)


def is_long(table: TextTable) -> bool:
    return {"year", "mm_dd", "location", "parameter", "value"} <= set(table.columns)


def long_readings(sheet: Sheet) -> str:
    """Every year has 366 rows, so 29 February may be a row that is no day."""
    # Excel turns 1-2 into 2-Jan. If it left some rows alone, it took the day for the month.
    [(by_excel,)] = sheet.fetch(
        r"select bool_and(regexp_full_match(mm_dd, '\d\d?-[A-Za-z]{3}')) from rows"
    )
    year = whole_year("year")
    date = f"concat_ws('-', {year}, replace(mm_dd, '/', '-'))"
    if by_excel:
        date = f"concat_ws('-', mm_dd, {year})"
    leap_day = "regexp_full_match(mm_dd, '(?i)0?2[-/]29|29-feb')"
    no_day = f"{leap_day} and try(make_date({year}, 2, 29)) is null"
    rows = f"(from rows where value is not null or ({no_day}) is not true)"
    values = Values("location || ' ' || parameter", "value", sheet.cell("unit"))
    return stacked([values], date, rows=rows)


def is_by_day_of_year(table: TextTable) -> bool:
    return "day" in table.columns and len(table.columns) > 1


def day_of_year_readings(sheet: Sheet) -> str:
    """Basin conditions: a column for each dam, with the year and the quantity in the footer."""
    table = sheet.table
    subject = next(filter(None, (_SUBJECT.fullmatch(line) for line in sheet.footer)), None)
    if not subject:
        raise NotSeries(
            f"{table.name}: it has days of the year, but not DART's footer, which names the year "
            "and the quantity. Download it again, or put a column `date` in place of `day`."
        )
    dams = number_columns(sheet)
    # The lower river's dams are listed twice: below the Snake, and below the upper Columbia.
    values = [
        Values(
            literal(f"{dam} {subject['quantity']}"),
            identifier(column),
            text_or_nothing(subject["unit"]),
        )
        for column, dam in zip(table.columns, table.headings, strict=True)
        if column in dams
    ]
    date = day_of_year(literal(subject["year"]), "day")
    return f"from ({stacked(values, date)}) where value is not null or date not like 'day 366 %'"
