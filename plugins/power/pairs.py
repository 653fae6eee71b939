"""The precision of a slope from paired releases (Newman and Brandes 2010, equations 5 to 7).

Each pair measures log or logit relative survival, intercept + slope * x, with variance

    sd^2 + dispersion * (1 / treatment recoveries + 1 / control recoveries) * (d link / d log)^2

With weights w that are its inverse, n pairs give the slope a variance of
1 / ((n - 1) E[w (x - weighted mean x)^2]). The mean is over a normal covariate and pair effect.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cwtkit.toolkit import Floats

from .settings import Pairs

FEWEST_PAIRS = 3


def slope_se(study: Pairs, pairs: ArrayLike) -> Floats:
    return 1 / np.sqrt((np.asarray(pairs, dtype=np.float64) - 1) * _information(study))


def pairs_needed(study: Pairs, cvs: ArrayLike) -> Floats:
    target = np.asarray(cvs, dtype=np.float64) * study.slope
    return np.maximum(np.ceil(1 + 1 / (_information(study) * target**2)), FEWEST_PAIRS)


def _information(study: Pairs) -> float:
    nodes, chances = np.polynomial.hermite_e.hermegauss(21)
    chances /= chances.sum()
    covariate = study.spread * nodes
    shift = study.slope * covariate[:, None] + study.sd * nodes
    if study.scale == "log":
        ratio = study.ratio * np.exp(shift)
        steepness = np.ones_like(ratio)
    else:
        logit = special.logit(study.ratio) + shift
        ratio, steepness = special.expit(logit), 1 + np.exp(logit)
    counting = (1 / (study.tagged * ratio) + 1 / study.control_tagged) / study.recovery_rate
    variance = study.sd**2 + study.dispersion * counting * steepness**2
    weights = chances * ((1 / variance) @ chances)
    centre = np.average(covariate, weights=weights)
    return float(weights @ (covariate - centre) ** 2)
