"""The flags of the releases in a fit, and of the levels that it compares."""

import polars as pl

from cwtkit import Data
from cwtkit.toolkit import Variable, caveats, columns_of, flags, level_names

from .model import Model
from .strata import Sample
from .terms import column_of


def release_flags(
    data: Data, model: Model, sample: Sample, factor: Variable | None
) -> pl.DataFrame:
    """A row per release in the fit, with its `flag` and its `level` of the factor compared."""
    releases, settings = model.releases, model.settings
    of_releases = [v for v in model.variables if set(columns_of(v.name)) <= sample.release_columns]
    members = releases.select(
        "tag_code",
        cell=caveats.cells_of(of_releases, releases),
        level=level_names(releases[column_of(factor)]) if factor else pl.lit(""),
    ).join(sample.tags, on="tag_code", how="left", maintain_order="left")

    evidence = flags.release_evidence(data)
    if settings.ages:  # a brood need only have reached the ages that are modelled
        reached = pl.col("brood_year") + max(settings.ages) <= pl.lit(data.last_run_year)
        finished = flags.without(flags.UNFINISHED)
        evidence = evidence.with_columns(flag=pl.when(reached).then(finished).otherwise("flag"))
    return caveats.release_flags(evidence, members, caveats.bearing_on(settings.recovery_types))


def against_baseline(levels: pl.DataFrame, factor: Variable, model: Model) -> pl.DataFrame:
    """The flags of each level's relative survival, which rests on the baseline's records too."""
    is_baseline = pl.col("level") == factor.levels[0]
    # Pooling is marked level by level, and a term for age allows for the ages that one lacks.
    carried = [*flags.OF_GAPS, flags.NO_RECOVERIES, flags.TAGS_LEFT_OUT]
    if "age" not in model.design.formula.columns:
        carried += [flags.UNFINISHED, flags.EARLY_AGES_MISSING]
    inherited = [
        pl.when((is_baseline & flags.marked(flag)).any(), ~flags.marked(flag)).then(
            pl.lit(f"baseline: {flag}")
        )
        for flag in carried
    ]
    return levels.with_columns(flags.merged(pl.col("flag"), *inherited))
