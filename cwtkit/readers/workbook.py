"""Excel workbooks, as text."""

import logging
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import fastexcel
import polars as pl

from cwtkit.base.errors import CwtkitError, listed

log = logging.getLogger(__name__)

_ERROR_CELL = re.compile(
    rb'<c r="(\w+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>(?!#N/A)([^<]+)'
)


def sheets_as_text(path: Path, name: str) -> Iterator[tuple[str, pl.DataFrame]]:
    """The title and cells of each sheet that has any, from its first row."""
    try:
        workbook = fastexcel.read_excel(path.read_bytes())
        for title in workbook.sheet_names:
            sheet = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="string")
            if sheet.height and sheet.width:
                numbers = workbook.load_sheet(title, header_row=None, skip_rows=0, dtypes="float")
                yield title, _unrounded(sheet.to_polars(), numbers.to_polars())
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise CwtkitError(
            f"{name}: not a workbook that can be read ({reason}). Save it again as .xlsx or CSV."
        ) from None
    _warn_of_errors(path, name)


def _unrounded(texts: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """As text, numbers come rounded to nine decimals."""
    return texts.with_columns(
        pl.when(text.cast(pl.Float64, strict=False) != number)
        .then(number.cast(pl.String))
        .otherwise(text)
        .alias(text.name)
        for text, number in zip(texts, numbers, strict=True)
    )


def _warn_of_errors(path: Path, name: str) -> None:
    """fastexcel reads a failed formula as an empty cell, without a word."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        sheets = [member for member in archive.namelist() if member.startswith("xl/worksheets/")]
        errors = [error for sheet in sheets for error in _ERROR_CELL.findall(archive.read(sheet))]
    if errors:
        cells = listed(f"{cell.decode()} ({error.decode()})" for cell, error in errors)
        log.warning("%s: failed formulas were read as empty: %s. Mend them.", name, cells)
