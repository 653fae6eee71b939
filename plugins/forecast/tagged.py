"""Each program's returns from its tags, with the years whose records are not sound set aside."""

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import flags, read_sql

from .returns import History
from .settings import ForecastSettings

RELEASE_ASSUMED = "release assumed"
UNTAGGED_LEFT_OUT = "untagged releases left out"
_UNIT = 100_000
"""Returns are modelled for this many fish released. Only models with no intercept depend on it."""
_YEAR = ("program", "run_year")


def from_tags(data: Data, settings: ForecastSettings) -> History:
    year = data.year or data.last_run_year
    if year is None:
        raise CwtkitError("no recoveries are loaded. A forecast takes three run years or more.")
    tags = flags.release_evidence(data).join(
        data.sql("select tag_code from releases"), on="tag_code", how="semi"
    )
    ages = data.sql(
        "select program, youngest_age, final_age, oldest_age, main_ages from standard.programs"
    )
    cells = data.sql(
        read_sql(
            __file__,
            "cells",
            total_production=settings.total_production,
            with_catch=settings.with_catch,
        ),
        {"year": year},
        tags=tags.select("tag_code", "program"),
        ages=ages.select("program", "youngest_age", "oldest_age"),
    )
    evidence = data.sql("""
        select
            program, run_year, escapement_status, escapement_evidence, catch_status, catch_evidence
        from standard.program_years
    """)
    years = _judged(cells.filter(pl.col("run_year") <= year), evidence, settings.with_catch)
    sound = years.filter(pl.col("reason").is_null()).select(*_YEAR, sound=True)
    youngest = settings.youngest_age or 0
    due = (
        cells.filter(pl.col("run_year") > year, pl.col("age") >= youngest)
        .group_by("program")
        .agg("age", pl.any("assumed"))
    )
    wanted = pl.int_ranges(pl.col("youngest_age").clip(youngest), pl.col("final_age") + 1)
    absent = wanted.cast(pl.List(pl.Int32)).list.set_difference("age").list.sort()
    lacks_main_age = absent.list.set_intersection("main_ages").list.len() > 0
    in_part = _partly_untagged(data, year) if settings.total_production else []
    too_low = _partly_unexpanded(years)
    programs = (
        flags.group_flags(tags, ["program"], among=())
        .join(ages, on="program")
        .join(due, on="program", how="left")
        .select(
            "program",
            "final_age",
            pl.when(lacks_main_age).then(absent).alias("ages_left_out"),
            flags.merged(
                pl.col("flag"),
                pl.when(pl.col("program").is_in(too_low)).then(pl.lit(flags.TAGS_LEFT_OUT)),
                pl.when(lacks_main_age).then(pl.lit(flags.MAIN_AGE_MISSING)),
                pl.when("assumed").then(pl.lit(RELEASE_ASSUMED)),
                pl.when(pl.col("program").is_in(in_part)).then(pl.lit(UNTAGGED_LEFT_OUT)),
            ),
        )
    )
    cells = cells.join(sound, on=_YEAR, how="left", maintain_order="left").select(
        *_YEAR,
        "age",
        "released",
        fish=pl.when(pl.col("sound") & pl.col("released").is_not_null()).then("fish"),
        size=pl.col("released") / _UNIT,
        one=pl.col("released") / pl.col("tagged"),
    )
    return History(year, cells, years.drop_nulls("reason"), programs)


def _partly_untagged(data: Data, year: int) -> list[str]:
    """The programs whose broods that are due have over a trace of fish that no tag stands for."""
    query = """
        select program
        from standard.program_broods as broods
        inner join standard.programs using (program)
        where $year + 1 - brood_year between youngest_age and final_age
        group by program
        having sum(represented) < (1 - $trace) * sum(broods.total_released)
    """
    return data.sql(query, {"year": year, "trace": flags.TRACE})["program"].to_list()


def _partly_unexpanded(years: pl.DataFrame) -> list[str]:
    """The programs with tags left out of their last sound year, which gives the siblings, or of
    enough of the others to move what the models learn."""
    short = flags.marked(flags.TAGS_LEFT_OUT)
    programs = (
        years.filter(pl.col("reason").is_null())
        .group_by("program")
        .agg(last=short.sort_by("run_year").last(), share=short.mean())
    )
    return programs.filter(pl.col("last") | (pl.col("share") > flags.INHERITED))[
        "program"
    ].to_list()


def _judged(cells: pl.DataFrame, evidence: pl.DataFrame, with_catch: bool) -> pl.DataFrame:
    """Each program's years, with a `flag`, and the `reason` if it cannot be learned from."""
    kinds = ["escapement", "catch"] if with_catch else ["escapement"]
    short = {kind: pl.col(f"{kind}_status") != "complete" for kind in kinds}
    # The views count the catch's tags too, which say nothing of the escapement's expansions.
    lost = pl.col("unexpanded") / pl.col("observed").replace(0, None)
    unloaded = pl.col("escapement_status").is_null()
    covered = pl.col("run_year").is_between(
        pl.lit(evidence["run_year"].min()), pl.lit(evidence["run_year"].max())
    )
    return (
        cells.group_by(_YEAR)
        .agg(pl.sum("observed", "unexpanded"))
        .join(evidence, on=_YEAR, how="left")
        # The views have no row for the years when only fish too old to expect were left.
        .filter(~unloaded | ~covered.fill_null(False))
        .select(
            *_YEAR,
            flags.merged(
                *(
                    pl.when(short[kind]).then(f"{kind} " + pl.col(f"{kind}_status"))
                    for kind in kinds
                ),
                pl.when(lost > flags.TRACE).then(pl.lit(flags.TAGS_LEFT_OUT)),
                pl.when(unloaded).then(pl.lit(flags.ESCAPEMENT_MISSING)),
            ),
            reason=pl.coalesce(
                *(pl.when(short[kind]).then(f"{kind}_evidence") for kind in kinds),
                *(
                    pl.when(short[kind]).then(pl.lit(f"The {kind} is incomplete."))
                    for kind in kinds
                ),
                pl.when(lost > 0.5).then(pl.lit("Most of the tags have no estimate.")),
                pl.when(unloaded).then(pl.lit("No recoveries are loaded for the year.")),
            ),
        )
        .sort(_YEAR)
    )
