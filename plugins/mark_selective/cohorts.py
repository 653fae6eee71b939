"""The clipped fish's cohorts, rebuilt backward from their deaths in fisheries and their spawners.

Arrays are unit x age. At each age come natural mortality, fishing at sea, maturation and terminal
fishing, as in equation 3.1 of Hilborn et al. (1992).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit import Data
from cwtkit.toolkit import Floats, adult_equivalents, cohort_sizes


@dataclass(frozen=True)
class Cohorts:
    at_sea: Floats
    """Alive after the age's natural mortality, and before its fishing."""
    maturation: Floats
    adult_equivalent: Floats


def rebuilt(sea_deaths: Floats, run: Floats, natural_mortality: Floats) -> Cohorts:
    """`run` is the mature fish: terminal deaths and spawners."""
    at_sea = cohort_sizes(sea_deaths + run, natural_mortality) * (1 - natural_mortality)
    staying = np.zeros_like(at_sea)
    staying[:, :-1] = at_sea[:, 1:] / (1 - natural_mortality[1:])
    maturation = share(run, run + staying, of_none=1)
    return Cohorts(at_sea, maturation, adult_equivalents(maturation, natural_mortality))


def share(part: Floats, whole: Floats, of_none: float) -> Floats:
    ratio: Floats = np.divide(part, whole, out=np.full_like(whole, of_none), where=whole > 0)
    return ratio


@dataclass(frozen=True, eq=False)
class Grid:
    """Units of one life history, and their recoveries, each with its `row` and `column`."""

    units: pl.Series
    ages: range
    natural_mortality: Floats
    found: pl.DataFrame

    def of(self, value: pl.Expr, stage: str) -> Floats:
        """A sum over the recoveries of one stage, by unit and age."""
        rows = self.found.filter(stage=stage).select("row", "column", value=value)
        sums = np.zeros((len(self.units), len(self.ages)))
        np.add.at(sums, (rows["row"], rows["column"]), rows["value"].to_numpy())
        return sums


def with_life_histories(data: Data, units: pl.DataFrame) -> pl.DataFrame:
    programs = data.sql(
        "select program, youngest_age, final_age, oldest_age, natural_mortality "
        "from standard.programs"
    )
    return units.join(programs, on="program", maintain_order="left")


def grids(
    units: pl.DataFrame, found: pl.DataFrame, natural_mortality: Sequence[float] | None
) -> Iterator[Grid]:
    """A grid for each life history. Fish outside its ages count at the nearest one."""
    traits = ["youngest_age", "oldest_age", "natural_mortality"]
    for alike in units.select("unit", *traits).partition_by(traits):
        youngest, oldest, usual = alike.select(traits).row(0)
        ages = range(youngest, oldest + 1)
        given = np.array(natural_mortality or usual or [0], dtype=np.float64)
        rows = alike.select("unit").with_row_index("row")
        placed = found.drop_nulls("age").join(rows, on="unit", maintain_order="left")
        yield Grid(
            units=alike["unit"],
            ages=ages,
            natural_mortality=given[np.minimum(np.arange(len(ages)), len(given) - 1)],
            found=placed.with_columns(column=pl.col("age").clip(youngest, oldest) - youngest),
        )
