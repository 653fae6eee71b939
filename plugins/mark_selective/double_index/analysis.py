"""From the tags of double-index groups to their ratios and rates, and each program's means."""

from dataclasses import dataclass

import polars as pl

from cwtkit import Data
from cwtkit.toolkit import flags

from .. import cohorts, wording
from ..intervals import mean_of, student
from ..recoveries import SELECTIVE, SPAWNER, VARIANCE, recoveries_of, total, unstated_catch
from ..settings import DoubleIndexSettings
from ..wording import every_flag, when
from . import model
from .groups import CLIPPED, MIXED_MARKS, find_pairs

SPAWNERS_BY_EYE = "spawners sampled by eye"
EMPTY_SIDE = "a side has no spawners"
NOT_POOLED = (
    flags.UNFINISHED,
    flags.ESCAPEMENT_MISSING,
    EMPTY_SIDE,
    wording.NO_TAG_COUNT,
    MIXED_MARKS,
    SPAWNERS_BY_EYE,
)
"""Other gaps take from both sides alike, so they flag a ratio and leave it in the means."""
NOT_AVERAGED = tuple(dict.fromkeys([*NOT_POOLED, *wording.FAULTS]))
RATES = ("clipped_rate", *model.METHODS)
OF_RATES = pl.selectors.starts_with(*RATES, "face_value")


@dataclass(frozen=True, eq=False)
class Findings:
    groups: pl.DataFrame
    """A row per group, with its `flag` for the ratio and its `rate_flag` for exploitation."""
    programs: pl.DataFrame
    """The same for a program. Those with the most recent evidence come first."""
    unusable: dict[str, list[str]]
    warnings: list[str]


def analyse(data: Data, settings: DoubleIndexSettings) -> Findings:
    pairs = find_pairs(data)
    found = recoveries_of(data, pairs.codes, settings.selective, youngest_age=settings.youngest_age)
    if settings.adult_equivalents:
        found = _in_adult_equivalents(data, pairs.groups, found, settings)
    else:
        found = found.with_columns(worth=1.0)
    sums = _sums(found, settings.release_mortality)
    groups = pairs.groups.join(sums, on="unit", how="left", maintain_order="left").with_columns(
        pl.col(sums.columns[1:]).fill_null(0)
    )
    groups = _flagged(model.exploitation(model.return_test(groups)).fill_nan(None))
    # Until a brood is finished its catch runs ahead of its spawners.
    has_rates = pl.col("ratio").is_not_null() & ~flags.marked(flags.UNFINISHED)
    groups = groups.with_columns(pl.when(has_rates).then(OF_RATES)).rename({"unit": "term"})
    return Findings(groups, _programs(groups), pairs.unusable, unstated_catch(found))


def _in_adult_equivalents(
    data: Data, groups: pl.DataFrame, found: pl.DataFrame, settings: DoubleIndexSettings
) -> pl.DataFrame:
    """With each fish's `worth`, from the maturation of its group's clipped side."""
    units = cohorts.with_life_histories(data, groups)
    clipped = pl.col("fish") * CLIPPED
    parts = [found.filter(pl.col("age").is_null()).with_columns(worth=1.0)]
    for grid in cohorts.grids(units, found, settings.natural_mortality):
        run = grid.of(clipped, "terminal") + grid.of(clipped, "escapement")
        cohort = cohorts.rebuilt(grid.of(clipped, "sea"), run, grid.natural_mortality)
        at_sea = pl.Series(cohort.adult_equivalent[grid.found["row"], grid.found["column"]])
        worth = pl.when(stage="sea").then(at_sea).otherwise(1.0)
        parts.append(grid.found.select(*found.columns, worth=worth))
    return pl.concat(parts)


def _sums(found: pl.DataFrame, release_mortality: float) -> pl.DataFrame:
    worth = pl.col("worth")
    dying = worth * pl.when(SELECTIVE).then(release_mortality).otherwise(1.0)
    of_sides = [
        total(column, SPAWNER, side).alias(f"{name}_{label}")
        for label, side in (("clipped", CLIPPED), ("unclipped", ~CLIPPED))
        for name, column in (
            ("escapement", pl.col("fish")),
            ("tags", pl.col("tags")),
            ("sampling_variance", pl.col("sampling_variance")),
            ("by_eye", pl.col("fish") * pl.col("visual")),
        )
    ]
    return found.group_by("unit").agg(
        *of_sides,
        catch=total(worth * pl.col("fish"), ~SPAWNER, CLIPPED),
        catch_variance=total(worth**2 * VARIANCE, ~SPAWNER, CLIPPED),
        catch_selective=total(worth * pl.col("fish"), SELECTIVE, CLIPPED),
        catch_unclipped=total(worth * pl.col("fish"), ~SPAWNER, ~CLIPPED),
        deaths=total(dying * pl.col("fish"), ~SPAWNER, CLIPPED),
        deaths_variance=total(dying**2 * VARIANCE, ~SPAWNER, CLIPPED),
    )


def _flagged(groups: pl.DataFrame) -> pl.DataFrame:
    def by_eye(side: str) -> pl.Expr:
        return (pl.col(f"by_eye_{side}") / pl.col(f"escapement_{side}")).fill_nan(0)

    # Some agencies write "visual" and yet find unclipped tags, so the sides must differ.
    missed = by_eye("clipped") - by_eye("unclipped")
    unseen = (missed > flags.TRACE) & (missed * pl.col("tags_clipped") >= flags.ENOUGH_TAGS)
    has_ratio, spawners = pl.col("ratio").is_not_null(), pl.col("escapement_clipped")
    few_tags = pl.min_horizontal("tags_clipped", "tags_unclipped") < flags.ENOUGH_TAGS
    uncounted = has_ratio & pl.col("log_se").is_null()
    few_spawners = has_ratio & (spawners < flags.FEW_SPAWNERS * (spawners + pl.col("catch")))
    groups = groups.with_columns(
        flags.merged(
            pl.col("flag"),
            when(~has_ratio, EMPTY_SIDE),
            when(unseen, SPAWNERS_BY_EYE),
            when(uncounted, wording.NO_TAG_COUNT),
            when(has_ratio & few_tags & ~uncounted, wording.FEW_TAGS),
        )
    )
    return groups.with_columns(
        rate_flag=flags.merged(
            pl.col("flag", "catch_flag"),
            when(few_spawners, wording.FEW_SPAWNERS),
            when(pl.col("catch_variance").is_null(), wording.NO_TAG_COUNT),
        )
    )


def _programs(groups: pl.DataFrame) -> pl.DataFrame:
    pooled = groups.filter(~flags.marked(*NOT_POOLED))
    rated = groups.with_columns(flag="rate_flag")
    averaged = rated.filter(~flags.marked(*NOT_AVERAGED, wording.FEW_TAGS))
    few_tags = pl.min_horizontal(pl.sum("tags_clipped"), pl.sum("tags_unclipped"))
    broods = pl.col("brood_year").drop_nulls().unique().sort()
    behind_ratio = (
        pooled.with_columns(flag=flags.without(wording.FEW_TAGS))
        .group_by("program")
        .agg(
            broods=broods,
            tags=pl.sum("tags_clipped") + pl.sum("tags_unclipped"),
            flag=every_flag(),
            few=few_tags < flags.ENOUGH_TAGS,
        )
        .with_columns(flags.merged(pl.col("flag"), when(pl.col("few"), wording.FEW_TAGS)))
    )
    means = (
        averaged.group_by("program")
        .agg(
            *(part for name in RATES for part in mean_of(name)),
            pl.mean("face_value"),
            rated_groups=pl.len(),
            rated_broods=broods,
            rate_flag=every_flag(),
        )
        .with_columns(model.exploitation_limits(student(pl.col("rated_groups"))))
    )
    reasons = groups.group_by("program").agg(why=every_flag(), why_no_rates=every_flag("rate_flag"))
    programs = reasons
    for part in (model.pooled_ratios(pooled), behind_ratio, means):
        programs = programs.join(part, on="program", how="left")
    return (
        programs.with_columns(
            pl.col("groups", "rated_groups").fill_null(0),
            flag=pl.when(pl.col("groups").is_null()).then("why").otherwise("flag"),
            rate_flag=pl.when(pl.col("rated_groups").is_null())
            .then("why_no_rates")
            .otherwise("rate_flag"),
        )
        .fill_nan(None)
        .sort(
            pl.col("broods").list.max(),
            "tags",
            "program",
            descending=[True, True, False],
            nulls_last=True,
        )
    )
