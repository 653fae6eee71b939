"""Ratios between strategies, with the brood as the replicate.

A cell is the releases of one brood that were treated alike. Its adults have the mean

    exposure x exp(brood + strategy + other factors)

and a negative binomial variance, so that a strong brood does not outweigh the rest. Errors are
clustered by brood (Bell and McCaffrey 2002), and are never less than those of counting tags.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from cwtkit.toolkit import Floats, Mask, aliased, clustered, inverse, irls

Labels = NDArray[np.int64]

_RIDGE = 1e-8  # gives a contrast that the design cannot estimate a huge variance
_HUGE = 1e4
_RUNAWAY = 10  # a log ratio that only cells with no tags can give
_MOST_INFLATION = 10  # the usual limit on a variance inflation factor
_MOST_SCATTER = 4.0  # the squared CV of a cell, beyond which all cells weigh alike anyway


@dataclass(frozen=True, eq=False)
class Ratios:
    """For each strategy but the usual one. NaN where there is no estimate, or no interval."""

    estimate: Floats
    log_se: Floats
    log_half_width: Floats
    converged: bool = True


def separable(brood: Labels, strategies: Floats, others: Floats) -> Mask:
    """Which strategies can still be compared with the usual one, once `others` are allowed for."""
    count = strategies.shape[1]
    alone, alone_less_one = _variances(brood, strategies)
    beside, beside_less_one = _variances(brood, np.hstack([strategies, others]))
    precise = beside[:count] <= _MOST_INFLATION * alone
    replicated = (beside_less_one[:count] < _HUGE) | (alone_less_one > _HUGE)
    return np.asarray((precise & replicated) | (alone > _HUGE))


def ratios(
    brood: Labels, factors: list[Floats], fish: Floats, squares: Floats, exposure: Floats
) -> Ratios:
    """Compare the strategies of the first factor, allowing for the rest.

    Each factor has a row for each release, and a column of 0 or 1 for each level but its usual one.
    `squares` is the sum of the squared expansions of the tags behind `fish`.
    """
    count = factors[0].shape[1]
    estimate, log_se, half_width = np.full((3, count), np.nan)
    # A brood or a level with no tags at all says nothing of the rest.
    used = _found(brood, fish)
    compared = _variances(brood[used], factors[0][used])[0] < _HUGE
    estimate[compared & (fish @ factors[0] == 0)] = 0
    for factor in factors:
        used &= _found((factor @ np.arange(1, factor.shape[1] + 1)).astype(np.int64), fish)

    keys = np.column_stack([brood, *factors])[used]
    cells, cell = np.unique(keys, axis=0, return_inverse=True)
    brood = np.unique(cells[:, 0], return_inverse=True)[1]
    variance, variance_less_one = (each[:count] for each in _variances(brood, cells[:, 1:]))
    if not (variance < _HUGE).any():
        return Ratios(estimate, log_se, half_width)

    sums = [np.bincount(cell, each[used]) for each in (fish, squares, exposure)]
    fish, squares, exposure = np.array(sums, dtype=np.float64)
    tags = fish * (np.bincount(brood, fish) / np.bincount(brood, squares))[brood]
    broods = brood.max() + 1
    matrix = np.hstack([np.eye(broods)[brood], cells[:, 1:]])
    kept = ~aliased(matrix)
    contrasts = np.eye(len(kept))[broods : broods + count, kept]
    matrix = matrix[:, kept]

    coefficients, mean, scatter, converged = _fit(matrix, tags, np.log(exposure))
    log_ratio = contrasts @ coefficients
    known = (variance < _HUGE) & (np.abs(log_ratio) < _RUNAWAY)
    estimate[known] = np.exp(log_ratio[known])
    if (replicated := known & (variance_less_one < _HUGE)).any():
        wanted = contrasts[replicated]
        spread = 1 + scatter * mean
        curvature = mean * (1 + scatter * tags) / spread**2  # observed, as the sandwich needs
        errors = clustered(matrix, (tags - mean) / spread / curvature, brood, weights=curvature)
        counting = np.sqrt(np.vecdot(wanted @ inverse(matrix.T * mean @ matrix), wanted))
        log_se[replicated] = np.maximum(errors.se(wanted), counting)
        least = special.ndtri(0.975) * counting
        half_width[replicated] = np.maximum(errors.half_width(wanted), least)
    return Ratios(estimate, log_se, half_width, converged)


def _fit(matrix: Floats, tags: Floats, offset: Floats) -> tuple[Floats, Floats, float, bool]:
    """Coefficients and means, with the scatter at which Pearson's statistic is its expectation."""
    df = len(tags) - matrix.shape[1]
    fit, scatter = irls(matrix, tags, offset=offset), 0.0

    def excess(scatter: float) -> float:
        return float(np.sum((tags - fit.mean) ** 2 / (fit.mean * (1 + scatter * fit.mean))) - df)

    for _ in range(10):
        if df < 1 or excess(0) <= 0:
            break
        new = _MOST_SCATTER
        if excess(_MOST_SCATTER) < 0:
            new = float(optimize.brentq(excess, 0, _MOST_SCATTER))
        if math.isclose(new, scatter, rel_tol=0.02):  # it only sets the weights
            break
        scatter = new
        fit = irls(matrix, tags, offset=offset, shape=1 / scatter)
    return fit.coefficients, fit.mean, scatter, fit.converged


def _found(labels: Labels, fish: Floats) -> Mask:
    """The rows whose label has any fish."""
    return np.asarray(np.bincount(labels, fish)[labels] > 0)


def _variances(brood: Labels, columns: Floats) -> tuple[Floats, Floats]:
    """Of each column's effect within broods, were all rows equally good: with every brood, and
    without the one that matters most."""
    size = columns.shape[1]
    within = np.zeros((brood.max(initial=0) + 1, size, size))
    for each in np.unique(brood):
        rows = columns[brood == each]
        centred = rows - rows.mean(axis=0)
        within[each] = centred.T @ centred
    whole = within.sum(axis=0) + _RIDGE * np.eye(size)
    less_one = np.linalg.inv(whole - within).diagonal(axis1=1, axis2=2)
    return np.linalg.inv(whole).diagonal(), less_one.max(axis=0)
