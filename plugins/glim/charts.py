"""Figures 5.1 and 5.2 of Hilborn et al. (1992), and their companions without a covariate."""

import math
from collections.abc import Iterator

import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import Variable, flags, interval_chart, sampling_note, scatter_chart, words

from .evidence import DOUBTS
from .model import Model
from .terms import FACTORS
from .wording import in_words

_MOST_LABELS = 30
_MOST_POINTS = 1_200
_EXTREMES = 200


def survival(frame: pl.DataFrame, factor: Variable, against: str | None) -> Iterator[Chart]:
    # A ratio may err either way, so all flags get the same mark.
    mark = pl.when(flags.marked(*DOUBTS, flags.POOLED)).then(pl.lit("flagged"))
    known = frame.filter(pl.col("estimate") > 0).with_columns(flag=mark)
    if known.height < 2:
        return
    group = in_words(factor.label)
    subject = f"Survival relative to {group} {factor.levels[0]}"
    notes = ", with 95% intervals, on a log scale."
    if known.height < frame.height:
        notes += " Groups with no tags or no estimate are not shown."

    def figure(name: str, points: pl.DataFrame, along: str, title: str, versus: str = "") -> Chart:
        return Chart(
            name,
            interval_chart(points, along, (title, "Relative survival"), log=True, reference=1),
            caption=subject + versus + notes + sampling_note(points),
            alt=f"{subject}{versus}: a point and an interval for each {group}.",
        )

    title = words(group)
    if known.height <= _MOST_LABELS:
        points = known.with_columns(place="level")
        known = known.with_columns(label="level")
    elif factor.label in FACTORS:  # years, which keep their order
        points = known.with_columns(place=pl.col("level").cast(pl.Int64))
    else:
        points = known.sort("estimate").with_row_index("place", offset=1)
        title += ", ranked from lowest to highest"
    yield figure("relative_survival", points, "place", title)
    if against and (known := known.drop_nulls("covariate")).height:
        versus = f" against {in_words(against)}"
        yield figure("survival_by_covariate", known, "covariate", words(against), versus)


def residuals(fitted: pl.DataFrame, model: Model, against: str | None) -> Iterator[Chart]:
    points = fitted.filter(pl.col("fitted") > 0).select(
        x=pl.col("fitted").sqrt(),
        y=pl.col("pearson_residual") / math.sqrt(model.dispersion or 1.0),
        covariate=pl.col(against) if against else None,
        brood=pl.col("brood_year").cast(pl.String).str.slice(-2),
    )
    note, title = "", "Scaled Pearson residual"
    if points.height > _MOST_POINTS:
        note = f" Of {points.height:,}, the {_EXTREMES} largest and a sample of the rest are drawn."
        ranked = points.sort(pl.col("y").abs(), descending=True, maintain_order=True)
        rest = ranked[_EXTREMES:].sample(_MOST_POINTS - _EXTREMES, seed=model.settings.seed)
        points = pl.concat([ranked[:_EXTREMES], rest])
    yield Chart(
        "residuals",
        scatter_chart(points, ("Square root of fitted tags", title), reference=0),
        caption="Residuals against fitted counts, on a square-root scale. If the model fits, "
        f"most lie between −2 and 2, with an even spread.{note}",
        alt="Scatter plot of scaled Pearson residuals against fitted counts.",
        section="diagnostics",
    )
    if against and (points := points.drop_nulls("covariate")).height:
        # One label for the column of points that a brood makes, at its top.
        top = pl.col("y") == pl.col("y").max().over("brood", "covariate")
        if points.filter(top).height <= _MOST_LABELS:
            points = points.with_columns(label=pl.when(top).then("brood").fill_null(""))
            note += " Numbers are brood years."
        yield Chart(
            "residuals_by_covariate",
            scatter_chart(points.with_columns(x="covariate"), (words(against), title), reference=0),
            caption=f"Residuals against {in_words(against)}. Points above zero are strata with "
            "more tags than the model expects; a trend suggests a missing effect, but a factor "
            f"such as brood year absorbs any trend between its levels.{note}",
            alt=f"Scatter plot of scaled Pearson residuals against {in_words(against)}.",
        )
