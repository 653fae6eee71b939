"""What a stock's recent finished broods say of its unfinished ones.

As in the CTC's analysis, the fish left at sea follow from the last run seen and the arithmetic mean
of recent maturation rates. A brood's own rate will differ from that mean, so the draws scatter it
as widely as the recent broods scatter, on the scale of log odds.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import ndtri, stdtrit

from cwtkit.toolkit.flags import FEW_SPAWNERS

from .arrays import Floats, Index, Mask, ratio, sum_by
from .model import Model, Outlook, Recovered, reconstruct
from .rates import OUTCOMES, in_adult_equivalents, outcomes
from .settings import VpaSettings

_USUAL_SPREAD, _USUAL_BROODS = 0.7, 2
"""A few broods say little about scatter, so they are joined by two with the standard deviation of
log odds usual in the CTC's stocks. Without them, one brood would give no interval at all."""

_FEW_LEFT = 0.1
"""Once only this share is usually still immature, a year with no spawners means that the brood has
run out. Earlier, it means that there is nothing to project from."""


@dataclass(frozen=True)
class Projection:
    """An outlook for each brood, and its uncertainty."""

    mean: Outlook
    maturation_spread: Floats
    future_spread: Floats
    stand_ins: Mask
    """The nearly finished broods that stand in where a stock has no finished one."""

    def draw(self, broods: slice, size: int, random: np.random.Generator) -> Outlook:
        outlook = of_cohorts(self.mean, broods)
        maturation = np.repeat(outlook.maturation, size, axis=-1)
        future = np.repeat(outlook.future, size, axis=-1)
        rows, last = np.flatnonzero(outlook.projected), outlook.last[outlook.projected]

        def odds_ratios(spread: Floats) -> Floats:
            return random.lognormal(0, spread[broods][rows, None], (len(rows), size))

        rate, odds = maturation[rows, last], odds_ratios(self.maturation_spread)
        maturation[rows, last] = rate * odds / (1 - rate + rate * odds)

        shares, odds = future[rows], odds_ratios(self.future_spread)[:, None]
        caught = shares[:, [OUTCOMES.index("dead")]]
        shares[:, : OUTCOMES.index("escaped")] *= odds
        future[rows] = shares / (1 - caught + caught * odds)
        return replace(outlook, maturation=maturation, future=future)


def of_cohorts(outlook: Outlook, rows: Index | slice) -> Outlook:
    return Outlook(**{name: values[rows] for name, values in vars(outlook).items()})


def project(
    found: Recovered, broods: pl.DataFrame, model: Model, settings: VpaSettings
) -> Projection:
    """The outlook of every brood, from each brood's pooled recoveries."""
    count, ages = len(broods), model.ages
    stock, last = broods["stock_number"].to_numpy(), broods["last"].to_numpy()
    unfinished = ~broods["finished"].to_numpy()
    each, none = np.arange(count), np.zeros(count, bool)
    nothing = np.full((count, ages, 1), np.nan)
    cohorts = reconstruct(found, model, Outlook(last, none, none, nothing, nothing))
    spawners = found.dead[:, :, model.fates.escapement :, 0].sum(axis=2)

    fish = found.landed[..., 0].sum(axis=(1, 2))
    sound = (spawners.sum(axis=1) > FEW_SPAWNERS * fish) & broods["whole"].to_numpy()
    reported = broods["last_year_reported"].to_numpy()
    waning = (spawners[each, last] > 0) & (spawners[each, last] < spawners.max(axis=1))
    stand_ins = sound & waning & unfinished & reported & (last == broods["end"].to_numpy() - 1)
    stand_ins &= settings.maturation is None
    stand_ins &= ~np.isin(stock, stock[sound & ~unfinished])
    # A finished brood may yet add a few old fish, so those seen to the oldest age come first.
    ended = sound & (last == broods["end"].to_numpy())
    teaching = np.where(np.isin(stock, stock[ended]), ended, sound & ~unfinished)
    recent = _Recent(stock, _latest(teaching | stand_ins, stock, settings.recent_broods))
    run, stayers = cohorts.run[..., 0], cohorts.stayers[..., 0]
    maturation = recent.mean(ratio(run, run + stayers))
    # Past the oldest age that any recent brood reached, whatever is left matures.
    maturation[np.isnan(maturation) & ~np.isnan(maturation[:, :1])] = 1
    if settings.maturation:
        maturation[:] = settings.at_each_age(settings.maturation, "maturation")

    fared = outcomes(in_adult_equivalents(cohorts, model), model)[..., 0]
    later = fared[:, ::-1].cumsum(axis=1)[:, ::-1]
    dead, escaped = (later[..., OUTCOMES.index(name)] for name in ("dead", "escaped"))
    strayed = found.dead[:, ::-1, model.fates.strays, 0].cumsum(axis=1)[:, ::-1]
    future = recent.mean(ratio(later, (dead + escaped + strayed)[..., None]))

    immature = np.where(np.arange(ages) < last[:, None], 1 - maturation, 1).prod(axis=1)
    run_out = unfinished & (immature < _FEW_LEFT)
    maturation[each, last] += run_out & (maturation[each, last] == 0)
    returned = spawners[each, last] > 0
    projected = unfinished & reported & (maturation[each, last] > 0) & (returned | run_out)
    following = np.minimum(last + 1, ages - 1)
    return Projection(
        Outlook(
            last=last,
            projected=projected,
            incomplete=unfinished & ~projected,
            maturation=maturation[..., None],
            future=future[each, following, :, None],
        ),
        maturation_spread=recent.spread(run, stayers)[each, last],
        future_spread=recent.spread(dead, escaped + strayed)[each, following],
        stand_ins=stand_ins,
    )


def _latest(sound: Mask, stock: Index, count: int) -> Mask:
    """The last `count` sound broods of each stock. Broods are in order of stock and year."""
    so_far = sound.cumsum()
    at_stock_end = so_far[np.searchsorted(stock, stock, side="right") - 1]
    return np.asarray(sound & (at_stock_end - so_far < count))


@dataclass(frozen=True)
class _Recent:
    """Statistics of each stock's chosen broods, repeated for every brood of the stock."""

    stock: Index
    chosen: Mask

    def total(self, values: Floats | Mask) -> Floats:
        known = np.nan_to_num(values[self.chosen])
        return sum_by(self.stock[self.chosen], int(self.stock[-1]) + 1, known)[self.stock]

    def mean(self, values: Floats) -> Floats:
        return ratio(self.total(values), self.total(~np.isnan(values)))

    def spread(self, these: Floats, those: Floats) -> Floats:
        """The standard deviation of a normal with the 95% prediction limits of a new log odds."""
        log_odds = np.where(these + those > 0, np.log((these + 0.5) / (those + 0.5)), np.nan)
        broods = np.maximum(self.total(~np.isnan(log_odds)), 1)
        squares = self.total((log_odds - self.mean(log_odds)) ** 2)
        freedom = broods - 1 + _USUAL_BROODS
        variance = (squares + _USUAL_BROODS * _USUAL_SPREAD**2) / freedom * (1 + 1 / broods)
        t = stdtrit(np.arange(1, freedom.max() + 1), 0.975)[freedom.astype(int) - 1]
        return np.asarray(np.sqrt(variance) * t / ndtri(0.975))
