"""The standard charts, as Vega-Lite dictionaries: importing Altair takes longer than drawing them.

Each takes a frame, and returns the `spec` of a `cwtkit.Chart`. A column `flag` in the frame changes
the shape of its points.
"""

from __future__ import annotations

import math
from typing import Any

import polars as pl

from cwtkit.toolkit import flags

Spec = dict[str, Any]

MOST_MARKS = 1_500
"""A chart of more rows than this draws an even sample of them."""

_SOUND = "No flag"
_SHAPES = {
    _SOUND: "circle",
    "Read with care": "square",
    "Projected": "diamond",
    "Incomplete: at least this": "triangle-up",
}


def interval_chart(
    frame: pl.DataFrame,
    along: str,
    titles: tuple[str | None, str],
    *,
    format: str | None = None,
    log: bool = False,
    reference: float | None = None,
    sideways: bool = False,
    group: str | None = None,
    panel: str | None = None,
) -> Spec:
    """A point at each `estimate`, with a bar from `lower` to `upper`.

    `along` is a column of names, kept in their order, or of numbers. `titles` are those of its axis
    and of the estimates'. `format` is D3's, such as "~%". `reference` draws a dashed line. `group`
    names a column to colour by, and `panel` one to split by. A column `observed` adds crosses, and
    `label` names the points.
    """
    across, up = ("y", "x") if sideways else ("x", "y")
    more = [name for name in (group, panel, "observed", "label", "flag") if name in frame.columns]
    frame = frame.select(*dict.fromkeys([along, "estimate", "lower", "upper", *more]))
    if not log and "flag" in frame.columns:
        # One wide projection must not flatten the rest: its bar ends in an arrow.
        top = 1.5 * pl.col("estimate").abs().max()
        cut = flags.marked(flags.PROJECTED) & (pl.col("upper") > top)
        frame = frame.with_columns(cut=cut, upper=pl.when(cut).then(top).otherwise("upper"))

    def height(field: str) -> Spec:
        return {up: _axis(frame, field, titles[1], format, log=log, zero=reference is None)}

    shared = {across: _axis(frame, along, titles[0], sideways=sideways)}
    frame, points = _points(frame, group)
    if "color" in points["encoding"]:
        shared["color"] = points["encoding"]["color"]
    if group:
        shared[across] |= {"type": "ordinal", "scale": _every_year(frame[along]), "axis": _LEVEL}
        shared[f"{across}Offset"] = {"field": group, "sort": _in_order(frame[group])}
    bars = height("lower") | {f"{up}2": {"field": "upper"}}
    layers = [
        _layer({"type": "rule", "strokeWidth": 1.5}, shared | bars, "isValid(datum.upper)"),
        points | {"encoding": shared | points["encoding"] | height("estimate")},
    ]
    plain = {channel: shared[channel] for channel in shared if channel != "color"}
    if "cut" in frame.columns and frame["cut"].any():
        arrow = {"type": "point", "shape": "M-1,1.5L0,0L1,1.5", "size": 70, "color": "gray"}
        layers.append(_layer(arrow, plain | height("upper"), "datum.cut"))
    if "observed" in frame.columns:
        cross = {"type": "point", "shape": "M-1,-1L1,1M1,-1L-1,1", "color": "#333333"}
        layers.append(_layer(cross, plain | height("observed")))
    if "label" in frame.columns and along != "label":
        layers.append(_layer(_LABEL, plain | height("estimate") | {"text": {"field": "label"}}))
    spec = layered(frame, layers + _guides(**{up: reference}), panel)
    return spec | {"height": 22 * frame.height + 10} if sideways else spec


def scatter_chart(
    frame: pl.DataFrame,
    titles: tuple[str, str],
    *,
    curve: pl.DataFrame | None = None,
    format: str | None = None,
    log: bool = False,
    reference: float | None = None,
    equality: bool = False,
    panel: str | None = None,
) -> Spec:
    """A point at each `x` and `y`. `x` may hold names.

    `curve` adds a line through its `x` and `estimate`, a band from any `lower` to `upper`, and
    dashed lines at any `prediction_lower` and `prediction_upper`. `reference` draws a level
    line, and `equality` the line on which y equals x. `log` is for both axes. A column `label`
    names the points.
    """
    frame = frame.select(
        name for name in ("x", "y", panel, "label", "flag") if name in frame.columns
    )
    x = {"x": _axis(frame, "x", titles[0], log=log)}

    def at(field: str) -> Spec:
        return x | {"y": _axis(frame, field, titles[1], format, log=log, zero=not equality)}

    layers = []
    if equality:
        layers.append(_layer(_DASHED, x | {"y": at("y")["y"] | {"field": "x"}}))
    if curve is not None:
        lines = [_layer({"type": "line"}, at("estimate"))]
        if "lower" in curve.columns:
            band = at("lower") | {"y2": {"field": "upper"}}
            lines.insert(0, _layer({"type": "area", "opacity": 0.2}, band))
        lines += [_layer(_DASHED, at(name)) for name in curve.columns if "prediction_" in name]
        layers.append({"data": _inline(curve), "layer": lines})
    frame, points = _points(frame, None)
    layers.append(points | {"encoding": points["encoding"] | at("y")})
    if "label" in frame.columns:
        layers.append(_layer(_LABEL, at("y") | {"text": {"field": "label"}}))
    spec = layered(frame, layers + _guides(y=reference), panel)
    return (
        spec | {"resolve": {"scale": {"x": "independent", "y": "independent"}}} if panel else spec
    )


def line_chart(
    frame: pl.DataFrame,
    titles: tuple[str, str],
    *,
    format: str | None = None,
    group: str | None = None,
    points: bool = False,
    reference: float | None = None,
    upright: float | None = None,
    panel: str | None = None,
) -> Spec:
    """A line through `x` and `y` for each `group`, with a dashed line at the height `reference` and
    another where x is `upright`."""
    frame = frame.select(name for name in ("x", "y", group, panel) if name)
    encoding = {"x": _axis(frame, "x", titles[0]), "y": _axis(frame, "y", titles[1], format)}
    if group:
        scale = {"domain": _in_order(frame[group])}
        key = {"field": group, "type": "nominal", "title": None, "scale": scale}
        encoding |= {"color": key, "strokeDash": key}
    lines = _layer({"type": "line", "point": points}, encoding)
    return layered(frame, [lines, *_guides(x=upright, y=reference)], panel)


def layered(frame: pl.DataFrame, layers: list[Spec], panel: str | None = None) -> Spec:
    """Vega-Lite layers of your own over a frame, with a panel for each value of `panel`."""
    if panel is None or frame[panel].n_unique() == 1:
        return {"data": _inline(frame), "layer": layers}
    header = {"title": None, "labelLimit": 320}
    order = _in_order(frame[panel])
    return {
        "data": _inline(frame),
        "facet": {"field": panel, "type": "nominal", "sort": order, "header": header},
        "columns": 2,
        "spec": {"width": 260, "height": 170, "layer": layers},
        "resolve": {"axis": {"x": "independent"}},
    }


def sampling_note(frame: pl.DataFrame) -> str:
    """What a caption should add if the frame is too long to draw whole."""
    if frame.height <= MOST_MARKS:
        return ""
    return f" An even sample of the {frame.height:,} points is drawn."


_DASHED = {"type": "line", "strokeDash": [5, 4], "strokeWidth": 1.2}
_LABEL = {"type": "text", "align": "left", "dx": 7, "dy": -7}
_LEVEL = {"labelAngle": 0}


def _inline(frame: pl.DataFrame) -> Spec:
    shown = frame.gather_every(max(math.ceil(frame.height / MOST_MARKS), 1))
    shown = shown.with_columns(pl.col(pl.Float64).fill_nan(None).round_sig_figs(6))
    return {"values": shown.to_dicts()}


def _layer(mark: Spec, encoding: Spec, condition: str | None = None) -> Spec:
    only = {"transform": [{"filter": condition}]} if condition else {}
    return {"mark": mark, "encoding": encoding, **only}


def _guides(**places: float | None) -> list[Spec]:
    rule = {"type": "rule", "strokeDash": [4, 4], "color": "gray"}
    return [
        _layer(rule, {axis: {"datum": place}}) | {"transform": [{"sample": 1}]}
        for axis, place in places.items()
        if place is not None
    ]


def _points(frame: pl.DataFrame, group: str | None) -> tuple[pl.DataFrame, Spec]:
    """The frame with each row's `status`, and a layer of points that shows it."""
    size = 65 if frame.height <= 60 else 28 if frame.height <= 300 else 12
    mark = {"type": "point", "filled": True, "size": size, "opacity": 1 if size > 28 else 0.7}
    encoding: Spec = {}
    if "flag" in frame.columns and frame["flag"].count():
        _, doubted, projected, incomplete = map(pl.lit, _SHAPES)
        marks = pl.col("flag").str.split("; ").list
        status = (
            pl.when(marks.contains(flags.INCOMPLETE))
            .then(incomplete)
            .when(marks.contains(flags.PROJECTED))
            .then(projected)
            .when(pl.col("flag").is_not_null())
            .then(doubted)
            .otherwise(pl.lit(_SOUND))
        )
        frame = frame.with_columns(status=status).drop("flag")
        legend: Spec = {"values": [each for each in _SHAPES if each in frame["status"]]}
        key = {"field": "status", "type": "nominal", "title": None, "legend": legend}
        domain = {"domain": list(_SHAPES)}
        encoding["shape"] = key | {"scale": domain | {"range": list(_SHAPES.values())}}
        encoding["color"] = key | {"scale": domain}
        if group:
            encoding["opacity"] = {
                "condition": {"test": f"datum.status != '{_SOUND}'", "value": 0.4}
            }
    if group:
        legend = {"columns": 1, "labelLimit": 0}
        order = _in_order(frame[group])
        encoding["color"] = {
            "field": group,
            "type": "nominal",
            "title": None,
            "sort": order,
            "legend": legend,
        }
    return frame, _layer(mark, encoding)


def _axis(
    frame: pl.DataFrame,
    field: str,
    title: str | None,
    format: str | None = None,
    *,
    log: bool = False,
    zero: bool = False,
    sideways: bool = False,
) -> Spec:
    """Names in their order, whole years, or numbers."""
    values, named = frame.get_column(field, default=None), {"field": field, "title": title}
    axis: Spec
    if values is not None and not values.dtype.is_numeric():
        fits = sideways or values.unique().cast(pl.String).str.len_chars().sum() <= 60
        axis = {"labelAngle": 0 if fits else -45, "labelLimit": 280, "ticks": False}
        return named | {"type": "nominal", "sort": _in_order(values), "axis": axis}
    scale: Spec = {"zero": zero}
    axis = {"format": format} if format else {}
    if log:
        scale = {"type": "log", "nice": False, "padding": 12}
        axis = {"format": format or ",~g", "values": _log_ticks(frame), "tickCount": 60}
    elif values is not None and values.dtype.is_integer() and values.is_between(1900, 2200).all():
        first, last = values.sort().drop_nulls().gather([0, -1])
        scale = {"domain": [first - 0.6, last + 0.6], "nice": False, "zero": False}
        axis = {"format": "d", "tickMinStep": 1, "tickCount": min(last - first + 1, 12)}
    return named | {"type": "quantitative", "scale": scale, "axis": axis}


_LOG_STEPS: dict[float, tuple[float, ...]] = {
    0.3: (1, 1.1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
    1.1: (1, 1.5, 2, 3, 5, 7),
    2.7: (1, 2, 5),
    float("inf"): (1,),
}
"""The ticks within a power of ten, by the most powers that an axis spans."""


def _log_ticks(frame: pl.DataFrame) -> list[float]:
    """Fewer to each power of ten, the more powers the frame spans."""
    numbers = frame.select(pl.col("^(y|estimate|lower|upper)$").cast(pl.Float64)).unpivot()
    powers = pl.col("value").log10()
    span = numbers.filter(powers.is_finite()).select(powers.max() - powers.min()).item() or 0
    steps = next(steps for widest, steps in _LOG_STEPS.items() if span < widest)
    return [step * 10.0**power for power in range(-6, 7) for step in steps]


def _every_year(years: pl.Series) -> Spec:
    """So that a gap shows."""
    if not years.dtype.is_integer():
        return {}
    first, last = years.sort().drop_nulls().gather([0, -1])
    return {"domain": list(range(first, last + 1))}


def _in_order(values: pl.Series) -> list[Any]:
    return values.unique(maintain_order=True).to_list()
