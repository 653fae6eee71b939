"""The charts of a cohort analysis, as Vega-Lite, with a panel for each of the largest stocks."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from cwtkit import Chart
from cwtkit.toolkit.flags import marked

from .flags import FEW_AGES, INCOMPLETE, PROJECTED, doubtful, unfinished, unsound
from .frames import Frames
from .headline import RECENT_BROODS, headline_stocks, leading_stocks
from .settings import ESCAPEMENT, STRAYS, VpaSettings
from .wording import survival_age

Spec = dict[str, Any]

_PANELS = 6
_YEARS = 25
_FISHERIES = 5
"""With spawners and the remainder, this many fisheries use up the report's colours."""

_SHAPES = {
    "Finished": "circle",
    "Finished, read with care": "square",
    "Projected": "diamond",
    "Incomplete: at least this": "triangle-up",
    "Records at fault": "cross",
}
_STATUS = (
    pl.when(marked(INCOMPLETE))
    .then(pl.lit("Incomplete: at least this"))
    .when(unsound())
    .then(pl.lit("Records at fault"))
    .when(marked(PROJECTED))
    .then(pl.lit("Projected"))
    .when(pl.col("flag").is_not_null())
    .then(pl.lit("Finished, read with care"))
    .otherwise(pl.lit("Finished"))
)
_PERCENT = {"format": "~%"}


def charts(frames: Frames, settings: VpaSettings) -> list[Chart]:
    stocks = leading_stocks(frames.broods)
    shown = stocks[:_PANELS]
    broods = frames.broods.filter(pl.col("stock").is_in(shown)).drop_nulls("brood_year")
    if broods.is_empty():
        return []
    some = f" These are the {_PANELS} largest of {len(stocks):,} stocks." * (len(stocks) > _PANELS)
    bars = " Bars are 95% intervals." * bool(settings.draws)
    survival = f"Survival to {survival_age(frames)}"
    rates = broods.drop_nulls("exploitation_rate").with_columns(
        lower="exploitation_rate_lower", upper="exploitation_rate_upper"
    )
    listing = [
        Chart(
            "survival_by_brood",
            _by_brood(broods, "survival", survival, shown),
            caption=f"{survival} by brood.{bars}{some}",
            alt=f"{survival} for each brood year, with unfinished broods marked apart.",
            section="survival",
        )
    ]
    if len(rates):
        listing.append(
            Chart(
                "exploitation_by_brood",
                _by_brood(rates, "exploitation_rate", "Exploitation rate", shown),
                caption=f"Brood-year exploitation rate, in adult equivalents.{bars}{some}",
                alt="The exploitation rate of each brood year, with projected broods marked apart.",
                section="exploitation",
            )
        )
    latest = broods.filter(
        pl.col("stock").is_in(headline_stocks(frames.broods)),
        pl.col("brood_year") > pl.col("brood_year").max().over("stock") - 2 * RECENT_BROODS,
    )
    if latest["brood_year"].n_unique() > 2:
        listing.append(
            Chart(
                "recent_survival",
                _by_brood(latest, "survival", survival, shown),
                caption=f"{survival} of the latest broods.{bars}",
                alt=f"{survival} of the latest broods, with unfinished broods marked apart.",
                section="summary",
            )
        )
    return listing + _distribution(frames, shown, some) + _maturation(frames, shown, some)


def _panels(layers: list[Spec], rows: pl.DataFrame, stocks: Sequence[str]) -> Spec:
    data = {"values": rows.to_dicts()}
    if rows["stock"].n_unique() == 1:
        return {"data": data, "layer": layers}
    header = {"title": None, "labelLimit": 260}
    return {
        "data": data,
        "facet": {"field": "stock", "type": "nominal", "sort": list(stocks), "header": header},
        "columns": 2,
        "spec": {"width": 260, "height": 160, "layer": layers},
        "resolve": {"axis": {"x": "independent"}},
    }


def _years(field: str, title: str, rows: pl.DataFrame) -> Spec:
    years = rows[field].unique().sort().to_list()
    step = next(step for step in (1, 2, 5, 10, 1000) if (years[-1] - years[0]) / step <= 12)
    ticks = [year for year in range(years[0], years[-1] + 1) if year % step == 0]
    return {
        "field": field,
        "type": "quantitative",
        "title": title,
        "scale": {"domain": [years[0] - 0.6, years[-1] + 0.6], "nice": False, "zero": False},
        "axis": {"format": "d", "values": ticks},
    }


def _by_brood(broods: pl.DataFrame, name: str, title: str, stocks: Sequence[str]) -> Spec:
    top = 1.5 * pl.col(name).max()
    rows = broods.select(
        "stock",
        "brood_year",
        "lower",
        # One wide projection must not flatten every other brood: its bar ends in an arrow.
        upper=pl.col("upper").clip(None, top),
        cut=pl.col("upper") > top,
        value=name,
        status=_STATUS,
        flag="flag",
        finished=pl.when(~unfinished(), ~unsound()).then(name),
    )
    x = _years("brood_year", "Brood year", rows)
    y = {"type": "quantitative", "title": title, "axis": _PERCENT, "scale": {"zero": True}}
    present = [status for status in _SHAPES if status in rows["status"]]
    status: Spec = {"field": "status", "type": "nominal", "title": None}
    if present == ["Finished"]:
        status["legend"] = None
    else:
        status["legend"] = {"values": present}
    colour = status | {"scale": {"domain": list(_SHAPES)}}
    shape = status | {"scale": {"domain": list(_SHAPES), "range": list(_SHAPES.values())}}
    layers: list[Spec] = [
        {
            "mark": {"type": "line", "strokeWidth": 1, "opacity": 0.5},
            "encoding": {"x": x, "y": y | {"field": "finished"}},
        },
        {
            "mark": {"type": "rule", "strokeWidth": 1.5},
            "transform": [{"filter": "isValid(datum.upper)"}],
            "encoding": {
                "x": x,
                "y": y | {"field": "lower"},
                "y2": {"field": "upper"},
                "color": colour,
            },
        },
        {
            "mark": {"type": "point", "shape": "M-1,1.5L0,0L1,1.5", "size": 70, "opacity": 1},
            "transform": [{"filter": "datum.cut"}],
            "encoding": {"x": x, "y": y | {"field": "upper"}, "stroke": colour | {"legend": None}},
        },
        {
            "mark": {"type": "point", "filled": True, "size": 70, "opacity": 1},
            "encoding": {"x": x, "y": y | {"field": "value"}, "color": colour, "shape": shape},
        },
    ]
    return _panels(layers, rows, stocks)


def _distribution(frames: Frames, stocks: Sequence[str], some: str) -> list[Chart]:
    shares = frames.calendar_distribution.filter(pl.col("stock").is_in(stocks), ~marked(FEW_AGES))
    shares = shares.filter(pl.col("run_year") > pl.col("run_year").max() - _YEARS)
    if shares.is_empty():
        return []
    sizes = shares.group_by("fishery", maintain_order=True).agg(pl.sum("total_share"))
    sizes = sizes.filter(pl.col("total_share") > 0)
    spawners = pl.col("fishery").is_in([ESCAPEMENT, STRAYS])
    large = pl.col("total_share").rank("ordinal", descending=True).over(spawners) <= _FISHERIES
    order = sizes.filter(~spawners, large)["fishery"].to_list()
    order += ["All other fisheries"] * (len(sizes.filter(~large)) > 0)
    order += sizes.filter(spawners)["fishery"].to_list()
    fishery = pl.when(pl.col("fishery").is_in(order)).then("fishery")
    rows = (
        shares.filter(pl.col("total_share") > 0)
        .with_columns(fishery=fishery.otherwise(pl.lit("All other fisheries")))
        .group_by("stock", "run_year", "fishery", "flag", maintain_order=True)
        .agg(share=pl.sum("total_share"))
        .with_columns(
            place=pl.col("fishery").cast(pl.Enum(list(dict.fromkeys(order)))).to_physical()
        )
        .sort("stock", "run_year", "place")
        .with_columns(top=pl.col("share").cum_sum().over("stock", "run_year").clip(None, 1))
        .select(
            "stock",
            "run_year",
            "fishery",
            "top",
            bottom=pl.col("top") - pl.col("share"),
            left=pl.col("run_year") - 0.42,
            right=pl.col("run_year") + 0.42,
            note=pl.when(pl.col("flag") == PROJECTED)
            .then(pl.lit("P"))
            .when(pl.col("flag").is_not_null())
            .then(pl.when(marked(PROJECTED)).then(pl.lit("P*")).otherwise(pl.lit("*"))),
        )
    )
    # Escapement takes the second colour, as in the report's own charts.
    colours = [name for name in order if name != ESCAPEMENT]
    colours.insert(1, ESCAPEMENT)
    colour = {"field": "fishery", "type": "nominal", "title": None, "scale": {"domain": colours}}
    x = _years("run_year", "Run year", rows)
    y = {"type": "quantitative", "title": "Share of adult equivalents", "axis": _PERCENT}
    layers: list[Spec] = [
        {
            "mark": {"type": "rect", "stroke": "white", "strokeWidth": 0.5},
            "encoding": {
                "x": x | {"field": "left"},
                "x2": {"field": "right"},
                "y": y | {"field": "bottom"},
                "y2": {"field": "top"},
                "color": colour | {"legend": {"values": order}},
            },
        },
        {
            "mark": {"type": "text", "dy": -6, "fontSize": 10, "color": "black"},
            "transform": [{"filter": "isValid(datum.note) && datum.bottom < 1e-9"}],
            "encoding": {"x": x, "y": y | {"datum": 1}, "text": {"field": "note"}},
        },
    ]
    notes = "".join(rows["note"].drop_nulls().unique())
    key = " P: rests on projected broods." * ("P" in notes) + " *: read with care." * ("*" in notes)
    return [
        Chart(
            "mortality_distribution",
            _panels(layers, rows, stocks),
            caption="Total mortality and spawners in each run year, stacked from the bottom in the "
            f"legend's order.{key}{some}",
            alt="Stacked bars of each fishery group's share, and escapement's, in each run year.",
            section="exploitation",
        )
    ]


def _maturation(frames: Frames, stocks: Sequence[str], some: str) -> list[Chart]:
    rows = (
        frames.brood_cohorts.filter(
            pl.col("stock").is_in(stocks),
            ~unfinished(),
            ~doubtful(),
            pl.col("age") < pl.col("age").max().over("stock"),
        )
        .select("stock", "brood_year", "maturation_rate", "flag", age=pl.format("Age {}", "age"))
        .drop_nulls(["brood_year", "maturation_rate"])
    )
    if rows["brood_year"].n_unique() < 2:
        return []
    ages = {"domain": rows["age"].unique().sort().to_list()}
    age = {"field": "age", "type": "nominal", "title": None, "scale": ages}
    y = {"field": "maturation_rate", "type": "quantitative", "title": "Maturation rate"}
    encoding = {
        "x": _years("brood_year", "Brood year", rows),
        "y": y | {"axis": _PERCENT},
        "color": age,
    }
    layers: list[Spec] = [
        {"mark": {"type": "line", "strokeWidth": 1}, "encoding": encoding},
        {
            "mark": {"type": "point", "filled": True, "size": 45, "opacity": 1},
            "encoding": encoding | {"shape": age},
        },
    ]
    return [
        Chart(
            "maturation",
            _panels(layers, rows, stocks),
            caption="The share of the fish at sea that matured at each age, for finished broods "
            f"with whole records and enough recoveries.{some}",
            alt="Maturation rate by brood year, with a line for each age.",
        )
    ]
