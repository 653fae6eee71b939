"""Brood-year and calendar-year exploitation, with errors by the delta method."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats

from ..cohorts import Grid, share
from ..recoveries import VARIANCE
from . import model

_STAGES = {
    "sea": (model.SEA, model.SEA_UNMARKED),
    "terminal": (model.TERMINAL, model.TERMINAL_UNMARKED),
}


@dataclass(frozen=True, eq=False)
class Followed:
    fates: model.Fates
    responses: model.Fates

    def by_brood(self) -> tuple[Floats, Floats]:
        """The rate and its standard error. A brood's ages move together with each error."""
        deaths, spawners = self.fates.deaths.sum(axis=1), self.fates.escapement.sum(axis=1)
        rate = share(deaths, deaths + spawners, of_none=np.nan)
        variance = (self._influence(rate[:, None]).sum(axis=1) ** 2).sum(axis=-1)
        return rate, share(np.sqrt(variance), deaths + spawners, of_none=np.nan)

    def by_year(self, year: np.typing.NDArray[np.int64]) -> tuple[Floats, Floats]:
        """The same for the years that number the cells. A year's broods err independently."""

        def summed(cells: Floats) -> Floats:
            return np.bincount(year.ravel(), cells.ravel()).astype(np.float64)

        fish = summed(self.fates.deaths + self.fates.escapement)
        rate = share(summed(self.fates.deaths), fish, of_none=np.nan)
        variance = summed((self._influence(rate[year]) ** 2).sum(axis=-1))
        return rate, share(np.sqrt(variance), fish, of_none=np.nan)

    def _influence(self, rate: Floats) -> Floats:
        rate = rate[..., None]
        return (1 - rate) * self.responses.deaths - rate * self.responses.escapement


def followed(
    grid: Grid, k_m: pl.Expr, k_u: pl.Expr, repeat_encounters: bool
) -> tuple[Followed, Followed]:
    """The clipped and unclipped cohorts, where fisheries keep these shares of each."""
    marked, unmarked = model.deaths_per_fish_kept(k_m, k_u)
    fish = pl.col("fish")
    tally = np.zeros((5, len(grid.units), len(grid.ages)))
    errors = []

    def add_error(layers: dict[int, Floats]) -> None:
        errors.append(np.zeros_like(tally))
        errors[-1][list(layers)] = list(layers.values())

    for stage, (of_marked, of_unmarked) in _STAGES.items():
        tally[of_marked] = grid.of(fish * marked, stage)
        tally[of_unmarked] = grid.of(fish * unmarked, stage)
        # D_m and D_u come from the same tags: one error moves both, and another the rest of D_u.
        sd = np.sqrt(grid.of(VARIANCE * marked**2, stage))
        shared = share(grid.of(VARIANCE * marked * unmarked, stage), sd, of_none=0)
        rest = np.sqrt((grid.of(VARIANCE * unmarked**2, stage) - shared**2).clip(0))
        add_error({of_marked: sd, of_unmarked: shared})
        add_error({of_unmarked: rest})
    tally[model.ESCAPEMENT] = grid.of(fish, "escapement")
    add_error({model.ESCAPEMENT: np.sqrt(grid.of(VARIANCE, "escapement"))})

    fates = model.follow(tally, grid.natural_mortality, repeat_encounters)
    responses = model.responses(tally, errors, grid.natural_mortality, repeat_encounters)
    return Followed(fates[0], responses[0]), Followed(fates[1], responses[1])
