"""The fit after dropping blocks of terms (Newman and Rice 1997, 6.2)."""

import numpy as np
import polars as pl

from cwtkit import Column
from cwtkit.toolkit import Floats

from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit


def mean_error(recovered: Floats, fitted: Floats) -> float:
    """The mean squared Pearson residual."""
    return float(np.mean((recovered - fitted) ** 2 / fitted))


def add_blocks(fit: Fit, covariates: Covariates, findings: Findings) -> None:
    """A term is site-dependent if it reads the site, alone or through a site group."""
    site, kind = covariates.settings.site_column, covariates.kinds[0]
    of_site = covariates.columns([t for t in covariates.terms if site in covariates.inputs(t)])
    others = covariates.of_formula & ~of_site
    refits = {"none": fit}
    blocks = {"all": covariates.of_formula} if covariates.terms else {}
    if of_site.any() and others.any():
        blocks = {"site-independent": others, "site-dependent": of_site} | blocks
    for name, columns in blocks.items():
        if (refit := fit.model.subset(columns=~columns).fit(fit.ridge)).usable:
            refits[name] = refit

    rows = (covariates.rows["recovery_type"] == kind).to_numpy()
    table = pl.DataFrame(
        {
            "dropped": list(refits),
            "error": [mean_error(f.model.recovered[rows], f.mean[rows]) for f in refits.values()],
            "df": [each.df_residual for each in refits.values()],
        }
    )
    findings.estimate_each("mean_pearson_error", table.select(term="dropped", estimate="error"))
    findings.diagnostic(
        "blocks",
        table,
        f"The mean of (recovered - fitted)² / fitted over the {kind} rows, when blocks of the "
        "formula's terms are dropped. The ridge and any year effects stay.",
        dropped=Column("Terms dropped"),
        error=Column("Mean error", ",.2f"),
        df=Column("Residual df", ",d"),
    )
