"""Options and output that commands share."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    import polars as pl
    from duckdb import DuckDBPyRelation

    from cwtkit.project.api import Project

Year = Annotated[
    int | None,
    typer.Option(min=1900, max=2200, metavar="Y", help="Use the data up to this run year."),
]
Format = Annotated[
    Literal["table", "csv", "json"] | None, typer.Option("--format", help="How to print the rows.")
]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .xlsx, .parquet or .json."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Refuse a file that has an unusable row.")]


def open_project(context: typer.Context) -> Project:
    from cwtkit.project.api import Project

    return Project(context.obj)


def emit(frame: pl.DataFrame, style: str | None = None, output: Path | None = None) -> None:
    """Print the rows, or write them to a file."""
    from cwtkit.reporting.export import csv_bytes, json_bytes, write_table

    if output:
        write_table(frame, output)
        print(output)
    elif style in ("csv", "json"):
        text = (csv_bytes if style == "csv" else json_bytes)(frame).decode("utf-8-sig")
        print(text.replace("\r\n", "\n").removesuffix("\n"))
    else:
        import duckdb

        from cwtkit.store.frames import as_relation

        show(as_relation(duckdb.connect(), frame))


def show(relation: DuckDBPyRelation) -> None:
    """A terminal gets what fits, and is told what was left out. A pipe gets every row."""
    if sys.stdout.isatty():
        relation.show(max_rows=100, max_width=shutil.get_terminal_size().columns, max_col_width=60)
    else:
        relation.show(max_rows=10**9, max_width=10**6, max_col_width=10**4)
