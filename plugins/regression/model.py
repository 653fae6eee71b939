"""The posterior of a linear regression (Hilborn et al. 1992, equation 6.1 and section 7.5).

    y = X b + brood effect + error

The priors are flat on b and on the log of the error's standard deviation. Without brood effects,
b is then Student's t about the least-squares fit, and its limits are the classical ones. With
them, the correlation within a brood has a uniform prior, and b is a mixture of such t's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cwtkit.toolkit import Floats

_LOG_VARIANCE_RATIOS = np.linspace(-12, 16, 281)
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Marginal:
    """The posteriors of some linear combinations of b. Arrays are component x combination."""

    weights: Floats
    centres: Floats
    scales: Floats
    df: int

    @property
    def mean(self) -> Floats:
        return self.weights @ self.centres

    @property
    def se(self) -> Floats:
        return np.sqrt(self.weights @ (self.scales**2 + (self.centres - self.mean) ** 2))

    @property
    def limits(self) -> tuple[Floats, Floats]:
        return self.quantile(0.025), self.quantile(0.975)

    def above(self, value: Floats | float) -> Floats:
        return self.weights @ special.stdtr(self.df, (self.centres - value) / self.scales)

    def below(self, value: Floats | float) -> Floats:
        return self.weights @ special.stdtr(self.df, (value - self.centres) / self.scales)

    def quantile(self, share: float) -> Floats:
        """By Newton's method, kept between the components' own quantiles."""
        own = self.centres + self.scales * special.stdtrit(self.df, share)
        low, high, limit = own.min(axis=0), own.max(axis=0), self.weights @ own
        peak = np.exp(-special.betaln(self.df / 2, 0.5)) / np.sqrt(self.df)
        for _ in range(60):
            excess = self.below(limit) - share
            unsettled = (abs(excess) > 1e-8) & (low < high)
            if not unsettled.any():
                break
            low, high = np.where(excess < 0, limit, low), np.where(excess < 0, high, limit)
            with np.errstate(all="ignore"):
                falls = (1 + ((limit - self.centres) / self.scales) ** 2 / self.df) ** (
                    -(self.df + 1) / 2
                )
                guess = limit - excess / (self.weights @ (peak * falls / self.scales))
            guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
            limit = np.where(unsettled, guess, limit)
        return limit


@dataclass(frozen=True, eq=False)
class Posterior:
    """A component for each value of the correlation within broods."""

    weights: Floats
    correlations: Floats
    coefficients: Floats
    covariances: Floats
    variances: Floats
    """Of a point about the line: brood effect and error together."""
    df: int
    autocorrelations: Floats | None = None
    """Between the effects of one year and the next, if they are not independent."""

    def of(self, combinations: Floats) -> Marginal:
        variance = np.vecdot(combinations @ self.covariances, combinations)
        scales = np.sqrt(np.maximum(variance, np.finfo(float).tiny))
        return Marginal(self.weights, self.coefficients @ combinations.T, scales, self.df)


def posterior(matrix: Floats, response: Floats, broods: NDArray[np.intp] | None) -> Posterior:
    """`broods` numbers each row's brood from 0. Without it, rows are independent."""
    rows, width = matrix.shape
    ratios = np.zeros(1) if broods is None else np.exp(_LOG_VARIANCE_RATIOS)
    correlations = ratios / (1 + ratios)
    broods = np.zeros(rows, dtype=np.intp) if broods is None else broods

    # Working with an orthonormal basis and the least-squares residual keeps every sum accurate.
    basis, triangle = np.linalg.qr(matrix)
    start = basis.T @ response
    columns = np.column_stack([basis, response - basis @ start])
    sizes = np.bincount(broods)
    means = np.zeros((len(sizes), width + 1))
    np.add.at(means, broods, columns / sizes[broods, None])
    within = columns - means[broods]
    inflation = 1 + ratios[:, None] * sizes
    products = within.T @ within + np.einsum("kg,gi,gj->kij", sizes / inflation, means, means)

    inverse = np.linalg.inv(products[:, :-1, :-1])
    shift = np.einsum("kij,kj->ki", inverse, products[:, :-1, -1])
    squares = products[:, -1, -1] - np.einsum("ki,ki->k", shift, products[:, :-1, -1])
    df = rows - width
    log_weights = (
        np.linalg.slogdet(inverse).logabsdet - np.log(inflation).sum(axis=1) - df * np.log(squares)
    ) / 2
    if len(ratios) > 1:
        log_weights += np.log(correlations * (1 - correlations))  # uniform, on this grid
    weights = special.softmax(log_weights)

    kept = weights > _NEGLIGIBLE
    back = np.linalg.inv(triangle)
    return Posterior(
        weights=weights[kept] / weights[kept].sum(),
        correlations=correlations[kept],
        coefficients=((start + shift) @ back.T)[kept],
        covariances=(back @ inverse @ back.T * (squares / df)[:, None, None])[kept],
        variances=(squares / df * (1 + ratios))[kept],
        df=df,
    )


def unexplained(matrix: Floats, response: Floats) -> float:
    """The sum of squares about the least-squares fit."""
    basis = np.linalg.qr(matrix).Q
    return float(np.sum((response - basis @ (basis.T @ response)) ** 2))


def brood_p_value(matrix: Floats, response: Floats, broods: NDArray[np.intp]) -> float:
    """The F test of whether broods differ by more than the covariates explain."""
    wider = np.column_stack(
        [matrix / np.linalg.norm(matrix, axis=0), np.eye(broods.max() + 1)[broods]]
    )
    coefficients, _, rank, _ = np.linalg.lstsq(wider, response)
    extra, left = int(rank) - matrix.shape[1], len(response) - int(rank)
    if extra < 1 or left < 1:
        return 1.0
    with_broods = np.sum((response - wider @ coefficients) ** 2)
    return float(
        special.betainc(left / 2, extra / 2, min(with_broods / unexplained(matrix, response), 1))
    )
