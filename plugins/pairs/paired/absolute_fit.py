"""The estimates, tables and charts of absolute survival by the three kinds of likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import chdtrc, expit

from cwtkit import CwtkitError, Result, Table
from cwtkit.toolkit import Floats, estimates, listed

from .. import report
from ..absolute_survival import AbsoluteFit, AbsoluteModel, fit_absolute
from ..covariates import Formulas, Grid, scale_tables
from ..report import LIMITS
from ..selection import Pairs
from .elimination import eliminate
from .errors import Errors, FromModel, FromSets
from .replicates import replicate_tests
from .settings import PairedSettings

_NAMES = {
    "trinomial_binomial": "trinomial-binomial product likelihood",
    "pseudo_likelihood": "pseudo-likelihood",
    "quasi_likelihood": "extended quasi-likelihood",
}


def fit(pairs: Pairs, formulas: Formulas, grid: Grid | None, settings: PairedSettings) -> Result:
    counts = pairs.counts.rounded()
    barren = pairs.references.filter(counts.reference_recovered[:, 1] == 0)
    if barren.height and formulas.ocean is None:
        raise CwtkitError(
            f"the reference of {listed(barren['pair'])} has no recoveries, so its set's ocean rate "
            'has no likelihood estimate. Use estimator = "hierarchical", or give `ocean` a formula.'
        )
    x, z, w = formulas.matrices()
    model = AbsoluteModel(counts, x, z, settings.shock, w)
    pseudo, quasi = settings.model == "pseudo_likelihood", settings.model == "quasi_likelihood"
    fitted, steps = fit_absolute(model, pseudo=pseudo, quasi=quasi), list[Table]()
    if settings.eliminate and fitted.converged:
        fitted, reduced, kept, table = eliminate(fitted, formulas.survival)
        formulas, steps = formulas._replace(survival=reduced), [table]
        grid = replace(grid, matrix=grid.matrix[:, kept]) if grid else None
    survival, capture, ocean = formulas

    wald = Wald(fitted, errors_of(fitted, settings))
    parameters = _parameters(wald, formulas, settings)
    rates = _rates(wald, pairs)
    typical = wald("typical_survival", [""], survival.matrix.mean(axis=0, keepdims=True), expit)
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
    name = _NAMES[settings.model]
    tables, charts = [_coefficient_table(parameters, name), *steps], [chart]
    parameters = parameters.drop("p_value")
    if grid:
        line = wald("", [""] * len(grid.values), grid.matrix, expit)
        points = "the survival that each release's own recoveries imply"
        more, drawn = report.curve(pairs, grid, line.select("estimate", *LIMITS), observed, points)
        tables, charts = tables + more, charts + drawn
    tables += [table, _residual_table(fitted, pairs), *replicate_tests(pairs)]
    overall = _overall(fitted, settings)
    headline = summary = report.headline(pairs, typical, parameters.filter(quantity="coefficient"))
    if pseudo or quasi:
        summary += (
            f" The variances are {overall['estimate'][0]:.3g} times those of chance in the trawl "
            f"and {overall['estimate'][1]:.3g} times in the ocean."
        )
    each = np.eye(len(survival.names), len(fitted.parameters))
    unreplicated = wald.errors.of(each).warnings(survival.names)
    return Result(
        pl.concat([parameters, overall, typical, *rates.values()]),
        tables=[*tables, *scale_tables(formulas)],
        charts=charts,
        warnings=[*pairs.warnings, *unreplicated, *_warnings(fitted, overall, settings)],
        headline=headline,
        summary=summary,
        method=f"Survival from release to the trawl was fitted by {name} "
        f"({'Newman and Rice 2002' if quasi else 'Newman 2003'}), as a "
        f"logistic function of: {survival.design.formula}. The logit of the trawl's capture rate "
        + (f"depends on: {capture.design.formula}. " if capture else "is free for each release. ")
        + "The releases of a set are assumed to share an ocean recovery rate"
        + (", apart from a shock that kills part of each reference." if settings.shock else ".")
        + (f" Its logit depends on: {ocean.design.formula}." if ocean else "")
        + (" The errors take the release set as the replicate." if settings.by_set else ""),
        converged=fitted.converged,
    )


def errors_of(fitted: AbsoluteFit, settings: PairedSettings) -> Errors:
    """From the objective's curvature, as in the papers, or from the variation among sets."""
    if not fitted.converged:
        return FromModel(np.nan * fitted.covariance)
    if not settings.by_set:
        return FromModel(fitted.covariance)
    model, at, counts = fitted.model, fitted.parameters, fitted.model.counts
    cells = model.pseudo_cells if settings.model == "pseudo_likelihood" else model.quasi_cells
    _, slopes, curvature = cells(at)
    root = np.sqrt(np.maximum(curvature, 1e-300))
    matrix = model.jacobian(at) * root[:, None]
    sets = np.concatenate([counts.set_of, counts.set_of, np.arange(len(counts.reference_tagged))])
    upstream, downstream = counts.expansions()
    per_tag = np.concatenate([*upstream.T, downstream[:, 1]])
    # How far the parameters move with a cell's log count, and so their variance from chance alone.
    mean = np.maximum(model.cells[0] * model.probabilities(at), 1e-300)
    moves = np.linalg.pinv(matrix) * root * np.sqrt(per_tag / mean)
    return FromSets(matrix, slopes / root, sets, moves @ moves.T)


@dataclass(frozen=True, eq=False)
class Wald:
    """Estimates of linear functions of the first parameters, with limits set on the link scale."""

    fitted: AbsoluteFit
    errors: Errors

    def __call__(
        self,
        quantity: str,
        terms: Sequence[str] | pl.Series,
        matrix: Floats,
        inverse_link: Callable[[Floats], Floats] = np.asarray,
    ) -> pl.DataFrame:
        matrix = np.pad(matrix, [(0, 0), (0, len(self.fitted.parameters) - matrix.shape[1])])
        value, errors = matrix @ self.fitted.parameters, self.errors.of(matrix)
        slope = (inverse_link(value + 1e-6) - inverse_link(value - 1e-6)) / 2e-6
        lower, upper = (inverse_link(value + sign * errors.reach()) for sign in (-1, 1))
        se = slope * errors.se
        return estimates(quantity, terms, inverse_link(value), se=se, lower=lower, upper=upper)


def _parameters(wald: Wald, formulas: Formulas, settings: PairedSettings) -> pl.DataFrame:
    """The coefficients with their P-values, and the shock."""
    fitted, rows = wald.fitted, []
    each = np.eye(len(fitted.parameters))
    parts = zip(report.PARTS, formulas, fitted.model.predictors, strict=False)
    for quantity, covariates, predictor in parts:
        if covariates:
            own = each[predictor.any(axis=0)]
            below = wald.errors.of(own).below(own @ fitted.parameters)
            p_value = pl.Series(2 * np.minimum(below, 1 - below)).fill_nan(None)
            rows.append(wald(quantity, covariates.names, own).with_columns(p_value=p_value))
    if fitted.model.shock:
        shock = wald("shock", [""], each[-1:], np.exp)
        rows.append(shock.with_columns(pl.col("upper").clip(upper_bound=1)))
    elif settings.shock:
        rows.append(estimates("shock", [""], 1))
    return pl.concat(rows, how="diagonal")


def _rates(wald: Wald, pairs: Pairs) -> dict[str, pl.DataFrame]:
    survival, capture, ocean, _ = wald.fitted.model.predictors
    releases, catchable = pairs.releases["release"], wald.fitted.model.catchable
    return {
        "survival": wald("survival", releases, survival, expit),
        "capture_rate": wald("capture_rate", releases, capture, expit).with_columns(
            pl.col("estimate") * catchable,
            pl.when(pl.Series(catchable > 0)).then(pl.col("se", *LIMITS)),
        ),
        "ocean_rate": wald("ocean_rate", pairs.references["pair"], ocean, expit),
    }


def _overall(fitted: AbsoluteFit, settings: PairedSettings) -> pl.DataFrame:
    model, parameters = fitted.model, fitted.parameters
    if settings.model == "pseudo_likelihood":
        return estimates("dispersion", ["trawl", "ocean"], model.dispersions(parameters))
    if settings.model == "quasi_likelihood":
        return estimates("dispersion", ["trawl", "ocean"], model.quasi_dispersions(parameters))
    cells = np.count_nonzero(model.probabilities(parameters))
    values: dict[str, float] = {
        "log_likelihood": fitted.objective,
        "chi_square": np.sum(model.pearson(parameters) ** 2),
        "df_residual": int(cells) - len(parameters),
    }
    return pl.concat(estimates(name, [""], value) for name, value in values.items())


def _coefficient_table(parameters: pl.DataFrame, method: str) -> Table:
    frame = parameters.select(pl.col("quantity").replace(report.PARTS).alias("part"), pl.all())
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
    if settings.eliminate:
        warnings.append(
            "The terms were chosen by these data, and the intervals do not allow for that. To test "
            "an effect, fit the whole formula."
        )
    if settings.model == "trinomial_binomial":
        _, chi_square, df = overall["estimate"]
        if df > 0 and chdtrc(df, chi_square) < 0.01:
            warnings.append(
                f"The recoveries vary {chi_square / df:.1f} times as much as this model allows, so "
                f"its standard errors are too small by a factor of about "
                f'{np.sqrt(chi_square / df):.1f}. Use model = "quasi_likelihood", or a '
                "hierarchical model."
            )
    return warnings
