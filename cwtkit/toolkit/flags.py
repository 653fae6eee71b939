"""The flags that travel with a number, and the thresholds behind them.

A `flag` is null, or some of these joined by semicolons. The views set those of a program's run
years and broods; this module carries them to any group of releases.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from cwtkit.analysis.data import Data

__all__ = [
    "CATCH_MISSING",
    "CATCH_PARTIAL",
    "EARLY_AGES_MISSING",
    "ENOUGH_TAGS",
    "ESCAPEMENT_MISSING",
    "ESCAPEMENT_PARTIAL",
    "FEW_SPAWNERS",
    "INCOMPLETE",
    "INHERITED",
    "MAIN_AGE_MISSING",
    "MEANINGS",
    "NO_RECOVERIES",
    "OF_BROODS",
    "OF_CATCH",
    "OF_ESCAPEMENT",
    "OF_GAPS",
    "POOLED",
    "PROJECTED",
    "TAGS_LEFT_OUT",
    "TRACE",
    "UNFINISHED",
    "group_flags",
    "key_to",
    "marked",
    "merged",
    "release_evidence",
    "without",
]

TRACE = 0.1
"""A share of a group's fish that is too small to flag it."""
INHERITED = 0.2
"""The share of a group's tagged fish whose flag is the group's. Less moves its rates little."""
FEW_SPAWNERS = 0.05
"""Spawners at home under this share of all recoveries do not show a reported escapement."""
ENOUGH_TAGS = 10
"""A shortfall of fewer tags than this may be chance."""
REPORTING_LAG = 2
"""The last run years of the data, for which agencies are still sending recoveries."""

UNFINISHED = "unfinished"
NO_RECOVERIES = "no recoveries"
EARLY_AGES_MISSING = "early ages missing"
ESCAPEMENT_MISSING = "escapement missing"
ESCAPEMENT_PARTIAL = "escapement partial"
CATCH_MISSING = "catch missing"
CATCH_PARTIAL = "catch partial"
TAGS_LEFT_OUT = "tags left out"
MAIN_AGE_MISSING = "main age missing"
PROJECTED = "projected"
INCOMPLETE = "incomplete"
"""An estimator's marks on an unfinished brood that it has projected, or could not."""
POOLED = "pooled"
"""The start of "pooled clips", "pooled life histories", "pooled runs" and so on."""

OF_ESCAPEMENT = (ESCAPEMENT_MISSING, ESCAPEMENT_PARTIAL)
OF_CATCH = (CATCH_MISSING, CATCH_PARTIAL)
OF_GAPS = (*OF_ESCAPEMENT, *OF_CATCH)
"""The flags which say that catch or escapement is not all there."""
OF_BROODS = (
    UNFINISHED,
    NO_RECOVERIES,
    EARLY_AGES_MISSING,
    *OF_ESCAPEMENT,
    *OF_CATCH,
    TAGS_LEFT_OUT,
)

MEANINGS = {
    UNFINISHED: "the brood still has fish at sea",
    NO_RECOVERIES: "none is loaded for the brood",
    EARLY_AGES_MISSING: "the recoveries begin too late for the brood",
    ESCAPEMENT_MISSING: "the records hold next to none of the spawners",
    ESCAPEMENT_PARTIAL: "the records seem to lack some of the spawners",
    CATCH_MISSING: "the records hold next to none of the catch",
    CATCH_PARTIAL: "the records seem to lack some of the catch",
    TAGS_LEFT_OUT: f"over {TRACE:.0%} of the tags found have no estimate, or could not be counted",
    MAIN_AGE_MISSING: "no tagged brood is loaded for one of the year's main ages",
    POOLED: "unlike fish are taken together",
}

_TRAITS = {"life_history": "life histories", "run": "runs", "stock": "stocks", "species": "species"}


def marked(*flags: str) -> pl.Expr:
    """Whether a row's `flag` has any of these."""
    import polars as pl

    return pl.col("flag").str.contains_any(list(flags)).fill_null(False)


def without(*flags: str) -> pl.Expr:
    """A row's `flag`, less these."""
    import polars as pl

    kept = pl.col("flag").str.split("; ").list.eval(pl.element().filter(~pl.element().is_in(flags)))
    return kept.list.join("; ").replace("", None)


def merged(*flags: pl.Expr) -> pl.Expr:
    """Several columns of flags as one, with each flag once."""
    import polars as pl

    every = pl.concat_str(flags, separator="; ", ignore_nulls=True).str.split("; ")
    return every.list.unique(maintain_order=True).list.join("; ").replace("", None).alias("flag")


def key_to(flags: pl.Series, more: dict[str, str] | None = None) -> str:
    """Sentences for a caption, on what the flags in a column mean. `more` has a method's own."""
    present = "; ".join(flags.drop_nulls().unique())
    meanings = MEANINGS | (more or {})
    return "".join(f" {f.capitalize()}: {why}." for f, why in meanings.items() if f in present)


def release_evidence(data: Data) -> pl.DataFrame:
    """`standard.release_evidence` for every tagged release, as of the analysis's year."""
    return data.sql("from standard.release_evidence where tagged > 0 order by tag_code")


def group_flags(
    releases: pl.DataFrame, by: Sequence[str], among: Sequence[str] = OF_BROODS
) -> pl.DataFrame:
    """The `flag` of each group of some rows of `release_evidence`.

    A group has each flag `among` those of its broods that more than a fifth of its tagged fish
    have, and is marked as pooled if more than a trace differ from the rest.
    """
    import polars as pl

    keys, tagged = [pl.col(key) for key in by] or [pl.lit(0).alias("all")], pl.col("tagged")

    def more_than_a_trace(fish: pl.Expr, of: pl.Expr = tagged) -> pl.Expr:
        return fish.sum() > TRACE * of.sum()

    marks = {flag: (tagged * marked(flag)).sum() > INHERITED * tagged.sum() for flag in among}
    for missing, partial in (OF_ESCAPEMENT, OF_CATCH):
        if missing in marks and partial in marks:  # Say the graver, and count both to the lesser.
            lacking = (tagged * marked(missing, partial)).sum() > INHERITED * tagged.sum()
            marks[partial] = lacking & ~marks[missing]
    clipped, unclipped = tagged * pl.col("clipped_share"), tagged * (1 - pl.col("clipped_share"))
    both = clipped + unclipped
    marks[f"{POOLED} clips"] = more_than_a_trace(clipped, both) & more_than_a_trace(unclipped, both)
    for trait, plural in _TRAITS.items():
        known = tagged * pl.col(trait).is_not_null()
        releases = releases.with_columns(known.sum().over(*keys, trait).alias(f"_{trait}"))
        marks[f"{POOLED} {plural}"] = pl.max(f"_{trait}") < (1 - TRACE) * known.sum()
    groups = releases.group_by(keys, maintain_order=True).agg(
        pl.when(mark).then(pl.lit(flag)).alias(flag) for flag, mark in marks.items()
    )
    return groups.select(*by, merged(*map(pl.col, marks)))
