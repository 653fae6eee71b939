"""How far a fit without a ridge may err when rows share a release or a year.

The papers take every row as independent. Here the weighted residuals have the covariance

    V = sum over sources k of (variance_k Z_k Z_k')

where a source is a recovery type's counting noise, or a random effect on the log scale, such as one
for each year. The variances come from equating each r'Z_k Z_k'r to its expectation (Rao's MINQUE).
The coefficients then have the sandwich covariance A^-1 X'W^(1/2) V W^(1/2) X A^-1. Each contrast
has Satterthwaite's degrees of freedom, few if it leans on a variance that few years measure.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse

from cwtkit.toolkit import Floats, Mask

NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    labels: NDArray[np.intp]
    """Rows with one label, counted from 0, share one draw."""
    loadings: Floats
    """How much of that draw each weighted row takes."""
    assumed: float = 0.0
    """Its variance in the papers' model, which stands if the residuals cannot measure it."""
    least: float = 0.0
    """The floor of its variance, if they can."""


@dataclass(frozen=True, eq=False)
class Components:
    sources: list[Source]
    variances: Floats
    measured: Mask
    covariances: Floats
    """For each source, the coefficients' covariance if it had a variance of 1 and were alone."""
    sampling: Floats
    """Half the covariance of the variances, were the papers' model right."""

    def errors(self, rows: Floats) -> tuple[Floats, Floats]:
        """The standard error of each linear combination, and its degrees of freedom."""
        shares = np.maximum(((rows @ self.covariances) * rows).sum(axis=-1).T, 0)
        assumed = shares @ [source.assumed for source in self.sources]
        doubt = ((shares @ self.sampling) * shares).sum(axis=-1)
        freedom = np.divide(assumed**2, doubt, out=np.ones_like(doubt), where=doubt > 0)
        return np.sqrt(shares @ self.variances), np.maximum(freedom, 1)


def components(matrix: Floats, residuals: Floats, sources: list[Source]) -> Components:
    """`matrix`, of full rank, and `residuals` are both weighted by the root of W."""
    basis, triangle = np.linalg.qr(matrix)
    rows = np.arange(len(matrix))
    draws = [sparse.csr_array((each.loadings, (each.labels, rows))) for each in sources]
    fitted = [draw @ basis for draw in draws]
    inner = np.array([each.T @ each for each in fitted])

    # The expectation of one source's sum of squares for each unit of another's variance.
    expected, unfitted = np.zeros((len(sources), len(sources))), np.zeros(len(sources))
    for first, second in zip(*np.triu_indices(len(sources)), strict=True):
        overlap = draws[first] @ draws[second].T
        whole = (overlap.data**2).sum()
        lost = 2 * (fitted[first] * (overlap @ fitted[second])).sum()
        expected[first, second] = whole - lost + (inner[first] * inner[second]).sum()
        expected[second, first] = expected[first, second]
        if first == second:
            unfitted[first] = whole
    squares = np.array([((draw @ residuals) ** 2).sum() for draw in draws])

    # The model's own terms may leave no trace of a source in the residuals.
    measured = np.diag(expected) > NEGLIGIBLE * unfitted
    least, assumed = [each.least for each in sources], [each.assumed for each in sources]
    variances = np.where(measured, least, assumed)
    sampling = np.zeros_like(expected)
    among = np.ix_(measured, measured)
    excess, sampling[among] = _solved(expected[among], (squares - expected @ variances)[measured])
    variances[measured] += excess
    back = linalg.solve_triangular(triangle, np.eye(len(triangle)))
    return Components(sources, variances, measured, back @ inner @ back.T, sampling)


def _solved(expected: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The closest variances that are not negative, and the inverse of `expected`."""
    size = np.sqrt(np.diag(expected))
    values, axes = np.linalg.eigh(expected / size / size[:, None])
    kept = values > NEGLIGIBLE
    root, axes = np.sqrt(values[kept]), axes[:, kept]
    scaled = optimize.nnls((axes * root).T, squares / size @ axes / root)[0]
    inverse_root = axes / root / size[:, None]
    return scaled / size, inverse_root @ inverse_root.T
