"""Absolute survival (Newman 2003, equations 3.5 to 3.13 and 5.1).

upstream recoveries   ~ Trinomial(tagged, S p, S (1 - p) pi)
downstream recoveries ~ Binomial(tagged, psi pi)
logit S ~ Normal(x'beta, variance); logit p ~ Normal(z'gamma, variance), or p is uniform
pi is uniform; the shock psi is uniform on (0, 1), or is 1
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array

from cwtkit.toolkit import Floats

from ..model import ReleaseSets
from .effects import (
    Number,
    Regression,
    linear,
    multinomial,
    normal_coefficients,
    normal_effects,
    of_set,
    regression,
)
from .settings import Priors


class Study(NamedTuple):
    counts: ReleaseSets
    survival: Regression
    capture: Regression | None
    """None gives each release a capture rate with a uniform prior."""


@dataclass(frozen=True)
class AbsoluteModel:
    shock: bool
    capture_intercept: bool
    """Whether the first capture coefficient is an intercept, whose prior is not centred on 0."""
    priors: Priors

    def __call__(self, study: Study) -> dict[str, Array]:
        counts, priors = study.counts, self.priors
        drawn: dict[str, Array] = {}
        log_shock: Number = 0.0
        if self.shock:
            shock = numpyro.sample("shock", dist.Uniform(0, 1))
            drawn["shock"], log_shock = shock[None], jnp.log(shock)
        sets = len(counts.reference_tagged)
        log_ocean = _log_uniform("ocean", priors.ocean_rate_max, jnp.full(sets, log_shock))
        shared = of_set(log_ocean, counts.set_of)

        drawn["coefficient"], variance, logit_survival = _logistic_normal(
            "survival",
            study.survival,
            means=0.0,
            variance=priors.coefficient_variance or np.pi**2 / 3 / len(study.survival.guess),
            variance_mean=priors.survival_variance_mean,
            others=shared,
        )
        variances, log_survival = [variance], jax.nn.log_sigmoid(logit_survival)
        if study.capture is None:
            log_capture = _log_uniform("capture", priors.capture_rate_max, log_survival)
            log_escape = jnp.log1p(-jnp.exp(log_capture))
        else:
            means = np.zeros(len(study.capture.guess))
            if self.capture_intercept:
                means[0] = priors.capture_intercept_mean
            drawn["capture_coefficient"], variance, logit_capture = _logistic_normal(
                "capture",
                study.capture,
                means=means,
                variance=priors.capture_coefficient_variance or 0.987 / len(means),
                variance_mean=priors.capture_variance_mean,
                others=log_survival,
            )
            variances.append(variance)
            log_capture = jax.nn.log_sigmoid(logit_capture)
            log_escape = log_capture - logit_capture

        upstream = [log_survival + log_capture, log_survival + log_escape + shared]
        multinomial("upstream", counts.tagged, counts.recovered, upstream)
        downstream = counts.reference_recovered[:, 1:]
        multinomial("downstream", counts.reference_tagged, downstream, [log_shock + log_ocean])
        return drawn | {
            "random_effect_variance": jnp.stack(variances),
            "survival": jnp.exp(log_survival),
            "capture_rate": jnp.exp(log_capture),
            "ocean_rate": jnp.exp(log_ocean),
        }


def study(counts: ReleaseSets, survival: Floats, capture: Floats | None) -> Study:
    trawl, ocean = counts.recovered.T
    ocean_rate = (counts.reference_recovered[:, 1] / counts.reference_tagged)[counts.set_of]
    survived = np.log(np.minimum((ocean + 0.5) / (counts.tagged + 1) / ocean_rate, 1))
    return Study(
        counts,
        regression(survival, ocean, counts.tagged, np.log(ocean_rate), bounded=True),
        None
        if capture is None
        else regression(capture, trawl, counts.tagged, survived, bounded=False),
    )


def _logistic_normal(
    name: str,
    model: Regression,
    *,
    means: Floats | float,
    variance: float,
    variance_mean: float,
    others: Array,
) -> tuple[Array, Array, Array]:
    """The coefficients, the variance among releases, and each release's logit."""
    among = numpyro.sample(f"{name} variance", dist.Exponential(1 / variance_mean))
    sd = jnp.sqrt(among)
    coefficients = normal_coefficients(name, model, variance, sd, means)
    return coefficients, among, normal_effects(name, model, linear(model, coefficients), sd, others)


def _log_uniform(name: str, most: float, log_partner: Array) -> Array:
    """The log of rates ~ Uniform(0, most), whose products with a partner are what the counts fix.

    The logit of a uniform is logistic. Shifting it by the partner's log straightens the ridge.
    """
    shifted = numpyro.sample(name, dist.Logistic(log_partner, 1))
    return jnp.asarray(np.log(most) + jax.nn.log_sigmoid(shifted - log_partner))
