"""A table of results as the rows of text that a report shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import groupby
from typing import Any, ClassVar

import polars as pl
import polars.selectors as cs

from cwtkit.base.result import Column, Table
from cwtkit.base.wording import MISSING, SIGNIFICANT, formatter, is_identifier, words
from cwtkit.reporting.export import flattened
from cwtkit.toolkit.flags import key_to

MOST_ROWS = 600
"""The rows that the HTML report holds of one table. The CSV file and tables.xlsx hold them all."""
MOST_COLUMNS = 30
MOST_PRINTED = 120
"""On paper and in Markdown, a table with more rows than this is cut to `PREVIEW`."""
PREVIEW = 20
BY_ROW = "by row"
"""In place of a column's format: each row has its own, in the column `format`."""
_MOST_UNSCROLLED = 60
_MOST_CHARACTERS = 600
_LINE = 108
"""The characters that fit across the page."""
_PROSE = 24
"""Text longer than this wraps."""
_LISTS_AS_TEXT = cs.list(cs.integer() | cs.string()).cast(pl.List(pl.String)).list.join(", ")


@dataclass(frozen=True)
class Heading:
    label: str
    style: str
    """number, text, prose, hash or flag."""
    width: int
    """The characters that the column needs when it is squeezed."""
    interval_width: int
    """0 for a column without intervals."""


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    flagged: bool


@dataclass(eq=False)
class ShownTable:
    kind: ClassVar[str] = "table"
    name: str
    """Of its CSV file."""
    source: Table
    headings: Sequence[Heading]
    rows: Sequence[Row]
    label: str = ""

    @property
    def caption(self) -> str:
        return self.source.caption or words(self.source.name)

    @property
    def height(self) -> int:
        return self.source.frame.height

    @property
    def printed(self) -> int:
        """How many rows go on paper and into Markdown."""
        return len(self.rows) if len(self.rows) <= MOST_PRINTED else PREVIEW

    @property
    def scrolls(self) -> bool:
        return len(self.rows) > _MOST_UNSCROLLED

    @cached_property
    def grouped(self) -> bool:
        """Whether the first column holds long runs of one name, which can head groups of rows."""
        if len(self.headings) < 3 or self.headings[0].style == "number":
            return False
        names = [name for name, _ in groupby(row.cells[0].text for row in self.rows)]
        return len(names) == len(set(names)) <= len(self.rows) / 3 and not "".join(names).isdigit()

    @property
    def columns(self) -> Sequence[Heading]:
        return self.headings[self.grouped :]

    @property
    def stacked(self) -> bool:
        """Whether intervals go below their estimates, for want of room beside them."""
        return sum(column.width + column.interval_width + 2 for column in self.columns) > _LINE

    @property
    def width(self) -> int:
        """In characters, with the gaps between columns."""
        fold = max if self.stacked else sum
        return sum(fold([column.width, column.interval_width]) + 2 for column in self.columns)

    def extent(self, rows: int) -> str:
        """What the reader is missing when only so many rows are shown, if anything."""
        columns = len(self.source.columns or self.source.frame.columns)
        parts = [f"{rows:,} of {self.height:,} rows"] if rows < self.height else []
        parts += [f"{MOST_COLUMNS} of {columns:,} columns"] if columns > MOST_COLUMNS else []
        rest = f"All are in tables/{self.name}.csv and tables.xlsx."
        return f"The first {' and '.join(parts)}. {rest}" if parts else ""


def flagged_table(
    name: str, frame: pl.DataFrame, caption: str, columns: Mapping[str, Column]
) -> Table:
    """A table whose caption explains its flags. A flag on every row is shown once, there."""
    if every_row := _every_row(frame):
        caption += f" {every_row}"
    return Table(name, frame, caption=caption + key_to(frame["flag"]), columns=columns)


def _every_row(frame: pl.DataFrame) -> str | None:
    found = frame["flag"].unique()
    is_shared = frame.height > 1 and len(found) == 1 and found[0]
    return f"Every row is flagged: {found[0]}." if is_shared else None


def shown_table(name: str, table: Table, rows: int = MOST_ROWS) -> ShownTable:
    frame = flattened(table.frame.head(rows).with_columns(_LISTS_AS_TEXT))
    columns = dict(table.columns) or {column: Column(words(column)) for column in frame.columns}
    columns = dict(list(columns.items())[:MOST_COLUMNS])
    flagged = [False] * frame.height
    if frame.schema.get("flag") == pl.String:
        flagged = [bool(flag) for flag in frame["flag"]]
        every_row = _every_row(table.frame)
        if not any(flagged) or (every_row and every_row in table.caption):
            columns.pop("flag", None)
            flagged = [False] * frame.height
        elif "flag" not in table.columns:
            columns["flag"] = Column("Note")
    cells = {key: _cells(frame, key, column) for key, column in columns.items()}
    return ShownTable(
        name,
        table,
        [_heading(columns[key].label, frame[key], cells[key]) for key in columns],
        [Row([column[row] for column in cells.values()], flag) for row, flag in enumerate(flagged)],
    )


def _cells(frame: pl.DataFrame, name: str, column: Column) -> list[Cell]:
    values = frame[name].to_list()
    if not frame[name].dtype.is_numeric():
        return [Cell(_text(value, "" if name == "flag" else MISSING)) for value in values]
    writers = [formatter(name, values, column.format)] * len(values)
    if column.format == BY_ROW:
        writers = [formatter(name, (), spec or SIGNIFICANT) for spec in frame["format"]]
    if column.interval is None:
        return [Cell(write(value)) for write, value in zip(writers, values, strict=True)]
    lower, upper = (frame[limit].cast(pl.Float64, strict=False) for limit in column.interval)
    lower, upper = lower.fill_nan(None), upper.fill_nan(None)
    signed = (lower < 0).any()
    cells = []
    for write, value, low, high in zip(writers, values, lower, upper, strict=True):
        dash = " to " if signed or low is None or high is None else "–"
        interval = "" if low is high is None else write(low).removesuffix("%") + dash + write(high)
        cells.append(Cell(write(value), interval))
    return cells


def _text(value: Any, missing: str) -> str:
    if value is None:
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def _heading(label: str, values: pl.Series, cells: Sequence[Cell]) -> Heading:
    longest = max((len(cell.text) for cell in cells), default=0)
    interval = max((len(cell.interval) + 3 for cell in cells if cell.interval), default=0)
    if values.dtype.is_numeric():
        style = "text" if is_identifier(values.name) else "number"
    else:
        by_length = "prose" if longest > _PROSE else "text"
        style = {"sha256": "hash", "flag": "flag"}.get(values.name, by_length)
    return Heading(label, style, max([min(longest, _PROSE), *map(len, label.split())]), interval)
