"""Errors of a weighted least-squares fit whose rows come in clusters, such as years.

The covariance is the bias-reduced sandwich (CR2) of Bell and McCaffrey (2002), with their degrees
of freedom. With Z = sqrt(W) X, e = sqrt(W) residuals and B = (Z'Z + penalty)^-1,

    covariance = B sum(u u') B,    u = Z_g' A_g e_g for each cluster g

where A_g undoes the shrinking of a cluster's residuals by the fit: it is the inverse root of their
covariance, were the weights right and the rows independent.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse, special

from cwtkit.toolkit.arrays import Floats, Matrix
from cwtkit.toolkit.fitting import cross_product, inverse

_FITTED_EXACTLY = 1e-8  # the share of a residual's variance that is only rounding error


@dataclass(frozen=True, eq=False)
class Clustered:
    """`covariance` of the coefficients, from this many `clusters`. For each row of a matrix of
    contrasts, `se`, `df` and `half_width` (of a 95% interval) give one number."""

    covariance: Floats
    clusters: int
    _bread: Floats
    _shrinking: Floats
    _blocks: list[tuple[NDArray[np.intp], Floats, Floats]]
    """Each cluster's columns, and its rows in an orthonormal basis, before and after A_g."""

    def se(self, contrasts: Floats) -> Floats:
        variance = np.vecdot(contrasts @ self.covariance, contrasts)
        return np.asarray(np.sqrt(np.maximum(variance, 0.0)))

    def df(self, contrasts: Floats) -> Floats:
        """Satterthwaite's: at most the clusters less one, and near 1 if one cluster decides."""
        return np.array([self._df(influence) for influence in contrasts @ self._bread])

    def half_width(self, contrasts: Floats) -> Floats:
        return np.asarray(special.stdtrit(self.df(contrasts), 0.975) * self.se(contrasts))

    def _df(self, influence: Floats) -> float:
        own, shared = np.zeros(self.clusters), np.zeros((self.clusters, len(influence)))
        for cluster, (columns, rows, adjusted) in enumerate(self._blocks):
            loading = adjusted @ influence[columns]
            own[cluster], shared[cluster, columns] = loading @ loading, loading @ rows
        moments = np.diag(own) - shared @ self._shrinking @ shared.T
        squares = np.sum(moments**2)
        return max(float(np.trace(moments) ** 2 / squares), 1.0) if squares else 1.0


def clustered(
    matrix: Matrix,
    residuals: Floats,
    clusters: ArrayLike,
    *,
    weights: Floats | float = 1.0,
    penalty: Floats | float = 0.0,
) -> Clustered:
    """Cluster-robust errors (CR2, with Bell and McCaffrey's degrees of freedom) of a fit.

    `clusters` labels each row. For a log-linear fit, `residuals` are (count - mean) / mean and
    `weights` are mean^2 / variance. `penalty` is as for `irls`; the errors do not include its bias.
    A term that is fitted within one cluster, such as that cluster's own effect, leaves no
    residual, so the error of a contrast that involves it is too small.
    """
    weights = np.broadcast_to(weights, matrix.shape[0])
    information = cross_product(matrix, weights)
    bread = inverse(information + np.diag(np.broadcast_to(penalty, matrix.shape[1])))
    # The weighted residuals have covariance I - Z shrinking Z'.
    shrinking = 2 * bread - bread @ information @ bread

    labels = np.unique(np.asarray(clusters), return_inverse=True)[1]
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    by_row = matrix if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix)
    scores, blocks = np.zeros((len(members), matrix.shape[1])), []
    for cluster, chosen in enumerate(members):
        block, root = by_row[chosen], np.sqrt(weights[chosen])
        columns = np.unique(block.nonzero()[1]).astype(np.intp)
        block = block[:, columns]
        dense = block if isinstance(block, np.ndarray) else block.toarray()
        basis, rows = np.linalg.qr(dense * root[:, None])
        lost, axes = np.linalg.eigh(rows @ shrinking[np.ix_(columns, columns)] @ rows.T)
        left = np.where(1 - lost > _FITTED_EXACTLY, 1 - lost, np.inf)
        adjusted = (axes / np.sqrt(left)) @ axes.T @ rows
        scores[cluster, columns] = (root * residuals[chosen]) @ basis @ adjusted
        blocks.append((columns, rows, adjusted))
    shifts = scores @ bread
    return Clustered(shifts.T @ shifts, len(members), bread, shrinking, blocks)
