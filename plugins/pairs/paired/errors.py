"""Standard errors of linear functions of a fit's parameters: from its model, or from its sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from cwtkit.toolkit import Floats, clustered, listed

_NORMAL = 1e9  # degrees of freedom


@dataclass(frozen=True, eq=False)
class Spread:
    """Each function's variance and degrees of freedom."""

    variance: Floats
    df: Floats | float
    least: Floats | float = 0.0
    """The variance that chance in the tags alone would give. No interval is narrower than its."""
    unreplicated: Floats | float = 0.0
    """The share of the variance that no difference between sets can measure."""

    @property
    def se(self) -> Floats:
        return np.sqrt(np.maximum(self.variance, self.least))

    def reach(self, more: float = 0) -> Floats:
        """Half the width of the 95% interval, with `more` variance for a prediction."""
        own = stdtrit(self.df, 0.975) * np.sqrt(self.variance + more)
        return np.asarray(np.maximum(own, ndtri(0.975) * np.sqrt(self.least + more)))

    def below(self, values: Floats) -> Floats:
        """One-sided P-values against a negative value, which agree with the intervals."""
        with np.errstate(divide="ignore", invalid="ignore"):
            own = stdtr(self.df, -np.abs(values) / np.sqrt(self.variance))
            tail = np.maximum(own, ndtr(-np.abs(values) / np.sqrt(self.least)))
        return np.where(self.se > 0, np.where(values < 0, tail, 1 - tail), np.nan)

    def warnings(self, names: Sequence[str]) -> list[str]:
        alone = np.array(names)[np.broadcast_to(self.unreplicated, len(names)) > 0.25]
        if not len(alone):
            return []
        return [
            f"Too few pairs or sets bear on {listed(alone)} to measure how it varies among them, "
            "so the interval may not hold for other years. Add pairs, or use fewer terms."
        ]


@dataclass(frozen=True, eq=False)
class FromModel:
    covariance: Floats
    df: float = _NORMAL

    def of(self, functions: Floats) -> Spread:
        return Spread(_variances(functions, self.covariance), self.df)


class FromSets:
    """Cluster-robust errors with the small-sample correction of Bell and McCaffrey (2002).

    `matrix` and `residuals` are whitened by the fit's own covariance, and `sets` is each row's set.
    What a set alone decides leaves no residual, so that part of a variance is the model's.
    """

    def __init__(
        self, matrix: Floats, residuals: Floats, sets: NDArray[np.intp], least: Floats
    ) -> None:
        self._clustered, self._least = clustered(matrix, residuals, sets), least
        self._df = max(1, matrix.shape[0] - matrix.shape[1])
        basis, triangle = np.linalg.qr(matrix)
        self._root, exact = np.linalg.inv(triangle), []
        for each in np.unique(sets):
            _, singular, axes = np.linalg.svd(basis[sets == each], full_matrices=False)
            exact.append(axes[singular**2 > 1 - 1e-8])
        self._fitted_exactly = np.vstack(exact)

    def of(self, functions: Floats) -> Spread:
        whitened = functions @ self._root
        modelled = np.maximum((whitened**2).sum(axis=1), 1e-100)
        alone = ((whitened @ self._fitted_exactly.T) ** 2).sum(axis=1)
        share = alone / modelled
        return Spread(
            variance=self._clustered.se(functions) ** 2 + alone,
            df=1 / ((1 - share) ** 2 / self._clustered.df(functions) + share**2 / self._df),
            least=_variances(functions, self._least),
            unreplicated=share,
        )


Errors = FromModel | FromSets


def _variances(functions: Floats, covariance: Floats) -> Floats:
    return np.asarray(((functions @ covariance) * functions).sum(axis=1))
