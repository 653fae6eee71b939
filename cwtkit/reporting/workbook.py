"""Excel workbooks. Each cell is written as its own type, so text is never a formula or a link."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from io import BytesIO
from textwrap import wrap
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl
import polars.selectors as cs
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range

from cwtkit.base.errors import CwtkitError
from cwtkit.reporting.cells import DAY, GENERAL, MOMENT, TEXT, Styles, rows_xml

MOST_ROWS = 1_048_575  # Below the row of headings.
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767
_WIDEST = 70
_MOST_IN_PLAIN_ZIP = 15_000_000
"""More cells may pass the 2 GB that a zip holds without its 64-bit form."""


@dataclass(frozen=True, eq=False)
class Sheet:
    frame: pl.DataFrame
    """Flat."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Headings, for the columns that are not to be headed by their names."""
    formats: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a column of numbers, the Excel format of each cell."""
    links: Sequence[str | None] = ()
    """For a sheet of contents, the sheet that each row's first cell leads to."""
    shaded: Sequence[bool] = ()


def misfit(frame: pl.DataFrame) -> str | None:
    """Why Excel cannot hold the table, if it cannot."""
    if frame.height > MOST_ROWS:
        return f"the table has {frame.height:,} rows, and an Excel sheet holds {MOST_ROWS:,}."
    if frame.width > MOST_COLUMNS:
        return f"the table has {frame.width:,} columns, and an Excel sheet holds {MOST_COLUMNS:,}."
    for longest in frame.select(cs.string().str.len_chars().max()):
        if (longest.item() or 0) > MOST_CHARACTERS:
            return f"{longest.name} has text beyond the {MOST_CHARACTERS:,} characters of a cell."
    return None


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    for sheet in sheets.values():
        if reason := misfit(sheet.frame):
            raise CwtkitError(reason)
    blank, to_fill = BytesIO(), {}
    with Workbook(blank, {"in_memory": True}) as book:
        style = cache(lambda **properties: book.add_format(properties))
        for number, (name, sheet) in enumerate(sheets.items(), 1):
            page = book.add_worksheet(name)
            _lay_out(page, sheet, style)
            if sheet.links:
                _list_contents(page, sheet, style)
            else:
                to_fill[f"xl/worksheets/sheet{number}.xml"] = sheet, _styles(sheet, style)
    return _filled(blank, to_fill)


def _filled(blank: BytesIO, sheets: Mapping[str, tuple[Sheet, Styles]]) -> bytes:
    """The workbook with these sheets' rows put below their headings."""
    buffer = BytesIO()
    with ZipFile(blank) as source, ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=2) as target:
        for name in source.namelist():
            if name not in sheets:
                target.writestr(name, source.read(name))
                continue
            sheet, styles = sheets[name]
            head, end, tail = source.read(name).partition(b"</sheetData>")
            height, width = sheet.frame.shape
            extent = f'<dimension ref="{xl_range(0, 0, height, max(width - 1, 0))}"/>'
            with target.open(name, "w", force_zip64=height * width > _MOST_IN_PLAIN_ZIP) as file:
                file.write(re.sub(rb"<dimension [^>]*/>", extent.encode(), head))
                file.writelines(rows_xml(sheet.frame, sheet.formats, sheet.shaded, styles))
                file.write(end + tail)
    return buffer.getvalue()


def _lay_out(page: Any, sheet: Sheet, style: Callable[..., Any]) -> None:
    """Headings, widths, and how it prints."""
    lines = 1
    for place, column in enumerate(sheet.frame):
        heading = sheet.labels.get(column.name, column.name)
        sample = [len(str(value)) for value in column.head(200)]
        width = min(max(sample, default=0), 12 if column.dtype.is_float() else _WIDEST)
        longest_word = max(map(len, heading.split()), default=0)
        width = max(width, longest_word + 2, min(len(heading), 14) + 2)
        lines = max(lines, len(wrap(heading, width - 2)))
        page.set_column(place, place, width + 2)
        look = style(bold=True, bottom=1, bg_color="#E8EFF4", text_wrap=True, valign="top")
        _write_text(page, 0, place, heading, look)
    page.set_row(0, 15 * lines + 2)
    page.freeze_panes(1, 0)
    if sheet.frame.width:
        page.autofilter(0, 0, sheet.frame.height, sheet.frame.width - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)


def _styles(sheet: Sheet, style: Callable[..., Any]) -> Styles:
    def number(number_format: str, **look: object) -> int:
        if number_format == TEXT and sheet.labels:  # Clear of a number to its left.
            look["indent"] = 1
        return int(style(num_format=number_format, **look)._get_xf_index())

    formats = {GENERAL, TEXT, DAY, MOMENT}.union(*sheet.formats.values())
    return {each: (number(each), number(each, bg_color="#FFF6DF")) for each in sorted(formats)}


def _list_contents(page: Any, sheet: Sheet, style: Callable[..., Any]) -> None:
    look = style(text_wrap=True, valign="top", num_format=TEXT, indent=1 if sheet.labels else 0)
    link = style(font_color="#0B5C8A", underline=1, valign="top")
    for row, (texts, target) in enumerate(zip(sheet.frame.rows(), sheet.links, strict=True), 1):
        for place, text in enumerate(texts):
            _write_text(page, row, place, text, look)
        page.set_row(row, 15 * max(len(wrap(text, _WIDEST)) for text in texts) + 3)
        if target:
            page.write_url(row, 0, f"internal:'{target}'!A1", link, texts[0])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and copy it into the file unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
