"""The data before the model (Newman and Rice 1997, A.4)."""

import numpy as np
import polars as pl

from cwtkit.toolkit import exploration

from ..findings import Findings
from ..inputs.covariates import Covariates, offset
from ..inputs.rows import FACTOR_NAMES


def add_exploration(covariates: Covariates, findings: Findings) -> None:
    """Rates are of the fish tagged, over the trawl effort or the expansion factor."""
    rows = covariates.rows
    columns = dict.fromkeys(["release_group", *covariates.all_inputs, "tagged"])
    releases = covariates.frame.select(*columns).filter(covariates.releases)
    for kind in covariates.kinds:
        factors = rows.filter(recovery_type=kind).select("release_group", "factor")
        factors = factors.rename({"factor": FACTOR_NAMES[kind]})
        releases = releases.join(factors, on="release_group", how="left", maintain_order="left")
    rates = rows.with_columns(rate=pl.col("recovered") / pl.Series(np.exp(offset(rows))))
    tables, charts = exploration(rates, releases)
    findings.tables += tables
    findings.charts += charts
