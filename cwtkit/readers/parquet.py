"""Parquet files, read as text so that they get the same checks and repairs as any other."""

from collections.abc import Collection
from pathlib import Path

import duckdb

from cwtkit.base.errors import CwtkitError
from cwtkit.base.sqltext import identifier, literal
from cwtkit.readers.table import EMPTY, Rows, TextTable, column_names, path_literal


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def read_parquet(path: Path, name: str, known: Collection[str]) -> TextTable:
    """The table in a Parquet file. Its "lines" are its rows, counted from 1."""
    source = f"read_parquet({path_literal(path)}, hive_partitioning = false)"
    try:
        with duckdb.connect() as connection:
            described = connection.execute(f"describe from {source}").fetchall()
    except duckdb.Error:
        raise CwtkitError(f"{name}: the Parquet file is damaged. Save it again.") from None
    headings = [heading for heading, *_ in described]
    columns = column_names(name, headings, known)
    cells = ", ".join(
        f"{_as_text(identifier(heading), kind)} as {identifier(column)}"
        for (heading, kind, *_), column in zip(described, columns, strict=True)
    )
    rows = Rows(f"select file_row_number + 1 as _line, {cells} from {source}")
    return TextTable(name, headings, columns, lambda: rows)


def _as_text(column: str, kind: str) -> str:
    text = f"{column}::varchar"
    if kind in ("DOUBLE", "FLOAT"):  # R and pandas hold codes and counts as 5000.0
        return rf"nullif(regexp_replace({text}, '\.0$', ''), 'nan')"
    # Not `in`, which DuckDB would make a join for each column.
    empties = " ".join(f"when {literal(word)} then null" for word in EMPTY)
    return f"case {text} {empties} else {text} end"
