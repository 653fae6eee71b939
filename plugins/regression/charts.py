"""The fitted curve, the evidence on the slope, and the residuals."""

import numpy as np
import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import (
    Variable,
    flags,
    interval_chart,
    line_chart,
    sampling_note,
    scatter_chart,
    words,
)

from .fitting import Fit

# A point's shape tells a projection from any other flag.
_MARK = (
    pl.when(flags.marked(flags.PROJECTED))
    .then(pl.lit(flags.PROJECTED))
    .when(pl.col("flag").is_not_null())
    .then(pl.lit("flagged"))
)
_MOST_LABELS = 30


def curve(fit: Fit, covariate: str, points: pl.DataFrame, label: str, percent: bool) -> Chart:
    values = fit.design.frame[covariate].cast(pl.Float64).to_numpy()
    grid = np.linspace(values.min(), values.max(), 40)
    line = fit.posterior.of(fit.rows_at(covariate, grid))
    lower, upper = map(fit.natural, line.limits)
    band = pl.DataFrame({"x": grid, "estimate": fit.natural(line.mean)})
    name = covariate.replace("_", " ")
    caption = f"{words(label)} against {name}, with the fitted line and its 95% interval."
    heights = fit.response
    if len(fit.design.formula.columns) > 1:
        heights = np.interp(values, grid, line.mean) + fit.residuals
        caption += " Points and line are adjusted to the mean of the other covariates."
    if len(points) <= _MOST_LABELS and not points["brood_year"].has_nulls():
        points = points.with_columns(label=pl.col("brood_year").cast(pl.String).str.slice(-2))
        caption += " Numbers are brood years."
    spec = scatter_chart(
        points.with_columns(x=values, y=fit.natural(heights), flag=_MARK),
        (words(name), words(label)),
        curve=band.with_columns(lower=lower, upper=upper),
        format="~%" if percent else None,
    )
    alt = f"A scatter plot of {label} against {name}, with a fitted line."
    return Chart("fit", spec, caption=caption + sampling_note(points), alt=alt)


def groups(means: pl.DataFrame, factor: Variable, label: str, percent: bool) -> list[Chart]:
    if len(means) > _MOST_LABELS:
        return []
    titles = (words(factor.label), words(label))
    spec = interval_chart(means, "level", titles, format="~%" if percent else None, sideways=True)
    caption = f"Fitted {label} of each group, with 95% intervals and the other terms held alike."
    return [Chart("groups", spec, caption=caption, alt=f"Fitted {label} of each group.")]


def evidence(fit: Fit, column: int) -> Chart:
    """The chance that the slope is at least any given size (section 7.5 of the paper)."""
    name = fit.design.columns[column]
    slope = fit.posterior.of(np.eye(len(fit.design.columns))[[column]])
    grid = np.linspace(min(slope.quantile(0.002)[0], 0), max(slope.quantile(0.998)[0], 0), 100)
    chances = pl.DataFrame({"x": grid, "y": slope.above(grid)})
    titles = (f"Slope of {name}", "Probability that it is larger")
    caption = (
        f"How large the effect of {name} may be. Where the curve crosses the dashed line is the "
        "probability that the slope is positive."
    )
    if any(len(term) > 1 for term in fit.design.formula.terms):
        caption += " Any term that it interacts with is at its baseline, or zero."
    alt = f"A falling curve of the probability that the slope of {name} exceeds each value."
    spec = line_chart(chances, titles, format="%", upright=0)
    return Chart("slope", spec, caption=caption, alt=alt)


def residuals(points: pl.DataFrame) -> Chart:
    dots = points.select(x="brood_year", y="residual", flag=_MARK)
    return Chart(
        "residuals",
        scatter_chart(dots, ("Brood year", "Residual, on the scale of the model"), reference=0),
        caption="Residuals by brood. A trend, or broods whose points lie together, show an "
        "influence that the covariates miss." + sampling_note(points),
        alt="A scatter plot of residuals against brood year.",
        section="diagnostics",
    )
