"""How small a difference in survival can be detected (Hilborn et al. 1992, Task 1.4).

Two groups of equal size are simulated many times, the second surviving less well. Each method
tests for the difference, with a scale for the variation beyond counting error. Its critical value
comes from trials with no difference, so that all raise false alarms equally often.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from cwtkit.toolkit import Floats, unit_deviance

from .pattern import ESCAPEMENT, Pattern
from .settings import Difference

METHODS = {"vpa": "VPA", "glim": "GLIM", "glim_catch": "GLIM, catch only"}
_TINY = np.finfo(float).tiny
_LOG_RATIOS = np.geomspace(0.002, 5, 36)


@dataclass(frozen=True, eq=False)
class Curves:
    log_ratios: Floats
    power: Floats
    """Log ratio x method."""
    false_alarms: Floats
    """By method, if the test allowed for counting error alone."""


def power_curves(pattern: Pattern, tagged: int, study: Difference, seed: int) -> Curves:
    rng = np.random.default_rng([seed, tagged])
    chance, recruits, in_catch = _classes(pattern)
    # What a tag adds to each method's total: a cohort, all tags, or the tags in the catch.
    weights = np.array([recruits, np.ones_like(chance), in_catch])
    escaped = weights @ (chance * (1 - in_catch)) / np.maximum(weights @ chance, _TINY)
    other_variance = 2 * (study.survival_cv**2 + (escaped * study.escapement_cv) ** 2)

    def group(relative_survival: float) -> Floats:
        """The tags found, by class and trial."""
        survival = relative_survival * _mean_one(study.survival_cv, study.trials, rng)
        error = np.where(in_catch, 1, _mean_one(study.escapement_cv, study.trials, rng))
        return rng.poisson(tagged * chance * survival * error).T.astype(np.float64)

    def test(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Each method's statistic for counting error alone, and the same over its scale."""
        one, other = weights @ first, weights @ second
        variance = np.maximum(weights**2 @ (first + second), _TINY)
        naive = np.vstack([(one - other)[0] / np.sqrt(variance[0]), root_deviance(one, other)[1:]])
        scale = 1 + other_variance[:, None] * ((one + other) / 2) ** 2 / variance
        return naive, naive / np.sqrt(scale)

    first = group(1)
    naive, by_chance = np.abs(np.concatenate([test(first, group(1)) for _ in range(4)], axis=-1))
    critical = np.quantile(by_chance, 1 - study.alpha, axis=1, keepdims=True, method="higher")
    log_ratios, power = [0.0], [(by_chance > critical).mean(axis=1) / 2]
    # Differences under a quarter of a standard error are too small to be worth trials.
    too_small = np.searchsorted(_LOG_RATIOS, 0.35 / np.sqrt(tagged * chance.sum()))
    for log_ratio in _LOG_RATIOS[too_small:]:
        log_ratios.append(log_ratio)
        power.append((test(first, group(np.exp(-log_ratio)))[1] > critical).mean(axis=1))
        if power[-1].min() > 0.995:
            break
    false_alarms = (naive > special.ndtri(1 - study.alpha / 2)).mean(axis=1)
    return Curves(np.array(log_ratios), np.array(power), false_alarms)


def root_deviance(first: Floats, second: Floats) -> Floats:
    """The signed root of the deviance that group explains in the model stratum + group.

    Both groups meet the same strata, so the Poisson fit depends on their total tags alone.
    """
    mean = np.maximum((first + second) / 2, _TINY)
    deviance = unit_deviance(first, mean) + unit_deviance(second, mean)
    return np.sign(first - second) * np.sqrt(deviance)


def smallest_detected(log_ratios: Floats, power: Floats, wanted: float) -> float | None:
    """The fall in survival at which a curve first reaches the wanted power, if it does."""
    if power.max() < wanted:
        return None
    after = int(np.argmax(power >= wanted))
    around = slice(after - 1, after + 1)
    probits = special.ndtri(np.clip(power[around], 1e-4, 1 - 1e-4))
    return float(-np.expm1(-np.interp(special.ndtri(wanted), probits, log_ratios[around])))


def _classes(pattern: Pattern) -> tuple[Floats, Floats, Floats]:
    """Strata pooled where a tag stands for nearly as many recruits (within 20%), for speed."""
    classes = (
        pattern.strata.with_columns(recruits=pattern.recruits_per_tag())
        .group_by(size=pl.col("recruits").log(1.2).floor(), catch=pl.col("stage") != ESCAPEMENT)
        .agg(pl.col("chance").sum(), pl.col("recruits").dot("chance") / pl.col("chance").sum())
        .sort("size", "catch")
    )
    chance, recruits, in_catch = classes.select("chance", "recruits", "catch").to_numpy().T
    return chance, recruits, in_catch


def _mean_one(cv: float, trials: int, rng: np.random.Generator) -> Floats:
    variance = np.log1p(cv**2)
    return rng.lognormal(-variance / 2, np.sqrt(variance), (trials, 1))
