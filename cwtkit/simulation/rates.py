"""The true flow, survival, harvest and maturation of each release."""

from __future__ import annotations

from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cwtkit.base.errors import CwtkitError
from cwtkit.simulation.life_cycle import Array, Rates
from cwtkit.simulation.spec import YEARLING_FIRST_AGE, Spec

_FRESHET_DAY, _FRESHET_DAYS = 155, 55
_FLOW_MEMORY_DAYS = 10


def daily_flow(spec: Spec, rng: np.random.Generator) -> pl.DataFrame:
    """A spring freshet, scaled by wet and dry years, with weather that lasts a week or two."""
    first = spec.first_brood + 1
    springs = spec.broods + 1 if spec.has_yearlings else spec.broods
    days = pl.date_range(date(first, 1, 1), date(first + springs - 1, 12, 31), eager=True)
    from_peak = (days.dt.ordinal_day().to_numpy() - _FRESHET_DAY) / _FRESHET_DAYS
    season = 1 + 1.5 * np.exp(-(from_peak**2))
    season /= season[days.dt.month().is_in([5, 6]).to_numpy()].mean()
    years = _mean_one(spec.flow.year_sd, rng.standard_normal(springs))
    memory = np.exp(-np.arange(6 * _FLOW_MEMORY_DAYS) / _FLOW_MEMORY_DAYS)
    shocks = rng.standard_normal(len(days) + len(memory) - 1)
    weather = np.convolve(shocks, memory / np.linalg.norm(memory), mode="valid")
    flow = season * years[days.dt.year().to_numpy() - first] * _mean_one(spec.flow.day_sd, weather)
    return pl.DataFrame({"date": days, "simulated_flow": (spec.flow.mean * flow).round(2)})


def flow_after(spec: Spec, flow: pl.DataFrame, release_dates: pl.Series) -> Array:
    """Mean flow over the days that each release migrates."""
    windows = np.lib.stride_tricks.sliding_window_view(
        flow["simulated_flow"].to_numpy(), spec.flow.days
    )
    means: Array = windows.mean(axis=1)[flow["date"].search_sorted(release_dates).to_numpy()]
    return means


def survival(spec: Spec, releases: pl.DataFrame, rng: np.random.Generator) -> Array:
    """The hatchery's mean, times the effects of flow, the brood's ocean and the release itself."""
    hatchery = releases["hatchery_index"].to_numpy()
    mean = np.array([h.survival for h in spec.hatcheries])[hatchery]
    slope = np.array([h.flow_slope for h in spec.hatcheries])[hatchery]
    ocean = _mean_one(spec.brood_sd, rng.standard_normal(spec.broods))
    with np.errstate(over="ignore"):
        rate: Array = (
            mean
            * np.exp(slope * (releases["flow"].to_numpy() - spec.flow.mean))
            * ocean[releases["brood_year"].to_numpy() - spec.first_brood]
            * _mean_one(spec.release_sd, rng.standard_normal(len(releases)))
        )
    # An unclipped code follows its clipped twin, and shares its survival.
    rate = np.where(releases["clipped"], rate, np.roll(rate, 1))
    if rate.max() > 1:
        worst = releases.row(int(rate.argmax()), named=True)
        raise CwtkitError(
            f"Brood {worst['brood_year']} of {worst['hatchery']} would have a survival of "
            f"{rate.max():.3g}, which is above 1. Lower survival, flow_slope, brood_sd or "
            "release_sd."
        )
    return rate


def life_rates(spec: Spec, releases: pl.DataFrame, rng: np.random.Generator) -> Rates:
    """Harvest varies by run year and fishery, and maturation by brood and age."""
    brood = releases["brood_year"].to_numpy() - spec.first_brood
    ages = len(spec.ages)
    year = brood[:, None] + np.arange(ages)
    at_sea = ~(releases["yearling"].to_numpy()[:, None] & np.less(spec.ages, YEARLING_FIRST_AGE))
    run_years = spec.first_brood + spec.first_age + np.arange(spec.broods + ages)

    def harvest(water: str) -> Array:
        fisheries = [f for f in spec.fisheries if f.water == water]
        typical = np.array([f.harvest_rates for f in fisheries]).reshape(-1, ages).T
        effort = rng.lognormal(0, spec.harvest_sd, (len(run_years), len(fisheries)))
        for index, fishery in enumerate(fisheries):
            effort[np.isin(run_years, fishery.closed), index] = 0
        hooked = np.where(at_sea[..., None], _shifted(typical, effort[year]), 0)
        dying = np.array([f.release_mortality for f in fisheries])
        return np.where(let_go(spec, releases, water), hooked * dying, hooked)

    haste = rng.lognormal(0, spec.maturation_sd, (spec.broods, ages, 1))
    maturation = _shifted(np.array(spec.maturation_rates)[:, None], haste[brood])[..., 0]
    return Rates(
        natural_mortality=np.where(at_sea, np.array(spec.natural_mortality, float), 0),
        ocean_harvest=harvest("ocean"),
        maturation=np.where(at_sea, maturation, 0),
        river_harvest=harvest("river"),
    )


def let_go(spec: Spec, releases: pl.DataFrame, water: str) -> NDArray[np.bool_]:
    """Where a fishery lands none of a release: what it kills are fish that it has let go."""
    selective = np.array([f.mark_selective for f in spec.fisheries if f.water == water], bool)
    freed: NDArray[np.bool_] = ~releases["clipped"].to_numpy()[:, None, None] & selective
    return freed


def _shifted(chances: Array, odds_ratios: Array) -> Array:
    """Competing chances with their odds multiplied, so that they still add to at most 1."""
    scaled = chances * odds_ratios
    neither = 1 - chances.sum(axis=-1, keepdims=True)
    shifted: Array = scaled / (neither + scaled.sum(axis=-1, keepdims=True))
    return shifted


def _mean_one(sd: float, normal: Array) -> Array:
    return np.exp(sd * normal - sd**2 / 2)
