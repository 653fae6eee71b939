"""Runs the model over every cohort, once for the estimates and once for each Monte Carlo draw.

Draws come in batches, and each batch passes over the broods in blocks, so that memory does not grow
with the number of draws or releases.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl

from cwtkit.toolkit.flags import TRACE, marked

from . import rates
from .arrays import Floats, Index, Named, RunningTotals, sum_by
from .errors import Sampler
from .intervals import Intervals
from .model import Model, Outlook, Recovered, reconstruct
from .projection import of_cohorts, project
from .recoveries import Recoveries
from .releases import INHERITED, Releases
from .settings import Errors, VpaSettings

Level = Literal["group", "brood", "year"]

BATCH = 1000
"""The draws made at one time."""
BLOCK = 2_000_000
"""The numbers in one of a block's arrays. A block has whole broods, so one may hold more..."""
LARGEST_BLOCK = 20_000_000
"""...up to this many, beyond which batches shrink."""

_FISH = ("landed", "dead", "ocean_landed", "ocean_dead")


class Reconstruction:
    """Quantities at three levels: the user's groups, and each stock's broods and calendar years."""

    def __init__(self, releases: Releases, recoveries: Recoveries, settings: VpaSettings) -> None:
        self.releases, self.rows, self.settings = releases, recoveries.rows, settings
        self.model = recoveries.model
        self._ages = self.model.ages
        self._group = releases.cohorts["group"].to_numpy()
        self._brood = releases.cohorts["brood"].to_numpy().astype(np.int64)
        self.brood_ages, self.years = _calendar(releases.broods, settings)
        self.sizes: dict[Level, int] = {
            "group": len(releases.groups),
            "brood": len(releases.broods),
            "year": len(self.years),
        }
        found = self._tally(self.rows, "brood", 0, self.sizes["brood"], None)
        self.projection = project(found, _with_lost(releases, recoveries), self.model, settings)

    def estimates(self) -> dict[Level, Named]:
        found: dict[Level, Named] = {level: {} for level in self.sizes}
        for level, rows, quantities in self._quantities(None):
            for name, values in quantities.items():
                if name not in found[level]:
                    found[level][name] = np.empty((self.sizes[level], *values.shape[1:-1]))
                found[level][name][rows] = values[..., 0]
        return found

    def simulate(
        self, errors: Errors, progress: Callable[[str], None], *, only: str | None = None
    ) -> dict[Level, dict[str, Named]]:
        """The statistics of each quantity's draws, or of `only` that one."""
        intervals: dict[Level, dict[str, Intervals]] = {level: {} for level in self.sizes}
        draws, seed = self.settings.draws, self.settings.seed
        batches = -(-draws // self._batch_size())
        for batch in range(batches):
            size = draws // batches + (batch < draws % batches)
            sampler = Sampler(errors, size, (seed, batch), np.random.default_rng([seed, batch]))
            for level, rows, quantities in self._quantities(sampler):
                if level == "brood":
                    done = (batch + (rows[-1] + 1) / self.sizes[level]) / batches
                    progress(f"{draws:,} draws: {done:.0%}")
                for name in quantities if only is None else quantities.keys() & {only}:
                    values = quantities[name]
                    if name not in intervals[level]:
                        intervals[level][name] = Intervals((self.sizes[level], *values.shape[1:-1]))
                    intervals[level][name].add(rows, values)
        return {
            level: {name: interval.statistics() for name, interval in found.items()}
            for level, found in intervals.items()
        }

    def _batch_size(self) -> int:
        pooled = np.count_nonzero(np.bincount(self._group) > 1)  # Their totals may stay open.
        cohorts = int(np.bincount(self._brood).max()) * self.model.fates.size + 4 * pooled
        return int(np.clip(LARGEST_BLOCK // (cohorts * self._ages), 50, BATCH))

    def _blocks(self, size: int) -> Iterator[slice]:
        cohorts_in_block = max(1, BLOCK // (self._ages * self.model.fates.size * size))
        firsts = np.unique(self._brood[::cohorts_in_block]).tolist()
        return (slice(*ends) for ends in pairwise([*firsts, self.sizes["brood"]]))

    def _quantities(self, sampler: Sampler | None) -> Iterator[tuple[Level, Index, Named]]:
        """Each level's rows and their quantities, as the blocks complete them."""
        model, codes = self.model, self.releases.codes
        groups = RunningTotals(self._group)
        years = RunningTotals(self.brood_ages["year"].to_numpy())
        for block in self._blocks(sampler.size if sampler else 1):
            cohorts = slice(*np.searchsorted(self._brood, [block.start, block.stop]).tolist())
            brood, broods = self._brood[cohorts] - block.start, block.stop - block.start
            found = self._tally(_of(self.rows, block), "cohort", cohorts.start, len(brood), sampler)
            releases = _of(codes, block)
            fish = releases["released"].to_numpy()
            fish = sampler.released(fish) if sampler else fish[:, None]
            released = sum_by(releases["cohort"].to_numpy() - cohorts.start, len(brood), fish)
            outlook = of_cohorts(self.projection.mean, block)
            if sampler:
                outlook = self.projection.draw(block, sampler.size, sampler.random)

            of_block = model.of(block)
            totals, adults = _totals(
                found, released, of_block.of(brood), of_cohorts(outlook, brood)
            )
            rows, pooled = groups.add(self._group[cohorts], totals)
            yield "group", rows, _of_cohorts(pooled, sampler)

            if broods < len(brood):
                found = Recovered(*(sum_by(brood, broods, getattr(found, f)) for f in _FISH))
                totals, adults = _totals(found, sum_by(brood, broods, released), of_block, outlook)
            finished = np.where(outlook.projected | outlook.incomplete, np.nan, 1)[:, None, None]
            lifetime = {name: fish.sum(axis=1) * finished for name, fish in adults.items()}
            quantities = _of_cohorts(totals, sampler) | rates.distribution(lifetime, model)
            yield "brood", np.arange(block.start, block.stop), quantities

            cells = _of(self.brood_ages, block)
            at = cells["brood"].to_numpy() - block.start, cells["position"].to_numpy()
            by_year = {name: fish[at] for name, fish in adults.items()}
            rows, pooled = years.add(cells["year"].to_numpy(), by_year)
            yield "year", rows, rates.distribution(pooled, model)

    def _tally(
        self, rows: pl.DataFrame, owner: str, first: int, owners: int, sampler: Sampler | None
    ) -> Recovered:
        """The rows' fish by owner, age and fate."""
        fates, size = self.model.fates.size, sampler.size if sampler else 1
        ages = owners * self._ages
        landed, dead = np.zeros((2, ages * fates, size))
        ocean_landed, ocean_dead = np.zeros((2, ages, size))
        for part in rows.iter_slices(max(1, BLOCK // size)):
            fish = sampler.estimates(part) if sampler else part["estimated"].to_numpy()[:, None]
            age = (part[owner].to_numpy() - np.int64(first)) * self._ages + part[
                "position"
            ].to_numpy()
            cell = age * fates + part["fate"].to_numpy()
            discount, at_sea = part["discount"].to_numpy(), ~part["mature"].to_numpy()
            for name, total, ocean in (
                ("landed", landed, ocean_landed),
                ("deaths", dead, ocean_dead),
            ):
                weight = part[name].to_numpy()
                total += sum_by(cell, len(total), fish, weight * discount)
                ocean += sum_by(age, ages, fish, weight * at_sea)
        return Recovered(
            *(fish.reshape(owners, self._ages, fates, size) for fish in (landed, dead)),
            *(fish.reshape(owners, self._ages, size) for fish in (ocean_landed, ocean_dead)),
        )


def _with_lost(releases: Releases, recoveries: Recoveries) -> pl.DataFrame:
    """The broods, with whether their records are `whole` enough to learn from."""
    size = len(releases.broods)
    lost, kept = (
        sum_by(rows["brood"].to_numpy(), size, rows["tags"].to_numpy())
        for rows in (recoveries.lost, recoveries.rows)
    )
    counted = pl.Series(lost <= TRACE * (lost + kept))
    return releases.broods.with_columns(whole=~marked(*INHERITED) & counted)


def _totals(
    found: Recovered, released: Floats, model: Model, outlook: Outlook
) -> tuple[Named, Named]:
    cohorts = reconstruct(found, model, outlook)
    adults = rates.in_adult_equivalents(cohorts, model)
    return rates.cohort_totals(cohorts, adults, released, model, outlook), adults


def _of_cohorts(totals: Named, sampler: Sampler | None) -> Named:
    return rates.cohort_rates(totals) | ({} if sampler else rates.fish_by_fate(totals))


def _of(frame: pl.DataFrame, broods: slice) -> pl.DataFrame:
    """The rows of some broods, from a frame in the order of its broods."""
    first, end = np.searchsorted(frame["brood"].to_numpy(), [broods.start, broods.stop])
    return frame[int(first) : int(end)]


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
