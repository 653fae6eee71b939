"""Residuals by site and by the model's other factors (Newman and Rice 1997, Figure 5)."""

import polars as pl

from cwtkit import Column
from cwtkit.toolkit import level_names

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates

MOST_LEVELS = 30


def add_by_factor(residuals: pl.DataFrame, covariates: Covariates, findings: Findings) -> None:
    """A factor is a column that the formula takes as levels, or one with two values."""
    frame, design = covariates.frame, covariates.design
    factors = [covariates.settings.site_column]
    factors += [name for name in covariates.all_inputs if frame[name].drop_nulls().n_unique() == 2]
    for variable in design.variables.values():
        if variable.levels:
            factors += sorted(covariates.inputs((variable.name,)))
    levels = [
        residuals.select("recovery_type", "pearson", "studentised")
        .with_columns(factor=pl.lit(name), level=level_names(frame[name]))
        .drop_nulls("level")
        .sort("level", maintain_order=True)
        for name in dict.fromkeys(factors)
        if frame[name].drop_nulls().n_unique() > 1
    ]
    if not levels:
        return
    table = (
        pl.concat(levels)
        .group_by("factor", "level", "recovery_type", maintain_order=True)
        .agg(rows=pl.len(), negative=(pl.col("pearson") < 0).sum(), pearson=pl.mean("pearson"))
    )
    findings.diagnostic(
        "residuals_by_factor",
        table,
        "Residuals at each level of the site and of the other factors.",
        factor=Column("Factor"),
        level=Column("Level"),
        recovery_type=Column("Recovery"),
        rows=Column("Rows", ",d"),
        negative=Column("Negative", ",d"),
        pearson=Column("Mean Pearson residual", ".2f"),
    )
    if few := [each for each in levels if each["level"].n_unique() <= MOST_LEVELS]:
        findings.charts.append(charts.residuals_by_factor(pl.concat(few)))
