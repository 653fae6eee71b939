"""The columns of a model matrix that the data cannot tell from others."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from cwtkit.toolkit.arrays import Floats, Mask, Matrix, Sparse
from cwtkit.toolkit.fitting import cross_product

_TOLERANCE = 1e-7  # of a column's length, as in R's lm


def aliased(matrix: Matrix) -> Mask:
    """Which columns are zero or a combination of earlier ones."""
    return null_space(matrix)[0]


def null_space(matrix: Matrix) -> tuple[Mask, Sparse]:
    """Which columns are aliased, and for each a change of coefficients that alters no row."""
    gram = cross_product(matrix, np.ones(matrix.shape[0]))
    size = np.sqrt(np.diag(gram))
    kept: list[int] = []
    whitener = np.zeros_like(gram)  # the inverse Cholesky factor of the kept columns, as units
    changes = np.eye(len(size))

    def regress(products: Floats) -> Floats:
        factor = whitener[: len(kept), : len(kept)]
        return factor.T @ (factor @ (products / size[kept]))

    for column in np.flatnonzero(size):
        products = gram[kept, column] / size[column]
        slopes = regress(products)
        unexplained = 1 - slopes @ (products / size[kept])
        if unexplained < 1e-9 * (1 + slopes @ slopes):
            # Cross-products cannot tell this from rounding error, so go back to the rows.
            for _ in range(3):
                changes[kept, column] = -slopes * size[column] / size[kept]
                residual = matrix @ changes[:, column] / size[column]
                unexplained = residual @ residual
                if unexplained < _TOLERANCE**2:
                    changes[kept, column] *= np.abs(slopes) > _TOLERANCE
                    break
                slopes = slopes + regress((matrix.T @ residual)[kept])
        if unexplained >= _TOLERANCE**2:
            whitener[len(kept), : len(kept) + 1] = np.append(-slopes, 1) / np.sqrt(unexplained)
            kept.append(int(column))
    dropped = ~np.isin(np.arange(len(size)), kept)
    return dropped, sparse.csr_array(changes[:, dropped])
