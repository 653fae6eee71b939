"""The absolute survival of model.py, by likelihood or pseudo-likelihood (Newman 2003), or by
extended quasi-likelihood (Newman and Rice 2002, section 5.5).

logit S, logit p and logit pi are linear in covariates (equations 3.2 and 3.4). The hierarchical
model is cross-validated against the first two fits.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from cwtkit.toolkit import Floats, unit_deviance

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
    ocean: Floats | None = None
    """None gives each set its own rate."""
    held_dispersions: tuple[float, float] | None = None
    """The quasi-likelihood's, where models are being compared."""

    @cached_property
    def catchable(self) -> Floats:
        return np.where((self.counts.recovered[:, 0] > 0) | (self.capture is not None), 1.0, 0.0)

    @cached_property
    def predictors(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The matrices that give logit S, logit p, logit pi and log psi from the parameters."""
        releases, sets = len(self.counts.tagged), len(self.counts.reference_tagged)
        capture = np.eye(releases)[:, self.catchable > 0] if self.capture is None else self.capture
        ocean = np.eye(sets) if self.ocean is None else self.ocean
        whole = block_diag(self.survival, capture, ocean, np.ones((1, int(self.shock))))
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

    def jacobian(self, parameters: Floats) -> Floats:
        """How the log of each cell's probability moves with each parameter."""
        s, p, pi, _ = (rate[:, None] for rate in self.rates(parameters))
        survival, capture, ocean, shock = self.predictors
        survival, ocean = (1 - s) * survival, (1 - pi) * ocean
        upstream = survival - p * capture + ocean[self.counts.set_of]
        return np.vstack([survival + (1 - p) * capture, upstream, ocean + shock])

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
        value, slopes, _ = self.pseudo_cells(parameters)
        return value, self.gradient(parameters, slopes)

    def pseudo_cells(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The objective, and each cell's slope and expected curvature in its log probability."""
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
        return float(value), slopes, mean**2 / variance + 0.5 * counted

    def _deviances(self, parameters: Floats) -> Floats:
        tagged, recovered = self.cells
        return unit_deviance(recovered, np.maximum(tagged * self.probabilities(parameters), 1e-300))

    def quasi_dispersions(self, parameters: Floats) -> tuple[float, float]:
        """The mean deviances of the trawl's cells and of all the ocean's, at least 1."""
        if self.held_dispersions:
            return self.held_dispersions
        trawl, ocean = np.split(self._deviances(parameters), [len(self.counts.tagged)])
        return 1.0 if self.capture is None else max(1.0, trawl.mean()), max(1.0, ocean.mean())

    def quasi_likelihood(self, parameters: Floats) -> tuple[float, Floats]:
        """The extended quasi-likelihood, for variances that are multiples of the means."""
        value, slopes, _ = self.quasi_cells(parameters)
        return value, self.gradient(parameters, slopes)

    def quasi_cells(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """As `pseudo_cells`. A sixth of a fish gives a count of zero a variance."""
        (tagged, recovered), n = self.cells, len(self.counts.tagged)
        mean = tagged * self.probabilities(parameters)
        dispersion = np.repeat(self.quasi_dispersions(parameters), [n, len(mean) - n])
        spread = np.log(2 * np.pi * dispersion * (recovered + 1 / 6))
        value = -0.5 * np.sum(self._deviances(parameters) / dispersion + spread)
        return float(value), (recovered - mean) / dispersion, mean / dispersion

    def start(self) -> Floats:
        """Survival of a half, with rates that match the counts."""
        c = self.counts
        capture = logit(np.minimum(0.5, 2 * (c.recovered[:, 0] + 0.5) / c.tagged))
        ocean = logit(np.maximum(c.reference_recovered[:, 1], 0.5) / c.reference_tagged)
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


def fit_absolute(model: AbsoluteModel, *, pseudo: bool, quasi: bool = False) -> AbsoluteFit:
    """Maximise the likelihood, then from there the pseudo- or quasi-likelihood if it is wanted."""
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
    if pseudo or quasi:
        objective = model.pseudo_likelihood if pseudo else model.quasi_likelihood
        best = maximise(objective, best.at if best.converged else start)
    parameters, root = to_parameters @ best.at, to_parameters @ best.root
    # Parameters can be told apart only if they move the cells in independent ways.
    anywhere = to_parameters @ np.random.default_rng(0).normal(start, 0.5)
    slopes = model.jacobian(anywhere)
    separable = np.linalg.matrix_rank(slopes @ to_parameters, rtol=1e-9) == len(start)
    if separable and model.shock and parameters[-1] > 0:
        return fit_absolute(replace(model, shock=False), pseudo=pseudo, quasi=quasi)
    converged = bool(best.converged and separable)
    return AbsoluteFit(model, parameters, root @ root.T, -best.value, converged)
