"""Intervals for the coefficients and their contrasts.

A ridge's bias depends on the true effects, so no interval about its estimate that is narrower than
the unpenalised one can hold for them all. The default is therefore the unpenalised interval,
stretched if need be to include the ridge's estimate.

Its variance is that of `components.py`. Where the errors clustered by year are larger, as when an
effect changes from year to year, their excess is added, with their own degrees of freedom.
"""

from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import special

from cwtkit.toolkit import Clustered, Floats, clustered, listed

from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit, exponentiated
from .components import Components, Source, components
from .unpenalised import unpenalised

RELEASE, ROW, YEAR = "release", "release and recovery type", "year"


class Intervals:
    def __init__(self, fit: Fit, covariates: Covariates) -> None:
        self.fit, self.covariates = fit, covariates
        self.robust = covariates.settings.intervals == "robust"
        self.plain = unpenalised(fit)
        self._rows = covariates.rows.filter(pl.Series(self.plain.rows))
        self._residuals = self.plain.fit.model.recovered / self.plain.fit.mean - 1

    def linear(self, contrasts: Floats) -> dict[str, Floats]:
        """The fit's contrasts, with errors and limits. These are NaN if the ridge alone decides."""
        if not self.robust:
            return self.fit.linear(contrasts)
        estimate, plain = contrasts @ self.fit.coefficients, self.unpenalised(contrasts)
        return {
            "estimate": estimate,
            "se": np.hypot(plain["se"], estimate - plain["estimate"]),
            "lower": np.minimum(plain["lower"], estimate),
            "upper": np.maximum(plain["upper"], estimate),
        }

    def unpenalised(self, contrasts: Floats) -> dict[str, Floats]:
        """The same with no ridge."""
        kept = contrasts[:, self.plain.columns]
        found = self.plain.fit.linear(kept)
        if self.robust:
            se, freedom = self._errors(kept)
            estimate, reach = found["estimate"], special.stdtrit(freedom, 0.975) * se
            found |= {"se": se, "lower": estimate - reach, "upper": estimate + reach}
        known = self.plain.determines(contrasts)
        return {name: np.where(known, values, np.nan) for name, values in found.items()}

    def predict(
        self, rows: Floats, offset: Floats | float = 0.0, dispersion: Floats | float = 1.0
    ) -> dict[str, Floats]:
        return exponentiated(self.linear(rows), offset, dispersion)

    def _errors(self, contrasts: Floats) -> tuple[Floats, Floats]:
        se, freedom = self.components.errors(contrasts)
        excess = np.maximum(self._by_year.se(contrasts) ** 2 - se**2, 0)
        doubt, larger = se**4 / freedom, excess > 0
        doubt[larger] += excess[larger] ** 2 / self._by_year.df(contrasts[larger])
        variance = se**2 + excess
        return np.sqrt(variance), np.divide(variance**2, doubt, out=freedom, where=doubt > 0)

    @cached_property
    def _by_year(self) -> Clustered:
        fit = self.plain.fit
        years = _labels(self._rows["year"])
        return clustered(fit.model.matrix, self._residuals, years, weights=fit.weights)

    @cached_property
    def components(self) -> Components:
        fit, rows, kinds = self.plain.fit, self._rows, self.covariates.kinds
        root, each = np.sqrt(fit.weights), np.arange(rows.height)
        of_type = {kind: (rows["recovery_type"] == kind).to_numpy() for kind in kinds}
        # No count varies less than a Poisson one.
        poisson = 1 / fit.dispersions[fit.model.kind]
        sources = [
            Source(kind, each, own.astype(float), assumed=1.0, least=poisson[own][0])
            for kind, own in of_type.items()
        ]
        sources.append(Source(RELEASE, _labels(rows["release_group"]), root))
        if len(kinds) > 1:
            sources.append(Source(ROW, each, root))

        # The ocean's rows need no random year where they have a fixed one.
        years = _labels(rows["year"])
        if self.covariates.settings.year_effects:
            of_type.pop("ocean", None)
        sources += [Source(f"{YEAR}, {kind}", years, root * own) for kind, own in of_type.items()]
        if len(of_type) > 1:
            sources.append(Source(YEAR, years, root))
        return components(fit.model.matrix * root[:, None], self._residuals * root, sources)


def add_intervals(intervals: Intervals, findings: Findings) -> None:
    """The random effects behind the default intervals, and what those cannot allow for."""
    if not intervals.robust:
        return
    covariates, found = intervals.covariates, intervals.components
    known = intervals.plain.determines(np.eye(len(covariates.names)))
    if not known.all():
        findings.warnings.append(
            f"There is no interval for {listed(covariates.named(~known))}: without the ridge, the "
            "data give no estimate."
        )
    unmeasured = False
    for source, variance, seen in zip(found.sources, found.variances, found.measured, strict=True):
        if seen and source.name not in covariates.kinds:
            findings.estimate("random_effect_sd", np.sqrt(variance), source.name)
        unmeasured |= source.name.startswith(YEAR) and not seen
    if unmeasured:
        findings.warnings.append(
            f"Variation between years cannot be measured: {covariates.settings.year_column} is "
            "missing, or has too few values for the formula. The intervals do not allow for it."
        )


def _labels(values: pl.Series) -> NDArray[np.intp]:
    """Counted from 0. Missing values share a label."""
    return np.unique(values.rank("dense").fill_null(0).to_numpy(), return_inverse=True)[1]
