"""The recoveries of the units under study: double-index groups, or programs' broods."""

from collections.abc import Sequence
from contextlib import nullcontext

import polars as pl

from cwtkit import Data
from cwtkit.toolkit import blamed_on, flags, percent, read_sql, year_list

SPAWNER = pl.col("stage") == "escapement"
SELECTIVE = pl.col("selective")
VARIANCE = pl.col("fish") + pl.col("sampling_variance")
"""Of the fish that tags stand for, with the chance in which fish lived and were caught: Σw²."""


def recoveries_of(
    data: Data,
    codes: pl.DataFrame,
    selective: str | None,
    *,
    youngest_age: int | None = None,
    keys: Sequence[str] = (),
) -> pl.DataFrame:
    """The rows of found.sql for `codes`, which have `tag_code`, `unit` and `clipped`.

    `keys` are further columns of `recoveries` to keep apart. They come as "found.<key>".
    """
    query = read_sql(__file__, "found", selective=selective, youngest_age=youngest_age, keys=keys)
    mend = "Write a SQL condition on the columns of `recoveries`, with text in single quotes."
    with blamed_on("selective", mend) if selective else nullcontext():
        return data.sql(query, codes=codes.select("tag_code", "unit", "clipped"))


def total(column: str | pl.Expr, *conditions: pl.Expr) -> pl.Expr:
    values = pl.col(column) if isinstance(column, str) else column
    return values.filter(*conditions).sum()


def unstated_catch(found: pl.DataFrame) -> list[str]:
    """A warning, if records that do not say whether they are selective may hide some that are."""
    catch = found.filter(~SPAWNER, "clipped")
    first_selective = catch.filter(SELECTIVE)["run_year"].min()
    if first_selective is not None:
        catch = catch.filter(pl.col("run_year") >= first_selective)
    in_doubt = total("fish", pl.col("unstated")) > flags.TRACE * pl.sum("fish")
    years = catch.filter(in_doubt.over("run_year"))
    if years.is_empty():
        return []
    share = years.select(total("fish", pl.col("unstated")) / pl.sum("fish")).item()
    when = year_list(years["run_year"].drop_nulls().unique()) or "years not given"
    return [
        f"For {percent(share)} of the catch of {when}, the records do not say whether the fishery "
        "was mark-selective. It is taken not to be. If some was, pick it with `selective`."
    ]
