"""A regression whose intercept or slope may drift, refitted after every year.

    y(t) = a(t) + b(t) x(t) + N(0, V)

Each of a and b is absent, fixed, or a random walk with variance W, as in WDFW's sibregresr. Both
start at 0 with a variance so large that V comes out of the likelihood in closed form. One pass of
the Kalman filter over a grid of W / V then gives the best fit up to each year, for all series.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import polynomial

from cwtkit.toolkit import Floats

Coefficient = Literal["absent", "fixed", "drifting"]

_VAGUE = 1e7
_GRID = np.arange(-15, 12, 0.6)
"""Values of ln(W / V). A search from a single start can stop at no drift, and miss the best fit."""
_SLOPE_SCALE = 0.01
"""A slope's drift is multiplied by x, a logarithm near 10, so its grid lies this much lower."""
_AROUND = np.arange(-3, 4)
_TO_POLYNOMIAL = np.linalg.inv(polynomial.polyvander(_AROUND, len(_AROUND) - 1))


@dataclass(frozen=True)
class Fits:
    """By year and series: the fit to all the points up to that year."""

    intercept: Floats
    slope: Floats
    aicc: Floats


def fit(y: Floats, x: Floats, intercept: Coefficient, slope: Coefficient) -> Fits:
    """`y` and `x` are by year and series. A point that lacks either is passed over."""
    terms = [intercept, slope]
    coefficients, drifts = 2 - terms.count("absent"), terms.count("drifting")
    seen = np.isfinite(y + x)
    points = seen.cumsum(axis=0)
    ratio = np.exp(_GRID) if drifts else np.zeros(1)

    a, b, log_variances, squares = _filter(y, x, intercept, slope, ratio)
    freedom = np.maximum(points - coefficients, 1)[..., None]
    nll = (log_variances + freedom * (np.log(squares / freedom + 1e-12) + 1)) / 2
    if drifts:
        nll, a, b = _at_minimum(nll, a, b)
    else:
        nll, a, b = nll[..., 0], a[..., 0], b[..., 0]

    k = coefficients + drifts
    spare = np.where(points > k + 1, points - k - 1, np.nan)
    return Fits(a, b, 2 * nll + 2 * k + (2 * k**2 + 2 * k) / spare)


def _filter(
    y: Floats, x: Floats, intercept: Coefficient, slope: Coefficient, ratio: Floats
) -> Floats:
    """By year, series and `ratio`: a, b, and the likelihood's two sums, with V + W as 1."""
    noise = 1 / (1 + ratio)
    drift_a = ratio * noise if intercept == "drifting" else 0
    drift_b = ratio * noise * _SLOPE_SCALE if slope == "drifting" else 0

    state = np.zeros((4, y.shape[1], len(ratio)))
    var_a, var_b, cov = np.zeros((3, *state.shape[1:]))
    var_a += 0 if intercept == "absent" else _VAGUE
    var_b += 0 if slope == "absent" else _VAGUE
    history = np.empty((4, *y.shape, len(ratio)))
    for year, seen in enumerate(np.isfinite(y + x)):
        var_a += drift_a
        var_b += drift_b
        rows = np.flatnonzero(seen)
        z = x[year, rows, None]
        with_a, with_b = var_a[rows] + cov[rows] * z, cov[rows] + var_b[rows] * z
        variance = with_a + with_b * z + noise
        error = y[year, rows, None] - state[0, rows] - state[1, rows] * z
        gain_a, gain_b = with_a / variance, with_b / variance
        state[:, rows] += [gain_a * error, gain_b * error, np.log(variance), error**2 / variance]
        var_a[rows] -= gain_a * with_a
        var_b[rows] -= gain_b * with_b
        cov[rows] -= gain_a * with_b
        history[:, year] = state
    return history


def _at_minimum(nll: Floats, *others: Floats) -> list[Floats]:
    """Each array where `nll` is least along the grid, between its points too.

    All are smooth in ln(W / V), so a polynomial through the nearest points stands in for them.
    """
    best = nll.argmin(axis=-1)
    middle = np.clip(best, _AROUND[-1], len(_GRID) - 1 - _AROUND[-1])
    near = middle[..., None] + _AROUND
    curves = [
        np.moveaxis(np.take_along_axis(values, near, axis=-1) @ _TO_POLYNOMIAL.T, -1, 0)
        for values in (nll, *others)
    ]
    first, second = polynomial.polyder(curves[0]), polynomial.polyder(curves[0], 2)
    start = place = (best - middle).astype(np.float64)
    for _ in range(3):  # Newton's method
        gradient = polynomial.polyval(place, first, tensor=False)
        bend = polynomial.polyval(place, second, tensor=False)
        step = np.divide(gradient, bend, out=np.zeros_like(bend), where=bend > 1e-5)
        place = np.clip(np.clip(place - step, start - 1, start + 1), _AROUND[0], _AROUND[-1])
    return [polynomial.polyval(place, curve, tensor=False) for curve in curves]
