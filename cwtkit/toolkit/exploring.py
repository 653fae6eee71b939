"""A look at the data before any model (Newman and Rice 1997, A.4; Newman 2003, Table 1)."""

from __future__ import annotations

from itertools import combinations

import polars as pl

from cwtkit.base.result import Chart, Column, Table
from cwtkit.toolkit.charts import Spec, layered, sampling_note

MOST_PANELS = 12
MOST_PAIRS = 6
_QUARTILES = {"least": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "most": 1}


def exploration(rows: pl.DataFrame, covariates: pl.DataFrame) -> tuple[list[Table], list[Chart]]:
    """Quartiles, the recovery rate against each covariate, and covariates against each other.

    `covariates` has a row for each release: its key, then the covariates. Those that are not
    numbers are passed over. `rows` has that key, `recovery_type`, `recovered` and `rate`. The
    tables are `quartiles` and `covariate_pairs`, and the charts `rates` and `covariate_pairs`, all
    for the diagnostics. Any with nothing to show is omitted.
    """
    key = pl.nth(0).alias("release")
    counts = rows.select("recovery_type", "recovered", "rate", release=covariates.columns[0])
    values = {
        column.name: covariates.select(key, value=column.cast(pl.Float64)).filter(
            pl.col("value").is_finite()
        )
        for column in covariates.get_columns()[1:]
        if column.dtype.is_numeric() or column.dtype == pl.Boolean
    }
    tables, charts = [_quartiles(counts, values)], []
    varying = {name: each for name, each in values.items() if each["value"].n_unique() > 1}
    if varying:
        charts.append(_rates(counts, varying))
    if (pairs := _pairs(varying)).height:
        table = pairs.group_by("covariate", "other", maintain_order=True).agg(
            pl.first("correlation"), releases=pl.len()
        )
        tables.append(Table("covariate_pairs", table, section=None))
        charts.append(_scatter_of(pairs, table.height))
    return tables, charts


def _quartiles(counts: pl.DataFrame, values: dict[str, pl.DataFrame]) -> Table:
    kind, value = pl.col("recovery_type").str.replace_all("_", " "), pl.col("value")
    stacked = [
        counts.select(variable=kind + f" {label}", value=pl.col(name).cast(pl.Float64))
        for name, label in (("recovered", "recoveries"), ("rate", "recovery rate"))
    ]
    stacked += [each.select(variable=pl.lit(name), value=value) for name, each in values.items()]
    table = (
        pl.concat(stacked)
        .filter(value.is_finite())
        .group_by("variable", maintain_order=True)
        .agg(
            releases=pl.len(),
            **{name: value.quantile(share, "linear") for name, share in _QUARTILES.items()},
            mean=value.mean(),
            sd=value.std(),
        )
    )
    numbers = {name: Column(name.replace("_", " ").capitalize(), ",.5g") for name in _QUARTILES}
    return Table(
        "quartiles",
        table,
        caption="The recoveries and covariates of the releases, before any model.",
        columns={
            "variable": Column("Variable"),
            "releases": Column("Releases", ",d"),
            **numbers,
            "mean": Column("Mean", ",.5g"),
            "sd": Column("SD", ",.3g"),
        },
        section="diagnostics",
    )


def _rates(counts: pl.DataFrame, values: dict[str, pl.DataFrame]) -> Chart:
    rate = pl.when(pl.col("rate").is_finite()).then("rate")
    relative = counts.select("release", "recovery_type", y=rate / rate.mean().over("recovery_type"))
    shown = pl.concat(
        relative.join(each, on="release", maintain_order="left").select(
            "recovery_type", "y", x="value", panel=pl.lit(name)
        )
        for name, each in list(values.items())[:MOST_PANELS]
    )
    kind = {"field": "recovery_type", "type": "nominal", "title": "Recovery"}
    height = _number("y", "Rate over its mean") | {"scale": {"type": "sqrt"}}
    which = f"the first {MOST_PANELS} covariates" if len(values) > MOST_PANELS else "each covariate"
    return Chart(
        "rates",
        _panels(shown, {"y": height, "color": kind, "shape": kind}, "x"),
        caption=f"Recovery rates against {which}, before any model. Each is relative to the mean "
        f"of its recovery type, on a square-root scale.{sampling_note(shown)}",
        alt="A panel of recovery rates for each covariate.",
        section="diagnostics",
    )


def _pairs(values: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Every two covariates, over the releases that have both, the most correlated first."""
    pairs = [
        values[first]
        .join(values[second], on="release", maintain_order="left")
        .select(covariate=pl.lit(first), other=pl.lit(second), y="value", x="value_right")
        .with_columns(correlation=pl.corr("x", "y"))
        for first, second in combinations(values, 2)
    ]
    if not pairs:
        return pl.DataFrame()
    known = pl.concat(pairs).filter(pl.col("correlation").is_finite())
    return known.sort(pl.col("correlation").abs(), descending=True, maintain_order=True)


def _scatter_of(pairs: pl.DataFrame, count: int) -> Chart:
    title = pl.format(
        "{} against {} (r = {})", "covariate", "other", pl.col("correlation").round(2)
    )
    shown = pairs.select("x", "y", panel=title).filter(pl.col("panel").rle_id() < MOST_PAIRS)
    which = f": the {MOST_PAIRS} most correlated of {count} pairs" if count > MOST_PAIRS else ""
    return Chart(
        "covariate_pairs",
        _panels(shown, {"y": _number("y", None)}, "xy"),
        caption=f"Covariates against each other{which}. The effects of two that move together are "
        f"hard to tell apart.{sampling_note(shown)}",
        alt="A panel of releases for each pair of covariates.",
        section="diagnostics",
    )


def _number(field: str, title: str | None) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, "scale": {"zero": False}}


def _panels(shown: pl.DataFrame, encoding: Spec, independent: str) -> Spec:
    """Points in a panel for each value of `panel`. A lone panel is named on its axis."""
    title = shown["panel"][0] if shown["panel"].n_unique() == 1 else None
    points = {"mark": {"type": "point"}, "encoding": {"x": _number("x", title)} | encoding}
    spec = layered(shown, [points], "panel")
    if "facet" in spec:
        spec["resolve"]["scale"] = dict.fromkeys(independent, "independent")
    return spec
