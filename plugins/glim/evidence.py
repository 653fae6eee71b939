"""The flags of the releases in a fit, and of the levels that it compares."""

import polars as pl

from cwtkit import Data
from cwtkit.toolkit import Variable, caveats, columns_of, flags, level_names

from .model import Model
from .settings import CATCH, GlimSettings
from .strata import Sample
from .terms import column_of

CLOSURE = "fishery closed"
DOUBTS = (*flags.OF_BROODS, CLOSURE)


def brood_evidence(
    data: Data, sample: Sample, settings: GlimSettings
) -> tuple[pl.DataFrame, list[str]]:
    """Each release's evidence, and which of its flags bear on this fit."""
    evidence = flags.release_evidence(data)
    among = caveats.bearing_on(settings.recovery_types)
    if settings.ages:  # a brood need only have reached the ages that are modelled
        reached = pl.col("brood_year") + max(settings.ages) <= pl.lit(data.last_run_year)
        finished = flags.without(flags.UNFINISHED)
        evidence = evidence.with_columns(flag=pl.when(reached).then(finished).otherwise("flag"))
    if set(settings.recovery_types) <= set(CATCH):
        closed = pl.col("tag_code").is_in(_met_closures(data, sample, evidence).implode())
        mark = pl.when(closed).then(pl.lit(CLOSURE))
        evidence = evidence.with_columns(flags.merged(pl.col("flag"), mark))
        among.append(CLOSURE)
    return evidence, among


def _met_closures(data: Data, sample: Sample, evidence: pl.DataFrame) -> pl.Series:
    """The releases that met a closure at ages which give much of their program's catch."""
    closures = data.sql("select program, run_year from standard.program_years where closure")
    releases = evidence.select("tag_code", "program", "brood_year")
    return (
        sample.found.select("tag_code", "age", "observed")
        .join(releases, on="tag_code")
        .group_by("program", "age")
        .agg(pl.sum("observed"))
        .with_columns(share=pl.col("observed") / pl.sum("observed").over("program"))
        .join(closures, on="program")
        .group_by("program", brood_year=(pl.col("run_year") - pl.col("age")).cast(pl.Int64))
        .agg(pl.sum("share"))
        .filter(pl.col("share").fill_nan(0) > flags.INHERITED)
        .join(releases.cast({"brood_year": pl.Int64}), on=["program", "brood_year"])["tag_code"]
    )


def release_flags(
    evidence: pl.DataFrame, among: list[str], model: Model, sample: Sample, factor: Variable | None
) -> pl.DataFrame:
    """A row per release in the fit, with its `flag` and its `level` of the factor compared."""
    releases = model.releases
    of_releases = [v for v in model.variables if set(columns_of(v.name)) <= sample.release_columns]
    members = releases.select(
        "tag_code",
        cell=caveats.cells_of(of_releases, releases),
        level=level_names(releases[column_of(factor)]) if factor else pl.lit(""),
    ).join(sample.tags, on="tag_code", how="left", maintain_order="left")
    return caveats.release_flags(evidence, members, among)


def against_baseline(levels: pl.DataFrame, factor: Variable, model: Model) -> pl.DataFrame:
    """The flags of each level's relative survival, which rests on the baseline's records too."""
    is_baseline = pl.col("level") == factor.levels[0]
    # Pooling is marked level by level, and a term for age allows for the ages that one lacks.
    carried = [*flags.OF_GAPS, flags.NO_RECOVERIES, flags.TAGS_LEFT_OUT, CLOSURE]
    if "age" not in model.design.formula.columns:
        carried += [flags.UNFINISHED, flags.EARLY_AGES_MISSING]
    inherited = [
        pl.when((is_baseline & flags.marked(flag)).any(), ~flags.marked(flag)).then(
            pl.lit(f"baseline: {flag}")
        )
        for flag in carried
    ]
    return levels.with_columns(flags.merged(pl.col("flag"), *inherited))
