"""Carrying the flags of the releases under a fit into everything that its result shows."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from cwtkit.base.errors import listed
from cwtkit.base.result import Chart, Result, Table
from cwtkit.toolkit import flags

if TYPE_CHECKING:
    from cwtkit.toolkit.designs import Variable

__all__ = [
    "bearing_on",
    "caution",
    "cells_of",
    "flags_by",
    "overall_flag",
    "release_flags",
    "stamped",
    "with_flags",
]


def bearing_on(recovery_types: Collection[str]) -> list[str]:
    """The flags of a brood that matter to a figure made from these types of recovery."""
    gaps: list[str] = []
    if {"escapement", "inland"} & set(recovery_types):
        gaps += flags.OF_ESCAPEMENT
    if {"ocean_catch", "river_catch", "catch"} & set(recovery_types):
        gaps += flags.OF_CATCH
    if not gaps:
        return []
    return [flags.UNFINISHED, flags.NO_RECOVERIES, flags.EARLY_AGES_MISSING, *gaps]


def cells_of(variables: Iterable[Variable], frame: pl.DataFrame) -> pl.Series:
    """For each row, a label shared by the rows that no factor or indicator tells apart."""
    label = pl.Series("cell", [""] * frame.height)
    for variable in variables:
        values = pl.Series(variable.values(frame))
        if variable.levels or values.n_unique() <= 2:
            label = label + "," + values.cast(pl.String)
    return label


def release_flags(
    evidence: pl.DataFrame, members: pl.DataFrame, among: Sequence[str]
) -> pl.DataFrame:
    """The `members` of a fit, each with its `tagged`, `brood_year` and `flag`.

    They have `tag_code` and `cell`, which is the same for releases that the fit takes as alike. A
    release has its brood's flags `among` those given, and the pooled flags of its cell. With the
    columns `tags` and `tags_lost`, it is also marked if the fit could not use many of its tags.
    """
    releases = evidence.join(members.select("tag_code", "cell"), on="tag_code")
    pooled = flags.group_flags(releases, ["cell"], among=()).rename({"flag": "pooled"})
    marks = [pl.when(flags.marked(flag)).then(pl.lit(flag)) for flag in among]
    if "tags_lost" in members.columns:
        many = pl.col("tags_lost") > flags.TRACE * pl.col("tags")
        marks.append(pl.when(many).then(pl.lit(flags.TAGS_LEFT_OUT)))
    return (
        members.join(
            evidence.select("tag_code", "tagged", "brood_year", "flag"),
            on="tag_code",
            maintain_order="left",
        )
        .join(pooled, on="cell", how="left", nulls_equal=True, maintain_order="left")
        .with_columns(flags.merged(*marks, pl.col("pooled")))
        .drop("pooled")
    )


def flags_by(releases: pl.DataFrame, key: str) -> pl.DataFrame:
    """For each value of `key`, the flags of enough of its tagged fish to be its own."""
    share = pl.col("share")
    each = releases.select(key, "flag", share=pl.col("tagged") / pl.sum("tagged").over(key))
    for missing, partial in (flags.OF_ESCAPEMENT, flags.OF_CATCH):
        # Fish too few to pass on the graver flag count towards the lesser.
        few = share.filter(flags.marked(missing)).sum().over(key).round(9) <= flags.INHERITED
        lesser = pl.when(flags.marked(missing), few).then(pl.lit(partial))
        each = each.with_columns(flags.merged(pl.col("flag"), lesser))
    common = (
        each.drop_nulls("flag")
        .with_columns(pl.col("flag").str.split("; "))
        .explode("flag")
        .group_by(key, "flag", maintain_order=True)
        .agg(pl.sum("share"))
        .filter(share.round(9) > flags.INHERITED)
        .group_by(key)
        .agg(pl.col("flag").str.join("; "))
    )
    keys = releases.select(key).unique(maintain_order=True)
    return keys.join(common, on=key, how="left", maintain_order="left")


def overall_flag(releases: pl.DataFrame) -> str | None:
    """The flags of all the releases as one group."""
    return next(iter(flags_by(releases.with_columns(all=0), "all")["flag"]), None)


def with_flags(frame: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """The frame with more flags: those of `own`, matched on its first column."""
    return _marked(frame, _flag_of(own.columns[0], own))


def caution(flag: str | None) -> str:
    """What follows a sentence that rests on flagged data."""
    return f" Read with care, as the data are flagged: {flag}." if flag else ""


def stamped(
    result: Result, releases: pl.DataFrame, own: Mapping[str, pl.DataFrame] | None = None
) -> Result:
    """The result with the flags of its releases on every estimate, table, chart and text.

    `releases` is from `release_flags`. `own` is for the quantities, tables and charts that rest on
    some of the releases alone: by name, a frame with their term or key column, and `flag`.
    """
    flag, own = overall_flag(releases), own or {}
    note = caution(flag)

    of_row = pl.lit(flag, pl.String)
    for quantity in own.keys() & set(result.estimates["quantity"]):
        of_term = _flag_of("term", own[quantity])
        of_row = pl.when(pl.col("quantity") == quantity).then(of_term).otherwise(of_row)

    def table(table: Table) -> Table:
        if table.name in own:
            frame = with_flags(table.frame, own[table.name])
            key = flags.key_to(own[table.name]["flag"])
            return replace(table, frame=frame, caption=(table.caption + key).strip())
        if flag is None:
            return table
        table = replace(table, caption=(table.caption + note).strip())
        if table.section == "diagnostics":  # about the fit, so the caption is enough
            return table
        return replace(table, frame=_marked(table.frame, pl.lit(flag)))

    def chart(chart: Chart) -> Chart:
        if chart.name not in own:
            return replace(chart, caption=chart.caption + note)
        marked = own[chart.name].drop_nulls("flag")
        groups = marked.group_by("flag", maintain_order=True).agg(marked.columns[0])
        notes = "".join(f' Marked "{mark}": {listed(terms)}.' for mark, terms in groups.iter_rows())
        return replace(chart, caption=chart.caption + notes)

    return replace(
        result,
        estimates=_marked(result.estimates, of_row),
        tables=[table(each) for each in result.tables],
        charts=[chart(each) for each in result.charts],
        warnings=[*result.warnings, *_warnings(releases, flag)],
        summary=(result.summary + note + flags.key_to(pl.Series([flag], dtype=pl.String))).strip(),
        headline=result.headline + note if result.headline else "",
    )


def _flag_of(key: str, own: pl.DataFrame) -> pl.Expr:
    """The flag that `own` has for each row's key, which is in its first column."""
    return pl.col(key).replace_strict(
        own.to_series(), own["flag"], default=None, return_dtype=pl.String
    )


def _marked(frame: pl.DataFrame, more: pl.Expr) -> pl.DataFrame:
    if frame.is_empty():
        return frame
    if "flag" not in frame.columns:
        return frame.with_columns(flag=more)
    return frame.with_columns(flags.merged(pl.col("flag").cast(pl.String), more))


def _warnings(releases: pl.DataFrame, flag: str | None) -> list[str]:
    """What is pooled, and which broods have each flag. Unfinished ones are no surprise."""
    every = flag.split("; ") if flag else []
    warnings = []
    if pooled := [each for each in every if each.startswith(flags.POOLED)]:
        warnings.append(
            f"Unlike fish are taken together ({listed(pooled)}). Pick one program with `where`, "
            "or tell them apart in the model."
        )
    for each in every:
        if each not in (flags.UNFINISHED, *pooled):
            broods = releases.filter(flags.marked(each))["brood_year"].drop_nulls().unique().sort()
            which = f" (brood years {listed(broods)})" if len(broods) else ""
            warnings.append(f'The results rest on releases marked "{each}"{which}.')
    return warnings
