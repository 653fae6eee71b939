"""The regression of survival ratios in which the release set is the replicate.

    log ratio = x'beta + the set's effect + the release's effect

Given how many tags a set returned, its members share them in proportion to tagged fish times ratio.
The fit is by penalised quasi-likelihood (Breslow and Clayton 1993): a ratio's weight comes from the
tags that the model expects and from the two variances, and a count of zero needs no device. With
many tags it is the mixed model of the log ratios. Errors are cluster-robust, by set.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cwtkit.toolkit import Floats

from ..model import ReleaseSets
from .errors import FromSets
from .ratios import Regression, with_half_fish

_ITERATIONS = 1000
_SETTLED = 1e-4
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class _Covariance:
    """Each release's `own` variance, and the variance `shared` by the releases of each set."""

    own: Floats
    shared: Floats
    set_of: NDArray[np.intp]

    def sums(self, columns: Floats) -> Floats:
        starts = np.searchsorted(self.set_of, np.arange(len(self.shared)))
        return np.add.reduceat(columns, starts)

    def solve(self, columns: Floats) -> Floats:
        pull = self.shared / (1 + self.shared * self.sums(1 / self.own))
        means = pull[:, None] * self.sums(columns / self.own[:, None])
        return np.asarray((columns - means[self.set_of]) / self.own[:, None])

    def whiten(self, columns: Floats) -> Floats:
        precision = self.sums(1 / self.own)
        pull = (1 - 1 / np.sqrt(1 + self.shared * precision)) / precision
        means = pull[:, None] * self.sums(columns / self.own[:, None])
        return np.asarray((columns - means[self.set_of]) / np.sqrt(self.own)[:, None])

    def traces(self) -> Floats:
        """The trace of the inverse, and the sum of its entries."""
        precision = self.sums(1 / self.own)
        damped = 1 / (1 + self.shared * precision)
        trace = precision - self.shared * damped * self.sums(self.own**-2.0)
        return np.array([trace.sum(), precision @ damped])


def regress_by_set(counts: ReleaseSets, matrix: Floats, *, log: bool) -> tuple[Regression, bool]:
    """The regression, and whether it converged. The ratio itself is fitted without its tags."""
    set_of, sets = counts.set_of, len(counts.reference_tagged)
    tags = _tags(counts, matrix.shape[1])
    response = fitted = with_half_fish(counts, releases=log).ratios()
    sampling = _Covariance(np.full(len(set_of), _TINY), np.zeros(sets), set_of)
    if log:
        fitted = np.log(fitted)
    variances, before = np.full(2, fitted.var() / 2 + 0.01), np.array(np.inf)
    for _ in range(_ITERATIONS):
        if log:
            response, sampling = _linearised(counts, *tags, fitted)
        whole = _Covariance(sampling.own + variances[0], sampling.shared + variances[1], set_of)
        weighted = whole.solve(matrix)
        covariance = np.linalg.inv(matrix.T @ weighted)
        coefficients = covariance @ weighted.T @ response
        pull = whole.solve((response - matrix @ coefficients)[:, None])[:, 0]
        effects = variances[0] * pull + variances[1] * whole.sums(pull)[set_of]
        fitted = fitted + np.clip(matrix @ coefficients + effects - fitted, -1, 1)
        # A step toward the variances of restricted maximum likelihood (Schall 1991).
        used = [np.sum(rows @ covariance * rows) for rows in (weighted, whole.sums(weighted))]
        expected, found = whole.traces() - used, [pull @ pull, np.sum(whole.sums(pull) ** 2)]
        measurable = expected > 1e-8 * whole.traces()
        variances = variances * measurable * found / np.where(measurable, expected, 1)
        now = np.concatenate([fitted, matrix @ coefficients, variances])
        change, before = np.max(np.abs(now - before) / (1 + np.abs(now))), now
        if change < _SETTLED:
            break

    columns = [response - matrix @ coefficients, response, np.ones_like(response)]
    residuals, whitened, constant = whole.whiten(np.column_stack(columns)).T
    total = np.sum((whitened - constant * (constant @ whitened) / (constant @ constant)) ** 2)
    moves = weighted @ covariance
    by_chance = (moves.T * sampling.own) @ moves
    by_chance += (whole.sums(moves).T * sampling.shared) @ whole.sums(moves)
    line = Regression(
        coefficients,
        errors=FromSets(whole.whiten(matrix), residuals, set_of, by_chance),
        sd=np.sqrt(variances.sum()),
        df=matrix.shape[0] - matrix.shape[1],
        r_squared=1 - residuals @ residuals / total if total > _TINY else np.nan,
        new_variance=float(np.median(whole.own + whole.shared[set_of])),
    )
    return line, bool(change < _SETTLED)


def _tags(counts: ReleaseSets, coefficients: int) -> tuple[Floats, Floats]:
    """The tags of the releases and of the references.

    Where some have none, each side gets half a tag for each coefficient, spread over the whole
    study. As in Firth's method, a level that returned nothing then has a finite estimate.
    """
    per_tag = counts.fish_per_tag()
    own = counts.recovered.sum(axis=1) / per_tag[counts.set_of]
    reference = counts.reference_recovered.sum(axis=1) / per_tag
    if own.all() and reference.all():
        return own, reference
    return own + coefficients / 2 / len(own), reference + coefficients / 2 / len(reference)


def _linearised(
    counts: ReleaseSets, tags: Floats, reference_tags: Floats, log_ratio: Floats
) -> tuple[Floats, _Covariance]:
    """The log ratios that the tags imply near `log_ratio`, and their sampling covariance."""
    set_of = counts.set_of
    odds = np.exp(log_ratio) * counts.tagged / counts.reference_tagged[set_of]
    reference = (reference_tags + np.bincount(set_of, tags)) / (1 + np.bincount(set_of, odds))
    expected = odds * reference[set_of]
    response = log_ratio + tags / expected - (reference_tags / reference)[set_of]
    return response, _Covariance(1 / expected, 1 / reference, set_of)
