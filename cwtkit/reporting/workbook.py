"""Excel workbooks. Each cell is written as its own type, so text is never a formula or a link."""

import math
from collections.abc import Mapping
from datetime import date, datetime
from io import BytesIO
from typing import Any

import polars as pl
import polars.selectors as cs
from xlsxwriter import Workbook

from cwtkit.base.errors import CwtkitError

MOST_ROWS = 1_048_575  # Below the row of headings.
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767
_MOST_DIGITS = 15


def misfit(frame: pl.DataFrame) -> str | None:
    """Why Excel cannot hold the table, if it cannot."""
    if frame.height > MOST_ROWS:
        return f"the table has {frame.height:,} rows, and an Excel sheet holds {MOST_ROWS:,}."
    if frame.width > MOST_COLUMNS:
        return f"the table has {frame.width:,} columns, and an Excel sheet holds {MOST_COLUMNS:,}."
    for column in frame.select(cs.string()):
        if (column.str.len_chars() > MOST_CHARACTERS).any():
            return f"{column.name} has text beyond the {MOST_CHARACTERS:,} characters of a cell."
    return None


def workbook_bytes(sheets: Mapping[str, pl.DataFrame]) -> bytes:
    """A sheet for each flat table."""
    for frame in sheets.values():
        if reason := misfit(frame):
            raise CwtkitError(reason)
    buffer = BytesIO()
    with Workbook(buffer, {"in_memory": True, "remove_timezone": True}) as book:
        styles = {
            "heading": book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EFF4"}),
            "text": book.add_format({"num_format": "@"}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "moment": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }
        for name, frame in sheets.items():
            _fill(book.add_worksheet(name), frame, styles)
    return buffer.getvalue()


def _fill(sheet: Any, frame: pl.DataFrame, styles: Mapping[str, Any]) -> None:
    for place, column in enumerate(frame):
        sample = [len(str(value)) for value in column.head(200)]
        width = min(max(sample, default=0), 12 if column.dtype.is_float() else 70)
        sheet.set_column(place, place, max(width, len(column.name) + 2) + 2)
        _write_text(sheet, 0, place, column.name, styles["heading"])
        for row, value in enumerate(column.to_list(), start=1):
            if value is None:
                continue
            if isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            elif column.dtype.is_numeric() and _is_exact(value):
                sheet.write_number(row, place, value)
            elif isinstance(value, date) and value.year > 1900:
                style = styles["moment" if isinstance(value, datetime) else "date"]
                sheet.write_datetime(row, place, value, style)
            else:
                _write_text(sheet, row, place, str(value), styles["text"])
    sheet.freeze_panes(1, 0)
    if frame.width:
        sheet.autofilter(0, 0, frame.height, frame.width - 1)


def _is_exact(number: float) -> bool:
    """Whether Excel can hold the number: it has no infinity, and rounds long identifiers."""
    return abs(number) < 10**_MOST_DIGITS if isinstance(number, int) else math.isfinite(number)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
