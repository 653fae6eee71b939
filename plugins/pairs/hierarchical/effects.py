"""Normal regressions with random effects, in coordinates that are easy to sample.

An effect sampled as it stands mixes badly when its variance is small, and one sampled as a multiple
of its standard deviation mixes badly when the counts are large. Here effects and coefficients are
sampled as distances from their approximate conditional posteriors, which suits both cases. This is
a change of variables with its Jacobian: a poor approximation slows the sampler, and nothing else.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.nn import softplus
from jax.scipy.special import gammaln
from numpy.typing import NDArray
from scipy.special import logit

from cwtkit.toolkit import Floats

from ..model import ReleaseSets

Number = Array | float


class Regression(NamedTuple):
    """A model matrix, and roughly what the counts alone say of its effects and coefficients.

    Each effect is the log or logit of one factor in a recovery fraction.
    """

    matrix: Floats
    value: Floats
    """Each effect, if the fraction's other factors were 1."""
    slope: Floats
    """How fast the effect falls as the log of the other factors rises."""
    precision: Floats
    guess: Floats
    """The least-squares coefficients."""
    root: Floats
    """A square root of their covariance, for effects of variance 1."""
    noise: float
    """The sampling variance of a typical effect."""


def regression(
    matrix: Floats,
    recovered: Floats,
    tagged: Floats,
    others: Floats | float,
    expansion: Floats,
    *,
    bounded: bool,
) -> Regression:
    """`others` is a guess at the log of the other factors. A `bounded` effect is a logit."""
    tags = recovered / expansion + 0.5
    fraction = np.log(tags * expansion / (tagged + 1))
    value, slope = fraction, np.ones_like(fraction)
    if bounded:  # the logit's tangent, taken where it is not too steep
        near = np.minimum(np.exp(fraction - others), 0.8)
        slope = 1 / (1 - near)
        value = logit(near) + slope * (fraction - np.log(near))
    precision = tags * (tagged > 0) / slope**2
    weight = np.sqrt(precision / (1 + 0.1 * precision))
    guess = np.linalg.lstsq(matrix * weight[:, None], (value - slope * others) * weight)[0]
    root = np.linalg.inv(np.linalg.qr(matrix, mode="r"))
    noise = float(1 / np.median(precision[tagged > 0]))
    return Regression(matrix, value, slope, precision, guess.astype(float), root, noise)


def normal_coefficients(
    name: str, model: Regression, variance: float, sd: Number, mean: Floats | float = 0.0
) -> Array:
    """Coefficients ~ Normal(mean, variance), of effects with standard deviation `sd`."""
    spread = sd**2 + model.noise
    shrinkage = 1 / (1 + spread * (model.root**2).sum(axis=1) / variance)
    scale = jnp.sqrt(spread * shrinkage)
    distance = _anywhere(f"{name} coefficients", len(model.guess))
    departure = shrinkage * (model.guess - mean) + scale * (model.root * distance).sum(axis=1)
    numpyro.factor(f"{name} coefficient prior", jnp.log(scale) - 0.5 * departure**2 / variance)
    return jnp.asarray(mean + departure)


def normal_effects(
    name: str, model: Regression, mean: Array, sd: Number, others: Number = 0.0, blur: Number = 0.0
) -> Array:
    """Effects ~ Normal(mean, sd), given the log of the `others` and extra sampling variance."""
    precision = model.precision / (1 + model.precision * model.slope**2 * blur)
    shrinkage = 1 / (1 + precision * sd**2)
    pull = shrinkage * precision * sd * (model.value - model.slope * others - mean)
    deviate = pull + jnp.sqrt(shrinkage) * _anywhere(f"{name} effects", len(model.value))
    numpyro.factor(f"{name} effect prior", 0.5 * (jnp.log(shrinkage) - deviate**2))
    return jnp.asarray(mean + sd * deviate)


def set_effects(
    model: Regression, counts: ReleaseSets, mean: Array, sd: Number, within: Number, others: Number
) -> Array:
    """Each release's share of effects ~ Normal(0, sd), one for each set. Its own effect has the
    standard deviation `within`."""
    member = counts.set_of[:, None] == jnp.arange(len(counts.reference_tagged))
    weight = model.precision / (1 + model.precision * within**2)
    departure = weight * (model.value - model.slope * others - mean)
    precision, score = (jnp.where(member, x[:, None], 0).sum(axis=0) for x in (weight, departure))
    shrinkage = 1 / (1 + precision * sd**2)
    deviate = shrinkage * sd * score + jnp.sqrt(shrinkage) * _anywhere("set effects", len(score))
    numpyro.factor("set effect prior", 0.5 * (jnp.log(shrinkage) - deviate**2))
    return of_set(sd * deviate, counts.set_of)


def linear(model: Regression, coefficients: Array) -> Array:
    return jnp.sum(model.matrix * coefficients, axis=1)


def of_set(values: Array, set_of: NDArray[np.intp]) -> Array:
    """Each release's value from its set's."""
    if len(values) == len(set_of):
        return values
    # Indexing has a scatter for its gradient, which XLA will not compile into the sampler's loop.
    return jnp.where(set_of[:, None] == jnp.arange(len(values)), values, 0).sum(axis=1)


def multinomial(
    name: str,
    tagged: Floats,
    recovered: Floats,
    log_chances: list[Array],
    expansion: Floats | Number,
) -> None:
    """Observe recoveries with the log of their probability at each stage; constants are dropped.

    Where a tag stands for several fish, it is the tags that are observed, with a smaller chance.
    """
    per_tag = jnp.broadcast_to(expansion, recovered.shape)
    tags = recovered / per_tag
    log_chances = [chance - jnp.log(per_tag[:, stage]) for stage, chance in enumerate(log_chances)]
    seen = sum(tags[:, stage] * chance for stage, chance in enumerate(log_chances))
    unseen = jnp.log1p(-sum(jnp.exp(chance) for chance in log_chances))
    numpyro.factor(name, seen + (tagged - tags.sum(axis=1)) * unseen)


def negative_binomial(
    name: str, tagged: Floats, recovered: Floats, log_chances: list[Array], k: Array
) -> None:
    """The same with variance mean + mean^2 / k, and a k for each stage."""
    log_odds = jnp.stack(log_chances, axis=1) + jnp.log(tagged)[:, None] - jnp.log(k)
    ways = gammaln(recovered + k) - gammaln(k)
    numpyro.factor(name, ways + recovered * log_odds - (recovered + k) * softplus(log_odds))


def _anywhere(name: str, size: int) -> Array:
    flat = dist.ImproperUniform(dist.constraints.real, (), (size,))
    return jnp.asarray(numpyro.sample(name, flat))
