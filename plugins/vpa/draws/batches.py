"""Draws come in batches, so that memory does not grow with their number."""

from collections.abc import Callable

import numpy as np

from ..arrays import Named
from ..cohorts.rates import cohort_rates
from ..cohorts.reconstruction import Level, Reconstruction
from ..errors import Errors
from .errors import Sampler
from .intervals import Intervals

BATCH = 1000
"""The draws made at one time."""
LARGEST_BLOCK = 20_000_000
"""Batches shrink where one brood's arrays would hold more numbers than this."""


def simulate(
    fitted: Reconstruction, errors: Errors, progress: Callable[[str], None], only: str | None = None
) -> dict[Level, dict[str, Named]]:
    """The statistics of each quantity's draws, or of `only` that one."""
    intervals: dict[Level, dict[str, Intervals]] = {level: {} for level in fitted.sizes}
    sizes = _batch_sizes(fitted)
    for batch, size in enumerate(sizes):
        sampler = Sampler(errors, fitted.settings.passage, size, (fitted.settings.seed, batch))
        for level, rows, quantities in fitted.quantities(sampler, cohort_rates):
            if level == "brood":
                done = (batch + (rows[-1] + 1) / fitted.sizes[level]) / len(sizes)
                progress(f"{sum(sizes):,} draws: {done:.0%}")
            for name in quantities if only is None else quantities.keys() & {only}:
                values = quantities[name]
                if name not in intervals[level]:
                    intervals[level][name] = Intervals((fitted.sizes[level], *values.shape[1:-1]))
                intervals[level][name].add(rows, values)
    return {
        level: {name: interval.statistics() for name, interval in found.items()}
        for level, found in intervals.items()
    }


def _batch_sizes(fitted: Reconstruction) -> list[int]:
    pooled = np.count_nonzero(np.bincount(fitted.group) > 1)  # Their totals may stay open.
    cohorts = int(np.bincount(fitted.brood).max()) * fitted.model.fates.size + 4 * pooled
    largest = np.clip(LARGEST_BLOCK // (cohorts * fitted.model.ages), 50, BATCH)
    draws = fitted.settings.draws
    return [len(batch) for batch in np.array_split(np.arange(draws), -(-draws // largest))]
