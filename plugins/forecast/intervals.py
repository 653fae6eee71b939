"""95% limits from the ensemble's own past errors. Each age, and the total, has its own."""

import numpy as np
from scipy import special

from cwtkit.toolkit import Floats

from .returns import window_mean, window_sum
from .settings import ForecastSettings

# The usual variance of a log error, by maximum likelihood on the records of 26 hatcheries.
_USUAL = 0.22
_WITHOUT_SIBLINGS = 0.15
_FEW_FISH = 1.8
_EACH_FURTHER_YEAR = 0.15
_PRIOR_YEARS = 8
"""The usual variance counts as this many years of a program's own errors."""
_LEAST_ERRORS = 3


def limits(
    forecast: Floats,
    observed: Floats,
    one: Floats,
    from_siblings: Floats,
    settings: ForecastSettings,
    lead: int,
) -> tuple[Floats, Floats]:
    """`one` is the fish that a tagged fish stands for."""
    window = settings.window
    errors = window_sum(np.isfinite(forecast + observed) * 1.0, window, lead)
    if settings.interval == "past_errors":
        ratio = np.where(forecast == 0, one / 2, forecast) / np.where(
            observed == 0, one / 2, observed
        )
        variance = np.maximum(window_mean(np.log(ratio) ** 2, window, lead), 0)
        reach = special.ndtri(0.975) * np.sqrt(np.where(errors >= _LEAST_ERRORS, variance, np.nan))
        return forecast * np.exp(-reach), forecast * np.exp(reach)

    centre = forecast + one
    usual = _USUAL + _WITHOUT_SIBLINGS * (1 - from_siblings) + _FEW_FISH * np.sqrt(one / centre)
    usual += _EACH_FURTHER_YEAR * (lead - 1)
    squares = np.log((observed + one) / centre) ** 2 / usual
    variance = usual * window_mean(squares, window, lead, prior=1, worth=_PRIOR_YEARS)
    student = special.stdtrit(np.arange(errors.max() + 1) + _PRIOR_YEARS, 0.975)
    reach = np.sqrt(variance) * student.astype(np.float64)[errors.astype(np.intp)]
    return np.maximum(centre * np.exp(-reach) - one, 0), centre * np.exp(reach) - one
