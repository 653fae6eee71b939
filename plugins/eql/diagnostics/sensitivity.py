"""How far the coefficients move when something is left out (Newman and Rice 1997, 5.2 to 5.5).

Every refit keeps the main fit's ridge and standardisation, so its coefficients compare directly.
"""

import numpy as np
import polars as pl

from cwtkit import Column
from cwtkit.toolkit import Floats, Mask, aliased

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit


def add_sensitivity(
    fit: Fit, refits: Floats, path: list[Fit], covariates: Covariates, findings: Findings
) -> None:
    if not covariates.of_formula.any():
        return
    table = pl.DataFrame({"term": covariates.names, "estimate": fit.coefficients})
    columns = {"term": Column("Term"), "estimate": Column("Coefficient", ".3f")}
    if fit.ridge and path and path[0].ridge == 0:
        table = table.with_columns(no_ridge=path[0].coefficients, no_ridge_se=path[0].se)
        columns["no_ridge"] = Column("No ridge", ".3f")

    alone = _each_type_alone(fit, covariates)
    for kind, (refit, kept) in alone.items():
        named = _coefficients(refit, kept, covariates).rename(
            {"estimate": kind, "se": f"{kind}_se"}
        )
        table = table.join(named, on="term", how="left", maintain_order="left")
        columns[kind] = Column(f"{kind.title()} alone", ".3f")
    if "trawl" in alone:
        _add_subset_fits(fit, alone, covariates, findings)

    if np.isfinite(refits).any():
        findings.store("deleted_rows", _deleted_rows(refits, covariates))
        table = table.with_columns(
            least_without_a_row=np.nanmin(refits, axis=0),
            most_without_a_row=np.nanmax(refits, axis=0),
        )
        columns["least_without_a_row"] = Column("Least without one row", ".3f")
        columns["most_without_a_row"] = Column("Most without one row", ".3f")

    if len(covariates.terms) > 1 and (omissions := _omissions(fit, covariates)).height:
        findings.store("omitted_terms", omissions)
        largest = omissions.group_by("term").agg(
            pl.col("omitted", "estimate").get(pl.col("change").abs().arg_max())
        )
        largest = largest.rename({"estimate": "without_omitted"})
        table = table.join(largest, on="term", how="left", maintain_order="left")
        columns["omitted"] = Column("Most moved by omitting")
        columns["without_omitted"] = Column("To", ".3f")

    table = table.filter(pl.Series(covariates.of_formula))
    findings.diagnostic(
        "sensitivity",
        table,
        "Standardised coefficients when the ridge, a recovery type, a single row or "
        "another term is left out.",
        **columns,
    )
    if {"trawl", "ocean"} <= columns.keys():
        findings.charts.append(charts.trawl_and_ocean(table))


def _each_type_alone(fit: Fit, covariates: Covariates) -> dict[str, tuple[Fit, Mask]]:
    """The fit to each of two recovery types that has the rows for one, and its columns."""
    fits = {}
    for kind in covariates.kinds if len(covariates.kinds) > 1 else []:
        rows = (covariates.rows["recovery_type"] == kind).to_numpy()
        columns: Mask = np.ptp(covariates.original[rows], axis=0) > 0
        columns[0] = True
        model = fit.model.subset(rows, columns)
        if rows.sum() <= columns.sum() or (fit.ridge == 0 and aliased(model.matrix).any()):
            continue
        if (alone := model.fit(fit.ridge)).usable:
            fits[kind] = alone, columns
    return fits


def _add_subset_fits(
    fit: Fit, alone: dict[str, tuple[Fit, Mask]], covariates: Covariates, findings: Findings
) -> None:
    """The trawl's catch as each fit predicts it (Figures 10 and 12). The ocean's fit does not know
    the trawl's catchability, so it is scaled to the catch."""
    rows = (covariates.rows["recovery_type"] == "trawl").to_numpy()
    table = covariates.rows.filter(rows).select("release_group", "year", "recovered")
    table = table.with_columns(trawl=alone["trawl"][0].mean, both=fit.mean[rows])
    if "ocean" in alone:
        ocean, columns = alone["ocean"]
        slopes = ocean.coefficients * covariates.of_survival[columns]
        shape = np.exp(fit.model.offset[rows] + covariates.matrix[rows][:, columns] @ slopes)
        table = table.with_columns(ocean=shape * fit.model.recovered[rows].sum() / shape.sum())
    findings.store("subset_fits", table)
    findings.charts.append(charts.subset_fits(table))


def _deleted_rows(refits: Floats, covariates: Covariates) -> pl.DataFrame:
    """The formula's coefficients without each row (Figures 6 and 7)."""
    terms = pl.DataFrame({"term": covariates.named(covariates.of_formula)})
    return (
        covariates.rows.select("release_group", "recovery_type")
        .join(terms, how="cross", maintain_order="left_right")
        .with_columns(estimate=refits[:, covariates.of_formula].ravel())
        .fill_nan(None)
    )


def _omissions(fit: Fit, covariates: Covariates) -> pl.DataFrame:
    frames = []
    for term, columns in covariates.terms.items():
        refit = fit.model.subset(columns=~columns).fit(fit.ridge)
        if refit.usable:
            change = refit.coefficients - fit.coefficients[~columns]
            rest = _coefficients(refit, ~columns, covariates)
            frames.append(rest.select(pl.lit(":".join(term)).alias("omitted"), "*", change=change))
    return pl.concat(frames) if frames else pl.DataFrame()


def _coefficients(fit: Fit, columns: Mask, covariates: Covariates) -> pl.DataFrame:
    names = covariates.named(columns)
    return pl.DataFrame({"term": names, "estimate": fit.coefficients, "se": fit.se})
