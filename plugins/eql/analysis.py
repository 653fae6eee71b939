"""An `eql` analysis from the views to the result."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Result
from cwtkit.toolkit import Floats, aliased, caveats, counted, listed

from . import averaging, coefficients, diagnostics, patterns, raw, ridge, selection, sensitivity
from .covariates import Covariates, covariates_of
from .findings import Findings
from .formula import check_site_groups, chosen_formula, complete_rows
from .leave_one_out import leave_one_out
from .model import NO_SPREAD, Fit, Model
from .rows import release_flags, release_groups, stacked_rows, with_known_factors
from .scenarios import add_scenarios
from .settings import EqlSettings
from .strategies import comparisons_of

if TYPE_CHECKING:
    from cwtkit import Data


def analyse(data: Data, settings: EqlSettings) -> Result:
    findings = Findings()
    covariates = _prepared(data, settings, findings)
    releases = release_flags(data, covariates, findings)
    comparisons = comparisons_of(covariates, findings)
    model = model_of(covariates)
    _check_size(model, covariates)
    _check_aliasing(model, covariates, findings)

    path: list[Fit] = []
    if settings.diagnostics or settings.ridge == "cross_validation":
        path = ridge.trace(model, settings)
    scores = ridge.cross_validate(path, covariates, data.progress)
    if settings.ridge != "cross_validation":
        fit = model.fit(settings.ridge)
    elif scores.is_empty():
        _check_fit(model.fit(max(ridge.ridges(settings))), covariates, findings)
        raise CwtkitError(
            "too few rows can be predicted from the others to choose the ridge. Give `ridge` a "
            "number, or use fewer terms."
        )
    else:
        fit = ridge.best(path, scores, settings, findings)
    _check_fit(fit, covariates, findings)

    coefficients.add_coefficients(fit, covariates, findings)
    add_scenarios(comparisons, fit, covariates, findings)
    refits = leave_one_out(fit) if settings.diagnostics and fit.converged else None
    diagnostics.add_residuals(fit, refits, covariates, findings)
    ridge.add_ridge(path, scores, fit, covariates, findings)
    if refits is not None:
        data.progress("checking the fit")
        diagnostics.add_collinearity(covariates, findings)
        diagnostics.add_best_and_worst(fit, covariates, findings)
        sensitivity.add_sensitivity(fit, refits, path, covariates, findings)
        raw.add_raw_ratios(fit, covariates, findings)
        patterns.add_patterns(data, covariates, findings)
        selection.add_selection(model, _full_dispersions(fit), covariates, findings)
    if settings.averaging:
        data.progress("averaging over models")
        average = averaging.average(model, _full_dispersions(fit), covariates, settings.averaging)
        averaging.add_average(average, comparisons, covariates, findings)
    result = findings.result(coefficients.method(fit, covariates), fit.converged)
    groups = caveats.flags_by(releases, "release_group")
    return caveats.stamped(result, releases, {"residuals": groups, "releases": groups})


def model_of(covariates: Covariates) -> Model:
    rows, settings = covariates.rows, covariates.settings
    kind = (rows["recovery_type"] != rows["recovery_type"][0]).to_numpy().astype(np.intp)
    return Model(
        matrix=covariates.matrix,
        recovered=rows["recovered"].to_numpy(),
        offset=np.log((rows["tagged"] * rows["factor"].fill_null(1)).to_numpy()),
        kind=kind if settings.dispersion == "separate" else np.zeros_like(kind),
        penalised=covariates.penalised,
        convention=settings.convention,
    )


def _prepared(data: Data, settings: EqlSettings, findings: Findings) -> Covariates:
    groups = release_groups(data, settings)
    formula = chosen_formula(groups, settings)
    check_site_groups(data, settings)
    rows = stacked_rows(data, settings, groups, findings)
    rows = complete_rows(rows, groups, formula, settings, findings)
    rows = with_known_factors(rows, findings)
    if rows.is_empty():
        raise CwtkitError("no row is left to fit. " + " ".join(findings.warnings))
    for (kind,), of_kind in rows.group_by("recovery_type", maintain_order=True):
        if of_kind["recovered"].sum() == 0:
            raise CwtkitError(
                f"every {kind} count is zero ({listed(of_kind['release_group'])}), so no rate can "
                f"be estimated. Check {kind}_where, or leave that type out with `recoveries`."
            )
    return covariates_of(rows, groups, formula, settings, findings)


def _check_size(model: Model, covariates: Covariates) -> None:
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


def _check_aliasing(model: Model, covariates: Covariates, findings: Findings) -> None:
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


def _check_fit(fit: Fit, covariates: Covariates, findings: Findings) -> None:
    if fit.vanished.any():
        alone = ~(covariates.original[~fit.vanished] != 0).any(axis=0)
        releases = covariates.rows.filter(pl.Series(fit.vanished))["release_group"].unique().sort()
        raise CwtkitError(
            f"the counts of {listed(releases)} are zero, which leaves "
            f"{listed(np.array(covariates.names)[alone]) or 'a coefficient'} without a finite "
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


def _full_dispersions(fit: Fit) -> Floats:
    """What the alternatives to a ridge hold fixed: the full model's dispersions without one."""
    plain = fit.model.subset(columns=~aliased(fit.model.matrix)).fit(0.0)
    return plain.dispersions if plain.usable else fit.dispersions
