"""Returns by run year and age, as the models take them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats, Mask


@dataclass(frozen=True)
class History:
    """What is known of each program at the end of a run year."""

    year: int
    cells: pl.DataFrame
    """A row per `program`, `run_year` and `age` that has a brood, up to the year after. `fish` is
    null where it is not known or not sound. `size` is the brood's release, in some unit, and `one`
    is the number of fish that one tagged fish stands for."""
    gaps: pl.DataFrame
    """The `program` and `run_year` whose records are not sound, with a `flag` and a `reason`."""
    programs: pl.DataFrame
    """Each `program`, its `final_age`, and the `flag` that any forecast of it must carry. If a
    main age has no brood next year, `ages_left_out` lists all the ages that have none."""


@dataclass(frozen=True)
class Returns:
    """Arrays by run year, program and age. The last year is the one to forecast."""

    programs: list[str]
    years: range
    ages: range
    fish: Floats
    """NaN where it is not known."""
    size: Floats
    """Zero where there is no brood, and NaN where its size is not known."""
    one: Floats
    gap: Mask
    """By year and program: whether the records are not sound."""
    final_age: Floats
    """By program: the age after which next to none come back."""

    @classmethod
    def of(cls, history: History, programs: list[str]) -> "Returns":
        cells = history.cells.filter(pl.col("program").is_in(programs))
        gaps = history.gaps.filter(pl.col("program").is_in(programs))
        year, age = cells["run_year"].to_numpy(), cells["age"].to_numpy()
        years, ages = range(year.min(), history.year + 2), range(age.min(), age.max() + 1)
        position = pl.col("program").cast(pl.Enum(programs)).to_physical()
        place = year - years[0], cells.select(position).to_series().to_numpy(), age - ages[0]

        def spread(column: str, otherwise: float) -> Floats:
            values = np.full((len(years), len(programs), len(ages)), otherwise)
            values[place] = cells[column].to_numpy()
            return values

        gap = np.zeros((len(years), len(programs)), dtype=np.bool_)
        gaps = gaps.filter(pl.col("run_year") >= years[0]).select("run_year", position)
        gap[gaps["run_year"].to_numpy() - years[0], gaps["program"].to_numpy()] = True
        arrays = spread("fish", np.nan), spread("size", 0.0), spread("one", 1.0)
        final_ages = dict(history.programs.select("program", "final_age").iter_rows())
        return cls(programs, years, ages, *arrays, gap, np.array([*map(final_ages.get, programs)]))

    @property
    def due(self) -> Mask:
        """Where there is a brood to come back."""
        return np.asarray(self.size != 0)

    @property
    def rate(self) -> Floats:
        """Fish back for each unit released."""
        return self.fish / self._divisor

    @property
    def log_rate(self) -> Floats:
        """A return of none counts as half a tagged fish."""
        return np.log(np.where(self.fish == 0, self.one / 2, self.fish) / self._divisor)

    @property
    def _divisor(self) -> Floats:
        return np.where(self.due, self.size, np.nan)


def earlier(values: Floats, years: int, axis: int = 0) -> Floats:
    """For each year, or each age, the value so many before it."""
    moved = np.full_like(values, np.nan)
    np.moveaxis(moved, axis, 0)[years:] = np.moveaxis(values, axis, 0)[:-years]
    return moved


def sibling(values: Floats, years: int) -> Floats:
    """For each year and age, the same brood's value so many years before."""
    return earlier(earlier(values, years), years, axis=-1)


def window_sum(values: Floats, years: int, lead: int) -> Floats:
    """For each year, the sum of what is known in a window that ends `lead` years before it."""
    sums = np.nancumsum(values, axis=0)
    return np.nan_to_num(earlier(sums, lead)) - np.nan_to_num(earlier(sums, lead + years))


def window_mean(
    values: Floats, years: int, lead: int, prior: float = 0, worth: float = 0
) -> Floats:
    """The mean of the same, with `worth` more years at the value `prior`."""
    count = window_sum(np.isfinite(values) * 1.0, years, lead) + worth
    return (window_sum(values, years, lead) + worth * prior) / np.where(count > 0, count, np.nan)
