"""Figures 5.1 and 5.2 of Hilborn et al. (1992), and their companions without a covariate."""

from __future__ import annotations

import math
from typing import Any

import altair as alt
import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import Variable, flags

from .model import Model
from .terms import FACTORS
from .wording import heading, in_words

_MOST_LABELS = 30
_MOST_POINTS = 1_200
_EXTREMES = 200


def survival(
    frame: pl.DataFrame | None, factor: Variable | None, against: str | None
) -> list[Chart]:
    if frame is None or factor is None:
        return []
    known = frame.filter(pl.col("estimate") > 0).drop("se", "main_effect")
    known = known.with_columns(flagged=flags.marked(*flags.OF_BROODS, flags.POOLED)).drop("flag")
    if known.height < 2:
        return []
    group = in_words(factor.label)
    subject = f"Survival relative to {group} {factor.levels[0]}"
    notes = ", with 95% intervals, on a log scale."
    if known["flagged"].any():
        notes += " Pale points are flagged."
    if known.height < frame.height:
        notes += " Groups with no tags or no estimate are not shown."
    if known.height > _MOST_POINTS // 2:
        notes += f" An even sample of the {known.height:,} groups is drawn."
        known = known.sort("estimate").gather_every(math.ceil(known.height / (_MOST_POINTS // 2)))

    labelled = known.height <= _MOST_LABELS
    if labelled:
        upright = known.select(pl.col("level").str.len_chars().sum()).item() <= 60
        x = alt.X("level:N", sort=None, title=heading(group)).axis(
            labelAngle=0 if upright else -45, labelOverlap=upright
        )
    elif factor.label in FACTORS:  # years, which keep their order
        known = known.with_columns(year=pl.col("level").cast(pl.Float64))
        x = _numeric_axis("year", group)
    else:
        known = known.sort("estimate").with_row_index("rank", offset=1)
        x = alt.X("rank:Q", title=f"{heading(group)}, ranked from lowest to highest")
    figures = [
        Chart(
            "relative_survival",
            alt.layer(*_intervals(known, x, labelled)),
            caption=subject + notes,
            alt=f"{subject}: a point and an interval for each {group}.",
        )
    ]
    if against and (known := known.drop_nulls("covariate")).height:
        x = _numeric_axis("covariate", against)
        layers = _intervals(known, x, labelled)
        if labelled:
            labels = _plot(known).mark_text(align="left", dx=7, dy=-7)
            layers.append(labels.encode(x, y="estimate:Q", text="level:N"))
        figures.append(
            Chart(
                "survival_by_covariate",
                alt.layer(*layers),
                caption=f"{subject} against {in_words(against)}{notes}",
                alt=f"{subject} plotted against {in_words(against)}, a point for each {group}.",
            )
        )
    return figures


def residuals(fitted: pl.DataFrame, model: Model, against: str | None) -> list[Chart]:
    points = fitted.filter(pl.col("fitted") > 0).select(
        "fitted",
        residual=pl.col("pearson_residual") / math.sqrt(model.dispersion or 1.0),
        covariate=pl.col(against) if against else None,
    )
    note = ""
    if points.height > _MOST_POINTS:
        note = f" Of {points.height:,}, the {_EXTREMES} largest and a sample of the rest are drawn."
        ranked = points.sort(pl.col("residual").abs(), descending=True, maintain_order=True)
        rest = ranked[_EXTREMES:].sample(_MOST_POINTS - _EXTREMES, seed=model.settings.seed)
        points = pl.concat([ranked[:_EXTREMES], rest])
    points = points.with_columns(pl.col("fitted", "residual").round_sig_figs(4))

    def scatter(frame: pl.DataFrame, x: alt.X) -> Any:
        y = alt.Y("residual:Q", title="Scaled Pearson residual")
        return alt.layer(_rule(0), _plot(frame).mark_circle(size=28, opacity=0.55).encode(x, y))

    figures = [
        Chart(
            "residuals",
            scatter(points, alt.X("fitted:Q", title="Fitted tags").scale(type="sqrt")),
            caption="Residuals against fitted counts, on a square-root scale. If the model fits, "
            f"most lie between −2 and 2, with an even spread.{note}",
            alt="Scatter plot of scaled Pearson residuals against fitted counts.",
            section="diagnostics",
        )
    ]
    if against and (points := points.drop_nulls("covariate")).height:
        x = _numeric_axis("covariate", against)
        figures.append(
            Chart(
                "residuals_by_covariate",
                scatter(points, x),
                caption=f"Residuals against {in_words(against)}. Points above zero are strata with "
                f"more tags than the model expects; a trend suggests a missing effect, but a "
                f"factor such as brood year absorbs any trend between its levels.{note}",
                alt=f"Scatter plot of scaled Pearson residuals against {in_words(against)}.",
            )
        )
    return figures


def _intervals(frame: pl.DataFrame, x: alt.X, large: bool) -> list[Any]:
    span = frame.select(pl.max("upper") / pl.min("lower")).item() or 1.0
    steps = (1, 1.5, 2, 3, 5, 7) if span < 12 else (1, 2, 5) if span < 500 else (1,)
    ticks = [step * 10.0**power for power in range(-6, 7) for step in steps]

    def y(field: str) -> alt.Y:
        axis = alt.Y(f"{field}:Q", title="Relative survival")
        axis = axis.axis(values=ticks, tickCount=len(ticks), format="~f")
        return axis.scale(type="log", nice=False, padding=12)

    bars = _plot(frame.drop_nulls(["lower", "upper"])).mark_rule(opacity=1 if large else 0.3)
    points = _plot(frame).mark_circle(size=60 if large else 14)
    points = points.encode(opacity=alt.condition("datum.flagged", alt.value(0.35), alt.value(1)))
    return [_rule(1), points.encode(x, y("estimate")), bars.encode(x, y("lower"), y2="upper:Q")]


def _numeric_axis(field: str, column: str) -> alt.X:
    axis = alt.X(f"{field}:Q", title=heading(column)).axis(format="~f", tickCount=8)
    return axis.scale(zero=False, nice=False, padding=30)


def _rule(height: float) -> Any:
    return (
        _plot(pl.DataFrame({"height": [height]})).mark_rule(strokeDash=[4, 4]).encode(y="height:Q")
    )


def _plot(frame: pl.DataFrame) -> alt.Chart:
    return alt.Chart({"values": frame.to_dicts()})
