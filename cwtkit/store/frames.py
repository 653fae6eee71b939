"""Between DuckDB and Polars, through the Arrow stream interface, which needs no pyarrow."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from cwtkit.base.sqltext import identifier
from cwtkit.store.own_names import as_written
from cwtkit.store.read_only import refuse_writing

Parameters = Sequence[Any] | Mapping[str, Any] | None

# Sums of integers and literals like 1.5 would arrive as decimals, and intervals not at all.
_CASTS = {"hugeint": "::bigint", "decimal": "::double", "interval": "::varchar"}


def fetch(
    connection: DuckDBPyConnection, sql: str, params: Parameters = None, /, **frames: pl.DataFrame
) -> pl.DataFrame:
    """Run SQL, with each keyword frame visible as a table, and return what it selects."""
    refuse_writing(sql)
    with _registered(connection, frames):
        sql = as_written(connection, sql, params or None)
        relation: DuckDBPyRelation | None = connection.sql(sql, params=params or None)
        return pl.DataFrame() if relation is None else as_frame(relation)


def as_relation(connection: DuckDBPyConnection, frame: pl.DataFrame) -> DuckDBPyRelation:
    return connection.register("frame", _Stream(frame)).view("frame")


def as_frame(relation: DuckDBPyRelation) -> pl.DataFrame:
    kinds, names = [kind.id for kind in relation.types], relation.columns
    if _CASTS.keys() & kinds or len(set(names)) < len(names):
        if len(set(map(str.lower, names))) < len(names):
            names = relation.project("*").columns  # a repeated name gets a number
        relation = relation.project(
            ", ".join(
                f"#{place}{_CASTS.get(kind, '')} as {identifier(name)}"
                for place, (kind, name) in enumerate(zip(kinds, names, strict=True), 1)
            )
        )
    try:
        return pl.DataFrame(relation)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        relation.fetchall()  # raises DuckDB's own error, if the query is at fault
        raise


class _Stream:
    """Hides that a frame is Polars's, which DuckDB would convert with pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame.with_columns(pl.col(pl.Null, pl.Categorical, pl.Enum).cast(pl.String))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__()


@contextmanager
def _registered(
    connection: DuckDBPyConnection, frames: Mapping[str, pl.DataFrame]
) -> Iterator[None]:
    for name, frame in frames.items():
        connection.register(name, _Stream(frame))
    yield
    for name in frames:
        connection.unregister(name)
