"""Where survival comes from. Each source gives a row per point: term, tag_codes, survival, flag."""

from __future__ import annotations

import polars as pl

from cwtkit import CwtkitError, Data, Result
from cwtkit.toolkit import flags, listed, suggestion

from .settings import RegressionSettings

MAYBE_UNFINISHED = "may be unfinished"


def survivals(
    data: Data, settings: RegressionSettings, releases: pl.DataFrame, evidence: pl.DataFrame
) -> pl.DataFrame:
    """`doubt` has the flags of a point's brood that its source may not know of."""
    if settings.column:
        # The user's own figures need not rest on the recoveries that are loaded.
        return _with_doubts(_from_column(settings.column, releases), evidence, ())
    result = data.result(settings.analysis)
    for table in result.tables:
        if table.name == "survival" and {"term", "tag_codes"} <= set(table.frame.columns):
            points = _from_table(table.frame, result, settings)
            return points.with_columns(doubt=pl.lit(None, pl.String))
    estimates = _estimates(result, settings)
    if not estimates["term"].is_in(releases["tag_code"].implode()).any():
        raise _not_by_release(estimates, settings)
    points = estimates.with_columns(tag_codes=pl.concat_list("term"))
    return _with_doubts(points, evidence, (*flags.OF_GAPS, flags.TAGS_LEFT_OUT))


def _from_column(column: str, releases: pl.DataFrame) -> pl.DataFrame:
    numeric = [name for name, kind in releases.schema.items() if kind.is_numeric()]
    if column not in numeric:
        raise CwtkitError(
            f'the releases have no column of numbers named "{column}". '
            + suggestion(column, numeric)
        )
    return releases.select(
        term="tag_code",
        tag_codes=pl.concat_list("tag_code"),
        survival=pl.col(column).cast(pl.Float64),
        flag=pl.lit(None, pl.String),
    )


def _from_table(groups: pl.DataFrame, result: Result, settings: RegressionSettings) -> pl.DataFrame:
    """The table says which codes each term pools, and which broods are not finished."""
    flag = pl.col("flag") if "flag" in groups.columns else pl.lit(None)
    groups = groups.with_columns(flag=flag.cast(pl.String))
    if groups.schema.get(settings.quantity, pl.String).is_numeric():
        survival = pl.col(settings.quantity).cast(pl.Float64)
        return groups.select("term", "tag_codes", "flag", survival=survival)
    estimates = _estimates(result, settings)
    matched = groups.select("term", "tag_codes", "flag").join(estimates, on="term", suffix="_own")
    if matched.is_empty():
        raise _not_by_release(estimates, settings)
    return matched.select("term", "tag_codes", "survival", flags.merged(pl.col("flag", "flag_own")))


def _estimates(result: Result, settings: RegressionSettings) -> pl.DataFrame:
    estimates = result.estimates.filter(pl.col("quantity") == settings.quantity)
    if estimates.is_empty():
        raise CwtkitError(
            f'the analysis "{settings.analysis}" has no quantity "{settings.quantity}". '
            + suggestion(settings.quantity, result.estimates["quantity"].unique())
        )
    return estimates.select("term", "flag", survival="estimate")


def _not_by_release(estimates: pl.DataFrame, settings: RegressionSettings) -> CwtkitError:
    return CwtkitError(
        f'the {settings.quantity} estimates of "{settings.analysis}" are not by tag code or by '
        f"group of codes (their terms are {listed(estimates['term'], 3)}). Name another analysis "
        "or quantity."
    )


def _with_doubts(
    points: pl.DataFrame, evidence: pl.DataFrame, among: tuple[str, ...]
) -> pl.DataFrame:
    marks = [pl.when(flags.marked(flag)).then(pl.lit(flag)) for flag in among]
    recent = pl.when(~pl.col("finished")).then(pl.lit(MAYBE_UNFINISHED))
    doubts = evidence.select(term="tag_code", doubt=flags.merged(recent, *marks))
    return points.join(doubts, on="term", how="left", maintain_order="left")
