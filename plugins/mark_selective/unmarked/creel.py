"""A user's table of what fisheries kept and released, matched to the recoveries."""

from dataclasses import dataclass

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import blamed_on, counted, identifier, listed

from ..recoveries import SPAWNER

MARKS = ("marked", "unmarked")
COUNTS = tuple(f"{fate}_{mark}" for mark in MARKS for fate in ("kept", "released"))
SHARES = tuple(f"{mark}_kept_share" for mark in MARKS)
RATES = ("release_mortality", "sublegal_mortality", "sublegal_share", "drop_off")
NOTES = ("notes", "source")

_NEEDS = f"It needs {listed(COUNTS)}; or else {' and '.join(SHARES)}."


@dataclass(frozen=True, eq=False)
class Creel:
    name: str
    keys: list[str]
    """The columns of `recoveries` to match on."""
    rows: pl.DataFrame
    """The keys, the two shares, any rates, and the number of each `creel_row`."""


def read_creel(data: Data, name: str) -> Creel:
    with blamed_on("creel", f'Load the file with table = "{name}" in `sources`.'):
        table = data.sql(f"from {identifier(name)}")
    known = data.sql("from all_recoveries limit 0").columns
    values = [column for column in table.columns if column in (*COUNTS, *SHARES, *RATES)]
    keys = [column for column in table.columns if column not in (*values, *NOTES)]
    if unknown := [key for key in keys if key not in known]:
        raise CwtkitError(
            f"creel: {name} has {listed(unknown)}, which is not a column of `recoveries` to match "
            f"on, nor one of {listed([*COUNTS, *SHARES, *RATES, *NOTES], 12)}. Rename or remove it."
        )
    if not keys:
        raise CwtkitError(
            f"creel: {name} does not say which catch its rows are of. Add columns of `recoveries` "
            "to match on, such as run_year and location."
        )
    has_counts, has_shares = set(COUNTS) <= set(values), set(SHARES) <= set(values)
    if has_counts == has_shares:
        fault = "has both counts and shares" if has_counts else f"has only {listed(table.columns)}"
        raise CwtkitError(f"creel: {name} {fault}. {_NEEDS}")
    table = table.with_row_index("creel_row", 1)

    def refuse(bad: pl.Expr, fault: str) -> None:
        if len(rows := table.filter(bad)):
            raise CwtkitError(f"creel: {name}, {_place(rows.row(0, named=True), keys)}: {fault}.")

    for column in values:
        number = pl.col(column).cast(pl.Float64, strict=False)
        wanted = "a count of 0 or more" if column in COUNTS else "a share from 0 to 1"
        good = number.is_finite() & (number >= 0) & ((number <= 1) | pl.lit(column in COUNTS))
        may_be_blank = pl.col(column).is_null() & pl.lit(column in RATES)
        refuse(~good.fill_null(False) & ~may_be_blank, f"{column} should be {wanted}")
        table = table.with_columns(number)
    if has_counts:
        for mark in MARKS:
            caught = pl.col(f"kept_{mark}") + pl.col(f"released_{mark}")
            refuse(caught == 0, f"no {mark} fish was caught; pool the row with another")
            table = table.with_columns(
                (pl.col(f"kept_{mark}") / caught).alias(f"{mark}_kept_share")
            )
    refuse(
        pl.col("marked_kept_share") == 0,
        "no marked fish was kept, so tags cannot show this fishery; remove the row",
    )
    rates = [rate for rate in RATES if rate in values]
    if "sublegal_share" in rates:
        refuse(pl.col("sublegal_share") == 1, "sublegal_share should be under 1")
    return Creel(name, keys, table.select("creel_row", *keys, *SHARES, *rates))


def with_creel(data: Data, found: pl.DataFrame, creel: Creel) -> tuple[pl.DataFrame, list[str]]:
    """The recoveries with the shares and rates of their creel rows, and a warning of idle rows."""
    ours = [f"found.{key}" for key in creel.keys]
    strata = found.filter(~SPAWNER).select(ours).unique().with_row_index("stratum_number")
    conditions = []
    for key, own in zip(creel.keys, ours, strict=True):
        # A side file's column of digits is read as numbers, though it may hold codes.
        numeric = found.schema[own].is_numeric() or creel.rows.schema[key].is_numeric()
        kind = "double" if numeric else "varchar"
        theirs = f"creel_rows.{identifier(key)}"
        conditions.append(
            f"({theirs} is null "
            f"or try_cast({theirs} as {kind}) = try_cast(caught.{identifier(own)} as {kind}))"
        )
    matches = data.sql(
        f"select caught.*, creel_row from caught join creel_rows on {' and '.join(conditions)} "
        "order by creel_row",
        caught=strata,
        creel_rows=creel.rows,
    )
    if len(twice := matches.filter(pl.col("stratum_number").is_duplicated())):
        rows = twice.filter(pl.col("stratum_number") == pl.first("stratum_number"))["creel_row"]
        raise CwtkitError(
            f"creel: rows {listed(rows)} of {creel.name} match the same catch. Keep one, or fill "
            "in a column that tells them apart."
        )
    if matches.is_empty():
        raise CwtkitError(
            f"creel: no row of {creel.name} matches any catch of these releases. See how it is "
            f'written with: cwtkit sql "select distinct {", ".join(creel.keys)} from recoveries"'
        )
    warnings = []
    if len(idle := creel.rows.join(matches, on="creel_row", how="anti").sort("creel_row")):
        warnings.append(
            f"In {creel.name}, {counted(len(idle), 'row')} matched no recovery of these releases, "
            f"such as {_place(idle.row(0, named=True), creel.keys)}."
        )
    given = matches.join(creel.rows.drop(creel.keys), on="creel_row").drop("stratum_number")
    return found.join(given, on=ours, how="left", nulls_equal=True, maintain_order="left"), warnings


def _place(row: dict[str, object], keys: list[str]) -> str:
    given = ", ".join(f"{key} = {row[key]}" for key in keys if row[key] is not None)
    return f"row {row['creel_row']} ({given or 'any catch'})"
