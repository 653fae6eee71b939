"""Means, standard errors and 95% limits of draws that are never all in memory."""

import numpy as np

from cwtkit.toolkit import Floats

from ..arrays import Index, ratio


def summary(draws: Floats) -> Floats:
    """The count of a batch's draws, then that times their mean, variance and 95% limits.

    The summaries of batches add up. A draw in which the quantity is not defined, such as a rate
    with no fish, does not count.
    """
    low, high = np.fmin.reduce(draws, axis=-1), np.fmax.reduce(draws, axis=-1)
    count = draws.shape[-1] - np.isnan(draws).sum(axis=-1, dtype=np.int32)
    found = np.array([low, np.zeros_like(low), low, low])
    varies = low < high  # Half do not: a fishery that took nothing, or an age that none reached.
    found[:, varies] = _described(draws[varies], count[varies])
    return np.concatenate([[count], np.nan_to_num(count * found)])


def statistics(summed: Floats) -> dict[str, Floats]:
    mean, variance, lower, upper = ratio(summed[1:], summed[0])
    return {"mean": mean, "se": np.sqrt(variance), "lower": lower, "upper": upper}


def _described(draws: Floats, count: Index) -> list[Floats]:
    """The mean, variance and limits of each row. It overwrites the draws."""
    draws.sort()  # NaN goes last.
    limits = [_percentile(draws, count, share) for share in (0.025, 0.975)]
    short = np.flatnonzero(count < draws.shape[-1])
    rows, missing = np.nonzero(np.isnan(draws[short]))
    draws[short[rows], missing] = 0
    mean = draws.sum(axis=-1) / count
    draws -= mean[:, None]
    draws[short[rows], missing] = 0
    return [mean, np.einsum("nd,nd->n", draws, draws) / (count - 1), *limits]


def _percentile(ordered: Floats, count: Index, share: float) -> Floats:
    """Hyndman and Fan's definition 8, whose limits hardly depend on the size of a batch.

    NumPy's own takes a Python loop over the rows once any of them holds a NaN.
    """
    place = np.clip((count + 1 / 3) * share - 2 / 3, 0, np.maximum(count - 1, 0))[..., None]
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=-1)
    return np.asarray(below + (above - below) * (place % 1))[..., 0]
