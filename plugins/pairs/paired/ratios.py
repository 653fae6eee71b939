"""Survival ratios and their regression on covariates (Newman and Brandes 2010, equations 1 to 4).

The ratio is a release's recovery fraction over its reference's. By the delta method its log has
variance 1/y - 1/R + 1/y0 - 1/R0, for y recoveries of R fish and y0 of R0 in the reference.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from cwtkit.toolkit import Floats

from ..model import ReleaseSets


def log_covariance(counts: ReleaseSets) -> Floats:
    """The sampling covariance of the log ratios. Releases with one reference share its error."""
    own = 1 / counts.recovered.sum(axis=1) - 1 / counts.tagged
    reference = 1 / counts.reference_recovered.sum(axis=1) - 1 / counts.reference_tagged
    same_set = counts.set_of[:, None] == counts.set_of
    return np.asarray(np.diag(own) + same_set * reference[counts.set_of])


def with_half_fish(counts: ReleaseSets) -> ReleaseSets:
    """Half a recovery in place of none, which has no log and no variance."""
    none = counts.recovered.sum(axis=1, keepdims=True) == 0
    return counts._replace(recovered=counts.recovered + none * 0.5 / counts.recovered.shape[1])


def ratio_errors(counts: ReleaseSets) -> tuple[Floats, Floats, Floats]:
    """Standard errors and 95% limits. A ratio of zero has an exact upper limit and no error."""
    ratio = counts.ratios()
    log_se = np.sqrt(np.diag(log_covariance(with_half_fish(counts))))
    reach = np.exp(ndtri(0.975) * log_se)
    # The ratio at which every one of the pair's recoveries falls to the reference 2.5% of the time.
    recovered = counts.reference_recovered.sum(axis=1)
    scaled = counts.reference_tagged * (0.025 ** (-1 / recovered) - 1)
    most = scaled[counts.set_of] / counts.tagged
    se = np.where(ratio > 0, ratio * log_se, np.nan)
    return se, ratio / reach, np.where(ratio > 0, ratio * reach, most)


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    covariance: Floats
    sd: float
    """The residual standard deviation; in a weighted fit, in multiples of the standard error."""
    df: int
    r_squared: float
    new_variance: float
    """The residual variance of a new release of median precision."""

    def interval(self, matrix: Floats, *, new: bool = False) -> tuple[Floats, Floats, Floats]:
        """The fitted values and the 95% limits of the line, or of a `new` release."""
        fitted = matrix @ self.coefficients
        variance = ((matrix @ self.covariance) * matrix).sum(axis=1)
        if new:
            variance += self.new_variance
        reach = stdtrit(self.df, 0.975) * np.sqrt(variance)
        return fitted, fitted - reach, fitted + reach


def regress(counts: ReleaseSets, matrix: Floats, *, log: bool, weighted: bool) -> Regression:
    """Equation 2 (plain, of the ratio), equation 4 (weighted, of its log) or a mixture."""
    if log or weighted:
        counts = with_half_fish(counts)
    ratio = counts.ratios()
    relative = np.eye(len(ratio))
    if weighted:
        relative = log_covariance(counts) * (1 if log else np.outer(ratio, ratio))
    whiten = np.linalg.inv(np.linalg.cholesky(relative))
    response, constant = whiten @ (np.log(ratio) if log else ratio), whiten.sum(axis=1)
    projection = np.linalg.pinv(whiten @ matrix)
    coefficients = projection @ response
    residual = np.sum((response - whiten @ matrix @ coefficients) ** 2)
    total = np.sum((response - constant * (constant @ response) / (constant @ constant)) ** 2)
    df = matrix.shape[0] - matrix.shape[1]
    return Regression(
        coefficients,
        covariance=residual / df * projection @ projection.T,
        sd=np.sqrt(residual / df),
        df=df,
        r_squared=1 - residual / total if total > 0 else np.nan,
        new_variance=residual / df * np.median(np.diag(relative)),
    )
