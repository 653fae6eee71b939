"""A user's own table of returns by brood and age."""

import re

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import blamed_on, identifier, listed

from .returns import History

_COUNTS = ("fish", "escapement", "returns")
_NAMES = ("program", "stock")
_KEYS = ["program", "run_year", "age"]
_LIMITS = {"age": (1, 12), "brood_year": (1800, 2200), "run_year": (1800, 2200)}
_BLANK = "blank in the table"


def from_table(data: Data, name: str) -> History:
    place = f'brood_table = "{name}"'
    with blamed_on(place, f"Load it with: cwtkit load FILE --table {name}"):
        table = data.sql(f"from {identifier(name)}")
    rows = _rows(table, name, place)
    if data.year:
        rows = rows.filter(pl.col("run_year") <= data.year)
    if rows.is_empty():
        by_then = f" up to {data.year}" if data.year else ""
        raise CwtkitError(f"{place} has no returns{by_then}. A forecast takes three run years.")
    year = data.year or rows.select(pl.max("run_year")).item()

    cells = (
        rows.group_by("program")
        .agg(
            run_year=pl.int_range(pl.min("run_year"), year + 2),
            age=pl.int_range(pl.min("age"), pl.max("age") + 1),
        )
        .explode("run_year")
        .explode("age")
        .join(rows, on=_KEYS, how="left")
        .with_columns(released=pl.lit(None, pl.Float64), size=1.0, one=1.0)
        .sort(_KEYS)
    )
    gaps = (
        cells.filter(pl.col("run_year") <= year, pl.col("fish").count().over(_KEYS[:2]) == 0)
        .select("program", "run_year", flag=pl.lit(_BLANK), reason=pl.lit("It has no returns."))
        .unique(maintain_order=True)
    )
    programs = (
        rows.group_by("program")
        .agg(final_age=pl.max("age"))
        .with_columns(ages_left_out=pl.lit(None, pl.List(pl.Int32)), flag=pl.lit(None, pl.String))
    )
    return History(year, cells, gaps, programs)


def _rows(table: pl.DataFrame, name: str, place: str) -> pl.DataFrame:
    """A row per program, run year and age that has a count, from either layout."""
    joined_up = {"broodyear": "brood_year", "runyear": "run_year"}
    table = table.rename({a: b for a, b in joined_up.items() if b not in table}, strict=False)
    by_age = {
        column: int(match[1])
        for column in table.columns
        if (match := re.fullmatch(r"age_?(\d+)", column))
    }
    counts = list(by_age) or [column for column in _COUNTS if column in table.columns]
    years = [column for column in ("brood_year", "run_year") if column in table.columns]
    if not years or not (by_age or ("age" in table.columns and len(counts) == 1)):
        raise CwtkitError(
            f"{place} has the columns {listed(table.columns)}. It needs brood_year or run_year; "
            f"and a column per age (age_3, age_4), or age and one of {listed(_COUNTS)}."
        )
    program = next((pl.col(column) for column in _NAMES if column in table.columns), pl.lit(name))
    table = table.with_columns(program=program.cast(pl.String))
    if table["program"].null_count():
        raise CwtkitError(f"{place} has rows with no program or stock. Name it in every row.")
    keys = years if by_age else [*years, "age"]
    table = table.select("program", *(_numbers(table[column], place) for column in keys + counts))
    if by_age:
        table = table.unpivot(counts, index=["program", *years], variable_name="age")
        table = table.with_columns(pl.col("age").replace_strict(by_age, return_dtype=pl.Int64))
    table = table.rename({"value" if by_age else counts[0]: "fish"})

    if "brood_year" in years:
        run_year = pl.col("brood_year") + pl.col("age")
        if "run_year" in years and len(odd := table.filter(run_year != pl.col("run_year"))):
            raise CwtkitError(
                f"{place}: brood {odd['brood_year'][0]} at age {odd['age'][0]} has the run year "
                f"{odd['run_year'][0]}. Give ages as run year minus brood year."
            )
        table = table.with_columns(run_year=run_year)
    table = table.select(*_KEYS, "fish").drop_nulls("fish")
    if len(twice := table.filter(pl.struct(_KEYS).is_duplicated())):
        program, year, age, _ = twice.row(0)
        raise CwtkitError(
            f"{place} has several rows for {program} at age {age} in {year}. Add them together, or "
            "tell them apart in a column program."
        )
    return table


def _numbers(column: pl.Series, place: str) -> pl.Series:
    """A year or an age, which every row must have; or a count, which may be blank."""
    text = column.cast(pl.String)
    numbers = text.cast(pl.Float64, strict=False)
    if column.name in _LIMITS:
        least, most = _LIMITS[column.name]
        good = (numbers.is_between(least, most) & (numbers % 1 == 0)).fill_null(False)
        expected = f"a whole number from {least} to {most}"
    else:
        good = (numbers.is_finite() & (numbers >= 0)).fill_null(False) | text.is_null()
        expected = "a number of fish, or a blank"
    if not good.all():
        row = (~good).arg_true()[0]
        raise CwtkitError(
            f'{place}, row {row + 1}: {column.name} is "{text[row] or ""}"; expected {expected}.'
        )
    return numbers.cast(pl.Int64) if column.name in _LIMITS else numbers
