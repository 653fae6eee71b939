"""The means, scatter and drift of a stock's latest finished broods."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from cwtkit.toolkit import Floats, Mask

from ..arrays import Index, ratio, sum_by

_USUAL_SPREAD, _USUAL_BROODS = 0.7, 2
"""A few broods say little about scatter, so they are joined by two with the standard deviation of
log odds usual in the CTC's stocks. Without them, one brood would give no interval at all."""

_USUAL_DRIFT = 0.06
"""The root mean square of the yearly drift in the log odds of maturing, in the coast's Chinook."""

_NEARLY_ALL = 0.9
"""An age at which more than this share matures has too few stayers to show a drift."""


@dataclass(frozen=True)
class Recent:
    """Statistics of each stock's chosen broods, repeated for every brood of the stock."""

    stock: Index
    chosen: Mask

    def total(self, values: Floats | Mask) -> Floats:
        known = np.nan_to_num(values[self.chosen])
        return sum_by(self.stock[self.chosen], int(self.stock[-1]) + 1, known)[self.stock]

    def count(self, values: Floats) -> Floats:
        return self.total(~np.isnan(values))

    def mean(self, values: Floats) -> Floats:
        return ratio(self.total(values), self.count(values))

    def squares(self, values: Floats) -> Floats:
        return self.total((values - self.mean(values)) ** 2)

    def spread(self, odds: Floats) -> Floats:
        """The standard deviation of a normal with the 95% prediction limits of a new log odds."""
        broods = np.maximum(self.count(odds), 1)
        variance, freedom = _with_usual(self.squares(odds), broods - 1)
        t = stdtrit(np.arange(1, freedom.max() + 1), 0.975)[freedom.astype(int) - 1]
        return np.asarray(np.sqrt(variance * (1 + 1 / broods)) * t / ndtri(0.975))

    def drift(self, run: Floats, stayers: Floats, years: Floats) -> tuple[Floats, Floats]:
        """The yearly change in the log odds of maturing, common to all ages, and its variance.

        It is the least-squares slope, shrunk toward none by a normal prior.
        """
        odds = log_odds(run, stayers)
        usual = self.mean(ratio(run, run + stayers))
        early = np.where((usual > 0) & (usual < _NEARLY_ALL), odds - self.mean(odds), np.nan)
        early = ratio(np.nansum(early, axis=1), (~np.isnan(early)).sum(axis=1))
        years = np.where(np.isnan(early), np.nan, years)
        span, products = self.squares(years), self.total((years - self.mean(years)) * early)
        residual = self.squares(early) - np.nan_to_num(ratio(products**2, span))
        scatter, _ = _with_usual(residual, np.maximum(self.count(years) - 2, 0))
        variance = 1 / (span / scatter + 1 / _USUAL_DRIFT**2)
        return products / scatter * variance, variance


def log_odds(these: Floats, those: Floats) -> Floats:
    return np.where(these + those > 0, np.log((these + 0.5) / (those + 0.5)), np.nan)


def _with_usual(squares: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    freedom = freedom + _USUAL_BROODS
    return (squares + _USUAL_BROODS * _USUAL_SPREAD**2) / freedom, freedom
