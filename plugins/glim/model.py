"""The log-linear model of Hilborn et al. (1992), equations 5.1 to 5.7.

    log E(observed) = log(tagged x sampling fraction) + log(contribution rate)

The log contribution rate is a sum of terms. The variance of a count is dispersion x mean
(equation 5.6), or mean + mean^2 / shape for the negative binomial.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from scipy import special
from scipy.sparse import csr_array

from cwtkit.toolkit import Design, Floats, Mask, Variable, inverse, irls, null_space

from .estimability import estimable, separation, shifts
from .settings import GlimSettings
from .variation import Variation, variations

_SHAPES = (1e-4, 1e5)  # beyond the upper limit, counts are as good as Poisson
_UNDERSTATED = 1.25  # with a variance this much too small, a 95% interval covers 92%


@dataclass(frozen=True, eq=False)
class Model:
    """A fit. Arrays have every row and column; a column that was not fitted holds zero."""

    design: Design
    settings: GlimSettings
    shape: float
    coefficients: Floats
    information: Floats
    mean: Floats
    deviance: float
    converged: bool
    aliased: Mask
    """Columns that the strata cannot tell from earlier ones."""
    dropped: Mask
    """The aliased columns, and those lost with the rows that are fitted as zero."""
    confounding: csr_array
    """Changes of coefficients that alter no row."""
    slack: csr_array
    """Changes that alter no row with a mean above zero, one for each dropped column."""
    runaway: Floats
    """The direction in which coefficients run to infinity, if any do."""

    @property
    def observed(self) -> Floats:
        return self.design.frame["observed"].to_numpy()

    @property
    def releases(self) -> pl.DataFrame:
        return self.design.frame.unique("tag_code", maintain_order=True)

    @property
    def variables(self) -> list[Variable]:
        return [self.design.variables[name] for name in self.design.formula.variables]

    @property
    def df_residual(self) -> int:
        return len(self.mean) - int(np.sum(~self.aliased))

    @cached_property
    def pearson_residuals(self) -> Floats:
        """Residuals over their standard deviation at a dispersion of one."""
        spread = np.sqrt(self.mean * (1 + self.mean / self.shape))
        return (self.observed - self.mean) / np.where(spread > 0, spread, 1.0)

    @property
    def estimates_dispersion(self) -> bool:
        return self.settings.family == "poisson" and isinstance(self.settings.dispersion, str)

    @cached_property
    def dispersion(self) -> float:
        method = self.settings.dispersion
        if not self.estimates_dispersion:
            return 1.0 if isinstance(method, str) else method
        if self.settings.robust:
            return max(self._fletchers_dispersion(), 1.0)
        misfit = self.deviance if method == "deviance" else np.sum(self.pearson_residuals**2)
        return float(misfit) / self.df_residual if self.df_residual else math.nan

    def _fletchers_dispersion(self) -> float:
        """Pearson's, steadied against the stray tag where few are expected (Fletcher 2012)."""
        if self.informative_df < 1:
            return 1.0
        live = self.mean > 0
        pearson = np.sum(self.pearson_residuals**2) / self.informative_df
        return float(pearson / np.mean(self.observed[live] / self.mean[live]))

    @property
    def informative_df(self) -> int:
        """The residual df without the counts fitted as zero, which say nothing of dispersion."""
        return int(np.count_nonzero(self.mean) - np.count_nonzero(~self.dropped))

    @property
    def suggested_dispersion(self) -> float | None:
        """Pearson's estimate, if the Poisson scale in use falls well short of it."""
        if self.settings.family != "poisson" or self.settings.robust or not self.informative_df:
            return None
        pearson = float(np.sum(self.pearson_residuals**2)) / self.informative_df
        return pearson if pearson > _UNDERSTATED * self.dispersion else None

    @cached_property
    def covariance(self) -> Floats:
        """Without the `variations`."""
        covariance = np.zeros((len(self.dropped),) * 2)
        covariance[np.ix_(~self.dropped, ~self.dropped)] = inverse(self.information)
        return covariance * self.dispersion

    @cached_property
    def variations(self) -> list[Variation]:
        if not self.settings.robust:
            return []
        bread = self.covariance / self.dispersion
        return variations(self.design, self.mean, bread, self.dispersion)

    @property
    def df_dispersion(self) -> float:
        if not self.estimates_dispersion:
            return math.inf
        return max(self.informative_df, 1) if self.settings.robust else self.df_residual

    @property
    def infinite(self) -> Mask:
        """Coefficients that have no finite estimate because some counts are fitted as zero."""
        lost = np.flatnonzero(~self.aliased[self.dropped])
        return np.asarray(abs(self.slack[:, lost]).sum(axis=1) > 0)

    def rates(self, rows: csr_array) -> Floats:
        """exp(rows @ coefficients): zero where that is its limit, NaN where data cannot tell."""
        finite = estimable(rows, self.slack)
        falls = shifts(rows, csr_array(self.runaway[:, None])).toarray()[:, 0] < 0
        rates = np.where(falls & estimable(rows, self.confounding), 0.0, np.nan)
        rates[finite] = np.exp(np.asarray(rows @ self.coefficients)[finite])
        return rates

    def errors(self, rows: csr_array) -> tuple[Floats, Floats]:
        """The standard errors of rows @ coefficients, and the half widths of their 95% intervals.

        Each has those of the variation that makes its interval widest.
        """
        sampling = _variances(rows, self.covariance)
        se = np.sqrt(sampling)
        half_width = se * special.stdtrit(self.df_dispersion, 0.975)
        for variation in self.variations:
            if variation.variance:
                added = _variances(rows, variation.covariance)
                total = np.sqrt(sampling + added)
                wider = total * _t(self._df(sampling, added, variation))
                se = np.where(wider > half_width, total, se)
                half_width = np.maximum(wider, half_width)
        return se, np.asarray(half_width, dtype=np.float64)

    def scales(self, columns: Sequence[int]) -> list[tuple[float, float]]:
        """For each variation, what a term's change in deviance is to be divided by (the mean
        design effect of Rao and Scott 1981), and the degrees of freedom of that."""
        scales = [(self.dispersion, self.df_dispersion)]
        fitted = [column for column in columns if not self.dropped[column]]
        if fitted and (varying := [each for each in self.variations if each.variance]):
            block = np.ix_(fitted, fitted)
            precision = inverse(self.covariance[block])
            for variation in varying:
                added = np.sum(precision * variation.covariance[block]) / len(fitted)
                df = self._df(np.ones(1), np.array([added]), variation)
                scales.append((self.dispersion * (1 + added), float(df[0])))
        return scales

    def _df(self, sampling: Floats, added: Floats, variation: Variation) -> Floats:
        """Satterthwaite's, for the sum of two estimated variances."""
        share = added / np.where(sampling > 0, sampling + added, 1.0)
        return 1 / ((1 - share) ** 2 / self.df_dispersion + share**2 / variation.df)


def _t(df: Floats) -> Floats:
    """Student's 97.5% points, worked once for each df to two decimals."""
    distinct, each = np.unique(np.round(np.minimum(df, 1_000), 2), return_inverse=True)
    return np.asarray(special.stdtrit(distinct, 0.975)[each])


def _variances(rows: csr_array, covariance: Floats) -> Floats:
    """Worked in blocks, to keep a long table small in memory."""
    blocks = (rows[first : first + 2_000] for first in range(0, rows.shape[0], 2_000))
    variances = [b.multiply(np.asarray(b @ covariance)).sum(axis=1) for b in blocks]
    return np.asarray(np.maximum(np.concatenate(variances), 0.0))


def fit(design: Design, settings: GlimSettings, shape: float | None = None) -> Model:
    """Fit `observed` in the design's frame. A negative binomial shape is estimated if not given."""
    if shape is None and settings.family == "negative_binomial":
        return _with_estimated_shape(design, settings)
    shape = shape or math.inf
    matrix, observed = design.matrix, design.frame["observed"].to_numpy()

    # Rows whose mean runs to zero are found exactly and set aside, so the rest converge quickly.
    live = np.ones(len(observed), dtype=np.bool_)
    runaway = np.zeros(matrix.shape[1])
    dropped, slack = aliased, confounding = null_space(matrix[observed > 0])
    if dropped.any():
        separated, runaway = separation(matrix[observed == 0], slack)
        live[observed == 0] = ~separated
        aliased, confounding = null_space(matrix)
        dropped, slack = null_space(matrix[live]) if separated.any() else (aliased, confounding)
        matrix = matrix[live][:, ~dropped]

    offset = np.log(exposure(design))
    solution = irls(matrix, observed[live], offset=offset[live], shape=shape)
    coefficients, mean = np.zeros(len(dropped)), np.zeros(len(live))
    coefficients[~dropped], mean[live] = solution.coefficients, solution.mean
    return Model(
        design=design,
        settings=settings,
        shape=shape,
        coefficients=coefficients,
        information=solution.information,
        mean=mean,
        deviance=solution.deviance,
        converged=solution.converged,
        aliased=aliased,
        dropped=dropped,
        confounding=confounding,
        slack=slack,
        runaway=runaway,
    )


def exposure(design: Design) -> Floats:
    """Tagged fish times the sampling fraction: the tags expected at a contribution rate of one."""
    return (design.frame["tagged"] * design.frame["sampling_fraction"]).to_numpy()


def _with_estimated_shape(design: Design, settings: GlimSettings) -> Model:
    """Maximum likelihood, by turns for the coefficients and the shape."""
    model = fit(design, settings, math.inf)
    for _ in range(50):
        shape = _likeliest_shape(model.observed, model.mean)
        if math.isclose(shape, model.shape, rel_tol=1e-6):
            return model
        model = fit(design, settings, shape)
    return replace(model, converged=False)


def _likeliest_shape(observed: Floats, mean: Floats) -> float:
    from scipy.optimize import brentq

    def score(log_shape: float) -> float:
        shape = math.exp(log_shape)
        gain = special.digamma(observed + shape) - special.digamma(shape)
        return float(np.sum(gain - np.log1p(mean / shape) - (observed - mean) / (mean + shape)))

    least, most = map(math.log, _SHAPES)
    if score(most) >= 0:
        return math.inf
    return math.exp(brentq(score, least, most) if score(least) > 0 else least)
