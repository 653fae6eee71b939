"""The user's own table of totals."""

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import blamed_on, identifier, level_names, listed

_NAMES = ("site", "fishery", "run", "species")
_COUNTS = ("run_year", "total", "sampled", "clipped_untagged")


def read_totals(data: Data, table: str) -> pl.DataFrame:
    """A row for each place, with every column. Years after the analysis's are left out."""
    with blamed_on(f'totals = "{table}"', f"Load the file with: cwtkit load FILE --table {table}"):
        given = data.sql(f"from {identifier(table)}")
    columns = set(given.columns)
    if not ({"run_year", "total"} <= columns and {"site", "fishery"} & columns):
        raise CwtkitError(
            f'totals: the table "{table}" has the columns {listed(given.columns)}. It needs '
            "run_year, total, and site or fishery."
        )
    blank = pl.Series([None] * len(given), dtype=pl.String)
    text = {name: level_names(given.get_column(name, default=blank)) for name in _NAMES + _COUNTS}
    totals = pl.DataFrame(text).with_row_index("place_id", offset=1)

    def refuse(wrong: pl.Expr, why: str) -> None:
        if len(rows := totals.filter(wrong)["place_id"]):
            raise CwtkitError(f'totals: in the table "{table}", row {listed(rows)}: {why}.')

    for name in _COUNTS:
        number = pl.col(name).cast(pl.Float64, strict=False)
        is_count = (number.is_finite() & (number >= 0)).fill_null(False)
        refuse(pl.col(name).is_not_null() & ~is_count, f"{name} must be a number, not below 0")
    totals = totals.with_columns(pl.col(_COUNTS).cast(pl.Float64))
    refuse(pl.col("run_year").is_null(), "give a run_year")
    refuse(pl.col("site").is_null() & pl.col("fishery").is_null(), "give a site or a fishery")
    refuse(pl.col("total") == 0, "total must be above 0, or blank if it is not known")
    refuse(pl.col("sampled") == 0, "sampled must be above 0, or blank if it is not known")
    refuse(pl.col("sampled") > pl.col("total"), "sampled cannot be more than total")
    is_within = (pl.col("clipped_untagged") <= pl.col("sampled")).fill_null(False)
    refuse(
        pl.col("clipped_untagged").is_not_null() & ~(pl.col("total").is_not_null() & is_within),
        "clipped_untagged is a count within the sample, so it needs a total, and a sampled that is "
        "no smaller",
    )
    same = pl.struct("run_year", pl.col(_NAMES).str.to_lowercase())
    refuse(same.is_duplicated(), "one place and year is given twice; add the rows up")

    totals = totals.with_columns(pl.col("run_year").cast(pl.Int32), site_code=pl.col("site"))
    if data.year is not None:
        totals = totals.filter(pl.col("run_year") <= data.year)
    # A row is of spawners unless it names a fishery, or a gear, that catches fish.
    return data.sql(
        """
        select
            totals.* replace (coalesce(coded.fishery, totals.fishery) as fishery),
            totals.fishery is null or lower(totals.fishery) in (
                select unnest([lower(fishery), lower(gear), fishery_code::varchar])
                from warehouse.codes.fisheries where recovery_type = 'escapement'
            ) as spawner
        from totals
        left join warehouse.codes.fisheries as coded on coded.fishery_code::varchar = totals.fishery
        """,
        totals=totals,
    )
