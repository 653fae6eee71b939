"""Relative survival (Newman and Brandes 2010, equations 5 to 11 and their alternatives).

    reference's recoveries ~ Multinomial(tagged, r_trawl, r_adult)
    release's recoveries   ~ Multinomial(tagged, theta r_trawl, theta r_adult)
    log theta ~ Normal(x'beta, sd^2), and logit r ~ Normal(mu, sd^2) at each stage

The releases of a set may also share a normal effect on log theta.

Multivariate normal effects are written as a chain, each regressed on those before it. Under an
inverse Wishart prior the chain's variances are inverse gamma and its slopes normal (Bartlett's
decomposition). The ratio comes last, so several releases can share one reference's rates.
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
    negative_binomial,
    normal_coefficients,
    normal_effects,
    of_set,
    regression,
    set_effects,
)
from .settings import HierarchicalSettings, Priors, VariancePrior


class Study(NamedTuple):
    counts: ReleaseSets
    rates: list[Regression]
    ratio: Regression
    shares: Floats
    """The share of each release's recoveries at each stage."""


@dataclass(frozen=True)
class RelativeModel:
    negative_binomial: bool
    logit: bool
    variance_prior: VariancePrior | None
    """None for no random effects. Inverse Wishart effects are multivariate normal."""
    priors: Priors
    set_effect: bool = False

    @classmethod
    def of(cls, settings: HierarchicalSettings, counts: ReleaseSets) -> "RelativeModel":
        return cls(
            negative_binomial=settings.likelihood == "negative_binomial",
            logit=settings.link == "logit",
            variance_prior=settings.prior_family,
            priors=settings.full_priors(1),
            set_effect=settings.set_effect and len(counts.tagged) > len(counts.reference_tagged),
        )

    @property
    def coefficient_variance(self) -> float:
        return self.priors.coefficient_variance or 1e6

    def __call__(self, study: Study) -> dict[str, Array]:
        counts, stages = study.counts, len(study.rates)
        drawn: dict[str, Array] = {}
        k = jnp.full(stages, jnp.inf)
        if self.negative_binomial:
            k = numpyro.sample("k", dist.Uniform(0, self.priors.k_max).expand([stages]))
            drawn["negative_binomial_k"] = k
        sds, slopes = self._variation(stages + 1)

        means, logits, residuals = list[Array](), list[Array](), list[Array]()
        for stage, rate in enumerate(study.rates):
            name, sd = f"rate {stage}", sds[stage]
            means.append(normal_coefficients(name, rate, self.priors.rate_mean_variance, sd))
            logit = mean = linear(rate, means[-1])
            if self.variance_prior:
                given = mean + sum(b * r for b, r in zip(slopes[stage], residuals, strict=False))
                logit = normal_effects(name, rate, given, sd, blur=1 / k[stage])
            logits.append(logit)
            residuals.append(logit - mean)
        if self.variance_prior == "inverse_wishart":
            total = jnp.log1p(sum(jnp.exp(logit) for logit in logits))
            log_rates = [logit - total for logit in logits]
        else:
            log_rates = [jax.nn.log_sigmoid(logit) for logit in logits]
        shared = [of_set(log_rate, counts.set_of) for log_rate in log_rates]

        whole = sds[-1]
        if self.set_effect:
            among = numpyro.sample("set sd", dist.HalfNormal(self.priors.sd_scale))
            drawn["set_sd"], whole = among[None], jnp.hypot(among, whole)
        beta = normal_coefficients("ratio", study.ratio, self.coefficient_variance, whole)
        effect = given = linear(study.ratio, beta)
        if self.variance_prior:
            for slope, residual in zip(slopes[-1], residuals, strict=False):
                given += slope * of_set(residual, counts.set_of)
            others = sum(rate * share for rate, share in zip(shared, study.shares.T, strict=True))
            mean = given
            if self.set_effect:
                mean = given + set_effects(study.ratio, counts, given, among, sds[-1], others)
            effect = normal_effects("ratio", study.ratio, mean, sds[-1], others, 1 / k[-1])
            drawn |= {"loadings": _loadings(sds, slopes), "deviation": effect - given}
        log_ratio = jax.nn.log_sigmoid(effect) if self.logit else effect

        references = counts.reference_tagged, counts.reference_recovered, counts.reference_expansion
        releases = counts.tagged, counts.recovered, counts.expansion
        for name, (tagged, recovered, expansion), log_chances in (
            ("references", references, log_rates),
            ("releases", releases, [log_ratio + r for r in shared]),
        ):
            if self.negative_binomial:
                negative_binomial(name, tagged, recovered, log_chances, k)
            else:
                multinomial(name, tagged, recovered, log_chances, expansion)
        return drawn | {
            "coefficient": beta,
            "rate_mean": jnp.concatenate(means),
            "ratio": jnp.exp(log_ratio),
            "rate": jnp.exp(jnp.stack(log_rates, axis=1)),
        }

    def _variation(self, effects: int) -> tuple[Array, list[list[Array]]]:
        """Each effect's standard deviation given the effects before it, and its slopes on them."""
        priors, independent = self.priors, list[list[Array]]([[]] * effects)
        if self.variance_prior is None:
            return jnp.zeros(effects), independent
        if self.variance_prior == "half_normal":
            half_normal = dist.HalfNormal(priors.sd_scale).expand([effects])
            return numpyro.sample("sd", half_normal), independent
        if self.variance_prior == "uniform":
            uniform = dist.Uniform(0, priors.sd_max).expand([effects])
            return numpyro.sample("sd", uniform), independent
        if self.variance_prior == "inverse_gamma":
            inverse_gamma = dist.InverseGamma(*priors.inverse_gamma).expand([effects])
            return jnp.sqrt(numpyro.sample("variance", inverse_gamma)), independent
        shapes = (priors.wishart_df - np.arange(effects)[::-1]) / 2
        variances = numpyro.sample("variance", dist.InverseGamma(shapes, priors.wishart_scale / 2))
        scales = jnp.sqrt(variances / priors.wishart_scale)
        return jnp.sqrt(variances), [
            [scales[i] * numpyro.sample(f"slope {i} {j}", dist.Normal()) for j in range(i)]
            for i in range(effects)
        ]

    def study(self, counts: ReleaseSets, matrix: Floats) -> Study:
        constant = np.ones((len(counts.reference_tagged), 1))
        rates = [
            regression(constant, recovered, counts.reference_tagged, 0.0, per_tag, bounded=False)
            for recovered, per_tag in zip(
                counts.reference_recovered.T, counts.expansions()[1].T, strict=True
            )
        ]
        shares = (counts.recovered + 0.5) / (counts.recovered + 0.5).sum(axis=1, keepdims=True)
        # On the log scale, a total is the share-weighted mean of its parts over their shares.
        log_rates = np.stack([rate.value for rate in rates], axis=1)[counts.set_of]
        ratio = regression(
            matrix,
            counts.recovered.sum(axis=1),
            counts.tagged,
            (shares * (log_rates - np.log(shares))).sum(axis=1),
            counts.fish_per_tag()[counts.set_of],
            bounded=self.logit,
        )
        offset = ratio.slope * (shares * np.log(shares)).sum(axis=1)
        return Study(counts, rates, ratio._replace(value=ratio.value + offset), shares)


def _loadings(sds: Array, slopes: list[list[Array]]) -> Array:
    """The Cholesky factor of the effects' covariance."""
    rows: list[Array] = []
    for own, on_earlier in zip(jnp.diag(sds), slopes, strict=True):
        rows.append(own + sum(slope * row for slope, row in zip(on_earlier, rows, strict=False)))
    return jnp.stack(rows)
