"""A fitted regression as estimates, tables and words."""

from __future__ import annotations

import numpy as np
import polars as pl

from cwtkit import Chart, Column, Result, Table
from cwtkit.toolkit import INTERCEPT, caveats, counted, flags

from . import charts
from .fitting import Fit
from .points import Points
from .settings import RegressionSettings


def describe(points: Points, fit: Fit, settings: RegressionSettings) -> Result:
    coefficients = _coefficients(fit)
    rows = points.frame.with_columns(
        observed=fit.natural(fit.response),
        fitted=fit.natural(fit.fitted),
        residual=fit.response - fit.fitted,
    )
    warnings = list(points.warnings)
    if fit.broods_differ:
        warnings.append(
            "Releases of the same brood are more alike than the covariates explain, so the "
            "intervals may be too narrow and the probabilities too sure. Set brood_effect = true."
        )
    finding = _finding(fit, rows, settings)
    result = Result(
        _estimates(coefficients, fit, rows, settings),
        tables=[
            _coefficient_table(coefficients, settings),
            _point_table(rows, points.covariates, settings),
        ],
        charts=_charts(fit, rows, settings),
        warnings=warnings,
        summary=f"{_scope(points, settings)} {finding}".strip(),
        headline=finding,
        method=_method(points, settings),
        left_out=dict(points.left_out),
    )
    own = {"points": points.frame.select("term", "flag")}
    return caveats.stamped(result, _carried(points, fit), own)


def _carried(points: Points, fit: Fit) -> pl.DataFrame:
    """The flags that the line inherits from each point, and those of pooling points."""
    cell = caveats.cells_of(fit.design.variables.values(), fit.design.frame)
    members = points.frame.select("term", tag_code="tag_codes", cell=cell).explode("tag_code")
    pooled = caveats.flags_by(caveats.release_flags(points.evidence, members, ()), "term")
    marks = [
        pl.when(flags.marked(flag)).then(pl.lit(flag))
        for flag in (*flags.OF_GAPS, flags.TAGS_LEFT_OUT)
    ]
    # Projected broods have a flag of their own.
    unfinished = flags.marked(flags.UNFINISHED) & ~flags.marked(flags.PROJECTED)
    marks.append(pl.when(unfinished).then(pl.lit(flags.UNFINISHED)))
    # Points have equal weight, whatever their tagged fish.
    carried = points.frame.select("term", "brood_year", flags.merged(*marks), tagged=1)
    return caveats.with_flags(carried, pooled)


def _any_projected(rows: pl.DataFrame) -> bool:
    return bool(rows.select(flags.marked(flags.PROJECTED).any()).item())


def _coefficients(fit: Fit) -> pl.DataFrame:
    each = fit.coefficients
    return pl.DataFrame(
        {
            "term": fit.design.columns,
            "estimate": each.mean,
            "se": each.se,
            "lower": each.quantile(0.025),
            "upper": each.quantile(0.975),
            "probability_positive": each.above(0),
            "p_value": 2 * np.minimum(each.above(0), each.below(0)),
        }
    )


def _estimates(
    coefficients: pl.DataFrame, fit: Fit, rows: pl.DataFrame, settings: RegressionSettings
) -> pl.DataFrame:
    weights = fit.posterior.weights
    centre = fit.response.mean() if fit.design.formula.intercept else 0
    single = {
        "residual_sd": np.sqrt(weights @ fit.posterior.variances),
        "r_squared": 1 - (rows["residual"] ** 2).sum() / np.sum((fit.response - centre) ** 2),
        "df_residual": fit.posterior.df,
    }
    if settings.brood_effect:
        single["brood_correlation"] = weights @ fit.posterior.correlations
    tails = ["probability_positive", "p_value"]
    estimates = pl.concat(
        [
            coefficients.drop(tails).with_columns(quantity=pl.lit("coefficient")),
            coefficients.select("term", *tails).unpivot(
                tails, index="term", variable_name="quantity", value_name="estimate"
            ),
            pl.DataFrame({"quantity": list(single), "estimate": list(map(float, single.values()))}),
        ],
        how="diagonal",
    )
    projected = _any_projected(rows)
    return estimates.with_columns(flag=pl.lit("uses projected broods" if projected else None))


def _coefficient_table(coefficients: pl.DataFrame, settings: RegressionSettings) -> Table:
    return Table(
        "coefficients",
        coefficients,
        caption=f"Effects on {_modelled(settings)}, for one unit of each term.",
        columns={
            "term": Column("Term"),
            "estimate": Column("Coefficient", ".3g", ("lower", "upper")),
            "se": Column("Standard error", ".3g"),
            "probability_positive": Column("Probability positive", ".3f"),
            "p_value": Column("P value (two-sided)", ".3g"),
        },
    )


def _point_table(
    rows: pl.DataFrame, covariates: pl.DataFrame, settings: RegressionSettings
) -> Table:
    covariates = covariates.drop("tag_code", *rows.columns, strict=False)
    share = ".2%" if _is_share(rows) else ".3g"
    columns = {
        "term": Column("Release"),
        "brood_year": Column("Brood", "d"),
        **{name: Column(name) for name in covariates.columns},
        "survival": Column(settings.response.capitalize(), share),
    }
    if settings.control:
        columns["control_survival"] = Column("Controls", share)
        columns["observed"] = Column("Odds ratio" if settings.scale == "logit" else "Ratio", ".2f")
    columns["fitted"] = Column("Fitted", ".2f" if settings.control else share)
    return Table(
        "points",
        rows.hstack(covariates),
        caption="The points of the regression.",
        columns=columns,
        section="diagnostics",
    )


def _charts(fit: Fit, rows: pl.DataFrame, settings: RegressionSettings) -> list[Chart]:
    drawn = []
    if fit.covariate:
        percent = _is_share(rows) and not settings.control
        drawn.append(charts.curve(fit, fit.covariate, rows, _label(settings), percent))
    if slopes := [i for i, name in enumerate(fit.design.columns) if name != INTERCEPT]:
        drawn.append(charts.evidence(fit, slopes[0]))
    if not rows["brood_year"].has_nulls():
        drawn.append(charts.residuals(rows))
    return drawn


def _is_share(rows: pl.DataFrame) -> bool:
    return bool(rows["survival"].is_between(0, 1).all())


def _label(settings: RegressionSettings) -> str:
    if not settings.control:
        return settings.response
    return f"{'odds of ' * (settings.scale == 'logit')}{settings.response} relative to the controls"


def _modelled(settings: RegressionSettings) -> str:
    if settings.scale == "linear":
        return _label(settings)
    return f"the {'log' if settings.control else settings.scale} of {_label(settings)}"


def _scope(points: Points, settings: RegressionSettings) -> str:
    broods = points.frame["brood_year"].drop_nulls().unique().sort()
    span = (
        f" from {counted(len(broods), 'brood')} ({broods[0]} to {broods[-1]})"
        if len(broods) > 1
        else ""
    )
    source = (
        f'the releases\' column "{settings.column}"'
        if settings.column
        else f'the analysis "{settings.analysis}"'
    )
    return (
        f"The fit has {counted(len(points.frame), 'point')}{span}, with {settings.response} "
        f"from {source}."
    )


def _finding(fit: Fit, rows: pl.DataFrame, settings: RegressionSettings) -> str:
    """What the line says across the usual range of the first covariate."""
    if fit.covariate is None:
        return ""
    values = fit.design.frame[fit.covariate].cast(pl.Float64).to_numpy()
    ends = np.quantile(values, [0.1, 0.9])
    if ends[0] == ends[1]:
        ends = np.array([values.min(), values.max()])
    low, high = fit.rows_at(fit.covariate, ends)
    line = fit.posterior.of(np.array([low, high, high - low]))
    rises = float(line.above(0)[2])
    style = ".2%" if _is_share(rows) and not settings.control else ".3g"
    start, end = (format(value, style) for value in fit.natural(line.mean[:2]))
    chance = max(rises, 1 - rises)
    sure = "over 99%" if chance > 0.99 else f"{chance:.0%}"
    digits = [np.format_float_positional(x, 4, fractional=False, trim="-") for x in ends]
    return (
        f"As {fit.covariate.replace('_', ' ')} goes from {digits[0]} to {digits[1]}, fitted "
        f"{_label(settings)} goes from {start} to {end}. The probability that it truly "
        f"{'rises' if rises >= 0.5 else 'falls'} is {sure}"
        + (", counting projected broods." if _any_projected(rows) else ".")
        + " That may be too sure, as a brood's releases are not independent." * fit.broods_differ
    )


def _method(points: Points, settings: RegressionSettings) -> str:
    return (
        f"A linear regression of {_modelled(settings)} on {points.formula}, with equal weights "
        "(Hilborn et al. 1992, sections 3.2 and 7.5). "
        + (
            f"The controls ({settings.control}) of each brood are pooled by tagged fish. "
            if settings.control
            else ""
        )
        + (
            "Releases of a brood share a normal random effect, with a uniform prior on their "
            "correlation. "
            if settings.brood_effect
            else "Points are taken as independent. "
        )
        + "Intervals and probabilities are posterior ones, with flat priors on the coefficients "
        "and on the log of the residual standard deviation."
    )
