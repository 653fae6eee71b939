"""The regression when years are shared, and good and bad years come in runs.

    y = X b + year effect + stock's effect in that year + error

Each effect is a stationary first-order autoregression over years. Priors are uniform on the shares
of the variance and on each lag-1 correlation (0 to 1), and otherwise as in `model`. Given those, b
is Student's t about the generalised least-squares fit. They are integrated out on fixed points
spread about their mode, each weighted by its posterior density.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse, special
from scipy.linalg import lapack

from cwtkit.toolkit import Floats

from .model import Posterior

_POINTS = 96
_LIMIT = 14.0  # of a log variance ratio or a logit correlation


@dataclass(frozen=True, eq=False)
class _Effect:
    """A random effect with a level for each year of each series, in that order."""

    members: "sparse.csr_array[np.float64]"
    """Level x point."""
    gaps: Floats
    """The years from each level to the next, which are infinite where a new series starts."""

    def precision(self, log_ratio: float, logit: float) -> tuple[Floats, Floats, float]:
        """The diagonal and off-diagonal of the inverse covariance, and the covariance's log det."""
        linked = special.expit(logit) ** self.gaps
        fresh = 1 - linked**2
        diagonal = np.ones(len(fresh) + 1)
        diagonal[1:] = 1 / fresh
        diagonal[:-1] += linked**2 / fresh
        ratio = np.exp(log_ratio)
        log_det = len(diagonal) * log_ratio + np.log(fresh).sum()
        return diagonal / ratio, -linked / fresh / ratio, log_det


def _effect(series: NDArray[np.intp], years: Floats, basis: Floats) -> _Effect | None:
    """None if the formula already has a term for every level."""
    levels, level = np.unique(np.column_stack([series, years]), axis=0, return_inverse=True)
    members = sparse.csr_array((np.ones(len(years)), (level, np.arange(len(years)))))
    explained = np.sum(np.asarray(members @ basis) ** 2, axis=1) / np.bincount(level)
    if np.allclose(explained, 1):
        return None
    steps = np.diff(levels, axis=0)
    return _Effect(members, np.where(steps[:, 0] == 0, steps[:, 1], np.inf))


def posterior_over_years(
    matrix: Floats, response: Floats, years: Floats, stocks: NDArray[np.intp]
) -> Posterior | None:
    """`stocks` numbers each point's stock. None if the formula leaves no room for either effect."""
    basis, triangle = np.linalg.qr(matrix)
    start = basis.T @ response
    shared = _effect(np.zeros_like(stocks), years, basis)
    own = _effect(stocks, years, basis)
    if shared is None or own is None or len(own.gaps) == len(shared.gaps):
        shared, own = None, shared or own
    if own is None:
        return None

    # The finer effect is absorbed by a tridiagonal solve, and the shared one is fitted as columns.
    columns = np.column_stack([basis, response - basis @ start])
    if shared:
        columns = np.column_stack([shared.members.T.toarray(), columns])
    first, df = columns.shape[1] - len(start) - 1, len(response) - len(start)
    sizes: Floats = own.members.sum(axis=1)
    sums = np.asfortranarray(own.members @ columns)
    whole, sparse_sums = columns.T @ columns, sparse.csr_array(sums[:, :first].T)

    def factored(at: Floats) -> tuple[float, Floats]:
        """The log posterior, and the Cholesky factor of [X y]' V^-1 [X y]."""
        log_ratios, logits = at[::2], at[1::2]
        diagonal, beside, log_det = own.precision(at[0], at[1])
        pivots, _, solved, _ = lapack.dptsv(diagonal + sizes, beside, sums)
        products = whole.copy()
        products[first:] -= sums[:, first:].T @ solved
        if shared:
            diagonal, beside, shared_log_det = shared.precision(at[2], at[3])
            products[:first, :first] += np.diag(diagonal) + np.diag(beside, -1)
            products[:first, :first] -= sparse_sums @ solved[:, :first]
            log_det += shared_log_det
        factor, failed = lapack.dpotrf(products, lower=True, clean=True)
        if failed:  # only by rounding, far out in the tails
            return -1e30, np.eye(len(start) + 1)
        logs = np.log(np.diag(factor))
        likelihood = -(log_det + np.log(pivots).sum()) / 2 - logs[:-1].sum() - df * logs[-1]
        prior = log_ratios.sum() - (len(log_ratios) + 1) * np.log1p(np.exp(log_ratios).sum())
        prior += np.sum(logits - 2 * np.logaddexp(0, logits))
        return float(likelihood + prior), factor[first:, first:]

    points, log_density = _spread_about_mode(lambda at: -factored(at)[0], 4 if shared else 2)
    log_posteriors, each = zip(*map(factored, points), strict=True)
    factors, ratios = np.array(each), np.exp(points[:, ::2]).sum(axis=1)
    roots = np.linalg.inv(factors[:, :-1, :-1])
    shifts = np.einsum("kji,kj->ki", roots, factors[:, -1, :-1])
    variances, back = factors[:, -1, -1] ** 2 / df, np.linalg.inv(triangle)
    roots = roots @ back.T
    lagged = np.sum(np.exp(points[:, ::2]) * special.expit(points[:, 1::2]), axis=1)
    return Posterior(
        weights=special.softmax(np.array(log_posteriors) - log_density),
        correlations=ratios / (1 + ratios),
        coefficients=(start + shifts) @ back.T,
        covariances=roots.mT @ roots * variances[:, None, None],
        variances=variances * (1 + ratios),
        df=df,
        autocorrelations=lagged / ratios,
    )


def _spread_about_mode(cost: Callable[[Floats], float], size: int) -> tuple[Floats, Floats]:
    """Evenly spread points of a logistic distribution a little wider than exp(-cost), and the
    log of its density at each."""
    mode = optimize.minimize(
        cost,
        np.zeros(size),
        method="L-BFGS-B",
        bounds=[(-_LIMIT, _LIMIT)] * size,
        options={"eps": 1e-5, "ftol": 1e-6, "gtol": 0.05},
    )
    step = 0.2
    steps = step * np.eye(size)
    along = [cost(mode.x + each) + cost(mode.x - each) - 2 * mode.fun for each in steps]
    curvature = np.diag(along)
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        both = steps[i] + steps[j]
        across = cost(mode.x + both) + cost(mode.x - both) - 2 * mode.fun
        curvature[i, j] = curvature[j, i] = (across - along[i] - along[j]) / 2
    values, axes = np.linalg.eigh(curvature / step**2)
    scales = 0.7 / np.sqrt(np.maximum(values, 0.2))  # the prior alone has a curvature near 0.5

    # A Kronecker sequence and its mirror image.
    turns = np.outer(np.arange(1, _POINTS // 2 + 1), np.sqrt([2, 3, 5, 7])[:size]) % 1
    shares = np.vstack([turns, 1 - turns])
    points = mode.x + (special.logit(shares) * scales) @ axes.T
    return np.clip(points, -_LIMIT, _LIMIT), np.log(shares * (1 - shares)).sum(axis=1)
