"""What a stock's recent finished broods say of its unfinished ones.

As in the CTC's analysis, the fish left at sea follow from the last run seen and the arithmetic mean
of recent maturation rates. A brood's own rate will differ from that mean, so the draws scatter it
as widely as the recent broods scatter, on the scale of log odds. Unlike the CTC's, the mean is by
default carried along the stock's trend, as fish have been maturing ever younger.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import logit

from cwtkit.toolkit import Floats, Mask, flags

from ..arrays import Index, from_each_age_on, ratio
from ..model import Cohorts, Model, Outlook, Recovered, reconstruct
from ..settings import VpaSettings
from .rates import OUTCOMES, in_adult_equivalents, outcomes
from .recent import Recent, log_odds

DRIFT_BROODS = 25
"""A trend needs more broods than a mean does."""

_FARTHEST = 12
"""The most years over which a trend is carried, from the middle of the recent broods."""

_FEW_LEFT = 0.1
"""Once only this share is usually still immature, a year with no spawners means that the brood has
run out. Earlier, it means that there is nothing to project from."""


@dataclass(frozen=True)
class Projection:
    """An outlook for each brood, and its uncertainty."""

    mean: Outlook
    maturation_centre: Floats
    """The median of the last rate's log odds, less that of its mean."""
    maturation_spread: Floats
    future_spread: Floats
    stand_ins: Mask
    """The nearly finished broods that stand in where a stock has no finished one."""

    def draw(self, broods: slice, size: int, random: np.random.Generator) -> Outlook:
        outlook = self.mean.of(broods)
        maturation = np.repeat(outlook.maturation, size, axis=-1)
        future = np.repeat(outlook.future, size, axis=-1)
        rows, last = np.flatnonzero(outlook.projected), outlook.last[outlook.projected]

        def odds_ratios(spread: Floats) -> Floats:
            return random.lognormal(0, spread[broods][rows, None], (len(rows), size))

        centre = np.exp(self.maturation_centre[broods][rows, None])
        odds = centre * odds_ratios(self.maturation_spread)
        maturation[rows, last] = _with_odds(maturation[rows, last], odds)

        shares, odds = future[rows], odds_ratios(self.future_spread)[:, None]
        caught = shares[:, [OUTCOMES.index("dead")]]
        shares[:, : OUTCOMES.index("escaped")] *= odds
        future[rows] = shares / (1 - caught + caught * odds)
        return replace(outlook, maturation=maturation, future=future)


def project(
    found: Recovered, broods: pl.DataFrame, model: Model, settings: VpaSettings
) -> Projection:
    """The outlook of every brood, from each brood's pooled recoveries."""
    last, each = broods["last"].to_numpy(), np.arange(len(broods))
    following = np.minimum(last + 1, model.ages - 1)
    spawners = found.dead[:, :, model.fates.escapement :, 0].sum(axis=2)
    fish = found.landed[..., 0].sum(axis=(1, 2))
    broods = broods.with_columns(
        enough_spawners=spawners.sum(axis=1) > flags.FEW_SPAWNERS * fish,
        returned=spawners[each, last] > 0,
        past_peak=spawners[each, last] < spawners.max(axis=1),
    )
    recent, longer, stand_ins = _recent_broods(broods, settings)

    cohorts = _as_if_finished(found, last, model)
    run, stayers = cohorts.run[..., 0], cohorts.stayers[..., 0]
    maturation = _usual_maturation(run, stayers, recent, settings)
    future, future_spread = _usual_future(cohorts, recent, model)

    unfinished = ~broods["finished"].to_numpy()
    immature = np.where(np.arange(model.ages) < last[:, None], 1 - maturation, 1).prod(axis=1)
    run_out = unfinished & (immature < _FEW_LEFT)
    last_of_its_fish = run_out & (maturation[each, last] == 0)
    maturation[last_of_its_fish, last[last_of_its_fish]] = 1

    has_a_run = broods["last_year_reported"].to_numpy() & (broods["returned"].to_numpy() | run_out)
    projected = unfinished & has_a_run & (maturation[each, last] > 0)
    incomplete = unfinished & ~projected
    centre, spread = np.zeros_like(run), recent.spread(log_odds(run, stayers))
    if settings.maturation_drift:
        years = broods["brood_year"].cast(pl.Float64).to_numpy()
        drifted, centre, spread = _drifted(run, stayers, years, recent, longer)
        moves = projected[:, None] & (maturation > 0) & (maturation < 1)
        maturation, centre = np.where(moves, drifted, maturation), np.where(moves, centre, 0)
    mean = Outlook(
        last, projected, incomplete, maturation[..., None], future[each, following, :, None]
    )
    return Projection(
        mean, centre[each, last], spread[each, last], future_spread[each, following], stand_ins
    )


def _drifted(
    run: Floats, stayers: Floats, years: Floats, recent: Recent, longer: Recent
) -> tuple[Floats, Floats, Floats]:
    """The recent mean rates carried to each brood's year, with the centre and spread of draws."""
    slope, slope_variance = longer.drift(run, stayers, years)
    lag = np.nan_to_num(years - recent.mean(years))[:, None]
    shift = slope[:, None] * np.clip(lag, -_FARTHEST, _FARTHEST)
    level = _with_odds(ratio(run, run + stayers), np.exp(-shift))
    mean, broods = recent.mean(level), recent.count(level)
    # Projections divide by the mean, so its error alone would make them too high (Beale's ratio).
    mean += np.nan_to_num(ratio(recent.squares(level), broods * (broods - 1) * mean))
    mean = _with_odds(np.minimum(mean, 1), np.exp(shift))
    odds = log_odds(run, stayers) - shift
    centre = np.where((mean > 0) & (mean < 1), recent.mean(odds) + shift - logit(mean), 0)
    return mean, centre, np.sqrt(recent.spread(odds) ** 2 + slope_variance[:, None] * lag**2)


def _with_odds(rate: Floats, odds_ratio: Floats) -> Floats:
    return rate * odds_ratio / (1 - rate + rate * odds_ratio)


def _recent_broods(broods: pl.DataFrame, settings: VpaSettings) -> tuple[Recent, Recent, Mask]:
    """The broods from which each stock learns its means and its drift, and the stand-ins."""

    def in_stock(broods: pl.Expr) -> pl.Expr:
        return broods.any().over("stock_number")

    sound = pl.col("whole") & pl.col("enough_spawners")
    finished = sound & pl.col("finished")
    # A finished brood may yet add a few old fish, so those seen to the oldest age come first.
    ended = sound & (pl.col("last") == pl.col("end"))
    teacher = pl.when(in_stock(ended)).then(ended).otherwise(finished)

    waning = pl.all_horizontal("last_year_reported", "returned", "past_peak")
    one_age_short = pl.col("last") == pl.col("end") - 1
    no_other_rates = ~in_stock(finished) & (settings.maturation is None)
    stand_in = sound & waning & one_age_short & no_other_rates

    broods = broods.with_columns(usable=teacher | stand_in, stand_in=stand_in)
    from_latest = pl.col("usable").cum_sum(reverse=True).over("stock_number")

    def latest(count: int) -> Recent:
        chosen = broods.select(pl.col("usable") & (from_latest <= count)).to_series()
        return Recent(broods["stock_number"].to_numpy(), chosen.to_numpy())

    return latest(settings.recent_broods), latest(DRIFT_BROODS), broods["stand_in"].to_numpy()


def _as_if_finished(found: Recovered, last: Index, model: Model) -> Cohorts:
    none, unknown = np.zeros(len(last), bool), np.full((len(last), model.ages, 1), np.nan)
    return reconstruct(found, model, Outlook(last, none, none, unknown, unknown))


def _usual_maturation(
    run: Floats, stayers: Floats, recent: Recent, settings: VpaSettings
) -> Floats:
    maturation = recent.mean(ratio(run, run + stayers))
    # Past the oldest age that any recent brood reached, whatever is left matures.
    maturation[np.isnan(maturation) & ~np.isnan(maturation[:, :1])] = 1
    if settings.maturation:
        maturation[:] = settings.at_each_age(settings.maturation, "maturation")
    return maturation


def _usual_future(cohorts: Cohorts, recent: Recent, model: Model) -> tuple[Floats, Floats]:
    """The shares that met each outcome from each age on, and the spread of the share caught."""
    later = from_each_age_on(outcomes(in_adult_equivalents(cohorts, model), model)[..., 0])
    dead, escaped = (later[..., OUTCOMES.index(name)] for name in ("dead", "escaped"))
    spawned = escaped + from_each_age_on(cohorts.recovered.dead[:, :, model.fates.strays, 0])
    shares = recent.mean(ratio(later, (dead + spawned)[..., None]))
    return shares, recent.spread(log_odds(dead, spawned))
