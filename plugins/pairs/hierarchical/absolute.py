"""Absolute survival (Newman 2003, equations 3.5 to 3.13 and 5.1).

upstream recoveries   ~ Trinomial(tagged, S p, S (1 - p) pi)
downstream recoveries ~ Binomial(tagged, psi pi)
logit S ~ Normal(x'beta, variance); logit p ~ Normal(z'gamma, variance), or p is uniform
pi is uniform; the shock psi is uniform on (0, 1), or is 1

Beyond the paper, the releases of a set may share a normal effect on logit S, logit pi may have a
regression as logit p does, and a rate with no upper limit has a wide normal prior on its logit.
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
    Regression,
    linear,
    multinomial,
    normal_coefficients,
    normal_effects,
    of_set,
    regression,
    set_effects,
)
from .settings import WEAK_VARIANCE, HierarchicalSettings, Priors

_OCEAN_LOGIT = -5.0  # 0.7%, the middle of the prior


class Study(NamedTuple):
    counts: ReleaseSets
    survival: Regression
    capture: Regression | None
    """None gives each release a capture rate of its own."""
    ocean: Regression | None


@dataclass(frozen=True)
class AbsoluteModel:
    shock: bool
    intercepts: tuple[bool, bool]
    """Whether capture and ocean start with an intercept, whose prior is not centred on 0."""
    priors: Priors
    set_effect: bool

    @classmethod
    def of(cls, settings: HierarchicalSettings, study: Study) -> "AbsoluteModel":
        def intercept(part: Regression | None) -> bool:
            return part is not None and bool((part.matrix[:, 0] == 1).all())

        sizes = (len(part.guess) for part in (study.survival, study.capture) if part)
        several = len(study.counts.tagged) > len(study.counts.reference_tagged)
        return cls(
            shock=settings.shock,
            intercepts=(intercept(study.capture), intercept(study.ocean)),
            priors=settings.full_priors(*sizes),
            set_effect=settings.set_effect and several,
        )

    def __call__(self, study: Study) -> dict[str, Array]:
        counts, priors = study.counts, self.priors
        drawn: dict[str, Array] = {}
        log_shock = jnp.zeros(len(counts.reference_tagged))
        if self.shock:
            shock = numpyro.sample("shock", dist.Uniform(0, 1))
            drawn["shock"], log_shock = shock[None], log_shock + jnp.log(shock)
        means = {"survival": priors.survival_variance_mean}
        if study.capture:
            means["capture"] = priors.capture_variance_mean
        if study.ocean:
            means["ocean"] = priors.ocean_variance_mean
        variances = {
            name: numpyro.sample(f"{name} variance", dist.Exponential()) * mean
            for name, mean in means.items()
        }
        sds = {name: jnp.sqrt(variance) for name, variance in variances.items()}

        if study.ocean is None:
            log_ocean = _log_rates("ocean", priors.ocean_rate_max, _OCEAN_LOGIT, log_shock)
        else:
            prior = _OCEAN_LOGIT * self.intercepts[1], WEAK_VARIANCE
            drawn["ocean_coefficient"], log_ocean = _regressed_rates(
                "ocean", study.ocean, prior, sds["ocean"], log_shock
            )
        shared = of_set(log_ocean, counts.set_of)

        survival, sd = study.survival, sds["survival"]
        among = numpyro.sample("set sd", dist.HalfNormal(priors.sd_scale)) if self.set_effect else 0
        beta = normal_coefficients(
            "survival", survival, _given(priors.coefficient_variance), jnp.sqrt(among**2 + sd**2)
        )
        mean = linear(survival, beta)
        if self.set_effect:
            variances["set"] = among**2
            mean += set_effects(survival, counts, mean, among, sd, shared)
        log_survival = jax.nn.log_sigmoid(normal_effects("survival", survival, mean, sd, shared))

        usual = priors.capture_intercept_mean
        if study.capture is None:
            log_capture = _log_rates("capture", priors.capture_rate_max, usual, log_survival)
        else:
            prior = usual * self.intercepts[0], _given(priors.capture_coefficient_variance)
            drawn["capture_coefficient"], log_capture = _regressed_rates(
                "capture", study.capture, prior, sds["capture"], log_survival
            )

        log_escape = jnp.log1p(-jnp.exp(log_capture))
        upstream = [log_survival + log_capture, log_survival + log_escape + shared]
        multinomial("upstream", counts.tagged, counts.recovered, upstream, counts.expansion)
        per_tag = jnp.broadcast_to(counts.reference_expansion, counts.reference_recovered.shape)
        multinomial(
            "downstream",
            counts.reference_tagged,
            counts.reference_recovered[:, 1:],
            [log_shock + log_ocean],
            per_tag[:, 1:],
        )
        return drawn | {
            "coefficient": beta,
            "random_effect_variance": jnp.stack(list(variances.values())),
            "survival": jnp.exp(log_survival),
            "capture_rate": jnp.exp(log_capture),
            "ocean_rate": jnp.exp(log_ocean),
        }


def study(
    counts: ReleaseSets, survival: Floats, capture: Floats | None, ocean: Floats | None = None
) -> Study:
    (trawl, adults), references = counts.recovered.T, counts.reference_recovered[:, 1]
    (in_trawl, at_sea), of_references = counts.expansions()[0].T, counts.expansions()[1][:, 1]
    rate = ((references + of_references / 2) / counts.reference_tagged)[counts.set_of]
    survived = np.log(np.minimum((adults + at_sea / 2) / (counts.tagged + 1) / rate, 1))
    return Study(
        counts,
        regression(survival, adults, counts.tagged, np.log(rate), at_sea, bounded=True),
        None
        if capture is None
        else regression(capture, trawl, counts.tagged, survived, in_trawl, bounded=False),
        None
        if ocean is None
        else regression(
            ocean, references, counts.reference_tagged, 0, of_references, bounded=False
        ),
    )


def _given(variance: float | None) -> float:
    assert variance, "the model takes its priors from full_priors"
    return variance


def _regressed_rates(
    name: str, model: Regression, prior: tuple[float, float], sd: Array, log_partner: Array
) -> tuple[Array, Array]:
    """The coefficients, and the log of rates whose logits are normal about their line.

    `prior` is the mean of the first coefficient, and the variance of each.
    """
    first, variance = prior
    means = first * np.eye(len(model.guess))[0]
    coefficients = normal_coefficients(name, model, variance, sd, means)
    logits = normal_effects(name, model, linear(model, coefficients), sd, log_partner)
    return coefficients, jax.nn.log_sigmoid(logits)


def _log_rates(name: str, most: float | None, usual: float, log_partner: Array) -> Array:
    """The log of rates ~ Uniform(0, most), or with no `most`, with logits around `usual`.

    The counts fix their products with a partner. The logit of a uniform is logistic, and shifting
    a logit by the partner's log straightens the ridge.
    """
    prior = dist.Logistic(log_partner, 1)
    if most is None:
        prior = dist.Normal(log_partner + usual, np.sqrt(WEAK_VARIANCE))
    shifted = numpyro.sample(name, prior)
    return jnp.asarray(np.log(most or 1) + jax.nn.log_sigmoid(shifted - log_partner))
