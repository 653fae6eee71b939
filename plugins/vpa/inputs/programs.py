"""What the warehouse knows of the releases' programs: their ages, and the state of their records.

The views judge all the data. An analysis may stop at `last_run_year` or correct a year's
escapement, and a flag that came only from such years is then lifted.
"""

import polars as pl

from cwtkit import Data
from cwtkit.toolkit import flags, read_sql

from ..settings import VpaSettings

TRAITS = ("program", "clipped_share", "life_history", "run", "stock", "species")
"""What `group_flags` tells releases apart by."""


def program_members(data: Data) -> pl.DataFrame:
    """Every tag code, selected or not, with its evidence and its program's ages."""
    programs = data.sql("""
        select program, youngest_age, final_age, oldest_age, natural_mortality
        from standard.programs
    """).cast({pl.selectors.integer(): pl.Int32})
    return flags.release_evidence(data).join(programs, on="program")


def program_evidence(
    data: Data, settings: VpaSettings, members: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each selected tag code with its program's ages and its brood's flag; and the run years."""
    found = data.sql("""
        select distinct program, brood_year, true as found from standard.site_totals where adult
    """)
    codes = (
        members.join(data.sql("select tag_code from releases"), on="tag_code", how="semi")
        .join(found, on=["program", "brood_year"], how="left", nulls_equal=True)
        .with_columns(failed=pl.col("found").is_null() & ~flags.marked(flags.NO_RECOVERIES))
    )
    years = data.sql(read_sql(__file__, "run_years")).join(codes, on="program", how="semi")

    partial = pl.col("escapement_status") == "partial"
    years = years.with_columns(
        corrected=partial & (escapement_factor(settings) > 1),
        later=(pl.col("run_year") > pl.lit(settings.last_run_year, pl.Int32)).fill_null(False),
    )
    for names, lifted in (
        (flags.OF_ESCAPEMENT, pl.col("later") | pl.col("corrected")),
        (flags.OF_CATCH, pl.col("later")),
    ):
        codes = _lifted(codes, years.filter(flags.marked(*names)), names, lifted)
    years = years.filter(~pl.col("later")).with_columns(
        _without(pl.col("corrected"), flags.ESCAPEMENT_PARTIAL)
    )
    if settings.count_as_one:  # It gives tags an estimate, so only the analysis can count them.
        without = flags.without(flags.TAGS_LEFT_OUT)
        codes, years = codes.with_columns(without), years.with_columns(without)
    return codes.drop("found", "tagged", "brood_year", "awaited"), years


def escapement_factor(settings: VpaSettings) -> pl.Expr:
    """The factor for each row's `run_year`."""
    factor = settings.escapement_factor
    if isinstance(factor, dict):
        year = pl.col("run_year").cast(pl.Int64)
        return year.replace_strict(factor, default=1, return_dtype=pl.Float64).fill_null(1)
    return pl.lit(factor, pl.Float64)


def _lifted(
    codes: pl.DataFrame, flagged_years: pl.DataFrame, names: tuple[str, ...], lifted: pl.Expr
) -> pl.DataFrame:
    """The codes without these flags, where each flagged year of their brood is `lifted`."""
    keys = ["program", "brood_year"]
    broods = (
        codes.select(*keys, "youngest_age", "final_age")
        .unique()
        .join(flagged_years, on="program")
        .filter((pl.col("run_year") - pl.col("brood_year")).is_between("youngest_age", "final_age"))
        .group_by(keys)
        .agg(lifted=lifted.all())
    )
    codes = codes.join(broods, on=keys, how="left")
    return codes.with_columns(_without(pl.col("lifted"), *names)).drop("lifted")


def _without(where: pl.Expr, *names: str) -> pl.Expr:
    return pl.when(where).then(flags.without(*names)).otherwise("flag").alias("flag")
