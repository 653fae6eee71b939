"""Summaries and diagnostics of Markov chains. Draws have chain and draw as their first two axes."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpyro.diagnostics import effective_sample_size, gelman_rubin
from scipy.special import logsumexp, ndtri

from cwtkit.toolkit import Floats, estimates


def summary(quantity: str, terms: Sequence[str], draws: Floats) -> pl.DataFrame:
    """The posterior mean, standard deviation and central 95% interval."""
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=(0, 1))
    mean, sd = draws.mean(axis=(0, 1)), draws.std(axis=(0, 1), ddof=1)
    return estimates(quantity, terms, mean, se=sd, lower=lower, upper=upper)


def diagnose(draws: Floats) -> tuple[float, float]:
    """One parameter's R-hat and bulk effective sample size (Vehtari et al. 2021).

    Chains are split in two and replaced by normal scores. R-hat is the worse of the draws' and that
    of their distances from the median, so it sees chains that differ in trend, place or spread.
    """
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    if np.ptp(split, axis=1).min() == 0:  # a chain that never moved
        return np.inf, 0
    scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split)))
    r_hat = max(gelman_rubin(scores), gelman_rubin(folded))
    # Alternating chains can give a sum of autocorrelations near or below zero: cap it as Stan does.
    most, effective = split.size * np.log10(split.size), effective_sample_size(scores)
    return float(r_hat), float(effective if 0 < effective < most else most)


def _normal_scores(values: Floats) -> Floats:
    # These are the ranks of scipy.stats.rankdata, which takes half a second to import.
    _, position, ties = np.unique(values, return_inverse=True, return_counts=True)
    rank = (ties.cumsum() - (ties - 1) / 2)[position]
    return np.asarray(ndtri((rank - 3 / 8) / (values.size + 1 / 4)))


def log_bayes_factor(means: Floats, covariances: Floats, fitted: float, variance: float) -> float:
    """The evidence for some coefficients ~ Normal(0, variance) against their being zero.

    This is the Savage-Dickey ratio. Their posterior under the prior variance `fitted`, which must
    be no smaller than `variance`, is an equal mixture of the normals given: one for each draw of
    the other parameters. The mixture's density at zero is then exact, even far out in a tail.
    """
    identity = np.eye(means.shape[1])
    precision = np.linalg.inv(covariances)
    information, score = precision - identity / fitted, precision @ means[..., None]

    def conditional(prior: float) -> Floats:
        fit = score.mT @ np.linalg.solve(information + identity / prior, score)
        penalty = np.linalg.slogdet(identity + prior * information).logabsdet
        return np.asarray((fit[:, 0, 0] - penalty) / 2)

    as_fitted = conditional(fitted)
    return float(logsumexp(conditional(variance) - as_fitted) - logsumexp(-as_fitted))
