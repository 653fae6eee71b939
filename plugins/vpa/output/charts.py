"""The charts of a cohort analysis, with a panel for each of the largest stocks."""

from dataclasses import replace
from typing import Any

import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import flags as shared
from cwtkit.toolkit import interval_chart, layered, line_chart

from ..settings import ESCAPEMENT, STRAYS, VpaSettings
from .flags import FEW_AGES, PROJECTED, doubtful, marked, unfinished, unsound
from .frames import Frames
from .headline import RECENT_BROODS, headline_stocks, leading_stocks
from .wording import survival_age

_PANELS = 6
_YEARS = 25
_FISHERIES = 5
"""With spawners and the remainder, this many fisheries use up the report's colours."""
_OTHERS = "All other fisheries"


def charts(frames: Frames, settings: VpaSettings) -> list[Chart]:
    stocks = leading_stocks(frames.broods)
    some = (
        f" These are the {_PANELS} largest of {len(stocks):,} stocks." if stocks[_PANELS:] else ""
    )

    def largest(frame: pl.DataFrame) -> pl.DataFrame:
        panels = pl.DataFrame({"stock": stocks[:_PANELS]})
        return panels.join(frame, on="stock", maintain_order="left_right")

    broods = largest(frames.broods).drop_nulls("brood_year")
    if broods.is_empty():
        return []
    bars = " Bars are 95% intervals." if settings.draws else ""
    survival = f"Survival to {survival_age(frames)}"
    chart = _by_brood("survival_by_brood", broods, "survival", survival, f"by brood.{bars}{some}")
    listing = [replace(chart, section="survival")]

    rates = broods.drop_nulls("exploitation_rate").with_columns(
        lower="exploitation_rate_lower", upper="exploitation_rate_upper"
    )
    if len(rates):
        title, rest = "Exploitation rate", f"by brood, in adult equivalents.{bars}{some}"
        chart = _by_brood("exploitation_by_brood", rates, "exploitation_rate", title, rest)
        listing.append(replace(chart, section="exploitation"))

    latest = broods.filter(
        pl.col("stock").is_in(headline_stocks(frames.broods)),
        pl.col("brood_year") > pl.col("brood_year").max().over("stock") - 2 * RECENT_BROODS,
    )
    if latest["brood_year"].n_unique() > 2:
        rest = f"of the latest broods.{bars}"
        chart = _by_brood("recent_survival", latest, "survival", survival, rest)
        listing.append(replace(chart, section="summary"))
    listing += _distribution(largest(frames.calendar_distribution), some)
    return listing + _maturation(largest(frames.brood_cohorts), some)


def _by_brood(name: str, broods: pl.DataFrame, column: str, title: str, rest: str) -> Chart:
    at_fault = pl.when(unsound())
    rows = broods.with_columns(
        estimate=column,
        label=at_fault.then(pl.lit("†")).otherwise(pl.lit("")),
        flag=at_fault.then(shared.without(PROJECTED)).otherwise("flag"),
    ).drop("observed")
    spec = interval_chart(rows, "brood_year", ("Brood year", title), format="~%", panel="stock")
    key = " †: records at fault." if "†" in rows["label"] else ""
    alt = f"{title} for each brood year, with unfinished broods marked apart."
    return Chart(name, spec, caption=f"{title} {rest}{key}", alt=alt)


def _stacking_order(shares: pl.DataFrame) -> list[str]:
    """The largest fisheries, then the others as one, then spawners."""
    sizes = shares.group_by("fishery", maintain_order=True).agg(pl.sum("total_share"))
    spawners = pl.col("fishery").is_in([ESCAPEMENT, STRAYS])
    large = pl.col("total_share").rank("ordinal", descending=True).over(spawners) <= _FISHERIES
    order = sizes.filter(~spawners, large)["fishery"].to_list()
    if len(sizes.filter(~large)) and _OTHERS not in order:
        order.append(_OTHERS)
    return order + sizes.filter(spawners)["fishery"].to_list()


def _distribution(shares: pl.DataFrame, some: str) -> list[Chart]:
    shares = shares.filter(~marked(FEW_AGES), pl.col("total_share") > 0)
    shares = shares.filter(pl.col("run_year") > pl.col("run_year").max() - _YEARS)
    if shares.is_empty():
        return []
    order = _stacking_order(shares)
    fishery = (
        pl.col("fishery").cast(pl.Enum(order), strict=False).cast(pl.String).fill_null(_OTHERS)
    )
    projected = pl.when(marked(PROJECTED)).then(pl.lit("P"))
    doubted = pl.when(pl.col("flag") != PROJECTED).then(pl.lit("*"))
    note = pl.concat_str(projected, doubted, ignore_nulls=True).alias("note")
    rows = (
        shares.group_by("stock", "run_year", fishery, note, maintain_order=True)
        .agg(share=pl.sum("total_share"))
        .with_columns(
            place=pl.col("fishery").cast(pl.Enum(order)).to_physical(),
            noted=pl.struct("stock", "run_year").is_first_distinct(),
        )
    )
    # Escapement takes the second colour, as in the report's own charts.
    colours = [name for name in order if name != ESCAPEMENT]
    colours.insert(1, ESCAPEMENT)
    key = {"title": None, "scale": {"domain": colours}, "legend": {"values": order}}
    years = rows.select(pl.int_range(pl.min("run_year"), pl.max("run_year") + 1)).to_series()
    x = {"field": "run_year", "type": "ordinal", "title": "Run year"}
    y = {"field": "share", "type": "quantitative", "title": "Share of adult equivalents"}
    bars = {
        "x": x
        | {"scale": {"domain": list(years)}, "axis": {"labelAngle": 0, "labelOverlap": True}},
        "y": y | {"axis": {"format": "~%"}, "stack": "normalize"},
        "color": {"field": "fishery", "type": "nominal", **key},
        "order": {"field": "place"},
    }
    layers: list[dict[str, Any]] = [
        {"mark": {"type": "bar", "stroke": "white", "strokeWidth": 0.5}, "encoding": bars},
        {
            "mark": {"type": "text", "dy": -6, "fontSize": 10, "color": "black"},
            "transform": [{"filter": "datum.noted"}],
            "encoding": {"x": bars["x"], "y": {"datum": 1}, "text": {"field": "note"}},
        },
    ]
    meanings = {"P": " P: rests on projected broods.", "*": " *: read with care."}
    notes = "".join(text for mark, text in meanings.items() if mark in "".join(rows["note"]))
    chart = Chart(
        "mortality_distribution",
        layered(rows, layers, "stock"),
        caption="Total mortality and spawners in each run year, stacked from the bottom in the "
        f"legend's order.{notes}{some}",
        alt="Stacked bars of each fishery group's share, and escapement's, in each run year.",
        section="exploitation",
    )
    return [chart]


def _maturation(cohorts: pl.DataFrame, some: str) -> list[Chart]:
    age = pl.col("age")
    rows = (
        cohorts.filter(~unfinished(), ~doubtful(), age < age.max().over("stock"))
        .select("stock", x="brood_year", y="maturation_rate", age=pl.format("Age {}", age))
        .drop_nulls()
    )
    if rows["x"].n_unique() < 2:
        return []
    titles = ("Brood year", "Maturation rate")
    chart = Chart(
        "maturation",
        line_chart(rows, titles, format="~%", group="age", points=True, panel="stock"),
        caption="The share of the fish at sea that matured at each age, for finished broods "
        f"with whole records and enough recoveries.{some}",
        alt="Maturation rate by brood year, with a line for each age.",
    )
    return [chart]
