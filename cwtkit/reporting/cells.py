"""A table's rows as the XML of an Excel sheet. XlsxWriter takes a Python call for each cell."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from xlsxwriter.utility import xl_col_to_name

GENERAL, TEXT, DAY, MOMENT = "General", "@", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"
"""Excel's number formats."""
Styles = Mapping[str, tuple[int, int]]
"""The workbook's number for the style of each format: in a plain row, and in a shaded one."""

_CELLS_AT_ONCE = 250_000
_DAY_ZERO = datetime(1899, 12, 30)
_NUMBER = r"^-?(\d{1,15}|\d+(\.\d+)?e[-+]?\d+|\d+\.\d+)$"
"""What Excel can hold: it has no infinity, and rounds long identifiers."""
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    chr(code): f"_x{code:04X}_" for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)
}


def rows_xml(
    frame: pl.DataFrame,
    formats: Mapping[str, Sequence[str]],
    shaded: Sequence[bool],
    styles: Styles,
) -> Iterator[bytes]:
    """The rows below the headings, a few at a time. `formats` is for columns of numbers."""
    if frame.is_empty():
        return
    step = max(1, _CELLS_AT_ONCE // frame.width)
    for start in range(0, frame.height, step):
        rows = slice(start, start + step)
        part = frame[rows]
        both = np.empty((*part.shape, 2), np.int64)
        for place, (name, kind) in enumerate(part.schema.items()):
            own = formats[name][rows] if name in formats else [_usual_format(kind)]
            both[:, place] = [styles[each] for each in own]
        shade = np.array(shaded[rows] or [False] * part.height, np.int64).repeat(part.width)
        looks = {
            "shaded": shade == 1,
            "style": both.reshape(-1, 2)[np.arange(len(shade)), shade],
            "text_style": np.array(styles[TEXT])[shade],
        }
        yield pl.DataFrame(_cells(part, start + 2) | looks).select(_xml()).item().encode()


def _usual_format(kind: pl.DataType) -> str:
    if kind == pl.Date:
        return DAY
    return MOMENT if kind == pl.Datetime else GENERAL


def _cells(frame: pl.DataFrame, first_row: int) -> dict[str, Any]:
    """Each cell's place, type and `value` as text, in reading order."""
    height, width = frame.shape
    row, column = np.divmod(np.arange(height * width), width)
    return {
        "row": row + first_row,
        "column": pl.Series(map(xl_col_to_name, range(width)))[column],
        "first": column == 0,
        "last": column == width - 1,
        "type": pl.Series(map(_cell_type, frame.dtypes))[column],
        "value": pl.concat(map(_as_text, frame))[column * height + row],
    }


def _cell_type(kind: pl.DataType) -> str:
    if kind == pl.Boolean:
        return "boolean"
    return "number" if kind.is_numeric() or kind in (pl.Date, pl.Datetime) else "text"


def _as_text(values: pl.Series) -> pl.Series:
    if values.dtype == pl.Boolean:
        values = values.cast(pl.Int8)
    if values.dtype == pl.Datetime:
        values = values.dt.replace_time_zone(None)
    text = values.cast(pl.String)
    if values.dtype in (pl.Date, pl.Datetime):  # Excel counts days, and knows none before 1900.
        days = (values.cast(pl.Datetime("us")) - _DAY_ZERO).dt.total_days(fractional=True)
        return days.cast(pl.String).zip_with((values.dt.year() > 1900).fill_null(False), text)
    return text


@cache
def _xml() -> pl.Expr:
    value, kind = pl.col("value"), pl.col("type")
    cell = pl.format('<c r="{}{}" s="', "column", "row")
    # Excel reads _x0009_ as a tab, so text that looks like that needs an escape of its own.
    text = value.str.replace_all("(_x[0-9A-Fa-f]{4}_)", "_x005F$1").str.replace_many(_ESCAPES)
    inline = '{}{}" t="inlineStr"><is><t xml:space="preserve">{}</t></is></c>'
    return pl.concat_str(
        pl.when("first").then(pl.format('<row r="{}">', "row")),
        pl.when(value.is_null())
        .then(pl.when("shaded").then(pl.format('{}{}"/>', cell, "style")))
        .when(kind == "boolean")
        .then(pl.format('{}{}" t="b"><v>{}</v></c>', cell, "style", value))
        .when(kind == "number", value.str.contains(_NUMBER))
        .then(pl.format('{}{}"><v>{}</v></c>', cell, "style", value))
        .otherwise(pl.format(inline, cell, "text_style", text)),
        pl.when("last").then(pl.lit("</row>")),
        ignore_nulls=True,
    ).str.join("")
