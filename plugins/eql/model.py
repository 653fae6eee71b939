"""The extended quasi-likelihood model with a ridge (Newman and Rice 2002, equations 7 to 10).

    log mean = offset + X b        variance = dispersion of the recovery type * mean

With W = mean / dispersion, A = X'WX and the penalty L, b solves X'W(y - mean) / mean = L b, and
its covariance is (A + L)^-1 A (A + L)^-1. The two papers differ in the dispersion of type k and
in the scale of the ridge:

    2002    deviance_k / ((n - p) n_k / n)    L = ridge
    1997    Pearson_k / (n_k - p)             L = ridge / trawl dispersion
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cwtkit.toolkit import Floats, Mask, aliased, inverse, irls, unit_deviance

from .settings import Convention

TOLERANCE = 1e-8
MOST_ROUNDS = 200
NO_SPREAD = 1e-6  # a dispersion below this means that the rows are fitted exactly


@dataclass(frozen=True, eq=False)
class Model:
    matrix: Floats
    recovered: Floats
    offset: Floats
    kind: NDArray[np.intp]
    """Which dispersion each row has, counting from 0. The trawl's comes first."""
    penalised: Mask
    convention: Convention

    @cached_property
    def membership(self) -> Floats:
        """Rows by dispersions: 1 where the row has that dispersion."""
        return np.eye(self.kind.max() + 1)[self.kind]

    def degrees_of_freedom(self, rows: Floats) -> Floats:
        """Each dispersion's divisor, given how many rows have each along the last axis."""
        parameters = self.matrix.shape[1]
        share = 1.0 if self.convention == 1997 else rows / rows.sum(axis=-1, keepdims=True)
        divisors: Floats = rows - parameters * share
        return divisors

    def misfit(self, mean: Floats) -> Floats:
        """Each row's share of its dispersion's numerator."""
        if self.convention == 1997:
            return (self.recovered - mean) ** 2 / mean
        return unit_deviance(self.recovered, mean)

    def penalty(self, ridge: float, dispersions: Floats) -> Floats:
        scale = dispersions[..., :1] if self.convention == 1997 else 1.0
        return ridge * self.penalised / scale

    def fit(self, ridge: float, start: Fit | None = None) -> Fit:
        """Alternate between the coefficients and the dispersions until both settle."""
        divisors = self.degrees_of_freedom(self.membership.sum(axis=0))
        coefficients = start.coefficients if start else None
        updated = start.dispersions if start else np.ones(len(divisors))
        for _ in range(MOST_ROUNDS):
            dispersions = updated
            step = irls(
                self.matrix,
                self.recovered,
                offset=self.offset,
                weights=1 / dispersions[self.kind],
                penalty=self.penalty(ridge, dispersions),
                start=coefficients,
            )
            coefficients = step.coefficients
            updated = self.misfit(step.mean) @ self.membership / divisors
            settled = bool(np.all(np.abs(updated - dispersions) < TOLERANCE * dispersions))
            if settled or not step.converged or updated.min() < NO_SPREAD:
                break
        converged = settled and step.converged
        return Fit(self, ridge, step.coefficients, updated, step.mean, step.information, converged)

    def subset(self, rows: Mask | None = None, columns: Mask | None = None) -> Model:
        """The model of some rows and columns, with the standardisation unchanged."""
        row = slice(None) if rows is None else rows
        column = slice(None) if columns is None else columns
        return replace(
            self,
            matrix=self.matrix[row][:, column],
            recovered=self.recovered[row],
            offset=self.offset[row],
            kind=np.unique(self.kind[row], return_inverse=True)[1],
            penalised=self.penalised[column],
        )


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    ridge: float
    coefficients: Floats
    dispersions: Floats
    mean: Floats
    information: Floats
    converged: bool

    @cached_property
    def curvature(self) -> Floats:
        """A + L."""
        return self.information + np.diag(self.model.penalty(self.ridge, self.dispersions))

    @cached_property
    def covariance(self) -> Floats:
        bread = inverse(self.curvature)
        return bread @ self.information @ bread

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def df_residual(self) -> int:
        return len(self.mean) - len(self.coefficients)

    @property
    def weights(self) -> Floats:
        return self.mean / self.dispersions[self.model.kind]

    @cached_property
    def leverage(self) -> Floats:
        return self.weights * quadratic(self.model.matrix, inverse(self.curvature))

    @cached_property
    def vanished(self) -> Mask:
        """The zero counts that drive a coefficient to minus infinity, as only a ridge prevents."""
        tiny: Mask = (self.model.recovered == 0) & (self.mean < 1e-4) & (self.ridge == 0)
        if tiny.any() and aliased(self.model.matrix[~tiny]).any():
            return tiny
        return np.zeros_like(tiny)

    @property
    def usable(self) -> bool:
        return self.converged and self.dispersions.min() >= NO_SPREAD and not self.vanished.any()

    def log_se(self, rows: Floats) -> Floats:
        """The standard error of each linear combination of the coefficients."""
        return np.sqrt(np.maximum(quadratic(rows, self.covariance), 0))

    def linear(self, rows: Floats) -> dict[str, Floats]:
        """Linear combinations of the coefficients, with their errors and 95% limits."""
        estimate, se = rows @ self.coefficients, self.log_se(rows)
        reach = special.stdtrit(self.df_residual, 0.975) * se
        return {
            "estimate": estimate,
            "se": se,
            "lower": estimate - reach,
            "upper": estimate + reach,
        }

    def predict(
        self, rows: Floats, offset: Floats | float = 0.0, dispersion: Floats | float = 1.0
    ) -> dict[str, Floats]:
        return exponentiated(self.linear(rows), offset, dispersion)


def exponentiated(
    log: dict[str, Floats], offset: Floats | float = 0.0, dispersion: Floats | float = 1.0
) -> dict[str, Floats]:
    """Expected counts (1997, equation 25), or for a contrast of two rows the survival ratio
    (2002, equations 12 and 13). Errors are by the delta method, limits from the log scale."""
    mean = np.exp(offset + log["estimate"])
    return {
        "estimate": mean,
        "se": mean * log["se"],
        "lower": np.exp(offset + log["lower"]),
        "upper": np.exp(offset + log["upper"]),
        "prediction_error": prediction_error(mean, mean * log["se"], dispersion),
    }


def quadratic(rows: Floats, matrix: Floats) -> Floats:
    """x'Mx for each row x."""
    forms: Floats = ((rows @ matrix) * rows).sum(axis=-1)
    return forms


def prediction_error(mean: Floats, se: Floats, dispersion: Floats | float) -> Floats:
    """The error of predicting one count (1997, equation 26), or with dispersion 1 a ratio (B.2)."""
    return np.sqrt(se**2 + dispersion * mean)
