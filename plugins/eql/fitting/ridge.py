"""Choosing the ridge parameter: its trace, and cross-validation (Newman and Rice 1997, B.1)."""

from collections.abc import Callable

import numpy as np
import polars as pl
from scipy.stats import trim_mean

from cwtkit import Column, CwtkitError
from cwtkit.toolkit import aliased, counted

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit, Model
from ..settings import EqlSettings
from .checks import check_fit
from .leave_one_out import leave_one_out

DEFAULT_RIDGES = {
    2002: (0, 1, 2, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000),
    1997: tuple(range(0, 601, 50)),
}
TRIMS = (0.0, 0.1, 0.2)


def ridges(settings: EqlSettings) -> list[float]:
    values = settings.cross_validation.ridges or DEFAULT_RIDGES[settings.convention]
    given = [] if settings.ridge == "cross_validation" else [settings.ridge]
    return sorted({float(value) for value in [*values, *given]})


def choose(
    model: Model, covariates: Covariates, progress: Callable[[str], None], findings: Findings
) -> tuple[Fit, list[Fit], pl.DataFrame]:
    """The fit to use, the fit at each ridge value that has one, and their scores."""
    settings = covariates.settings
    path = []
    if settings.diagnostics or settings.ridge == "cross_validation":
        needs_ridge = aliased(model.matrix).any()
        fits = (model.fit(ridge) for ridge in ridges(settings) if ridge or not needs_ridge)
        path = [fit for fit in fits if fit.usable]
    scores = cross_validate(path, covariates, progress)
    if settings.ridge != "cross_validation":
        return model.fit(settings.ridge), path, scores
    if scores.is_empty():
        check_fit(model.fit(max(ridges(settings))), covariates, findings)
        raise CwtkitError(
            "too few rows can be predicted from the others to choose the ridge. Give `ridge` a "
            "number, or use fewer terms."
        )
    return _best(path, scores, settings, findings), path, scores


def cross_validate(
    path: list[Fit], covariates: Covariates, progress: Callable[[str], None]
) -> pl.DataFrame:
    """Trimmed means of the squared Pearson error in predicting each row from the others.

    So that ridge values compare fairly, a row counts only if every one of them can predict it.
    """
    errors = np.empty((len(path), covariates.rows.height))
    for place, fit in enumerate(path):
        progress(f"cross-validating ridge {fit.ridge:g}")
        model = fit.model
        with np.errstate(all="ignore"):
            predicted = np.exp(model.offset + (model.matrix * leave_one_out(fit)).sum(axis=1))
            errors[place] = (model.recovered - predicted) ** 2 / predicted
    predictable = np.isfinite(errors).all(axis=0)
    kinds = covariates.rows["recovery_type"].to_numpy()
    sets = {kind: predictable & (kinds == kind) for kind in covariates.kinds} | {"all": predictable}
    frames = [
        pl.DataFrame({"ridge": [fit.ridge for fit in path]}).with_columns(
            recovery_type=pl.lit(name),
            trim=pl.lit(trim),
            score=trim_mean(errors[:, rows], trim, axis=1),
            rows=pl.lit(int(rows.sum())),
        )
        for name, rows in sets.items()
        for trim in sorted({*TRIMS, covariates.settings.cross_validation.trim})
        if path and rows.any()
    ]
    return pl.concat(frames) if frames else pl.DataFrame()


def _best(path: list[Fit], scores: pl.DataFrame, settings: EqlSettings, findings: Findings) -> Fit:
    """The fit with the lowest score, or of equals the one with the least ridge."""
    choice = settings.cross_validation
    scored = scores["recovery_type"].unique(maintain_order=True).to_list()
    name = choice.score or scored[0]
    if name not in scored:
        raise CwtkitError(
            f'cross_validation.score is "{name}", but there are no {name} rows to predict. '
            "Remove the setting."
        )
    values = scores.filter(recovery_type=name, trim=choice.trim)["score"].to_numpy()
    fit = path[int(np.argmax(values <= values.min() * (1 + 1e-6)))]
    if fit.ridge == max(ridges(settings)):
        findings.warnings.append(
            f"Cross-validation chose the largest ridge tried, {fit.ridge:g}. The covariates may "
            "predict little, or trawl and ocean may disagree, as they do for releases made below "
            "the trawl. Check that, then add larger values to cross_validation.ridges."
        )
    return fit


def add_ridge(
    path: list[Fit], scores: pl.DataFrame, fit: Fit, covariates: Covariates, findings: Findings
) -> None:
    if len(path) < 2 or not covariates.penalised.any():
        return
    traced = pl.concat(
        pl.DataFrame({"ridge": step.ridge, "term": covariates.names}).with_columns(
            estimate=step.coefficients, se=step.se
        )
        for step in path
    )
    findings.store("ridge_trace", traced)
    if covariates.of_formula.any():
        shown = covariates.named(covariates.of_formula)
        findings.charts.append(charts.trace(traced.filter(pl.col("term").is_in(shown)), fit.ridge))

    summary = traced.group_by("ridge", maintain_order=True).agg(
        total_variance=(pl.col("se") ** 2).sum()
    )
    columns = {"ridge": Column("Ridge", "g"), "total_variance": Column("Total variance", ".4f")}
    caption = "The sum of the coefficients' variances at each ridge value."
    if not scores.is_empty():
        findings.store("cross_validation", scores)
        findings.charts.append(charts.cross_validation(scores, fit.ridge))
        trim = covariates.settings.cross_validation.trim
        wide = scores.filter(trim=trim).pivot("recovery_type", index="ridge", values="score")
        summary = summary.join(wide, on="ridge", maintain_order="left")
        distinct = wide.columns[1:] if len(covariates.kinds) > 1 else covariates.kinds
        columns |= {name: Column(f"Error, {name} rows", ",.2f") for name in distinct}
        caption += (
            " Errors are squared Pearson residuals of rows left out in turn, averaged after "
            f"trimming {trim:.0%} from each end."
        )
        if skipped := covariates.rows.height - scores.filter(recovery_type="all")["rows"][0]:
            caption += f" They omit {counted(skipped, 'row')} that the others cannot predict."
    findings.diagnostic(
        "ridges",
        summary.with_columns(flag=pl.when(ridge=fit.ridge).then(pl.lit("used"))),
        caption,
        **columns,
    )
