"""A fitted regression as estimates, tables and charts."""

import numpy as np
import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import (
    Variable,
    caveats,
    estimates,
    estimates_in,
    flags,
    words,
)

from . import charts, wording
from .fitting import Fit
from .groups import compared_factor, group_means
from .points import Points
from .settings import RegressionSettings
from .sources import OF_RECORDS, each_of

_QUANTITIES = {
    "coefficient": Quantity("Coefficient", importance="main"),
    "probability_positive": Quantity("Probability that the coefficient is positive", ".3f"),
    "p_value": Quantity("P value (two-sided)", ".3g"),
    "residual_sd": Quantity("Residual standard deviation", importance="diagnostic"),
    "r_squared": Quantity("Share of variance explained", ".0%", importance="diagnostic"),
    "df_residual": Quantity("Residual degrees of freedom", ",.0f", importance="diagnostic"),
    "brood_correlation": Quantity("Correlation within a brood", ".2f", importance="diagnostic"),
    "autocorrelation": Quantity(
        "Correlation of one brood with the next", ".2f", importance="diagnostic"
    ),
    "group_mean": Quantity("Fitted mean of a group", ".3g"),
}
_FEW_GROUPS = 6  # more are taken to be there to adjust a slope


def describe(points: Points, fit: Fit, settings: RegressionSettings) -> Result:
    coefficients = _coefficients(fit)
    rows = points.frame.with_columns(
        observed=fit.natural(fit.response), fitted=fit.natural(fit.fitted), residual=fit.residuals
    )
    warnings = list(points.warnings)
    if fit.broods_differ:
        warnings.append(
            "Releases of the same brood are more alike than the covariates explain, so the "
            "intervals may be too narrow and the probabilities too sure. "
            "Remove brood_effect = false."
        )
    finding = wording.line_finding(fit, rows, settings)
    numbers = _estimates(coefficients, fit, rows)
    tables = [_coefficient_table(coefficients, settings)]
    figures = _charts(fit, rows, settings)
    if factor := compared_factor(fit):
        means, style = group_means(fit, factor), wording.number_format(rows, settings)
        of_groups = means.with_columns(flag=pl.lit(numbers["flag"][0], pl.String))
        numbers = pl.concat([numbers, estimates_in(of_groups, "group_mean", "level")])
        tables.append(_group_table(means, factor, style, settings))
        figures += charts.groups(means, factor, wording.label(settings), style.endswith("%"))
        if len(means) <= _FEW_GROUPS or not finding:
            finding = f"{wording.group_finding(means, factor, style, settings)} {finding}".strip()
    if finding and _any_projected(rows):
        finding = f"{finding.removesuffix('.')}, counting projected broods."
    if finding and fit.broods_differ:
        finding += " That may be too sure, as a brood's releases are not independent."
    result = Result(
        numbers,
        tables=[*tables, _point_table(rows, points.covariates, settings)],
        charts=figures,
        warnings=warnings,
        summary=f"{wording.scope(points, settings)} {finding}".strip(),
        headline=finding,
        method=wording.method(points, fit, settings),
        left_out=dict(points.left_out),
        quantities=_QUANTITIES,
    )
    own = {"points": points.frame.select("term", "flag")}
    return caveats.stamped(result, _carried(points, fit), own)


def _carried(points: Points, fit: Fit) -> pl.DataFrame:
    """The flags that the line inherits from each point, and those of pooling points."""
    cell = caveats.cells_of(fit.design.variables.values(), fit.design.frame)
    members = points.frame.select("term", tag_code="tag_codes", cell=cell).explode("tag_code")
    pooled = caveats.flags_by(caveats.release_flags(points.evidence, members, ()), "term")
    marks = each_of(OF_RECORDS)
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
    lower, upper = each.limits
    return pl.DataFrame({"term": fit.design.columns}).with_columns(
        estimate=each.mean,
        se=each.se,
        lower=lower,
        upper=upper,
        probability_positive=each.above(0),
        p_value=2 * np.minimum(each.above(0), each.below(0)),
    )


def _estimates(coefficients: pl.DataFrame, fit: Fit, rows: pl.DataFrame) -> pl.DataFrame:
    weights = fit.posterior.weights
    centre = fit.response.mean() if fit.design.formula.intercept else 0
    single = {
        "residual_sd": np.sqrt(weights @ fit.posterior.variances),
        "r_squared": 1 - np.sum(fit.residuals**2) / np.sum((fit.response - centre) ** 2),
        "df_residual": fit.posterior.df,
    }
    if fit.effects != "none":
        single["brood_correlation"] = weights @ fit.posterior.correlations
    if fit.posterior.autocorrelations is not None:
        single["autocorrelation"] = weights @ fit.posterior.autocorrelations
    parts = [estimates_in(coefficients, "coefficient")]
    for tail in ("probability_positive", "p_value"):
        parts.append(estimates(tail, coefficients["term"], coefficients[tail]))
    parts += [estimates(name, [""], value) for name, value in single.items()]
    flag = "uses projected broods" if _any_projected(rows) else None
    return pl.concat(parts).with_columns(flag=pl.lit(flag, pl.String))


def _coefficient_table(coefficients: pl.DataFrame, settings: RegressionSettings) -> Table:
    return Table(
        "coefficients",
        coefficients,
        caption=f"Effects on {wording.modelled(settings)}, for one unit of each term.",
        columns={
            "term": Column("Term"),
            "estimate": Column("Coefficient", ".3g", ("lower", "upper")),
            "se": Column("Standard error", ".3g"),
            "probability_positive": Column("Probability positive", ".3f"),
            "p_value": Column("P value (two-sided)", ".3g"),
        },
    )


def _group_table(
    means: pl.DataFrame, factor: Variable, style: str, settings: RegressionSettings
) -> Table:
    limits = ("difference_lower", "difference_upper")
    return Table(
        "groups",
        means,
        caption=f"Fitted {wording.label(settings)} of each group, with the other terms held alike. "
        f"Differences are in {wording.modelled(settings)}, from {factor.levels[0]}. Judge by "
        "them: the groups' own intervals share the uncertainty of the years.",
        columns={
            "level": Column(words(factor.label)),
            "points": Column("Points", ",d"),
            "estimate": Column("Fitted", style, ("lower", "upper")),
            "difference": Column("Difference", ".3g", limits),
        },
    )


def _point_table(
    rows: pl.DataFrame, covariates: pl.DataFrame, settings: RegressionSettings
) -> Table:
    covariates = covariates.drop("tag_code", *rows.columns, strict=False)
    share = ".2%" if wording.is_share(rows) else ".3g"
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
    caption = "The points of the regression."
    frame = rows.hstack(covariates)
    return Table("points", frame, caption=caption, columns=columns, section="diagnostics")


def _charts(fit: Fit, rows: pl.DataFrame, settings: RegressionSettings) -> list[Chart]:
    drawn = []
    if fit.covariate:
        percent = wording.number_format(rows, settings).endswith("%")
        drawn.append(charts.curve(fit, fit.covariate, rows, wording.label(settings), percent))
    if (slope := _first_slope(fit)) is not None:
        drawn.append(charts.evidence(fit, slope))
    if not rows["brood_year"].has_nulls():
        drawn.append(charts.residuals(rows))
    return drawn


def _first_slope(fit: Fit) -> int | None:
    """The column of the first term of numbers alone, or else of a comparison of two groups."""
    design = fit.design
    for term in design.formula.terms:
        if not any(design.variables[name].levels for name in term):
            return design.terms[":".join(term)][0]
    factor = compared_factor(fit)
    columns = design.terms.get(factor.name, []) if factor else []
    return columns[0] if len(columns) == 1 else None
