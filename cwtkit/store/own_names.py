"""A user's own names come first: a column or view that cwtkit adds never changes what SQL means."""

from contextlib import suppress
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from cwtkit.base.added import ADDED, ALIASES
from cwtkit.store.parsing import words_in


def as_written(connection: DuckDBPyConnection, sql: str, params: Any = None) -> str:
    """The query, with the added columns that it names hidden from it, if it works without them.

    It then has its own of those names, as in `select hatchery || run as program ... group by
    program`, and ours would take their place or make them ambiguous.
    """
    if not any(name in sql.lower() for names in ADDED.values() for name in names):
        return sql
    words = words_in(sql)
    steps = []
    for view, added in ADDED.items():
        for name in sorted({view, f"all_{view}"} & words):
            if hidden := sorted(words.intersection(added)):
                steps.append(f"{name} as (select * exclude ({', '.join(hidden)}) from {name})")
    if not steps or "standard" in words or _names_ours(connection, words):
        return sql
    with suppress(duckdb.ParserException, duckdb.ProgrammingError):
        if len(statements := connection.extract_statements(sql)) == 1:
            query = statements[0].query.strip().removesuffix(";")
            hiding = f"with {', '.join(steps)} from ({query}\n)"
            connection.execute(f"describe {hiding}", params).fetchall()
            return hiding
    return sql


def _names_ours(connection: DuckDBPyConnection, words: set[str]) -> bool:
    """Whether it reads a view that came with the added columns, and so was written with them."""
    for alias in words.intersection(ALIASES):
        query = "select 1 from duckdb_views() where view_name = ? and contains(sql, ?)"
        if connection.execute(query, [alias, f"standard.{alias}"]).fetchall():
            return True
    return False
