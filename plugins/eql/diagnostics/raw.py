"""Survival ratios straight from the counts, to set beside the model's.

Newman and Rice 2002, equations 5 and 6. The 1997 report's equation 13 also divides ocean
recoveries by their expansion factor.
"""

import numpy as np
import polars as pl

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit


def matched_ratio(
    first: pl.Series, second: pl.Series, kind: str, covariates: Covariates
) -> float | None:
    """The ratio of two sets of rows' recovery rates, pooled over years by Mantel and Haenszel."""
    years = (
        _exposed(covariates)
        .with_columns(first=first, second=second)
        .filter(pl.col("first") | pl.col("second"), recovery_type=kind)
        .group_by("year", maintain_order=True)
        .agg(
            above=pl.col("recovered").filter("first").sum() * _share("second"),
            below=pl.col("recovered").filter("second").sum() * _share("first"),
        )
    )
    above, below = float(years["above"].sum()), float(years["below"].sum())
    return above / below if below else None


def add_raw_ratios(fit: Fit, covariates: Covariates, findings: Findings) -> None:
    """Each release against the first of its year that was caught in every recovery type."""
    shared = covariates.of_survival
    rows = _exposed(covariates).with_columns(
        rate=pl.col("recovered") / pl.col("exposure"),
        survival=np.exp(covariates.matrix[:, shared] @ fit.coefficients[shared]),
    )
    caught = (pl.col("recovered") > 0).sum().over("release_group")
    first = (
        rows.filter(caught == caught.max().over("year"))
        .group_by("year", maintain_order=True)
        .agg(versus=pl.col("release_group").first())
    )
    others = rows.filter(pl.col("rate") > 0).select(
        "recovery_type", "rate", "survival", versus="release_group"
    )
    ratios = (
        rows.join(first, on="year", maintain_order="left")
        .filter(pl.col("release_group") != pl.col("versus"))
        .join(others, on=["versus", "recovery_type"], suffix="_versus", maintain_order="left")
        .select(
            "year",
            "release_group",
            "versus",
            "recovery_type",
            raw_ratio=pl.col("rate") / pl.col("rate_versus"),
            model_ratio=pl.col("survival") / pl.col("survival_versus"),
        )
    )
    if ratios.height:
        findings.store("raw_ratios", ratios)
    if ratios.height and shared.any():
        findings.charts.append(charts.raw_ratios(ratios))


def _exposed(covariates: Covariates) -> pl.DataFrame:
    applies = (pl.col("recovery_type") == "trawl") | (covariates.settings.convention == 1997)
    factor = pl.when(applies).then("factor").fill_null(1)
    return covariates.rows.with_columns(exposure=pl.col("tagged") * factor)


def _share(side: str) -> pl.Expr:
    return pl.col("exposure").filter(side).sum() / pl.col("exposure").sum()
