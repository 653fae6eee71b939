"""The models of one age's return, refitted after every year.

y is a brood's return at an age, and x the same brood's return `lead` years before, both for each
unit released. `origin`, `log_power` and `drifting_intercept` are ForecastR's sibling regressions.
Those that `kalman` fits to ln y and ln x are WDFW's, but for `drifting_ratio`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cwtkit.toolkit import Floats

from . import kalman
from .returns import Returns, earlier, sibling
from .settings import Model

NAIVE_YEARS = 3
YOUNGEST_YEARS = 5
"""A sibling model takes an age with no sibling as the mean of this many years."""
_LEAST_PAIRS = 3
_REACH = np.log(10)
"""No model on logs goes further than this beyond the rates seen. A line through a few pairs can."""

_ON_LOGS: dict[Model, tuple[kalman.Coefficient, kalman.Coefficient]] = {
    "level": ("fixed", "absent"),
    "drifting_level": ("drifting", "absent"),
    "drifting_ratio": ("drifting", "absent"),
    "log_linear": ("fixed", "fixed"),
    "log_drifting_intercept": ("drifting", "fixed"),
    "log_drifting_slope": ("fixed", "drifting"),
    "log_origin": ("absent", "fixed"),
    "log_drifting_origin": ("absent", "drifting"),
}
WITHOUT_SIBLING: tuple[Model, ...] = ("recent_mean", "level", "drifting_level")


@dataclass(frozen=True)
class Forecasts:
    """By year, program and age, from the data up to `lead` years before. NaN if there is none."""

    fish: Floats
    aicc: Floats


def forecasts(model: Model, returns: Returns, lead: int) -> Forecasts:
    aicc = np.full_like(returns.fish, np.nan)
    if model in _ON_LOGS:
        rate, aicc = _on_logs(model, returns, lead)
    elif model == "recent_mean":
        rate = recent_mean(returns.rate, NAIVE_YEARS, lead)
    elif model == "origin":
        rate = _through_origin(returns.rate, lead)
    elif model == "log_power":
        rate = _log_power(returns.log_rate, lead)
    else:
        rate = _drifting_intercept(returns.rate, lead)
    return Forecasts(np.where(returns.due, rate * returns.size, np.nan), aicc)


def recent_mean(values: Floats, years: int, lead: int) -> Floats:
    """The mean of the last so many values that are known, or of all if there are fewer."""
    known = np.isfinite(values)
    count = known.cumsum(axis=0)
    packed = np.take_along_axis(values, np.argsort(~known, axis=0, kind="stable"), axis=0)
    sums = np.concatenate([np.zeros_like(values[:1]), np.nancumsum(packed, axis=0)])
    start = np.maximum(count - years, 0)
    total = np.take_along_axis(sums, count, axis=0) - np.take_along_axis(sums, start, axis=0)
    return earlier(total / np.where(count > 0, count - start, np.nan), lead)


def _on_logs(model: Model, returns: Returns, lead: int) -> tuple[Floats, Floats]:
    y = returns.log_rate
    x = np.zeros_like(y) if model in WITHOUT_SIBLING else sibling(y, lead)
    offset = x if model == "drifting_ratio" else 0
    pairs = np.isfinite(y + x).cumsum(axis=0)
    intercept, slope, aicc = np.full((3, *y.shape), np.nan)
    some = pairs[-1] > 0
    fits = kalman.fit((y - offset)[:, some], x[:, some], *_ON_LOGS[model])
    intercept[:, some], slope[:, some], aicc[:, some] = fits.intercept, fits.slope, fits.aicc
    intercept[pairs < (1 if _ON_LOGS[model][1] == "absent" else _LEAST_PAIRS)] = np.nan
    expected = earlier(intercept, lead) + earlier(slope, lead) * x + offset
    return np.exp(_within_reach(expected, y, lead)), earlier(aicc, lead)


def _within_reach(expected: Floats, y: Floats, lead: int) -> Floats:
    least, most = (earlier(extreme.accumulate(y), lead) for extreme in (np.fmin, np.fmax))
    return np.clip(expected, least - _REACH, most + _REACH)


def _sums(y: Floats, x: Floats, lead: int) -> list[Floats]:
    """n, and the sums of x, y, xx, xy and yy, over the pairs known `lead` years before."""
    paired = np.isfinite(x + y)
    terms = (np.ones_like(x), x, y, x * x, x * y, y * y)
    n, *sums = (earlier(np.where(paired, term, 0).cumsum(axis=0), lead) for term in terms)
    return [np.where(n >= _LEAST_PAIRS, each, np.nan) for each in (n, *sums)]


def _through_origin(y: Floats, lead: int) -> Floats:
    """x sum(xy) / sum(xx)."""
    x = sibling(y, lead)
    *_, xx, xy, _ = _sums(y, x, lead)
    return x * xy / np.where(xx > 0, xx, np.nan)


def _log_power(y: Floats, lead: int) -> Floats:
    """exp(a + b ln x + RSS / 2n), by least squares. Here x and y are logarithms."""
    x = sibling(y, lead)
    n, sum_x, sum_y, xx, xy, yy = _sums(y, x, lead)
    xx, xy, yy = xx - sum_x**2 / n, xy - sum_x * sum_y / n, yy - sum_y**2 / n
    slope = xy / np.where(xx > 1e-9, xx, np.nan)
    expected = sum_y / n + slope * (x - sum_x / n) + (yy - slope * xy) / (2 * n)
    return np.exp(_within_reach(expected, y, lead))


def _drifting_intercept(y: Floats, lead: int) -> Floats:
    x = sibling(y, lead)
    paired = np.isfinite(x + y)
    expected = np.full_like(y, np.nan)
    for year, program, age in np.argwhere(np.isfinite(x)):
        past = np.flatnonzero(paired[: year - lead + 1, program, age])
        if len(past) > _LEAST_PAIRS and np.ptp(x[past, program, age]) > 0:
            a, b = _drifting_line(past, x[past, program, age], y[past, program, age])
            expected[year, program, age] = max(a + b * x[year, program, age], 0)
    return expected


def _drifting_line(years: NDArray[np.intp], x: Floats, y: Floats) -> tuple[float, float]:
    """y = a(t) + b x, with a(t) a random walk: the mean of its last five smoothed values, and b.

    As in ForecastR, the walk starts from the least-squares intercept and the first pair is not in
    the likelihood. In the eigenvectors of the walk's covariance, the pairs are independent.
    """
    start = np.polyfit(x, y, 1)[1]
    since = years[1:] - years[0]
    spread, axes = np.linalg.eigh(np.minimum.outer(since, since))
    u, v = x[1:] @ axes, (y[1:] - start) @ axes
    ratios = np.arange(-14.0, 9.0)
    for step in (0.1, 0.01, 0.001, 1e-4, 0):  # ever finer grids of ln(W / V)
        variance = 1 + np.exp(ratios)[:, None] * spread
        slopes = (u * v / variance).sum(axis=1) / ((u * u / variance).sum(axis=1) + 1e-300)
        residuals = v - slopes[:, None] * u
        squares = (residuals**2 / variance).sum(axis=1) + 1e-300
        best = np.argmin(np.log(variance).sum(axis=1) + len(v) * np.log(squares))
        ratios = ratios[best] + step * np.arange(-10, 11)
    walk = np.append(0, axes @ (residuals[best] * (1 - 1 / variance[best])))
    return start + walk[-YOUNGEST_YEARS:].mean(), slopes[best]
