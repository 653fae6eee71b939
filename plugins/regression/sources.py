"""Where survival comes from. Each source gives a row per point: term, tag_codes, survival, flag."""

from collections.abc import Iterable

import polars as pl

from cwtkit import CwtkitError, Data, Result
from cwtkit.toolkit import blamed_on, flags, listed, read_sql, suggestion

from .settings import RegressionSettings

OF_RECORDS = (*flags.OF_GAPS, flags.TAGS_LEFT_OUT)
_NO_FLAG = pl.lit(None, pl.String)


def survivals(
    data: Data, settings: RegressionSettings, releases: pl.DataFrame, evidence: pl.DataFrame
) -> pl.DataFrame:
    """`doubt` has the flags of a point's brood that its source may not know of."""
    if settings.column:
        # The user's own figures need not rest on the recoveries that are loaded.
        return _with_doubts(_from_column(settings.column, releases), evidence, ())
    if settings.length_of:
        return _with_doubts(_from_lengths(data, settings.length_of), evidence, ())
    result = data.result(settings.analysis)
    for table in result.tables:
        if table.name == "survival" and {"term", "tag_codes"} <= set(table.frame.columns):
            return _from_table(table.frame, result, settings).with_columns(doubt=_NO_FLAG)
    estimates = _estimates(result, settings, releases["tag_code"])
    points = estimates.with_columns(tag_codes=pl.concat_list("term"))
    return _with_doubts(points, evidence, OF_RECORDS)


def each_of(among: Iterable[str]) -> list[pl.Expr]:
    """Each of these flags, on the rows that have it."""
    return [pl.when(flags.marked(flag)).then(pl.lit(flag)) for flag in among]


def _from_column(column: str, releases: pl.DataFrame) -> pl.DataFrame:
    numeric = [name for name, kind in releases.schema.items() if kind.is_numeric()]
    if column not in numeric:
        raise CwtkitError(
            f'the releases have no column of numbers named "{column}". '
            + suggestion(column, numeric)
        )
    survival, codes = pl.col(column).cast(pl.Float64), pl.concat_list("tag_code")
    return releases.select(term="tag_code", tag_codes=codes, survival=survival, flag=_NO_FLAG)


def _from_lengths(data: Data, condition: str) -> pl.DataFrame:
    with blamed_on("length_of", "Write SQL on `recoveries`, with text in single quotes."):
        lengths = data.sql(read_sql(__file__, "lengths", condition=condition))
    if lengths.is_empty():
        raise CwtkitError(f'length_of = "{condition}" picks no recovery with a length; mend it.')
    mixed = [
        pl.when(pl.col(name).explode().drop_nulls().n_unique() > 1).then(pl.lit(flag))
        for name, flag in [("ages", "mixed ages"), ("kinds", "mixed kinds of length")]
    ]
    return lengths.select(
        flags.merged(*mixed),
        term="tag_code",
        tag_codes=pl.concat_list("tag_code"),
        survival="mean_length",
    )


def _from_table(groups: pl.DataFrame, result: Result, settings: RegressionSettings) -> pl.DataFrame:
    """The table says which codes each term pools, and which broods are not finished."""
    flag = pl.col("flag").cast(pl.String) if "flag" in groups.columns else _NO_FLAG
    groups = groups.with_columns(flag=flag)
    if groups.schema.get(settings.quantity, pl.String).is_numeric():
        survival = pl.col(settings.quantity).cast(pl.Float64)
        return groups.select("term", "tag_codes", "flag", survival=survival)
    estimates = _estimates(result, settings, groups["term"])
    matched = groups.select("term", "tag_codes", "flag").join(estimates, on="term", suffix="_own")
    return matched.select("term", "tag_codes", "survival", flags.merged(pl.col("flag", "flag_own")))


def _estimates(result: Result, settings: RegressionSettings, terms: pl.Series) -> pl.DataFrame:
    """The quantity's estimates, some of which must be of these terms."""
    estimates = result.estimates.filter(quantity=settings.quantity)
    if estimates.is_empty():
        raise CwtkitError(
            f'the analysis "{settings.analysis}" has no quantity "{settings.quantity}". '
            + suggestion(settings.quantity, result.estimates["quantity"].unique())
        )
    if not estimates["term"].is_in(terms.implode()).any():
        raise CwtkitError(
            f'the {settings.quantity} estimates of "{settings.analysis}" are not by tag code or by '
            f"group of codes (their terms are {listed(estimates['term'], 3)}). Name another "
            "analysis or quantity."
        )
    return estimates.select("term", "flag", survival="estimate")


def _with_doubts(
    points: pl.DataFrame, evidence: pl.DataFrame, among: Iterable[str]
) -> pl.DataFrame:
    recent = pl.when(~pl.col("finished")).then(pl.lit("may be unfinished"))
    doubts = evidence.select(term="tag_code", doubt=flags.merged(recent, *each_of(among)))
    return points.join(doubts, on="term", how="left", maintain_order="left")
