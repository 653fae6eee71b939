"""Means, standard errors and 95% limits of draws that are never all in memory."""

import numpy as np

from cwtkit.toolkit import Floats

from ..arrays import Index, ratio

STATISTICS = ("mean", "se", "lower", "upper")


class Intervals:
    """The statistics of one quantity. Batches of draws are summarised one by one and averaged.

    A draw in which the quantity is not defined, such as a rate with no fish, does not count.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._draws = np.zeros(shape)
        self._sums = np.zeros((len(STATISTICS), *shape))

    def add(self, rows: Index, draws: Floats) -> None:
        ordered = np.sort(draws, axis=-1)  # NaN goes last.
        missing = np.isnan(ordered)
        count = draws.shape[-1] - missing.sum(axis=-1)
        limits = [_percentile(ordered, count, share) for share in (0.025, 0.975)]
        ordered[missing] = 0
        mean = ratio(ordered.sum(axis=-1), count)
        ordered -= mean[..., None]
        ordered[missing] = 0
        variance = ratio(np.einsum("...d,...d->...", ordered, ordered), count - 1)
        self._draws[rows] += count
        self._sums[:, rows] += np.nan_to_num(count * np.array([mean, variance, *limits]))

    def statistics(self) -> dict[str, Floats]:
        mean, variance, lower, upper = ratio(self._sums, self._draws)
        return dict(zip(STATISTICS, (mean, np.sqrt(variance), lower, upper), strict=True))


def _percentile(ordered: Floats, count: Index, share: float) -> Floats:
    """Hyndman and Fan's definition 8, whose limits hardly depend on the size of a batch.

    NumPy's own takes a Python loop over the rows once any of them holds a NaN.
    """
    place = np.clip((count + 1 / 3) * share - 2 / 3, 0, np.maximum(count - 1, 0))[..., None]
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=-1)
    return np.asarray(below + (above - below) * (place % 1))[..., 0]
