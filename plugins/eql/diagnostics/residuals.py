"""Residuals, influence and collinearity (Newman and Rice 2002, 4.3)."""

import numpy as np
import polars as pl
from scipy import special

from cwtkit import Column
from cwtkit.toolkit import Floats, Mask, aliased, listed

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit, quadratic
from .factors import add_by_factor

MOST_INFLUENTIAL = 5


def studentised(fit: Fit) -> Floats:
    """Residuals over their own standard deviations; NaN for a row that is fitted exactly.

    A ridge's hat matrix H is not idempotent, so the variance factor is 1 - 2H + HH, not 1 - H.
    """
    model = fit.model
    left = 1 - 2 * fit.leverage + fit.weights * fit.log_se(model.matrix) ** 2
    variance = fit.dispersions[model.kind] * fit.mean * np.where(left > 1e-6, left, np.nan)
    return (model.recovered - fit.mean) / np.sqrt(variance)


def cooks_distance(fit: Fit, refits: Floats) -> Floats:
    return quadratic(refits - fit.coefficients, fit.curvature) / len(fit.coefficients)


def add_residuals(
    fit: Fit, refits: Floats | None, covariates: Covariates, findings: Findings
) -> None:
    model = fit.model
    predicted = fit.predict(model.matrix, model.offset, fit.dispersions[model.kind])
    table = covariates.rows.with_columns(
        fitted=fit.mean,
        se_fitted=predicted["se"],
        se_predicted=predicted["prediction_error"],
        pearson=(model.recovered - fit.mean) / np.sqrt(fit.mean),
        studentised=pl.Series(studentised(fit)).fill_nan(None),
        leverage=fit.leverage,
    )
    if refits is not None:
        distances = pl.Series(cooks_distance(fit, refits)).fill_nan(None)
        table = table.with_columns(cooks_distance=distances)
        findings.charts += [charts.fitted(table), charts.residuals_by_year(table)]
        if (continuous := covariates.of_formula & ~covariates.is_indicator).any():
            findings.charts.append(charts.residuals(_against(table, continuous, covariates)))
        add_by_factor(table, covariates, findings)
        _add_influence(table, fit, findings)
    findings.store("residuals", table)


def add_collinearity(covariates: Covariates, findings: Findings) -> None:
    matrix, names = covariates.matrix[:, 1:], np.array(covariates.names[1:])
    if not len(names):
        return
    singular = aliased(matrix).any()
    condition = np.nan if singular else float(np.linalg.cond(matrix))
    findings.estimate("condition_number", condition)
    first, second = np.triu_indices(len(names), k=1)
    correlations = (matrix.T @ matrix / (len(matrix) - 1))[first, second]
    pairs = pl.DataFrame({"term": names[first], "other": names[second]}).with_columns(
        correlation=correlations
    )
    if pairs.height:
        findings.diagnostic(
            "correlations",
            pairs.sort(pl.col("correlation").abs(), descending=True, maintain_order=True)[:5],
            "The most strongly correlated columns. The condition number, without the "
            f"intercept, is {'infinite' if singular else f'{condition:,.1f}'}; above about 30, "
            "separate coefficients are poorly determined.",
            term=Column("Term"),
            other=Column("With"),
            correlation=Column("Correlation", ".2f"),
        )


def _against(table: pl.DataFrame, columns: Mask, covariates: Covariates) -> pl.DataFrame:
    """Residuals beside the covariates' values, without the rows to which a term does not apply."""
    confined = covariates.columns([term for term in covariates.terms if len(term) > 1])
    return pl.concat(
        table.select("recovery_type", "studentised")
        .with_columns(term=pl.lit(covariates.names[place]), value=covariates.original[:, place])
        .filter((pl.col("value") != 0) | (not confined[place]))
        for place in np.flatnonzero(columns)
    )


def _add_influence(table: pl.DataFrame, fit: Fit, findings: Findings) -> None:
    known = table.drop_nulls("cooks_distance")
    if known.is_empty():
        return
    # Past this, one row moves the coefficients out of their 50% confidence region.
    limit = float(special.fdtri(len(fit.coefficients), fit.df_residual, 0.5))
    ranked = known.sort("cooks_distance", descending=True, maintain_order=True).with_columns(
        flag=pl.when(pl.col("cooks_distance") > limit).then(pl.lit("influential"))
    )
    if (strong := ranked.drop_nulls("flag")).height:
        names = strong.select(pl.format("{} ({})", "release_group", "recovery_type")).to_series()
        findings.warnings.append(
            f"The fit leans heavily on {listed(names)}: Cook's distance is above {limit:.2f}. "
            "Check those counts."
        )
    findings.diagnostic(
        "influential",
        ranked.head(MOST_INFLUENTIAL),
        "The rows whose removal changes the coefficients most.",
        release_group=Column("Release"),
        recovery_type=Column("Recovery"),
        year=Column("Year", ""),
        recovered=Column("Recovered", ",.0f"),
        fitted=Column("Fitted", ",.1f"),
        studentised=Column("Studentised residual", ".2f"),
        cooks_distance=Column("Cook's distance", ".3f"),
    )
    findings.charts.append(charts.influence(ranked))
