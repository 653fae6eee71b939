"""From the clipped tags of programs' broods to what fishing did to unclipped fish like them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import counted, flags

from .. import cohorts, wording
from ..intervals import mean_of, rate_limits, student
from ..recoveries import SELECTIVE, SPAWNER, recoveries_of, total, unstated_catch
from ..settings import UnmarkedSettings
from ..wording import every_flag, when
from . import creel
from .rates import followed

NO_SPAWNERS = "no spawners"
RECENT_BROODS = 10
NOT_AVERAGED = (*wording.FAULTS, NO_SPAWNERS, wording.FEW_TAGS)


@dataclass(frozen=True, eq=False)
class Findings:
    rates: tuple[str, ...]
    """The columns of rates: `marked`, `unmarked`, and with a creel table `single_index` too."""
    broods: pl.DataFrame
    years: pl.DataFrame
    programs: pl.DataFrame
    """Means of the latest sound broods. The most recent, and most selectively fished, lead."""
    left_out: dict[str, int]
    warnings: list[str]


def analyse(data: Data, settings: UnmarkedSettings) -> Findings:
    codes, left_out, warnings = _clipped_codes(data)
    table = creel.read_creel(data, settings.creel) if settings.creel else None
    found = recoveries_of(data, codes, settings.selective, keys=table.keys if table else ())
    _require_evidence(found, settings)
    if table:
        found, idle = creel.with_creel(data, found, table)
        found = found.with_columns(pl.col("unstated") & pl.col("creel_row").is_null())
        warnings += idle
    warnings += unstated_catch(found)
    found = _with_rates(found, settings)
    if ageless := round(found.filter(pl.col("age").is_null())["tags"].sum()):
        left_out["tags of unknown age"] = ageless

    broods = cohorts.with_life_histories(data, _broods(codes, found))
    found = found.drop_nulls("age")
    finished = broods.filter(~flags.marked(flags.UNFINISHED))
    if finished.is_empty():
        due = (broods["brood_year"] + broods["final_age"]).min()
        raise CwtkitError(
            "no brood of these releases is finished, and the method works back from a brood's "
            f"last spawners. It takes recoveries up to run year {due!s}, or earlier broods."
        )
    by_brood, by_year = zip(
        *(
            _rates(grid, finished, settings)
            for grid in cohorts.grids(finished, found, settings.natural_mortality)
        ),
        strict=True,
    )
    rates = ("marked", "unmarked", *(["single_index"] if table else []))
    years = _years(data, pl.concat(by_year), broods, found)
    broods = broods.join(pl.concat(by_brood), on="unit", how="left", maintain_order="left")
    broods, years = _completed(broods, rates, "brood_year"), _completed(years, rates, "run_year")
    return Findings(rates, broods, years, _programs(broods, rates), left_out, warnings)


def _clipped_codes(data: Data) -> tuple[pl.DataFrame, dict[str, int], list[str]]:
    """The releases that can stand for clipped fish, each with its brood's number as `unit`."""
    picked = data.sql("select tag_code from releases")
    codes = flags.release_evidence(data).join(picked, on="tag_code", maintain_order="left")
    left_out = {}
    for reason, fault in {
        "tag codes that are unclipped, or partly so": pl.col("clip").fill_null("clipped")
        != "clipped",
        "tag codes with no brood year": pl.col("brood_year").is_null(),
    }.items():
        if number := len(codes.filter(fault)):
            left_out[reason] = number
            codes = codes.filter(~fault)
    if codes.is_empty():
        raise CwtkitError(
            "none of these releases is clipped and has a brood year. The method needs tag codes "
            "of which nine fish in ten have an adipose clip."
        )
    warnings = []
    if unknown := codes["clip"].null_count():
        warnings.append(
            f"The clip of {counted(unknown, 'tag code')} is not known, and they are taken as "
            "clipped. Give `tagged_clipped`, or leave them out with `where`."
        )
    unit = pl.struct("program", "brood_year").rank("dense")
    return codes.with_columns(unit=unit, clipped=True), left_out, warnings


def _require_evidence(found: pl.DataFrame, settings: UnmarkedSettings) -> None:
    catch = found.filter(~SPAWNER)
    if catch.is_empty() or len(catch) == len(found):
        raise CwtkitError(
            f"these releases have no {'catch' if catch.is_empty() else 'escapement'} with an "
            "estimate. An exploitation rate takes both catch and escapement: load their recoveries."
        )
    if catch["unstated"].all() and not settings.creel:
        raise CwtkitError(
            "no record of this catch says whether its fishery was mark-selective. Pick the catch "
            "that was with `selective`, such as \"gear = 'Sport' and run_year >= 2003\", or give "
            "a `creel` table."
        )


def _with_rates(found: pl.DataFrame, settings: UnmarkedSettings) -> pl.DataFrame:
    """A creel row's rates come before the settings'."""
    absent = [name for name in (*creel.SHARES, *creel.RATES) if name not in found.columns]
    found = found.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent)
    return found.with_columns(
        pl.col(name).fill_null(getattr(settings, name)) for name in creel.RATES
    )


def _tallies() -> dict[str, pl.Expr]:
    """For an aggregation: what a rate rests on."""
    k_m, k_u = (pl.col(name) for name in creel.SHARES)
    selective = (k_u < k_m).fill_null(SELECTIVE) & ~SPAWNER
    return {
        "tags": pl.sum("tags"),
        "catch": total("fish", ~SPAWNER),
        "catch_selective": total("fish", selective),
        "catch_selective_in_creel": total("fish", selective, k_m.is_not_null()),
        "escapement": total("fish", SPAWNER),
        "uncounted": pl.col("sampling_variance").is_nan().any(),
    }


def _broods(codes: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    ageless = total("fish", pl.col("age").is_null()) > flags.TRACE * pl.sum("fish")
    lost = found.group_by("unit").agg(lost=when(ageless, flags.TAGS_LEFT_OUT))
    return (
        codes.group_by("unit", "program", "brood_year")
        .agg(pl.sum("tagged"))
        .join(flags.group_flags(codes, ["unit"]), on="unit")
        .join(found.drop_nulls("age").group_by("unit").agg(**_tallies()), on="unit", how="left")
        .join(lost, on="unit", how="left")
        .with_columns(flags.merged(pl.col("flag", "lost")))
        .sort("program", "brood_year")
    )


def _rates(
    grid: cohorts.Grid, broods: pl.DataFrame, settings: UnmarkedSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rates of one life history's broods, and of its programs' run years."""
    k_m, k_u = pl.lit(1.0), pl.when(SELECTIVE).then(0.0).otherwise(1.0)
    marked, unmarked = followed(
        grid,
        pl.coalesce("marked_kept_share", k_m),
        pl.coalesce("unmarked_kept_share", k_u),
        settings.repeat_encounters,
    )
    sides = {"marked": marked, "unmarked": unmarked}
    if settings.creel:
        _, sides["single_index"] = followed(grid, k_m, k_u, settings.repeat_encounters)

    cells = (
        grid.units.to_frame()
        .join(broods, on="unit", maintain_order="left")
        .join(pl.DataFrame({"age": grid.ages}), how="cross", maintain_order="left_right")
        .select("program", run_year=(pl.col("brood_year") + pl.col("age")).cast(pl.Int32))
        .with_columns(year=pl.struct("program", "run_year").rank("dense") - 1)
    )
    year = cells["year"].to_numpy().astype(np.int64).reshape(len(grid.units), -1)
    by_brood, by_year = {}, {}
    for name, side in sides.items():
        by_brood[name], by_brood[f"{name}_se"] = side.by_brood()
        by_year[name], by_year[f"{name}_se"] = side.by_year(year)
    spawners = [side.fates.escapement.sum(axis=1) for side in (unmarked, marked)]
    by_brood["return_ratio"] = cohorts.share(spawners[0], spawners[1], of_none=np.nan)
    return (
        grid.units.to_frame().with_columns(**by_brood),
        cells.unique("year").sort("year").drop("year").with_columns(**by_year),
    )


def _years(
    data: Data, rates: pl.DataFrame, broods: pl.DataFrame, found: pl.DataFrame
) -> pl.DataFrame:
    """The run years that no unfinished brood had reached, with their evidence."""
    first_open = (pl.col("brood_year") + pl.col("youngest_age")).min()
    still_open = (
        broods.filter(flags.marked(flags.UNFINISHED)).group_by("program").agg(open=first_open)
    )
    evidence = data.sql("select program, run_year, flag from standard.program_years")
    main_ages = data.sql("select program, unnest(main_ages) as age from standard.programs")
    # `where` may have left out a brood that the evidence counts on.
    short = (
        rates.join(main_ages, on="program")
        .with_columns(brood_year=pl.col("run_year") - pl.col("age"))
        .join(broods, on=["program", "brood_year"], how="anti")
        .select("program", "run_year", short=pl.lit(flags.MAIN_AGE_MISSING))
        .unique()
    )
    run_year = pl.col("brood_year") + pl.col("age").clip("youngest_age", "oldest_age")
    tallies = (
        found.join(
            broods.select("unit", "program", "brood_year", "youngest_age", "oldest_age"), "unit"
        )
        .group_by("program", run_year=run_year.cast(pl.Int32))
        .agg(**_tallies())
    )
    keys = ["program", "run_year"]
    return (
        rates.join(tallies, on=keys)
        .join(evidence, on=keys, how="left")
        .join(short, on=keys, how="left")
        .join(still_open, on="program", how="left")
        .filter((pl.col("run_year") < pl.col("open")).fill_null(True))
        .with_columns(flags.merged(pl.col("flag", "short")))
        .sort(keys)
    )


def _completed(frame: pl.DataFrame, rates: tuple[str, ...], year: str) -> pl.DataFrame:
    """With terms, limits and our own flags. Without spawners there is no rate."""
    frame = frame.with_columns(pl.col(list(_tallies())).fill_null(strategy="zero"))
    spawners, finished = pl.col("escapement"), ~flags.marked(flags.UNFINISHED)
    few = spawners < flags.FEW_SPAWNERS * (spawners + pl.col("catch"))
    few_tags = (pl.col("tags") < flags.ENOUGH_TAGS) & ~pl.col("uncounted")
    known = (spawners > 0) & finished
    return (
        frame.with_columns(
            *(pl.when(known).then(name) for name in rates),
            *(pl.when(known & ~pl.col("uncounted")).then(f"{name}_se") for name in rates),
            flags.merged(
                pl.col("flag"),
                when(finished & (spawners == 0), NO_SPAWNERS),
                when(known & few, wording.FEW_SPAWNERS),
                when(known & few_tags, wording.FEW_TAGS),
                when(known & pl.col("uncounted"), wording.NO_TAG_COUNT),
            ),
            term=pl.format("{}, {}", "program", year),
            selective_share=pl.col("catch_selective") / pl.col("catch"),
        )
        .with_columns(limit for name in rates for limit in rate_limits(name))
        .fill_nan(None)
    )


def _programs(broods: pl.DataFrame, rates: tuple[str, ...]) -> pl.DataFrame:
    means = (
        broods.filter(~flags.marked(*NOT_AVERAGED))
        .filter(pl.col("brood_year") > pl.max("brood_year").over("program") - RECENT_BROODS)
        .group_by("program")
        .agg(
            *(part for name in rates for part in mean_of(name)),
            pl.sum("tags"),
            broods=pl.len(),
            brood_years="brood_year",
            selective_share=pl.sum("catch_selective") / pl.sum("catch"),
            flag=every_flag(),
        )
        .with_columns(
            limit for name in rates for limit in rate_limits(name, student(pl.col("broods")))
        )
    )
    return (
        broods.group_by("program")
        .agg(why=every_flag())
        .join(means, on="program", how="left")
        .with_columns(
            pl.col("broods").fill_null(0),
            flag=pl.when(pl.col("broods").is_null()).then("why").otherwise("flag"),
        )
        .fill_nan(None)
        .sort(
            pl.col("brood_years").list.max(),
            pl.col("tags") * pl.col("selective_share"),
            "tags",
            "program",
            descending=[True, True, True, False],
            nulls_last=True,
        )
    )
