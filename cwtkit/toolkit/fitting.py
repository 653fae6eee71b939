"""Log-linear models of counts, fitted by iteratively reweighted least squares.

The mean is exp(offset + X b). The variance is mean + mean^2 / shape, over the row's weight:
negative binomial, or Poisson when the shape is infinite. The fit minimises

    sum(weight * unit deviance) + sum(penalty * b^2)

so that at the solution X'(weight * (counts - mean) / (1 + mean / shape)) = penalty * b.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from cwtkit.toolkit.arrays import Floats, Matrix

_LOG_LIMIT = 150.0  # keeps a mean and its square finite and above zero
_HALVINGS = 40
_SMALL = 3_000_000  # multiplications in X'WX, below which sparse storage costs more than it saves


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: Floats
    mean: Floats
    deviance: float
    """Weighted, and without the penalty."""
    information: Floats
    """X'WX at the solution, without the penalty. W is weight * mean^2 / variance."""
    iterations: int
    converged: bool


def irls(
    matrix: Matrix,
    counts: Floats,
    *,
    offset: Floats | float = 0.0,
    weights: Floats | float = 1.0,
    penalty: Floats | float = 0.0,
    shape: float = math.inf,
    start: Floats | None = None,
    tolerance: float = 1e-10,
    max_iterations: int = 100,
) -> Fit:
    """Fit the model. Columns that are aliased must be penalised or left out.

    `weights` has a value per row and `penalty` one per column. The fit has converged when a step
    promises to lower the objective by less than `tolerance` of its size.
    """
    ridge = np.broadcast_to(penalty, matrix.shape[1])
    if not isinstance(matrix, np.ndarray) and matrix.shape[0] * matrix.shape[1] ** 2 < _SMALL:
        matrix = matrix.toarray()
    information = _cross_products(matrix)

    def evaluate(coefficients: Floats) -> tuple[Floats, float]:
        log_mean = offset + np.asarray(matrix @ coefficients)
        mean = np.exp(np.clip(log_mean, -_LOG_LIMIT, _LOG_LIMIT))
        deviance = np.sum(weights * unit_deviance(counts, mean, shape))
        return mean, float(deviance + ridge @ coefficients**2)

    if start is None:
        # Regress the log counts themselves, nudged off zero.
        mean = counts + 0.1
        working = weights * mean / (1 + mean / shape)
        target = np.asarray(matrix.T @ (working * (np.log(mean) - offset - 0.1 / mean)))
        start = solve(information(working) + np.diag(ridge), target)

    coefficients = start
    mean, objective = evaluate(coefficients)
    iterations, converged = 0, False
    while iterations < max_iterations and not converged:
        iterations += 1
        spread = 1 + mean / shape
        score = matrix.T @ (weights * (counts - mean) / spread) - ridge * coefficients
        # The observed curvature, with which the negative binomial converges as fast as the Poisson.
        curvature = weights * mean * (1 + counts / shape) / spread**2
        step = solve(information(curvature) + np.diag(ridge), score)
        negligible = tolerance * (abs(objective) + 0.1)
        converged = bool(abs(step @ score) <= negligible)
        for _ in range(_HALVINGS):
            new_mean, new_objective = evaluate(coefficients + step)
            if new_objective <= objective + negligible:
                coefficients, mean, objective = coefficients + step, new_mean, new_objective
                break
            step = step / 2
        else:
            break

    return Fit(
        coefficients=coefficients,
        mean=mean,
        deviance=float(np.sum(weights * unit_deviance(counts, mean, shape))),
        information=information(weights * mean / (1 + mean / shape)),
        iterations=iterations,
        converged=converged,
    )


def unit_deviance(counts: Floats, mean: Floats, shape: float = math.inf) -> Floats:
    """Each row's share of the deviance, before its weight."""
    excess = counts - mean
    own = counts * np.log(np.where(counts > 0, counts, 1.0) / mean)
    rest = excess if math.isinf(shape) else (counts + shape) * np.log1p(excess / (mean + shape))
    return np.maximum(2 * (own - rest), 0.0)


def cross_product(matrix: Matrix, weights: Floats) -> Floats:
    """X'WX, dense."""
    return _cross_products(matrix)(weights)


def _cross_products(matrix: Matrix) -> Callable[[Floats], Floats]:
    """X'WX as a function of the weights, with the work that they do not affect done once."""
    if isinstance(matrix, np.ndarray):
        return lambda weights: matrix.T @ (matrix * weights[:, None])
    # A sparse product's cost grows with the square of the entries in a row, so columns that are
    # mostly full, such as the intercept and covariates, are multiplied as dense ones.
    columns = sparse.csr_array(matrix.T)
    full = np.diff(columns.indptr) > matrix.shape[0] / 3
    dense, thin = columns[full].toarray(), columns[~full]
    thin_rows = sparse.csr_array(thin.T)

    def product(weights: Floats) -> Floats:
        weighted = sparse.csr_array(
            (thin.data * weights[thin.indices], thin.indices, thin.indptr), shape=thin.shape
        )
        result = np.empty((len(full), len(full)))
        result[np.ix_(~full, ~full)] = (weighted @ thin_rows).toarray()
        result[np.ix_(full, full)] = (dense * weights) @ dense.T
        for column, values in zip(np.flatnonzero(full), dense, strict=True):
            result[column, ~full] = result[~full, column] = np.asarray(weighted @ values)
        return result

    return product


def solve(information: Floats, target: Floats) -> Floats:
    """Solve a symmetric system whose columns may differ hugely in scale.

    Directions that carry no information, as when a coefficient runs to minus infinity, get zero.
    """
    size = np.sqrt(np.diag(information))
    size = np.where(size > 0, size, 1.0)
    by_row = size if target.ndim == 1 else size[:, None]
    scaled = information / size / size[:, None]
    solution: Floats
    try:
        factor = linalg.cho_factor(scaled, check_finite=False)
        solution = linalg.cho_solve(factor, target / by_row, check_finite=False)
    except linalg.LinAlgError:
        solution = linalg.pinvh(scaled) @ (target / by_row)
    return solution / by_row


def inverse(information: Floats) -> Floats:
    """The covariance that an information matrix implies."""
    return solve(information, np.eye(len(information)))
