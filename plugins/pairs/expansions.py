"""Expanded recoveries, counted as the tags that they are.

Tags that each stand for w fish give an estimate whose variance is sum(w^2) / sum(w) times its mean.
That ratio is the expansion. The members of a set meet the same sampling, so they share one: a
release's own would rise with its luck, and so would weight it by its outcome.
"""

import polars as pl

from .settings import PairSettings

EXPANSION = (pl.sum("squares") / pl.sum("recovered")).fill_nan(None).clip(lower_bound=1)


def with_squares(recoveries: pl.DataFrame, settings: PairSettings) -> pl.DataFrame:
    """The recoveries with `squares`, their sum(w^2), as the settings count them."""
    if not settings.counts_tags:
        return recoveries.with_columns(squares="recovered")
    assumed = pl.col("tags_unknown") / (settings.assumed_fraction or 1)
    return recoveries.with_columns(pl.col("squares") + assumed)


def with_expansion(tag_codes: pl.DataFrame, adults: pl.DataFrame) -> pl.DataFrame:
    """Each tag code with its set's `expansion`, or the study's where the set has no adults."""
    of_set = adults.group_by("pair").agg(expansion=EXPANSION)
    return tag_codes.join(of_set, on="pair", how="left", maintain_order="left").with_columns(
        pl.col("expansion").fill_null(adults.select(EXPANSION).item() or 1.0).round(9)
    )


def expansion_note(adults: pl.DataFrame, settings: PairSettings) -> str:
    """What to say where expanded fish are taken for tags."""
    if not settings.counts_tags and adults["recovered"].sum():
        return " Expanded recoveries are treated as counts, so each release's error is too small."
    if adults["tags_unknown"].sum() and settings.assumed_fraction is None:
        return (
            " Expanded recoveries with no `observed` count are treated as counts, so each "
            "release's error is too small: give `assumed_fraction`."
        )
    return ""
