"""Survival ratios and their regression on covariates (Newman and Brandes 2010, equations 1 to 4).

The ratio is a release's recovery fraction over its reference's. By the delta method its log has
variance 1/y - 1/R + 1/y0 - 1/R0, for y recoveries of R fish and y0 of R0 in the reference. Where a
tag stands for d fish, 1/y becomes d/y.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cwtkit.toolkit import Floats

from ..model import ReleaseSets
from .errors import Errors, FromModel


def log_covariance(counts: ReleaseSets) -> Floats:
    """The sampling covariance of the log ratios. Releases with one reference share its error."""
    own, reference = _log_variances(counts)
    same_set = counts.set_of[:, None] == counts.set_of
    return np.asarray(np.diag(own) + same_set * reference[counts.set_of])


def _log_variances(counts: ReleaseSets) -> tuple[Floats, Floats]:
    per_tag = counts.fish_per_tag()
    own = per_tag[counts.set_of] / counts.recovered.sum(axis=1) - 1 / counts.tagged
    return own, per_tag / counts.reference_recovered.sum(axis=1) - 1 / counts.reference_tagged


def with_half_fish(counts: ReleaseSets, *, releases: bool = True) -> ReleaseSets:
    """Half a recovery in place of none, which has no log and no variance: in the references, and
    in the `releases` too."""

    def raised(recovered: Floats) -> Floats:
        none = recovered.sum(axis=1, keepdims=True) == 0
        return np.where(none, 0.5 / recovered.shape[1], recovered)

    return counts._replace(
        recovered=raised(counts.recovered) if releases else counts.recovered,
        reference_recovered=raised(counts.reference_recovered),
    )


def ratio_errors(counts: ReleaseSets) -> tuple[Floats, Floats, Floats]:
    """Standard errors and 95% limits. A ratio of zero has an exact upper limit and no error."""
    ratio, some = counts.ratios(), with_half_fish(counts)
    own, reference = _log_variances(some)
    log_se = np.sqrt(own + reference[counts.set_of])
    reach = np.exp(ndtri(0.975) * np.where(ratio > 0, log_se, 0))
    # The ratio at which every one of the pair's tags falls to the reference 2.5% of the time.
    tags = np.maximum(some.reference_recovered.sum(axis=1) / counts.fish_per_tag(), 1)
    scaled = counts.reference_tagged * (0.025 ** (-1 / tags) - 1)
    most = scaled[counts.set_of] / counts.tagged
    se = np.where(ratio > 0, ratio * log_se, np.nan)
    return se, ratio / reach, np.where(ratio == 0, most, ratio * reach)


@dataclass(frozen=True)
class Regression:
    coefficients: Floats
    errors: Errors
    sd: float
    """The residual standard deviation; in the weighted fit, in multiples of the standard error."""
    df: int
    r_squared: float
    new_variance: float
    """The residual variance of a new release of median precision."""

    def interval(self, matrix: Floats, *, new: bool = False) -> tuple[Floats, Floats, Floats]:
        """The fitted values and the 95% limits of the line, or of a `new` release."""
        fitted = matrix @ self.coefficients
        reach = self.errors.of(matrix).reach(self.new_variance if new else 0)
        return fitted, fitted - reach, fitted + reach


def regress(counts: ReleaseSets, matrix: Floats, *, log: bool, weighted: bool) -> Regression:
    """Equation 2 (plain, of the ratio), equation 4 (weighted, of its log) or a mixture."""
    counts = with_half_fish(counts, releases=log or weighted)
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
        errors=FromModel(residual / df * projection @ projection.T, df),
        sd=np.sqrt(residual / df),
        df=df,
        r_squared=1 - residual / total if total > 0 else np.nan,
        new_variance=residual / df * np.median(np.diag(relative)),
    )
