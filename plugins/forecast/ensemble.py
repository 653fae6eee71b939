"""The models' forecasts weighted by their past errors, for every year from the data before it."""

from dataclasses import dataclass

import numpy as np

from cwtkit.toolkit import Floats, Mask

from . import models
from .intervals import limits
from .returns import Returns, earlier, sibling, window_mean
from .settings import ForecastSettings

NAIVE, ENSEMBLE = "naive", "ensemble"
LEAST_YEARS = 3
"""A forecast takes this many sound run years."""


@dataclass(frozen=True)
class Ensemble:
    """Arrays by year, program and age. A last place along the ages holds their total."""

    observed: Floats
    forecasts: dict[str, Floats]
    """The ensemble's, the naive one and each model's."""
    weights: dict[str, Floats]
    lower: Floats
    upper: Floats
    from_siblings: Floats
    """The share of the forecast that is of broods which have been seen before."""
    unseen: Mask
    """The ages that matter, and have a brood, but no past return or no known release."""


def ensemble(returns: Returns, settings: ForecastSettings, lead: int) -> Ensemble:
    """Forecasts made `lead` years ahead. A year that cannot be forecast so has none."""
    ages = np.array(returns.ages)
    wanted = ages >= (settings.youngest_age or 0)
    due = returns.due & wanted
    each = [models.forecasts(model, returns, lead) for model in settings.models]
    fish = np.array([model.fish for model in each])
    weights = _weights(fish, np.array([model.aicc for model in each]), returns, settings, lead)
    past_mean = models.recent_mean(returns.rate, models.YOUNGEST_YEARS, lead) * returns.size

    known = np.isfinite(returns.fish)
    years = np.cumsum(known.any(axis=-1), axis=0, dtype=np.float64)
    enough_years = earlier(years, lead) >= LEAST_YEARS
    matters = due & (ages <= returns.final_age[:, None])
    unseen = (matters & np.isnan(past_mean)) | (due & np.isnan(returns.size))
    sound = earlier(returns.gap.astype(np.float64), lead) == 0
    possible = (enough_years & sound & due.any(axis=-1) & ~unseen.any(axis=-1))[..., None]

    def completed(forecast: Floats) -> Floats:
        forecast = np.where(np.isfinite(forecast), forecast, np.nan_to_num(past_mean))
        return np.where(possible, _with_total(forecast, due), np.nan)

    forecast = completed(_combined(fish, weights, returns.one, settings))
    observed = _with_total(returns.fish, due)
    has_sibling = np.isfinite(sibling(returns.fish, lead))
    from_siblings = _share(has_sibling, forecast, due)
    one = _share(returns.one, forecast, due)
    lower, upper = limits(forecast, observed, one, from_siblings, settings, lead)
    # The naive forecast knows nothing of releases: a brood that was not tagged gave no fish.
    counts = np.where(np.isfinite(observed[..., -1:]) & ~due, 0, returns.fish)
    naive = _with_total(np.nan_to_num(models.recent_mean(counts, models.NAIVE_YEARS, lead)), wanted)
    return Ensemble(
        observed,
        {ENSEMBLE: forecast, NAIVE: np.where(np.isfinite(forecast), naive, np.nan)}
        | {model: completed(own) for model, own in zip(settings.models, fish, strict=True)},
        {
            model: np.pad(own, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
            for model, own in zip(settings.models, weights, strict=True)
        },
        lower,
        upper,
        from_siblings,
        unseen,
    )


def _with_total(values: Floats, due: Mask) -> Floats:
    total = np.where(due, values, 0).sum(axis=-1, keepdims=True)
    total = np.where(due.any(axis=-1, keepdims=True), total, np.nan)
    return np.concatenate([np.where(due, values, np.nan), total], axis=-1)


def _share(values: Floats | Mask, forecast: Floats, due: Mask) -> Floats:
    """The values by age, and for the total their mean over the fish forecast."""
    weighted = _with_total(values * (forecast[..., :-1] + 1e-9), due)
    return weighted / _with_total(forecast[..., :-1] + 1e-9, due)


def _weights(
    fish: Floats, aicc: Floats, returns: Returns, settings: ForecastSettings, lead: int
) -> Floats:
    """By model, year, program and age. Models count alike until one of them has a record."""
    able = np.isfinite(fish)
    if settings.weights == "aicc":
        aicc = np.where(able, aicc, np.nan)
        merit = np.exp((np.fmin.reduce(aicc) - aicc) / 2)
    else:
        merit = 1 / (np.array([_past_error(own, returns, settings, lead) for own in fish]) + 1e-12)
    merit = np.where(able, np.nan_to_num(merit), 0)
    merit = np.where(merit.any(axis=0), merit, able)
    return np.asarray(merit / np.where(able.any(axis=0), merit.sum(axis=0), np.nan))


def _past_error(fish: Floats, returns: Returns, settings: ForecastSettings, lead: int) -> Floats:
    window, observed, one = settings.window, returns.fish, returns.one
    if settings.weights == "log_error":
        # Three more years with an error of 1, so that one lucky forecast does not take all.
        squares = np.log((fish + one) / (observed + one)) ** 2
        return window_mean(squares, window, lead, prior=1, worth=3)
    if settings.weights == "rmse":
        return np.sqrt(np.maximum(window_mean((fish - observed) ** 2, window, lead), 0))
    ratio = np.where(fish == 0, one / 2, fish) / np.where(observed == 0, one / 2, observed)
    if settings.weights == "mape":
        return window_mean(np.abs(ratio - 1), window, lead)
    return np.expm1(window_mean(np.abs(np.log(ratio)), window, lead))


def _combined(fish: Floats, weights: Floats, one: Floats, settings: ForecastSettings) -> Floats:
    fish = np.nan_to_num(fish)
    if settings.weights in ("log_error", "aicc"):
        shift = one if settings.weights == "log_error" else 1e-9
        mean = np.exp((weights * np.log(fish + shift)).sum(axis=0)) - shift
        return np.asarray(np.maximum(mean, 0))
    return np.asarray((weights * fish).sum(axis=0))
