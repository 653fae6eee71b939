"""How a file writes its numbers and dates, worked out from the values that settle it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from duckdb import DuckDBPyConnection

from cwtkit.base.errors import CwtkitError
from cwtkit.base.sources import FileOptions
from cwtkit.base.sqltext import identifier, literal
from cwtkit.readers.table import TextTable

_SAMPLE_ROWS = 20_000
_SPACES = " '\u2019\u00a0\u202f"  # thousands separators in other locales
_ORDERS = {"mdy": ["%m/%d/%Y", "%m-%d-%Y"], "dmy": ["%d/%m/%Y", "%d-%m-%Y"], None: []}
_FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d%b%Y", "%d-%b-%Y", "%d %b %Y"),
    *("%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y"),
    *("%Y-%m", "%Y/%m", "%m/%Y", "%b-%Y", "%b %Y", "%B %Y"),
]
_MONTH_ONLY = r"\d{6}|\d{4}[/-]\d\d?|\d\d?/\d{4}|[A-Za-z]+[ -]\d+"
_SHORT_YEAR = r"^(?:\d\d?[/.-](?:\d\d?|[A-Za-z]{3})[/.-]|[A-Za-z]{3}-)(\d\d)$"


@dataclass(frozen=True)
class Spelling:
    """SQL that reads a file's text as numbers and dates. What it cannot read is NULL."""

    decimal: str = "."
    date_order: str | None = None

    def number(self, text: str) -> str:
        group = "," if self.decimal == "." else "."
        signed = f"replace(trim({text}), '−', '-')"
        pattern = (
            rf"[-+]?([1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+|\d*)"
            rf"([{self.decimal}]\d*)?([eE][-+]?\d+)?"
        )
        bare = f"translate({signed}, {literal(self.decimal + group + _SPACES)}, '.')"
        spelled = (
            f"case when regexp_full_match({signed}, {literal(pattern)}) "
            f"then try_cast({bare} as double) end"
        )
        quick = f"try_cast({text} as double)" if self.decimal == "." else "null"
        return f"case when {text} is not null then coalesce({quick}, {spelled}) end"

    def date(self, text: str) -> str:
        """The day, or the first day of a month or year."""
        day = _without_time(text)
        # A two-digit year is the latest such year that is not after next year.
        short = f"regexp_extract({day}, '{_SHORT_YEAR}', 1)"
        century = f"if({short} <= '{date.today().year % 100 + 1}', '20', '19')"
        in_full = f"if({short} = '', {day}, left({day}, -2) || {century} || {short})"
        formats = ", ".join(map(literal, [*_ORDERS[self.date_order], *_FORMATS]))
        return rf"""case when {text} is not null then coalesce(
            case when strlen({text}) = 8 then try_strptime({text}, '%Y%m%d') end,
            case
                when regexp_full_match({day}, '[1-6]\d{{4}}')  -- Excel's count of days
                    then date '1899-12-30' + try_cast({day} as integer)
                when regexp_full_match({day}, '\d{{4}}(\d\d){{0,2}}')
                    then try_strptime(left({day} || '0101', 8), '%Y%m%d')
                when regexp_matches({in_full}, '\d{{4}}')
                    then try_strptime({in_full}, [{formats}])
            end)::date end"""

    def date_precision(self, text: str) -> str:
        return rf"""case
            when strlen({text}) = 8 and try_cast({text} as integer) > 10000000 then 'day'
            when regexp_full_match({_without_time(text)}, '\d{{4}}') then 'year'
            when regexp_full_match({_without_time(text)}, '{_MONTH_ONLY}') then 'month'
            else 'day' end"""


def _without_time(text: str) -> str:
    return as_digits(rf"regexp_replace(trim({text}), '[ T]\d\d?:\d\d.*$', '')")


def as_digits(text: str) -> str:
    """A code or date that was formatted as a number (631,763 or 631763.0), as its bare digits."""
    grouped = r"[1-9]\d{0,2}([,.\x{a0}]\d{3})+"
    return rf"""case
        when regexp_full_match({text}, '{grouped}') then regexp_replace({text}, '\D', '', 'g')
        else regexp_replace({text}, '^(\d+)[.,]00?$', '\1') end"""


@dataclass(frozen=True)
class _Clue:
    """The values of one shape, and the first of them."""

    count: int
    place: str


def find_spelling(
    connection: DuckDBPyConnection,
    table: TextTable,
    options: FileOptions,
    *,
    numbers: Sequence[str],
    counts: Sequence[str] = (),
    dates: Sequence[str] = (),
) -> Spelling:
    """The file's spelling, or an error if its values could be read in two ways."""
    clues = _clues(connection, table, numbers, counts, dates)
    return Spelling(
        options.decimal or _decimal_mark(table, clues),
        options.date_order or _date_order(table, clues),
    )


def _decimal_mark(table: TextTable, clues: Mapping[str, _Clue]) -> str:
    def votes(*shapes: str) -> int:
        return sum(clues[shape].count for shape in shapes if shape in clues)

    point, comma = votes("decimal ."), votes("decimal ,")
    if not table.point_is_usual:  # there are no thousandths of a fish
        point, comma = point + votes("count ,"), comma + votes("count .")
    elif comma:
        point += votes("either .")
    either = clues.get("either .") or clues.get("either ,")
    if either and point == comma and not table.point_is_usual:
        raise CwtkitError(
            f"{table.name}{either.place}, which could be thousands or a decimal. "
            'Set decimal = "." or "," for the file (--decimal).'
        )
    return "," if comma > point else "."


def _date_order(table: TextTable, clues: Mapping[str, _Clue]) -> str | None:
    month_first, day_first = clues.get("mdy"), clues.get("dmy")
    if month_first and day_first:
        raise CwtkitError(
            f"{table.name}{month_first.place}, with the month first, but{day_first.place[1:]}, "
            "with the day first. Write the dates one way, such as 2005-03-04."
        )
    if month_first or day_first:
        return "mdy" if month_first else "dmy"
    if either := clues.get("mdy or dmy"):
        raise CwtkitError(
            f"{table.name}{either.place}, and no date shows whether the month or the day is first. "
            'Set date_order = "mdy" or "dmy" for the file (--date-order).'
        )
    return "mdy" if "same both ways" in clues and not table.bulk else None


def _clues(
    connection: DuckDBPyConnection,
    table: TextTable,
    numbers: Sequence[str],
    counts: Sequence[str],
    dates: Sequence[str],
) -> dict[str, _Clue]:
    columns = ", ".join(identifier(name) for name in dict.fromkeys([*numbers, *counts, *dates]))
    if not columns:
        return {}
    if table.bulk:
        rows = f"select 0 as _line, {columns} from ({table.bulk.sql}) limit {_SAMPLE_ROWS}"
    else:
        rows = f"select _line, {columns} from ({table.rows().sql}) limit {_SAMPLE_ROWS * 10}"
    marks = "\n".join(
        rf"""
        when regexp_full_match(_text, '[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}') then if(
            _column in $counts and not ends_with(_text, '000'), 'count {mark}', 'either {mark}')
        when regexp_full_match(_text, '[-+]?[\d {other}]*[{mark}]\d+([eE][-+]?\d+)?')
            or regexp_full_match(_text, '[-+]?\d{{1,3}}([{other}]\d{{3}}){{2,}}')
            then 'decimal {mark}'"""
        for mark, other in (".,", ",.")
    )
    found = connection.execute(
        rf"""
        with cells as (
            select
                _column, _text, count(*) as cells, min(_line) as _line,
                regexp_extract(_text, '^(\d\d?)[/-](\d\d?)[/-]\d\d', ['a', 'b']) as parts
            from (unpivot ({rows}) on {columns} into name _column value _text)
            group by _column, _text
        ),
        shapes as (
            select *, try_cast(parts.a as integer) as a, try_cast(parts.b as integer) as b, case
                when _column in $dates then case
                    when a <= 12 and b between 13 and 31 then 'mdy'
                    when b <= 12 and a between 13 and 31 then 'dmy'
                    when a = b then 'same both ways'
                    when a <= 12 and b <= 12 then 'mdy or dmy' end
                {marks} end as shape
            from cells
        )
        select shape, sum(cells), min((_line, _column, _text)) from shapes
        where shape is not null group by shape
        """,
        {"counts": ["", *counts], "dates": ["", *dates]},
    ).fetchall()
    return {
        shape: _Clue(
            count, (f", {table.line_word} {line}" if line else "") + f': {column} is "{text}"'
        )
        for shape, count, (line, column, text) in found
    }
