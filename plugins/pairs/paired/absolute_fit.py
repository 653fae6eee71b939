"""The estimates, tables and charts of absolute survival by likelihood or pseudo-likelihood."""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl
from scipy.special import chdtrc, expit, ndtr, ndtri

from cwtkit import Result, Table
from cwtkit.toolkit import Floats, estimates

from .. import report
from ..absolute_survival import AbsoluteFit, AbsoluteModel, fit_absolute
from ..covariates import Covariates, covariates_of, prediction_grid, scale_tables
from ..report import LIMITS
from ..selection import Pairs
from .replicates import replicate_tests
from .settings import PairedSettings


def fit(pairs: Pairs, settings: PairedSettings) -> Result:
    survival, capture = covariates_of(pairs, settings)
    pseudo = settings.model == "pseudo_likelihood"
    counts = pairs.counts.rounded()
    model = AbsoluteModel(
        counts, survival.matrix, capture.matrix if capture else None, settings.shock
    )
    fitted = fit_absolute(model, pseudo=pseudo)

    parameters = _parameters(fitted, survival, capture, settings)
    rates = _rates(fitted, pairs)
    mean_row = survival.matrix.mean(axis=0, keepdims=True)
    typical = _wald(fitted, "typical_survival", [""], mean_row, expit)
    observed = counts.absolute_survival(fitted.model.rates(fitted.parameters)[3].item())
    table, chart = report.by_release(
        pairs,
        rates["survival"].with_columns(
            observed=observed, capture_rate=rates["capture_rate"]["estimate"]
        ),
        "Fitted survival of each upstream release, with its 95% interval.",
        "Fitted survival with 95% intervals. A cross is the survival that a release's own "
        "recoveries imply, which chance can put above 1.",
    )
    name = "pseudo-likelihood" if pseudo else "trinomial-binomial product likelihood"
    tables, charts = [_coefficient_table(parameters, name)], [chart]
    if grid := prediction_grid(survival, settings):
        line = _wald(fitted, "", [""] * len(grid.values), grid.matrix, expit)
        points = "the survival that each release's own recoveries imply"
        more, drawn = report.curve(pairs, grid, line.select("estimate", *LIMITS), observed, points)
        tables, charts = tables + more, charts + drawn
    tables += [table, _residual_table(fitted, pairs), *replicate_tests(pairs)]
    overall = _overall(fitted, pseudo)
    headline = summary = report.headline(pairs, typical, parameters.filter(quantity="coefficient"))
    if pseudo:
        trawl, ocean = overall["estimate"]
        summary += (
            f" The errors allow for variances {trawl:.3g} times the binomial in the trawl and "
            f"{ocean:.3g} times in the ocean."
        )
    return Result(
        pl.concat([parameters, overall, typical, *rates.values()]),
        tables=[*tables, *scale_tables(survival, capture)],
        charts=charts,
        warnings=[*pairs.warnings, *_warnings(fitted, overall, settings)],
        headline=headline,
        summary=summary,
        method=f"Survival from release to the trawl was fitted by {name} (Newman 2003), as a "
        f"logistic function of: {survival.design.formula}. The logit of the trawl's capture rate "
        + (f"depends on: {capture.design.formula}. " if capture else "is free for each release. ")
        + "The releases of a set are assumed to share an ocean recovery rate"
        + (", apart from a shock that kills part of each reference." if settings.shock else "."),
        converged=fitted.converged,
    )


def _wald(
    fitted: AbsoluteFit,
    quantity: str,
    terms: Sequence[str] | pl.Series,
    matrix: Floats,
    inverse_link: Callable[[Floats], Floats] = np.asarray,
) -> pl.DataFrame:
    """Estimates of linear functions of the first parameters, with limits set on the link scale."""
    used = matrix.shape[1]
    value = matrix @ fitted.parameters[:used]
    se = np.sqrt(((matrix @ fitted.covariance[:used, :used]) * matrix).sum(axis=1))
    se = se if fitted.converged else np.nan * se
    slope = (inverse_link(value + 1e-6) - inverse_link(value - 1e-6)) / 2e-6
    lower, upper = (inverse_link(value + ndtri(tail) * se) for tail in (0.025, 0.975))
    return estimates(quantity, terms, inverse_link(value), se=slope * se, lower=lower, upper=upper)


def _parameters(
    fitted: AbsoluteFit, survival: Covariates, capture: Covariates | None, settings: PairedSettings
) -> pl.DataFrame:
    each, first = np.eye(len(fitted.parameters)), len(survival.names)
    rows = [_wald(fitted, "coefficient", survival.names, each[:first])]
    if capture:
        own = each[first : first + len(capture.names)]
        rows.append(_wald(fitted, "capture_coefficient", capture.names, own))
    if fitted.model.shock:
        shock = _wald(fitted, "shock", [""], each[-1:], np.exp)
        rows.append(shock.with_columns(pl.col("upper").clip(upper_bound=1)))
    elif settings.shock:
        rows.append(estimates("shock", [""], 1))
    return pl.concat(rows)


def _rates(fitted: AbsoluteFit, pairs: Pairs) -> dict[str, pl.DataFrame]:
    survival, capture, ocean, _ = fitted.model.predictors
    releases, catchable = pairs.releases["release"], fitted.model.catchable
    return {
        "survival": _wald(fitted, "survival", releases, survival, expit),
        "capture_rate": _wald(fitted, "capture_rate", releases, capture, expit).with_columns(
            pl.col("estimate") * catchable,
            pl.when(pl.Series(catchable > 0)).then(pl.col("se", *LIMITS)),
        ),
        "ocean_rate": _wald(fitted, "ocean_rate", pairs.references["pair"], ocean, expit),
    }


def _overall(fitted: AbsoluteFit, pseudo: bool) -> pl.DataFrame:
    model, parameters = fitted.model, fitted.parameters
    if pseudo:
        return estimates("dispersion", ["trawl", "ocean"], model.dispersions(parameters))
    cells = np.count_nonzero(model.probabilities(parameters))
    values: dict[str, float] = {
        "log_likelihood": fitted.objective,
        "chi_square": np.sum(model.pearson(parameters) ** 2),
        "df_residual": int(cells) - len(parameters),
    }
    return pl.concat(estimates(name, [""], value) for name, value in values.items())


def _coefficient_table(parameters: pl.DataFrame, method: str) -> Table:
    z = (parameters["estimate"] / parameters["se"]).abs().to_numpy()
    frame = parameters.select(
        pl.col("quantity").replace(report.PARTS).alias("part"),
        pl.all(),
        p_value=pl.when(pl.col("quantity") != "shock").then(pl.Series(2 * ndtr(-z)).fill_nan(None)),
    )
    return report.coefficient_table(
        frame, f"Parameters by {method}, with 95% intervals.", "Estimate"
    )


def _residual_table(fitted: AbsoluteFit, pairs: Pairs) -> Table:
    tagged, recovered = fitted.model.cells
    stages = (pairs.releases, "trawl"), (pairs.releases, "ocean"), (pairs.references, "ocean")
    cells = pl.concat(rows.select("pair", "release", stage=pl.lit(stage)) for rows, stage in stages)
    frame = cells.with_columns(
        recovered=recovered,
        fitted=tagged * fitted.model.probabilities(fitted.parameters),
        pearson=fitted.model.pearson(fitted.parameters),
    )
    return Table("residuals", frame, section=None)


def _warnings(fitted: AbsoluteFit, overall: pl.DataFrame, settings: PairedSettings) -> list[str]:
    if not fitted.converged:
        return [
            "The fit did not converge, so it has no standard errors. Either survival runs to 0 or "
            "1 for some releases, or the data cannot separate the parameters (a shock needs "
            "survival to vary with covariates). Use fewer terms, or a hierarchical model."
        ]
    warnings = []
    if settings.shock and not fitted.model.shock:
        warnings.append(
            "The shock is at its limit of 1 (no deaths), so the fit is that without it."
        )
    if settings.model == "trinomial_binomial":
        _, chi_square, df = overall["estimate"]
        if df > 0 and chdtrc(df, chi_square) < 0.01:
            warnings.append(
                f"The recoveries vary {chi_square / df:.1f} times as much as this model allows, so "
                f"its standard errors are too small by a factor of about "
                f'{np.sqrt(chi_square / df):.1f}. Use model = "pseudo_likelihood", or a '
                "hierarchical model."
            )
    return warnings
