"""Side tables, such as size limits by area and month, joined to the recoveries."""

import re

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import blamed_on, identifier, listed

SUPPLIED = ("size_limit", "mean_length", "sd_length", "release_mortality", "drop_off")
"""What the model reads from lookups. It reads them as "lookup.<name>", so that a release's column
of the same name cannot steer it."""


def columns_of(data: Data, query: str, setting: str) -> pl.Schema:
    with blamed_on(setting):
        return data.sql(f"select * from ({query}\n) limit 0").schema


def with_lookup(
    data: Data, recoveries: str, lookup: str, setting: str, yielding: set[str]
) -> tuple[str, set[str]]:
    """The recoveries with the lookup's further columns, matched on the columns that both have.

    A lookup replaces the columns that are `yielding`, and supplies the model's, unless it has no
    other to match on. The yielding columns that it leaves are returned too.
    """
    is_query = re.match(r"\s*(select|from|with)\s", lookup, re.IGNORECASE)
    source = f"({lookup}\n)" if is_query else identifier(lookup)
    table = f"(select distinct * from {source})"
    have, offered = columns_of(data, recoveries, setting), columns_of(data, table, setting)
    keys = [name for name in offered if name.lower() in have]
    wanted = {name for name in SUPPLIED if f"lookup.{name}" not in have}
    keys = [name for name in keys if name.lower() not in yielding | wanted] or keys
    added = [name for name in offered if name not in keys]
    replaced = yielding.intersection(name.lower() for name in added)
    if not keys or not added:
        raise CwtkitError(
            f"{setting} has the columns {listed(offered)}. It needs at least one that recoveries "
            "have too, to match on, and one that they lack, to add."
        )
    key_list = ", ".join(map(identifier, keys))
    repeated = data.sql(
        f"select {key_list} from {table} group by all having count(*) > 1 order by all limit 1"
    )
    if len(repeated):
        place = ", ".join(f"{key} = {value}" for key, value in repeated.row(0, named=True).items())
        raise CwtkitError(
            f"{setting} has differing rows for {place}. Keep one, or add the column of recoveries "
            "that tells them apart."
        )
    matches = " and ".join(_match(key, have[key.lower()], offered[key]) for key in keys)
    more = []
    for name in added:
        column, lower = f"lookup.{identifier(name)}", name.lower()
        if lower in SUPPLIED:
            more.append(f'{column} as "lookup.{lower}"')
        if lower in replaced or lower not in have:
            more.append(f"{column} as {identifier(lower)}")
    excluded = f"exclude ({', '.join(sorted(replaced))})" if replaced else ""
    query = f"""
        select found.* {excluded}, {", ".join(more)}
        from ({recoveries}) as found left join {table} as lookup on {matches}
    """
    return query, yielding - replaced


def _match(key: str, ours: pl.DataType, theirs: pl.DataType) -> str:
    """A side file's column of digits is read as numbers, though it may hold codes."""
    sides = [f"found.{identifier(key)}", f"lookup.{identifier(key)}"]
    if ours.is_numeric() != theirs.is_numeric():
        sides = [f"try_cast({side} as double)" for side in sides]
    return " = ".join(sides)
