"""The tables, charts and sentences that every fit of paired releases has."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from cwtkit import Chart, Column, Result, Table
from cwtkit.toolkit import INTERCEPT, caveats, flags, interval_chart, listed, scatter_chart

from .covariates import Grid
from .quantities import QUANTITIES
from .recovery_types import disagreement
from .selection import Pairs

LIMITS = ("lower", "upper")
PARTS = {
    "coefficient": "logit survival",
    "capture_coefficient": "logit capture rate",
    "ocean_coefficient": "logit ocean recovery rate",
    "shock": "shock (share surviving release)",
}
"""What each parameter of absolute survival belongs to."""
_SALVAGE_LABELS = {"ratio": "Salvage ratio", "typical_ratio": "Typical salvage ratio"}


def finished(result: Result, pairs: Pairs) -> Result:
    """The result with its labels and flags. A release has its own flags and its reference's."""
    labels = {name: QUANTITIES[name] for name in result.estimates["quantity"]}
    if pairs.salvaged:
        for name in labels.keys() & _SALVAGE_LABELS:
            labels[name] = replace(labels[name], label=_SALVAGE_LABELS[name])
    if differ := disagreement(pairs):
        mend = (
            " One member may stray more than the other, as trucked fish do, and a ratio of both "
            "then measures neither survival nor homing. Fit each alone with recovery_types."
        )
        result = replace(
            result,
            headline=f"{result.headline} {differ}".strip(),
            warnings=[*result.warnings, differ + mend],
        )
    summary = result.summary + pairs.note
    result = replace(result, left_out=pairs.left_out, quantities=labels, summary=summary)
    references = caveats.flags_by(pairs.flagged.filter(is_reference=True), "pair")
    releases = caveats.flags_by(pairs.flagged.filter(is_reference=False), "release")
    releases = releases.join(pairs.releases.select("release", "pair"), on="release")
    releases = caveats.with_flags(releases, references)
    own = dict.fromkeys(("ratio", "ratios", "survival", "capture_rate"), releases)
    return caveats.stamped(result, pairs.flagged, own | {"ocean_rate": references})


def headline(pairs: Pairs, typical: pl.DataFrame, coefficients: pl.DataFrame) -> str:
    """The one row of `typical`, and which way each covariate acts, where its 95% interval says."""
    middle, low, high = typical.select("estimate", *LIMITS).row(0)
    if low is None:
        text = f"The fit to {pairs.describe()} did not converge."
    elif pairs.absolute:
        text = (
            f"Over {pairs.describe()}, survival to the trawl was typically {middle:.0%} "
            f"(95% interval {low:.0%} to {high:.0%})."
        )
    else:
        releases, references = pairs.sides()
        fate = "were typically salvaged" if pairs.salvaged else "typically survived"
        text = (
            f"Over {pairs.describe()}, {releases} {fate} at {middle:.2f} times "
            f"the rate of {references} (95% interval {low:.2f} to {high:.2f})."
        )
    if INTERCEPT not in coefficients["term"]:  # zero is then not "no effect"
        return text
    what = "Survival" if pairs.absolute else "The ratio"
    higher, lower = pl.col("lower") > 0, pl.col("upper") < 0
    for opening, condition in (
        (f"{what} is higher with", higher),
        (f"{what} is lower with", lower),
        ("The data do not settle whether it rises or falls with", ~(higher | lower)),
    ):
        if len(terms := coefficients.filter(condition, pl.col("term") != INTERCEPT)["term"]):
            text += f" {opening} {listed(terms)}."
    return text


def coefficient_table(
    frame: pl.DataFrame, caption: str, estimate: str, se: str = "Standard error"
) -> Table:
    """The main parameters. `estimate` and `se` are the headings of those columns."""
    columns = {
        "part": Column("Of"),
        "term": Column("Term"),
        "estimate": Column(estimate, "#.3g", LIMITS),
        "se": Column(se, "#.3g"),
    }
    for name in ("p_value", "p_one_sided", "probability_negative"):
        columns[name] = Column(QUANTITIES[name].label, QUANTITIES[name].format)
    shown = {name: column for name, column in columns.items() if name in frame.columns}
    return Table("coefficients", frame.drop("quantity", "flag"), caption=caption, columns=shown)


def by_release(
    pairs: Pairs, values: pl.DataFrame, table_caption: str, chart_caption: str
) -> tuple[Table, Chart]:
    """Each release's row of `values` beside its counts and its reference's, and a chart of them.

    `values` are estimates, with any `observed` to draw as crosses, and `capture_rate` if absolute.
    """
    name, what = "survival" if pairs.absolute else "ratios", _measure(pairs)
    counts = [pl.col("pair"), pl.col("tagged"), pl.sum_horizontal(pairs.stages).alias("recovered")]
    references = pairs.references.select(*counts, "release").rename(
        {"release": "reference", "tagged": "reference_tagged", "recovered": "reference_recovered"}
    )
    empty = pl.min_horizontal("recovered", "reference_recovered") == 0
    frame = (
        pairs.releases.select("release", *counts)
        .join(references, on="pair", maintain_order="left")
        .hstack(values.drop("quantity", "term"))
        .with_columns(flag=pl.when(empty).then(pl.lit(flags.NO_RECOVERIES)))
        .fill_nan(None)
    )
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
    if pairs.absolute:
        columns["capture_rate"] = Column("Capture rate", ".3%")
    along = "pair" if frame["pair"].is_unique().all() else "release"
    equal = None if pairs.absolute else 1
    spec = interval_chart(frame, along, (along.title(), what), reference=equal)
    low, high = frame["estimate"].drop_nulls().sort().gather([0, -1])
    alt = f"{what} of each of {frame.height} releases, from {low:.2f} to {high:.2f}."
    table = Table(name, frame, caption=table_caption, columns=columns)
    return table, Chart(name, spec, caption=chart_caption, alt=alt)


def curve(
    pairs: Pairs, grid: Grid, predicted: pl.DataFrame, points: ArrayLike, points_are: str
) -> tuple[list[Table], list[Chart]]:
    """Predictions along a covariate: estimate, lower and upper for a typical release, and if the
    model says how releases vary, prediction_lower and prediction_upper for a new one."""
    what = _measure(pairs)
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
    caption = f"{what} against {grid.along}: the fitted line, its 95% band and {points_are}."
    if "prediction_lower" in frame.columns:
        columns["prediction_lower"] = Column("New release, lower 95% limit", ".2f")
        columns["prediction_upper"] = Column("New release, upper 95% limit", ".2f")
        caption += " The dashed lines are the 95% prediction interval of a new release."
    releases = pl.DataFrame({"x": grid.observed, "y": np.asarray(points)})
    spec = scatter_chart(releases, (grid.along, what), curve=predicted.with_columns(x=grid.values))
    first, last = frame["estimate"].gather([0, -1])
    alt = (
        f"The fitted line runs from {first:.2f} where {grid.along} is {grid.values[0]:,.6g} "
        f"to {last:.2f} where it is {grid.values[-1]:,.6g}."
    )
    tabulated = frame.filter(np.isin(grid.values, grid.tabulated))
    title = f"{what} predicted along {grid.along}.{grid.held}"
    tables = [
        Table("predictions", tabulated, caption=title, columns=columns, curve=(grid.along, what)),
        Table("curve", frame, section=None, curve=(grid.along, what)),
    ]
    return tables, [Chart("curve", spec, caption=caption + grid.held, alt=alt)]


def _measure(pairs: Pairs) -> str:
    if pairs.salvaged:
        return _SALVAGE_LABELS["ratio"]
    return QUANTITIES["survival" if pairs.absolute else "ratio"].label
