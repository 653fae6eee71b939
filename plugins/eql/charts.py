"""The figures: first of the estimates, then of the ridge, then of the fit."""

import json
from functools import partial
from typing import Any

import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import interval_chart, layered, line_chart, sampling_note, scatter_chart

Spec = dict[str, Any]

MOST_TERMS = 40
MOST_PANELS = 10
NAMED_TRACES = 5

_diagnostic = partial(Chart, section="diagnostics")
_by_term = partial(interval_chart, along="term", sideways=True)


def coefficients(effects: pl.DataFrame) -> Chart:
    shown = _strongest(effects).sort("estimate", descending=True)
    some = "Standardised"
    if shown.height < effects.height:
        some = f"The {MOST_TERMS} largest standardised"
    title = "Change in log recoveries per standard deviation"
    return Chart(
        "coefficients",
        _by_term(shown, titles=(None, title), reference=0),
        caption=f"{some} coefficients with 95% intervals. An interval that crosses zero marks a "
        "weak or uncertain effect.",
        alt=f"Coefficients in descending order, from {shown['term'][0]} to {shown['term'][-1]}.",
    )


def scenarios(ratios: pl.DataFrame) -> Chart:
    return Chart(
        "scenarios",
        _by_term(ratios, titles=(None, "Survival ratio (log scale)"), log=True, reference=1),
        caption="The survival ratio of each scenario, with its 95% interval.",
        alt="A point and an interval for each scenario, beside a line at a ratio of 1.",
    )


def trace(traced: pl.DataFrame, used: float) -> Chart:
    terms = _strongest(traced.filter(ridge=traced["ridge"].min()))["term"].to_list()
    lines = traced.select("term", x="ridge", y="estimate")
    named = pl.concat(lines.filter(term=term) for term in terms[:NAMED_TRACES])
    spec = _along_ridge(named, "Standardised coefficient", used, group="term")
    axes = {axis: spec["layer"][0]["encoding"][axis] for axis in "xy"}
    faint = {
        "mark": {"type": "line", "opacity": 0.25, "strokeWidth": 1},
        "encoding": axes | {"detail": {"field": "term"}},
    }
    if others := terms[NAMED_TRACES:]:
        spec["layer"].insert(0, layered(lines.filter(pl.col("term").is_in(others)), [faint]))
    return _diagnostic(
        "ridge_trace",
        spec,
        caption="The ridge trace: each coefficient as the ridge grows, with the largest named. The "
        "upright line is the ridge used.",
        alt="Lines of coefficients that close on zero as the ridge parameter grows.",
    )


def cross_validation(scores: pl.DataFrame, used: float) -> Chart:
    if scores["recovery_type"].n_unique() < 3:
        scores = scores.filter(pl.col("recovery_type") != "all")
    percent = (pl.col("trim") * 100).round(1).cast(pl.String).str.strip_suffix(".0")
    lines = scores.with_columns(
        x="ridge",
        y=pl.col("score") / pl.col("score").min().over("recovery_type", "trim") - 1,
        trim=pl.format("{}% off each end", percent),
    )
    title = "Error above its lowest"
    spec = _along_ridge(lines, title, used, format="%", group="trim", panel="recovery_type")
    if "facet" in spec:
        spec["resolve"]["scale"] = {"y": "independent"}
    return _diagnostic(
        "cross_validation",
        spec,
        caption="The error in predicting each row from the others, by recovery type. The upright "
        "line is the ridge used.",
        alt="Curves of cross-validated prediction error against the ridge parameter.",
    )


def raw_ratios(ratios: pl.DataFrame) -> Chart:
    shown = ratios.filter(pl.col("raw_ratio") > 0).with_columns(x="model_ratio", y="raw_ratio")
    zeros = " Ratios of zero are not shown." if shown.height < ratios.height else ""
    titles = ("Ratio from the model", "Raw ratio")
    return _diagnostic(
        "raw_ratios",
        scatter_chart(shown, titles, log=True, equality=True, panel="recovery_type"),
        caption="The survival of each release relative to the first of its year, from its own "
        f"counts and from the model, on log scales. The line marks equality.{zeros}"
        + sampling_note(shown),
        alt="Raw survival ratios against the model's, for each recovery type.",
    )


def fitted(residuals: pl.DataFrame) -> Chart:
    shown = residuals.with_columns(x="fitted", y="recovered")
    titles = ("Fitted recoveries", "Recoveries")
    return Chart(
        "fitted",
        _on_root_scale(scatter_chart(shown, titles, equality=True, panel="recovery_type"), "xy"),
        caption="Recoveries against their fitted values, on square-root scales. If the variance "
        f"is proportional to the mean, the scatter about the line is even.{sampling_note(shown)}",
        alt="Observed against fitted recoveries for each recovery type.",
    )


def residuals_by_year(residuals: pl.DataFrame) -> Chart:
    spec = _by_year(residuals, "pearson", "Pearson residual")
    zero = {"mark": {"type": "rule", "strokeDash": [4, 4]}, "encoding": {"y": {"datum": 0}}}
    spec["layer"].append(zero | {"transform": [{"sample": 1}]})
    return _diagnostic(
        "residuals_by_year",
        spec,
        caption="Pearson residuals by year. A wider spread in one recovery type calls for its own "
        "dispersion. Trawl residuals of one sign within a year suggest a missing covariate, and "
        f"intervals that are too narrow.{sampling_note(residuals)}",
        alt="Pearson residuals of each recovery type, year by year.",
    )


def residuals(against: pl.DataFrame) -> Chart:
    terms = against["term"].unique(maintain_order=True).to_list()
    first = f"the first {MOST_PANELS}" if len(terms) > MOST_PANELS else "the"
    x = _number("value", terms[0] if len(terms) == 1 else "Value of the covariate")
    y = _number("studentised", "Studentised residual")
    points = _points("recovery_type", "Recovery", x=x | {"scale": {"zero": False}}, y=y)
    shown = against.filter(pl.col("term").is_in(terms[:MOST_PANELS]))
    spec = layered(shown, [points], "term")
    if "facet" in spec:
        spec["resolve"]["scale"] = {"x": "independent"}
    return _diagnostic(
        "residuals",
        spec,
        caption=f"Studentised residuals against {first} continuous covariates. A curve or a "
        f"threshold means that the term needs another form.{sampling_note(shown)}",
        alt="A panel of residuals for each continuous covariate.",
    )


def residuals_by_factor(levels: pl.DataFrame) -> Chart:
    shown = levels.select(
        "recovery_type", "studentised", level=pl.format("{}: {}", "factor", "level")
    )
    names = shown["level"].unique(maintain_order=True).head(MOST_TERMS).to_list()
    shown = shown.filter(pl.col("level").is_in(names))
    x = _number("studentised", "Studentised residual")
    y = {"field": "level", "title": None, "sort": names, "axis": {"labelLimit": 280}}
    points = _points("recovery_type", "Recovery", x=x, y=y, yOffset={"field": "recovery_type"})
    return _diagnostic(
        "residuals_by_factor",
        layered(shown, [points]) | {"height": 32 * len(names) + 10},
        caption="Studentised residuals by site and other factors. A level whose trawl and ocean "
        f"residuals have opposite signs is one on which they disagree.{sampling_note(shown)}",
        alt="For each level of each factor, a row of residuals for each recovery type.",
    )


def influence(ranked: pl.DataFrame) -> Chart:
    return _diagnostic(
        "influence",
        _by_year(ranked.head(1_000), "cooks_distance", "Cook's distance"),
        caption="How far the coefficients move when each row is left out.",
        alt=f"Cook's distance by year. The largest is for {ranked['release_group'][0]}.",
    )


def best_and_worst(values: pl.DataFrame) -> Chart:
    terms = values["term"].unique(maintain_order=True).head(MOST_TERMS).to_list()
    x = _number("value", "Standard deviations from the mean")
    y = {"field": "term", "title": None, "sort": terms, "axis": {"labelLimit": 280}}
    points = _points("end", "Releases", x=x, y=y, yOffset={"field": "end"})
    spec = layered(values.filter(pl.col("term").is_in(terms)), [points])
    return _diagnostic(
        "best_and_worst",
        spec | {"height": 32 * len(terms) + 10},
        caption="Covariates of the best and the worst releases, once the site's own effect is "
        "removed. A covariate that matters sets the two apart.",
        alt="For each covariate, a row of points for the best releases and one for the worst.",
    )


def trawl_and_ocean(sensitivity: pl.DataFrame) -> Chart:
    shown = _strongest(sensitivity).sort("estimate", descending=True)
    alone = pl.concat(
        shown.select("term", kind=pl.lit(kind), estimate=kind, se=f"{kind}_se")
        for kind in ("trawl", "ocean")
    )
    estimate, se = pl.col("estimate"), pl.col("se")
    alone = alone.with_columns(lower=estimate - se, upper=estimate + se)
    return _diagnostic(
        "trawl_and_ocean",
        _by_term(alone, titles=(None, "Standardised coefficient"), reference=0, group="kind"),
        caption="Coefficients from each recovery type alone, with one standard error either side. "
        "Fitting them together makes sense if they broadly agree.",
        alt="For each term, its coefficient from trawl recoveries and from ocean recoveries.",
    )


def subset_fits(fits: pl.DataFrame) -> Chart:
    panels = {"both": "Fitted to both types", "ocean": "Fitted to the ocean alone"}
    shown = pl.concat(
        fits.select(x="trawl", y=column, fit=pl.lit(title))
        for column, title in panels.items()
        if column in fits.columns
    )
    titles = ("Fitted to the trawl alone", "Predicted trawl recoveries")
    return _diagnostic(
        "subset_fits",
        scatter_chart(shown, titles, equality=True, panel="fit"),
        caption="Trawl recoveries as predicted with the ocean's rows, against the fit without "
        "them. Predictions from the ocean alone are scaled to the trawl's total catch."
        + sampling_note(shown),
        alt="Predicted trawl recoveries from two fits, about a line of equality.",
    )


def dendrogram(lines: pl.DataFrame, labels: list[str]) -> Chart:
    leaves = {
        "values": list(range(len(labels))),
        "labelExpr": f"{json.dumps(labels)}[datum.value]",
        "labelLimit": 280,
        "labelOverlap": False,
        "grid": False,
    }
    scale = {"domain": [-0.5, len(labels) - 0.5], "nice": False}
    encoding = {
        "x": _number("difference", "Difference in pattern") | {"axis": {"format": "%"}},
        "y": _number("leaf", None) | {"axis": leaves, "scale": scale},
        "detail": {"field": "branch"},
        "order": _number("corner", None),
    }
    branches = {"mark": {"type": "line", "strokeWidth": 1}, "encoding": encoding}
    return _diagnostic(
        "patterns",
        layered(lines, [branches]) | {"height": 16 * len(labels) + 10},
        caption="Releases clustered by their ocean recovery patterns, with average linkage, and "
        "labelled by year. Releases of one year should join early.",
        alt="A tree of releases that joins those with the most similar ocean recoveries first.",
    )


def _strongest(frame: pl.DataFrame) -> pl.DataFrame:
    by_size = frame.sort(pl.col("estimate").abs(), descending=True, maintain_order=True)
    return by_size.head(MOST_TERMS)


def _number(field: str, title: str | None) -> Spec:
    return {"field": field, "type": "quantitative", "title": title}


def _points(group: str, title: str, **position: Spec) -> Spec:
    """A layer of points whose colour and shape show their group."""
    key = {"field": group, "type": "nominal", "title": title, "sort": "descending"}
    return {"mark": {"type": "point"}, "encoding": position | {"color": key, "shape": key}}


def _by_year(rows: pl.DataFrame, field: str, title: str) -> Spec:
    x = {"field": "year", "title": "Year", "axis": {"labelAngle": 0, "labelOverlap": True}}
    offset = {"field": "recovery_type", "sort": "descending"}
    points = _points("recovery_type", "Recovery", x=x, xOffset=offset, y=_number(field, title))
    return layered(rows.select("recovery_type", "year", field), [points])


def _along_ridge(lines: pl.DataFrame, title: str, used: float, **options: Any) -> Spec:
    spec = line_chart(lines, ("Ridge parameter", title), upright=used, **options)
    ticks = lines["x"].unique().sort().gather_every(2).to_list()
    return _on_root_scale(spec, "x", values=ticks, format=",.4~f", labelOverlap="greedy")


def _on_root_scale(spec: Spec, axes: str, **ticks: object) -> Spec:
    """The chart with square-root scales. Its layers share those of the first."""
    encoding = spec.get("spec", spec)["layer"][0]["encoding"]
    for axis in axes:
        encoding[axis] |= {"scale": {"type": "sqrt"}, "axis": ticks}
    return spec
