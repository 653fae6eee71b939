"""Tables as files for other programs. Text stays text in all of them."""

import json
import os
from collections.abc import Callable
from io import BytesIO
from pathlib import Path

import polars as pl
import polars.selectors as cs

from cwtkit.base.errors import CwtkitError

# What a spreadsheet would run as a formula, unless it is only a signed number.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def write_table(frame: pl.DataFrame, path: Path) -> None:
    """Write a .csv, .xlsx, .parquet or .json file, whole or not at all."""
    encode = _ENCODERS.get(path.suffix.lower())
    if encode is None:
        raise CwtkitError(f"{path}: end the file's name with one of {', '.join(_ENCODERS)}.")
    try:
        content = encode(frame)
    except CwtkitError as error:
        raise CwtkitError(f"{path}: {error} Write a .csv or .parquet file instead.") from None
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CwtkitError(
            f"{path}: could not be written ({error.strerror or error}). Check that its folder "
            "exists and that the file is not open in another program."
        ) from error


def csv_bytes(frame: pl.DataFrame) -> bytes:
    """UTF-8 CSV. An apostrophe goes before text that a spreadsheet would take for a formula."""
    header = pl.DataFrame([frame.columns], orient="row")
    parts = (_defused(part).write_csv(include_header=False) for part in (header, flattened(frame)))
    return "".join(parts).encode()


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with only numbers, booleans, dates, times and text, as a spreadsheet holds."""
    return pl.DataFrame([_flat(column) for column in frame])


def _flat(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested():
        cells = [
            None if cell is None else json.dumps(cell, default=str, ensure_ascii=False)
            for cell in column.to_list()
        ]
        return pl.Series(column.name, cells, pl.String)
    if column.dtype == pl.Binary:
        return column.bin.encode("hex")
    if column.dtype == pl.Duration:
        return column.dt.to_string("iso")
    if column.dtype in (pl.Categorical, pl.Enum, pl.Null):
        return column.cast(pl.String)
    return column


def _defused(frame: pl.DataFrame) -> pl.DataFrame:
    texts = [column for column in frame if column.dtype == pl.String]
    if not texts or not pl.concat(texts).str.contains(_FORMULA).any():  # as in most tables
        return frame
    text = cs.string()
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return frame.with_columns(pl.when(risky).then("'" + text).otherwise(text).name.keep())


def _xlsx_bytes(frame: pl.DataFrame) -> bytes:
    from cwtkit.reporting.workbook import Sheet, workbook_bytes

    return workbook_bytes({"table": Sheet(flattened(frame))})


def _parquet_bytes(frame: pl.DataFrame) -> bytes:
    buffer = BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def json_bytes(frame: pl.DataFrame) -> bytes:
    frame = frame.with_columns(cs.binary().bin.encode("hex"), cs.decimal().cast(pl.Float64))
    return frame.write_json().encode()


_ENCODERS: dict[str, Callable[[pl.DataFrame], bytes]] = {
    ".csv": csv_bytes,
    ".xlsx": _xlsx_bytes,
    ".parquet": _parquet_bytes,
    ".json": json_bytes,
}
