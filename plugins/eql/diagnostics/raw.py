"""Survival ratios straight from the counts, to set beside the model's.

Newman and Rice 2002, equations 5 and 6. The 1997 report's equation 13 also divides ocean
recoveries by their expansion factor.
"""

import numpy as np
import polars as pl
from scipy import stats

from cwtkit import Column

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
        _add_paired_test(ratios, findings)
    if ratios.height and shared.any():
        findings.charts.append(charts.raw_ratios(ratios))


def _add_paired_test(ratios: pl.DataFrame, findings: Findings) -> None:
    """Trawl against ocean ratios (2002, 3.2). A year's ratios share their denominator, so the
    paper's test over releases is joined by one over the years' means."""
    trawl, ocean = (ratios.filter(recovery_type=kind) for kind in ("trawl", "ocean"))
    releases = trawl.join(ocean, on="release_group", maintain_order="left").select(
        "year", difference=pl.col("raw_ratio") - pl.col("raw_ratio_right")
    )
    years = releases.group_by("year", maintain_order=True).mean()
    tests = []
    for over, pairs in {"releases": releases, "years": years}.items():
        differences = pairs["difference"].to_numpy()
        if pairs.height > 1 and not np.allclose(differences, differences[0]):
            test = stats.ttest_1samp(differences, 0.0)
            tests.append((over, pairs.height, differences.mean(), test.statistic, test.pvalue))
    if not tests:
        return
    table = pl.DataFrame(tests, ["over", "pairs", "difference", "t", "p_value"], orient="row")
    findings.estimate_each("raw_ratio_p_value", table.select(term="over", estimate="p_value"))
    findings.diagnostic(
        "raw_ratio_test",
        table,
        "Paired t tests of the trawl's raw survival ratios against the ocean's. A small P says "
        "that the two disagree. The ratios of a year are not independent, so trust the test over "
        "years more.",
        over=Column("Over"),
        pairs=Column("Pairs", ",d"),
        difference=Column("Mean of trawl less ocean", ".2f"),
        t=Column("t", ".2f"),
        p_value=Column("P", ".3f"),
    )


def _exposed(covariates: Covariates) -> pl.DataFrame:
    applies = (pl.col("recovery_type") == "trawl") | (covariates.settings.convention == 1997)
    factor = pl.when(applies).then("factor").fill_null(1)
    return covariates.rows.with_columns(exposure=pl.col("tagged") * factor)


def _share(side: str) -> pl.Expr:
    return pl.col("exposure").filter(side).sum() / pl.col("exposure").sum()
