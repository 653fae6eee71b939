"""Stand-ins for the program tables, from totals that know no program.

They serve reports stored by cwtkit 1.0, and recoveries that were loaded without their releases.
"""

from collections.abc import Mapping

import polars as pl

from cwtkit.toolkit import flags

ALL_FISH = "All tagged fish"
_MAIN_AGE = 0.15
_NUMBER, _TEXT = pl.lit(None, pl.Float64), pl.lit(None, pl.String)


def pooled_programs(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """All run years as one program's, and the broods as one's for each species."""
    releases = tables["releases"].with_columns(
        program=_by_species(tables["releases"]),
        run=_TEXT,
        stock=_TEXT,
        life_history=_TEXT,
        clipped_share=_NUMBER,
    )
    programs = (
        releases.select("program")
        .unique()
        .with_columns(species=_TEXT, youngest_age=0, final_age=_NUMBER, oldest_age=99)
    )
    frames = {"programs": programs, "program_releases": releases, "program_years": _years(tables)}
    if "broods" in tables:
        frames["program_broods"] = species_broods(tables["broods"])
    return frames


def species_broods(broods: pl.DataFrame) -> pl.DataFrame:
    """The rows of 1.0's broods.sql, with the columns of program_broods.sql."""
    unknown = ("total_sar", "total_sar_se", "total_lower", "total_upper")
    lacking = dict.fromkeys(unknown, _NUMBER) | {
        "program": _by_species(broods),
        "finished": pl.col("flag").is_null(),
        "unexpanded": pl.lit(0.0),
        "minijacks": pl.lit(0.0),
    }
    return broods.with_columns(**{k: v for k, v in lacking.items() if k not in broods.columns})


def _by_species(frame: pl.DataFrame) -> pl.Expr:
    if frame["species"].n_unique() > 1:
        return pl.col("species").fill_null("Species not stated")
    return pl.lit(ALL_FISH)


def _years(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """With 1.0's flags, since the evidence for each year was not stored."""
    adults, estimated = tables["recoveries"].filter("adult"), pl.col("estimated")
    ages = adults.drop_nulls("age").group_by("age").agg(estimated.sum())
    main = ages.filter(estimated > _MAIN_AGE * estimated.sum())["age"]
    broods = tables["releases"]["brood_year"].drop_nulls().unique().implode()
    lacking = pl.any_horizontal(False, *(~(pl.col("run_year") - age).is_in(broods) for age in main))
    spawner = pl.col("recovery_type").is_in(["escapement", "inland"])
    return (
        adults.drop_nulls("run_year")
        .group_by("run_year")
        .agg(
            pl.col("observed", "estimated", "unexpanded").sum(),
            catch=estimated.filter(~spawner).sum(),
            escapement=estimated.filter(spawner).sum(),
        )
        .sort("run_year")
        .with_columns(
            flags.merged(
                pl.when(pl.col("escapement") == 0, estimated > 0).then(
                    pl.lit(flags.ESCAPEMENT_MISSING)
                ),
                pl.when(estimated == 0, pl.col("unexpanded") > 0).then(pl.lit(flags.TAGS_LEFT_OUT)),
                pl.when(lacking).then(pl.lit(flags.MAIN_AGE_MISSING)),
            ),
            program=pl.lit(ALL_FISH),
            awaited=False,
            **dict.fromkeys(("total_catch", "total_escapement", "total_jacks"), _NUMBER),
            **dict.fromkeys(("jacks", "minijacks"), _NUMBER),
            **{f"{kind}_evidence": _TEXT for kind in ("catch", "escapement", "expansion")},
        )
    )
