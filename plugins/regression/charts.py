"""The fitted curve, the evidence on the slope, and the residuals."""

from __future__ import annotations

import altair as alt
import numpy as np
import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import flags

from .fitting import Fit

_MOST_MARKS = 1_500


def curve(fit: Fit, covariate: str, points: pl.DataFrame, label: str, percent: bool) -> Chart:
    values = fit.design.frame[covariate].cast(pl.Float64).to_numpy()
    grid = np.linspace(values.min(), values.max(), 40)
    line = fit.posterior.of(fit.rows_at(covariate, grid))
    band = pl.DataFrame(
        {
            "x": grid,
            "y": fit.natural(line.mean),
            "lower": fit.natural(line.quantile(0.025)),
            "upper": fit.natural(line.quantile(0.975)),
        }
    )
    adjusted = len(fit.design.formula.columns) > 1
    heights = fit.response
    if adjusted:
        heights = np.interp(values, grid, line.mean) + fit.response - fit.fitted
    name = covariate.replace("_", " ")
    x = alt.X("x:Q", title=_capital(name), scale=alt.Scale(zero=False))
    axis = alt.Axis(format="~%") if percent else alt.Axis()
    y = alt.Y("y:Q", title=_capital(label), axis=axis)
    fitted = alt.Chart(_inline(band)).encode(x)
    return Chart(
        "fit",
        alt.layer(
            fitted.mark_area(opacity=0.2).encode(
                alt.Y("lower:Q", title=_capital(label)), y2="upper:Q"
            ),
            fitted.mark_line().encode(y),
            _dots(points.with_columns(x=values, y=fit.natural(heights))).encode(x, y),
        ),
        caption=f"{_capital(label)} against {name}, with the fitted line and its 95% interval."
        + (" Points and line are adjusted to the mean of the other covariates." * adjusted)
        + _thinning(points),
        alt=f"A scatter plot of {label} against {name}, with a fitted line.",
    )


def evidence(fit: Fit, column: int) -> Chart:
    """The chance that the slope is at least any given size (section 7.5 of the paper)."""
    name = fit.design.columns[column]
    slope = fit.posterior.of(np.eye(len(fit.design.columns))[[column]])
    grid = np.linspace(min(slope.quantile(0.002)[0], 0), max(slope.quantile(0.998)[0], 0), 100)
    interacts = any(len(term) > 1 for term in fit.design.formula.terms)
    chances = pl.DataFrame({"slope": grid, "chance": slope.above(grid)})
    line = (
        alt.Chart(_inline(chances))
        .mark_line()
        .encode(
            alt.X("slope:Q", title=f"Slope of {name}", axis=alt.Axis(format="~g", tickCount=6)),
            alt.Y("chance:Q", title="Probability that it is larger", axis=alt.Axis(format="%")),
        )
    )
    return Chart(
        "slope",
        line + _zero().encode(x="zero:Q"),
        caption=f"How large the effect of {name} may be. Where the curve crosses the dashed line "
        "is the probability that the slope is positive."
        + " Any term that it interacts with is at its baseline, or zero."
        * interacts,
        alt=f"A falling curve of the probability that the slope of {name} exceeds each value.",
    )


def residuals(points: pl.DataFrame) -> Chart:
    dots = _dots(points.with_columns(x="brood_year", y="residual")).encode(
        alt.X(
            "x:Q",
            title="Brood year",
            scale=alt.Scale(zero=False),
            axis=alt.Axis(format="d", tickMinStep=1),
        ),
        alt.Y("y:Q", title="Residual, on the scale of the model"),
    )
    return Chart(
        "residuals",
        dots + _zero().encode(y="zero:Q"),
        caption="Residuals by brood. A trend, or broods whose points lie together, show an "
        "influence that the covariates miss." + _thinning(points),
        alt="A scatter plot of residuals against brood year.",
        section="diagnostics",
    )


def _dots(points: pl.DataFrame) -> alt.Chart:
    """Projected broods have a shape of their own."""
    projected = flags.marked(flags.PROJECTED)
    marks = points.select(
        "x", "y", brood=pl.when(projected).then(pl.lit("Projected")).otherwise(pl.lit("Finished"))
    )
    thinned = marks.gather_every(-(-len(marks) // _MOST_MARKS))
    dots: alt.Chart = alt.Chart(_inline(thinned)).mark_point(filled=True)
    if (marks["brood"] == "Projected").any():
        dots = dots.encode(alt.Shape("brood:N", title="Brood"), alt.Color("brood:N", title="Brood"))
    return dots


def _zero() -> alt.Chart:
    rule: alt.Chart = alt.Chart({"values": [{"zero": 0}]}).mark_rule(strokeDash=[4, 4])
    return rule


def _thinning(points: pl.DataFrame) -> str:
    return " An even sample of the points is drawn." * (len(points) > _MOST_MARKS)


def _inline(frame: pl.DataFrame) -> dict[str, object]:
    return {"values": frame.to_dicts()}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
