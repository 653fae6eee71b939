"""Draws come in batches, so that memory does not grow with their number."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from cwtkit.toolkit import Floats

from ..arrays import Named, each
from ..cohorts.rates import cohort_rates
from ..cohorts.reconstruction import Level, Reconstruction
from ..errors import Errors
from .errors import Sampler
from .intervals import statistics, summary

BATCH = 1000
"""The draws made at one time."""
LARGEST_BLOCK = 20_000_000
"""Batches shrink where one brood's arrays would hold more numbers than this."""
_AT_ONCE = 2
"""Each batch has its own seed, so this many are drawn side by side. Each takes its own memory."""

Summaries = dict[tuple[Level, str], Floats]


def simulate(
    fitted: Reconstruction, errors: Errors, progress: Callable[[str], None], only: str | None = None
) -> dict[Level, dict[str, Named]]:
    """The statistics of each quantity's draws, or of `only` that one."""
    settings, sizes = fitted.settings, _batch_sizes(fitted)
    broods_done, stopped = [0] * len(sizes), Event()

    def summarised(batch: int) -> Summaries:
        sampler = Sampler(errors, settings.passage, sizes[batch], (settings.seed, batch))
        found: Summaries = {}
        for level, rows, quantities in fitted.quantities(sampler, cohort_rates):
            if stopped.is_set():
                break
            wanted = {name: quantities[name] for name in quantities if only in (None, name)}
            for name, values in each(summary, wanted).items():
                if (level, name) not in found:
                    shape = (len(values), fitted.sizes[level], *values.shape[2:])
                    found[level, name] = np.zeros(shape)
                found[level, name][:, rows] = values
            if level == "brood":
                broods_done[batch] += len(rows)
                done = sum(broods_done) / len(sizes) / fitted.sizes[level]
                progress(f"{settings.draws:,} draws: {done:.0%}")
        return found

    summed: Summaries = {}
    with ThreadPoolExecutor(min(_AT_ONCE, os.cpu_count() or 1)) as threads:
        try:
            for found in threads.map(summarised, range(len(sizes))):
                summed = {key: summed.get(key, 0) + found[key] for key in found}
        finally:
            stopped.set()  # After Ctrl-C, or a failure in one batch.
    return {
        level: {name: statistics(summed[of, name]) for of, name in summed if of == level}
        for level in fitted.sizes
    }


def _batch_sizes(fitted: Reconstruction) -> list[int]:
    pooled = np.count_nonzero(np.bincount(fitted.group) > 1)  # Their totals may stay open.
    cohorts = int(np.bincount(fitted.brood).max()) * fitted.model.fates.size + 4 * pooled
    largest = np.clip(LARGEST_BLOCK // (cohorts * fitted.model.ages), 50, BATCH)
    draws = fitted.settings.draws
    return [len(batch) for batch in np.array_split(np.arange(draws), -(-draws // largest))]
