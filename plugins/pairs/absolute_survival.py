"""The absolute survival of model.py, by likelihood or pseudo-likelihood (Newman 2003).

logit S and logit p are linear in covariates (equations 3.2 and 3.4). The hierarchical model is
cross-validated against these fits.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from cwtkit.toolkit import Floats

from .model import ReleaseSets, multinomial_log_likelihood
from .newton import Minimum, Objective, minimise

_UNBOUNDED = 100  # a logit with a larger standard error is on its way to infinity


@dataclass(frozen=True, eq=False)
class AbsoluteModel:
    """Parameters are in the order: survival and capture coefficients, logit pi, log psi.

    Cells are in the order: trawl, upstream ocean, downstream ocean.
    """

    counts: ReleaseSets
    survival: Floats
    capture: Floats | None
    """None gives each release its own rate, which is zero where the trawl caught nothing."""
    shock: bool = False

    @cached_property
    def catchable(self) -> Floats:
        return np.where((self.counts.recovered[:, 0] > 0) | (self.capture is not None), 1.0, 0.0)

    @cached_property
    def predictors(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The matrices that give logit S, logit p, logit pi and log psi from the parameters."""
        releases, sets = len(self.counts.tagged), len(self.counts.reference_tagged)
        capture = np.eye(releases)[:, self.catchable > 0] if self.capture is None else self.capture
        whole = block_diag(self.survival, capture, np.eye(sets), np.ones((1, int(self.shock))))
        survival, capture, ocean, shock = np.split(whole, np.cumsum([releases, releases, sets]))
        return survival, capture, ocean, shock

    @cached_property
    def cells(self) -> tuple[Floats, Floats]:
        """The fish tagged and recovered in each cell."""
        c = self.counts
        return (
            np.concatenate([c.tagged, c.tagged, c.reference_tagged]),
            np.concatenate([*c.recovered.T, c.reference_recovered[:, 1]]),
        )

    def rates(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """S, p, pi and psi."""
        survival, capture, ocean, shock = (matrix @ parameters for matrix in self.predictors)
        return expit(survival), expit(capture) * self.catchable, expit(ocean), np.exp(shock)

    def probabilities(self, parameters: Floats) -> Floats:
        s, p, pi, psi = self.rates(parameters)
        return np.concatenate([s * p, s * (1 - p) * pi[self.counts.set_of], psi * pi])

    def gradient(self, parameters: Floats, slopes: Floats) -> Floats:
        """The chain rule, from an objective's slopes in the logs of the cells' probabilities."""
        s, p, pi, _ = self.rates(parameters)
        trawl, ocean, downstream = np.split(slopes, [len(s), 2 * len(s)])
        by_predictor = (
            (trawl + ocean) * (1 - s),
            trawl * (1 - p) - ocean * p,
            (np.bincount(self.counts.set_of, ocean, len(pi)) + downstream) * (1 - pi),
            downstream.sum(keepdims=True),
        )
        return np.asarray(sum(a @ b for a, b in zip(by_predictor, self.predictors, strict=True)))

    def log_likelihood(self, parameters: Floats) -> tuple[float, Floats]:
        """The trinomial-binomial product of equation 3.1, and its gradient."""
        c, n = self.counts, len(self.counts.tagged)
        probability = self.probabilities(parameters)
        value, slopes = 0.0, []
        for tagged, recovered, chance in (
            (c.tagged, c.recovered, probability[: 2 * n].reshape(2, n).T),
            (c.reference_tagged, c.reference_recovered[:, 1:], probability[2 * n :, None]),
        ):
            value += multinomial_log_likelihood(tagged, recovered, chance).sum()
            unseen = (tagged - recovered.sum(axis=1)) / (1 - chance.sum(axis=1))
            slopes.append((recovered - unseen[:, None] * chance).T.ravel())
        return value, self.gradient(parameters, np.concatenate(slopes))

    def pearson(self, parameters: Floats) -> Floats:
        """Each cell's residual in binomial standard deviations."""
        (tagged, recovered), chance = self.cells, self.probabilities(parameters)
        variance = np.where(chance > 0, tagged * chance * (1 - chance), 1)
        return np.asarray((recovered - tagged * chance) / np.sqrt(variance))

    def dispersions(self, parameters: Floats) -> tuple[float, float]:
        """The trawl's and the upstream ocean's that maximise the pseudo-likelihood, at least 1."""
        n = len(self.counts.tagged)
        trawl, ocean = (self.pearson(parameters)[: 2 * n].reshape(2, n) ** 2).mean(axis=1)
        return 1.0 if self.capture is None else max(1.0, trawl), max(1.0, ocean)

    def pseudo_likelihood(self, parameters: Floats) -> tuple[float, Floats]:
        """The normal objective of section 3.4, its dispersions profiled out, and its gradient."""
        (tagged, recovered), chance = self.cells, self.probabilities(parameters)
        n, sets = len(self.counts.tagged), len(self.counts.reference_tagged)
        dispersion = np.repeat([*self.dispersions(parameters), 1], [n, n, sets])
        counted = np.concatenate([self.catchable, np.ones(n + sets)])
        mean = tagged * chance
        variance = np.where(counted, dispersion * mean * (1 - chance), 1)
        squared = (recovered - mean) ** 2 / variance
        value = -0.5 * counted @ (squared + np.log(2 * np.pi * variance))
        slopes = (recovered - mean) * mean / variance
        slopes += 0.5 * counted * (squared - 1) * (1 - 2 * chance) / (1 - chance)
        return float(value), self.gradient(parameters, slopes)

    def start(self) -> Floats:
        """Survival of a half, with rates that match the counts."""
        c = self.counts
        capture = logit(np.minimum(0.5, 2 * (c.recovered[:, 0] + 0.5) / c.tagged))
        ocean = logit(c.reference_recovered[:, 1] / c.reference_tagged)
        wanted = np.concatenate([np.zeros_like(capture), capture, ocean, [0]])
        return np.asarray(np.linalg.lstsq(np.vstack(self.predictors), wanted)[0], dtype=float)


@dataclass(frozen=True, eq=False)
class AbsoluteFit:
    model: AbsoluteModel
    """Without shock if its estimate was at the limit of 1."""
    parameters: Floats
    covariance: Floats
    objective: float
    converged: bool


def fit_absolute(model: AbsoluteModel, *, pseudo: bool) -> AbsoluteFit:
    """Maximise the likelihood, then from there the pseudo-likelihood if it is wanted."""
    # Search in coordinates where a unit step moves each linear predictor by about one.
    stacked = np.vstack(model.predictors)
    to_parameters = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
    to_parameters /= np.abs(stacked @ to_parameters).max(axis=0)
    start = np.linalg.solve(to_parameters, model.start()).astype(float)

    def maximise(objective: Objective, start: Floats) -> Minimum:
        def loss(at: Floats) -> tuple[float, Floats]:
            value, gradient = objective(to_parameters @ at)
            return -value, -gradient @ to_parameters

        found = minimise(loss, start)
        bounded = np.linalg.norm(stacked @ to_parameters @ found.root, axis=1).max() < _UNBOUNDED
        return replace(found, converged=bool(found.converged and bounded))

    best = maximise(model.log_likelihood, start)
    if pseudo:
        best = maximise(model.pseudo_likelihood, best.at if best.converged else start)
    parameters, root = to_parameters @ best.at, to_parameters @ best.root
    # Parameters can be told apart only if they move the cells in independent ways.
    anywhere = to_parameters @ np.random.default_rng(0).normal(start, 0.5)
    slopes = [model.gradient(anywhere, cell) for cell in np.eye(len(model.cells[0]))]
    separable = np.linalg.matrix_rank(slopes @ to_parameters, rtol=1e-9) == len(start)
    if separable and model.shock and parameters[-1] > 0:
        return fit_absolute(replace(model, shock=False), pseudo=pseudo)
    converged = bool(best.converged and separable)
    return AbsoluteFit(model, parameters, root @ root.T, -best.value, converged)
