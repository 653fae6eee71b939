"""Runs the model over every cohort, for the data as observed or for a batch of draws.

It passes over the broods in blocks, so that memory does not grow with the number of releases.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats, flags

from ..arrays import Index, Named, RunningTotals, each, sum_by
from ..inputs.recoveries import Recoveries
from ..inputs.releases import INHERITED, Releases
from ..model import Model, Outlook, Recovered, reconstruct
from ..settings import VpaSettings
from . import rates
from .projection import project
from .tally import BLOCK, Sample, tally

Level = Literal["group", "brood", "year"]


class Reconstruction:
    """Quantities at three levels: the user's groups, and each stock's broods and calendar years."""

    def __init__(self, releases: Releases, recoveries: Recoveries, settings: VpaSettings) -> None:
        self.releases, self.rows, self.settings = releases, recoveries.rows, settings
        self.model = recoveries.model
        self.group = releases.cohorts["group"].to_numpy()
        self.brood = releases.cohorts["brood"].to_numpy().astype(np.int64)
        self.brood_ages, self.years = _calendar(releases.broods, settings)
        self.sizes: dict[Level, int] = {
            "group": len(releases.groups),
            "brood": len(releases.broods),
            "year": len(self.years),
        }
        found = tally(
            self.rows, self.rows["brood"].to_numpy(), self.sizes["brood"], self.model, Sample()
        )
        self.projection = project(found, _with_lost(releases, recoveries), self.model, settings)

    def estimates(self) -> dict[Level, Named]:
        found: dict[Level, Named] = {level: {} for level in self.sizes}
        for level, rows, quantities in self.quantities(Sample(), rates.rates_and_fish):
            for name, values in quantities.items():
                if name not in found[level]:
                    found[level][name] = np.empty((self.sizes[level], *values.shape[1:-1]))
                found[level][name][rows] = values[..., 0]
        return found

    def quantities(
        self, sample: Sample, of_totals: Callable[[Named], Named]
    ) -> Iterator[tuple[Level, Index, Named]]:
        """Each level's rows and their quantities, as the blocks complete them."""
        groups = RunningTotals(self.group)
        years = RunningTotals(self.brood_ages["year"].to_numpy())
        for block in self._blocks(sample.size):
            cohorts = _span(self.brood, block)
            brood, broods = self.brood[cohorts] - block.start, block.stop - block.start
            found, released = self._fish(block, sample)
            model = sample.model(self.model.of(block))
            outlook = sample.outlook(self.projection, block)

            totals, adults = _totals(found, released, model.of(brood), outlook.of(brood))
            rows, pooled = groups.add(self.group[cohorts], totals)
            yield "group", rows, of_totals(pooled)

            if broods < len(brood):  # A brood of several cohorts is reconstructed again, as one.
                found = Recovered(**each(partial(sum_by, brood, broods), vars(found)))
                totals, adults = _totals(found, sum_by(brood, broods, released), model, outlook)
            shares = rates.distribution(_over_life(adults, outlook), model)
            yield "brood", np.arange(block.start, block.stop), of_totals(totals) | shares

            rows, pooled = years.add(*self._by_year(adults, block))
            yield (
                "year",
                rows,
                rates.distribution(pooled, model) | rates.calendar_rates(pooled, model),
            )

    def _blocks(self, draws: int) -> Iterator[slice]:
        cohorts_in_block = max(1, BLOCK // (self.model.ages * self.model.fates.size * draws))
        firsts = np.unique(self.brood[::cohorts_in_block]).tolist()
        return (slice(*ends) for ends in pairwise([*firsts, self.sizes["brood"]]))

    def _fish(self, block: slice, sample: Sample) -> tuple[Recovered, Floats]:
        """The fish recovered and released, for each of a block's cohorts."""
        rows, codes = sample.strata(_of(self.rows, block)), _of(self.releases.codes, block)
        first, count = codes["cohort"][0], codes["cohort"].n_unique()
        found = tally(rows, rows["cohort"].to_numpy() - first, count, self.model, sample)
        released = sample.released(codes["released"].to_numpy())
        return found, sum_by(codes["cohort"].to_numpy() - first, count, released)

    def _by_year(self, adults: Named, block: slice) -> tuple[Index, Named]:
        """The calendar year of each age of a block's broods, and its fish."""
        cells = _of(self.brood_ages, block)
        at = cells["brood"].to_numpy() - block.start, cells["position"].to_numpy()
        return cells["year"].to_numpy(), each(lambda fish: fish[at], adults)


def _with_lost(releases: Releases, recoveries: Recoveries) -> pl.DataFrame:
    """The broods, with whether their records are `whole` enough to learn from."""
    size = len(releases.broods)
    lost, kept = (
        sum_by(rows["brood"].to_numpy(), size, rows["tags"].to_numpy())
        for rows in (recoveries.lost, recoveries.rows)
    )
    counted = pl.Series(lost <= flags.TRACE * (lost + kept))
    return releases.broods.with_columns(whole=~flags.marked(*INHERITED) & counted)


def _totals(
    found: Recovered, released: Floats, model: Model, outlook: Outlook
) -> tuple[Named, Named]:
    cohorts = reconstruct(found, model, outlook)
    adults = rates.in_adult_equivalents(cohorts, model)
    return rates.cohort_totals(cohorts, adults, released, model, outlook), adults


def _over_life(adults: Named, outlook: Outlook) -> Named:
    """Sums over the ages of each finished brood."""
    finished = np.where(outlook.projected | outlook.incomplete, np.nan, 1)[:, None, None]
    return each(lambda fish: fish.sum(axis=1) * finished, adults)


def _span(brood: Index, block: slice) -> slice:
    return slice(*np.searchsorted(brood, [block.start, block.stop]).tolist())


def _of(frame: pl.DataFrame, block: slice) -> pl.DataFrame:
    """The rows of a block, from a frame in the order of its broods."""
    return frame[_span(frame["brood"].to_numpy(), block)]


def _calendar(broods: pl.DataFrame, settings: VpaSettings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each age that a brood has passed, with the row of its calendar year; and those years.

    A hatchery of several programs also has years of its own, which are `pooled`, unless it shares
    a brood with another.
    """
    wholes = broods.explode("wholes").with_columns(shared=pl.len().over("brood") > 1)
    wholes = wholes.filter(
        ~pl.col("shared").any().over("wholes"), ~pl.col("wholes").is_in(broods["stock"].to_list())
    ).with_columns(stock="wholes", stock_number=pl.col("wholes").rank("dense") + len(broods))
    names = ["brood", "brood_year", "stock", "stock_number", "first", "last", "end"]
    cells = (
        pl.concat([broods.select(names), wholes.select(names)], how="vertical_relaxed")
        .drop_nulls("brood_year")
        .with_columns(position=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32))
        .explode("position")
        .with_columns(age=pl.col("position") + settings.youngest_age)
        .with_columns(run_year=pl.col("brood_year") + pl.col("age"))
        .sort("stock_number", "run_year", "age")
        .with_columns(year=pl.struct("stock_number", "run_year").rle_id())
    )
    years = cells.group_by("year", maintain_order=True).agg(
        pl.first("stock", "run_year"),
        ages=pl.col("age").unique(maintain_order=True),
        pooled=pl.first("stock_number") >= len(broods),
        modelled=pl.first("end") - pl.first("first") + 1,
    )
    cells = cells.select("brood", "position", "year", "run_year")
    return cells.sort("brood", "position"), years.drop("year")
