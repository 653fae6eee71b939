"""Data that the model cannot be fitted to, and fits that cannot be used."""

import numpy as np
import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import aliased, counted, listed

from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import NO_SPREAD, Fit, Model


def check_counts(rows: pl.DataFrame, findings: Findings) -> None:
    if rows.is_empty():
        raise CwtkitError("no row is left to fit. " + " ".join(findings.warnings))
    for (kind,), of_kind in rows.group_by("recovery_type", maintain_order=True):
        if of_kind["recovered"].sum() == 0:
            raise CwtkitError(
                f"every {kind} count is zero ({listed(of_kind['release_group'])}), so no rate can "
                f"be estimated. Check {kind}_where, or leave that type out with `recoveries`."
            )


def check_size(model: Model, covariates: Covariates) -> None:
    """Every dispersion must keep a degree of freedom when a row is left out."""
    rows, parameters = model.matrix.shape
    sizes = model.membership.sum(axis=0)
    widths = {":".join(term): int(columns.sum()) for term, columns in covariates.terms.items()}
    widths["the ocean's year effects"] = len(covariates.years)
    widest = sorted((name for name in widths if widths[name]), key=lambda name: -widths[name])
    spent = f" ({listed(f'{widths[name]} for {name}' for name in widest)})" if widest else ""
    has = f"the model has {counted(parameters, 'parameter')}{spent}"
    if rows < parameters + 2:
        raise CwtkitError(
            f"{has} but only {counted(rows, 'row')}, and needs two more rows than parameters. "
            "Remove terms, or add releases."
        )
    least = parameters + 2 if model.convention == 1997 else 3
    if sizes.min() < least:
        kind = covariates.dispersion_names[int(sizes.argmin())]
        raise CwtkitError(
            f"{has}, and under the {model.convention} convention the {kind} dispersion needs "
            f"{least} {kind} rows, not {sizes.min():.0f}. Add releases, or set "
            'dispersion = "single".'
        )


def check_aliasing(model: Model, covariates: Covariates, findings: Findings) -> None:
    # With the year effects first, it is a covariate that takes the blame.
    order = np.argsort(covariates.of_formula, kind="stable")
    names = np.array(covariates.names)[order][aliased(model.matrix[:, order])]
    if not len(names):
        return
    problem = f"data cannot tell {listed(names)} from a combination of other terms"
    if covariates.settings.ridge == 0:
        raise CwtkitError(f"the {problem}. Remove a term from the formula, or use a ridge.")
    findings.warnings.append(
        f"The {problem}. Only the ridge shares the effect among them, so their separate "
        "coefficients and standard errors mean little."
    )


def check_fit(fit: Fit, covariates: Covariates, findings: Findings) -> None:
    if fit.vanished.any():
        alone = ~(covariates.original[~fit.vanished] != 0).any(axis=0)
        releases = covariates.rows.filter(pl.Series(fit.vanished))["release_group"].unique().sort()
        raise CwtkitError(
            f"the counts of {listed(releases)} are zero, which leaves "
            f"{listed(covariates.named(alone)) or 'a coefficient'} without a finite "
            "estimate. Use a ridge, or leave those releases out with `where`."
        )
    if fit.dispersions.min() < NO_SPREAD:
        kind = covariates.dispersion_names[int(fit.dispersions.argmin())]
        raise CwtkitError(
            f"the model fits the {kind or 'trawl and ocean'} rows exactly, as year effects do with "
            "one release a year, so their dispersion cannot be estimated. Remove terms, or set "
            'year_effects = false or dispersion = "single".'
        )
    if not fit.converged:
        moving = np.abs(fit.model.fit(fit.ridge, start=fit).coefficients - fit.coefficients)
        findings.warnings.append(
            f"The fit did not converge: {covariates.names[int(moving.argmax())]} was still "
            "moving. Do not use these estimates; try fewer terms or a larger ridge."
        )
