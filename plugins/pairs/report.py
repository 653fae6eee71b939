"""The tables, charts and sentences that analyses of paired releases share."""

from __future__ import annotations

from collections.abc import Sequence

import altair as alt
import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from cwtkit import Chart, Column, Table
from cwtkit.toolkit import INTERCEPT, listed

from .covariates import Grid
from .selection import Pairs

LIMITS = ("lower", "upper")
RATIO, SURVIVAL = "Survival ratio", "Survival to the trawl"
PARTS = {
    "coefficient": "logit survival",
    "capture_coefficient": "logit capture rate",
    "shock": "shock (share surviving release)",
}
"""What each parameter of absolute survival belongs to."""


def estimates(
    quantity: str, terms: Sequence[str] | pl.Series, estimate: ArrayLike, **errors: ArrayLike
) -> pl.DataFrame:
    """Rows of a result's estimates. `errors` are any of se, lower and upper."""
    numbers = {"estimate": estimate} | dict.fromkeys(("se", *LIMITS), np.nan) | errors
    columns = {k: np.broadcast_to(v, len(terms)).astype(float) for k, v in numbers.items()}
    frame = pl.DataFrame({"term": pl.Series(terms, dtype=pl.String), **columns}).fill_nan(None)
    return frame.select(pl.lit(quantity).alias("quantity"), pl.all())


def by_release(pairs: Pairs, values: pl.DataFrame) -> pl.DataFrame:
    """Each release's counts and its reference's, beside its row of estimates."""
    counts = [pl.col("pair"), pl.col("tagged"), pl.sum_horizontal(pairs.stages).alias("recovered")]
    references = pairs.references.select(*counts, "release").rename(
        {"release": "reference", "tagged": "reference_tagged", "recovered": "reference_recovered"}
    )
    return (
        pairs.releases.select("release", *counts)
        .join(references, on="pair", maintain_order="left")
        .hstack(values.drop("quantity", "term"))
        .with_columns(flag=pl.when(pl.col("recovered") == 0).then(pl.lit("no recoveries")))
    )


def release_table(name: str, frame: pl.DataFrame, what: str, caption: str, **more: Column) -> Table:
    """The report's view of a frame from `by_release`."""
    columns = {
        "pair": Column("Pair or set"),
        "release": Column("Release"),
        "tagged": Column("Tagged", ",.0f"),
        "recovered": Column("Recovered", ",.0f"),
        "reference_tagged": Column("Reference tagged", ",.0f"),
        "reference_recovered": Column("Reference recovered", ",.0f"),
        "estimate": Column(what, ".2f", LIMITS),
        "se": Column("Standard error", ".3f"),
    }
    return Table(name, frame, caption=caption, columns=columns | more)


def release_chart(name: str, frame: pl.DataFrame, what: str, caption: str) -> Chart:
    """Each release's estimate and interval, with a cross at `observed` if the frame has it."""
    single = frame["pair"].is_unique().all()
    shown = frame.select(
        pl.col("pair" if single else "release").alias("label"),
        pl.col("^(estimate|lower|upper|observed)$").round_sig_figs(4),
    )
    across = alt.X("label:N", sort=None, title="Pair" if single else "Release")
    short = shown["label"].str.len_chars().le(3).all()
    base = alt.Chart(shown).encode(across.axis(labelAngle=0 if short else -60, ticks=False))
    size = 45 if frame.height <= 60 else 10
    layers = [
        base.mark_rule().encode(alt.Y("lower:Q", title=what), alt.Y2("upper:Q")),
        base.mark_circle(size=size, opacity=1).encode(y="estimate:Q"),
    ]
    if "observed" in shown.columns:
        cross = base.mark_point(shape="M-1,-1L1,1M1,-1L-1,1", size=size, color="#333333")
        layers.append(cross.encode(y="observed:Q"))
    if what == RATIO:
        equal = alt.Chart(pl.DataFrame({"equal": [1]})).mark_rule(strokeDash=[4, 4], color="gray")
        layers.append(equal.encode(y="equal:Q"))
    low, high = frame["estimate"].sort().gather([0, -1])
    alt_text = f"{what} of each of {frame.height} releases, from {low:.2f} to {high:.2f}."
    return Chart(name, alt.layer(*layers), caption=caption, alt=alt_text)


def curve(
    grid: Grid, predicted: pl.DataFrame, points: ArrayLike, what: str, points_are: str
) -> tuple[list[Table], list[Chart]]:
    """Predictions along a covariate: estimate, lower and upper for a typical release, and if the
    model says how releases vary, prediction_lower and prediction_upper for a new one."""
    outside = (grid.values < grid.observed.min()) | (grid.values > grid.observed.max())
    frame = predicted.select(
        pl.lit(grid.along).alias("covariate"),
        pl.Series("value", grid.values),
        pl.all(),
        flag=pl.when(pl.Series(outside)).then(pl.lit("outside the data")),
    )
    columns = {
        "value": Column(grid.along, ",.0f" if np.ptp(grid.values) > 100 else ".4g"),
        "estimate": Column(f"{what}, typical release", ".2f", LIMITS),
    }
    base = alt.Chart(frame.select(pl.col(pl.Float64).round_sig_figs(6))).encode(
        alt.X("value:Q", title=grid.along, scale=alt.Scale(zero=False))
    )
    releases = pl.DataFrame({"value": grid.observed, "estimate": np.asarray(points)})
    layers = [
        base.mark_area(opacity=0.25).encode(alt.Y("lower:Q", title=what), alt.Y2("upper:Q")),
        base.mark_line().encode(y="estimate:Q"),
        alt.Chart(releases)
        .mark_circle(size=45, color="#333333")
        .encode(x="value:Q", y="estimate:Q"),
    ]
    caption = f"{what} against {grid.along}: the fitted line, its 95% band and {points_are}."
    if "prediction_lower" in frame.columns:
        columns["prediction_lower"] = Column("New release, lower 95% limit", ".2f")
        columns["prediction_upper"] = Column("New release, upper 95% limit", ".2f")
        dashed = base.mark_line(strokeDash=[5, 4], strokeWidth=1.2)
        layers += [dashed.encode(y=f"prediction_{limit}:Q") for limit in LIMITS]
        caption += " The dashed lines are the 95% prediction interval of a new release."
    first, last = frame.row(0, named=True), frame.row(-1, named=True)
    alt_text = (
        f"The fitted line runs from {first['estimate']:.2f} where {grid.along} is "
        f"{first['value']:,.6g} to {last['estimate']:.2f} where it is {last['value']:,.6g}."
    )
    tables = [
        Table(
            "predictions",
            frame.filter(np.isin(grid.values, grid.tabulated)),
            caption=f"{what} predicted along {grid.along}.{grid.held}",
            columns=columns,
        ),
        Table("curve", frame, section=None),
    ]
    return tables, [Chart("curve", alt.layer(*layers), caption=caption + grid.held, alt=alt_text)]


def typical_sentence(pairs: Pairs, typical: pl.DataFrame, what: str) -> str:
    """The main finding, from the one row of `typical`."""
    row = typical.row(0, named=True)
    if row["lower"] is None:
        return f"The fit to {pairs.describe()} did not converge."
    if what == SURVIVAL:
        return (
            f"Over {pairs.describe()}, survival to the trawl was typically {row['estimate']:.0%} "
            f"(95% interval {row['lower']:.0%} to {row['upper']:.0%})."
        )
    releases, references = pairs.sides()
    return (
        f"Over {pairs.describe()}, {releases} typically survived at {row['estimate']:.2f} times "
        f"the rate of {references} (95% interval {row['lower']:.2f} to {row['upper']:.2f})."
    )


def effect_sentences(coefficients: pl.DataFrame, what: str) -> str:
    """Which way each covariate acts, where its 95% interval says."""
    slopes = coefficients.filter(pl.col("term") != INTERCEPT)
    if slopes.height == coefficients.height:  # without an intercept, zero is not "no effect"
        return ""
    higher, lower = pl.col("lower") > 0, pl.col("upper") < 0
    return "".join(
        f" {opening} {listed(terms)}."
        for opening, condition in (
            (f"{what} is higher with", higher),
            (f"{what} is lower with", lower),
            ("The data do not settle whether it rises or falls with", ~(higher | lower)),
        )
        if len(terms := slopes.filter(condition)["term"])
    )
