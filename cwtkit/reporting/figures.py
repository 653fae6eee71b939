"""Vega-Lite charts as pictures, in the report's style, at page width and at phone width."""

import json
import math
import re
from base64 import b64encode
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar
from xml.etree import ElementTree

from cwtkit.base.result import Chart
from cwtkit.reporting import converter
from cwtkit.reporting.converter import ChartError
from cwtkit.reporting.long_names import wrapped

PAGE_WIDTH = 760
PHONE_WIDTH = 350
_PANEL_WIDTH = 325
_HEAVY_BYTES = 150_000
"""A larger drawing has no phone version, and becomes a PNG if that is smaller."""
_MOST_PIXELS = 4000
_SLIDE_SCALE = 2.5
"""A chart that fills the page then fills a slide of 1,920 pixels."""

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#333333", "#999999")
"""Okabe and Ito's colours, which stay apart in every common kind of colour blindness."""

FONT = "Arial, Liberation Sans, Helvetica, sans-serif"
INK, MUTED, _RULE = "#1C2B36", "#55636E", "#E3E8EC"
_LABELS = {"labelFontSize": 12, "labelColor": INK, "titleFontSize": 12, "titleColor": MUTED}
_STYLE: dict[str, Any] = {
    "aria": False,
    "background": "white",
    "font": converter.RULER,
    "view": {"stroke": None, "continuousWidth": 260, "continuousHeight": 170},
    "mark": {"color": COLOURS[0]},
    "range": {
        "category": list(COLOURS),
        "ordinal": {"scheme": "viridis"},
        "ramp": {"scheme": "viridis"},
        "heatmap": {"scheme": "viridis"},
        "diverging": {"scheme": "blueorange"},
    },
    "axis": {
        **_LABELS,
        "domainColor": "#9AA7B1",
        "tickColor": "#9AA7B1",
        "gridColor": _RULE,
        "labelOverlap": True,
        "labelSeparation": 6,
        "titlePadding": 8,
    },
    "axisX": {"grid": False},
    "axisQuantitative": {"labelLimit": 0},  # A label with a limit is measured twice.
    "axisYQuantitative": {"domain": False, "ticks": False, "labelPadding": 6, "tickCount": 5},
    "axisYDiscrete": {"labelPadding": 5},
    "legend": {
        **_LABELS,
        "orient": "top",
        "labelLimit": 200,
        "symbolLimit": 24,
        "layout": {"top": {"direction": "vertical", "anchor": "start", "margin": 6}},
    },
    "header": {**_LABELS, "labelFontWeight": "bold"},
}
_COMPOSED = {"facet", "repeat", "concat", "hconcat", "vconcat"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Picture:
    content: bytes
    format: str
    """svg or png."""
    width: int
    height: int

    @property
    def uri(self) -> str:
        media = "image/svg+xml" if self.format == "svg" else "image/png"
        return f"data:{media};base64,{b64encode(self.content).decode()}"

    def png(self, scale: float) -> bytes:
        """Of a drawing."""
        return converter.png(self.content, min(scale, _MOST_PIXELS / max(self.width, self.height)))


@dataclass(eq=False)
class Figure:
    kind: ClassVar[str] = "figure"
    name: str
    source: Chart
    page: Picture
    phone: Picture | None
    label: str = ""

    @property
    def caption(self) -> str:
        return self.source.caption

    @property
    def alt(self) -> str:
        return self.source.alt or self.caption

    @property
    def file(self) -> str:
        return f"figures/{self.name}.{self.page.format}"

    @cached_property
    def png(self) -> bytes:
        """Sharp enough for a slide or for print."""
        drawing = self.page if self.page.format == "svg" else _picture(_orders(self.source)[0])
        return drawing.png(_SLIDE_SCALE)


class Drawing:
    """A figure that is being drawn beside other work."""

    kind: ClassVar[str] = "figure"

    def __init__(self, name: str, chart: Chart) -> None:
        self.name, self.chart = name, chart
        self._problem: ChartError | None = None
        try:
            # A map comes drawn.
            self._orders = [] if isinstance(chart.spec, Picture) else _orders(chart)
        except ChartError as error:
            self._problem = error

    def figure(self) -> Figure:
        """Waits for it."""
        name, chart = self.name, self.chart
        if self._problem:
            raise self._problem
        if isinstance(chart.spec, Picture):
            return Figure(name, chart, chart.spec, None)
        page, phone = map(_picture, self._orders)
        if len(page.content) > _HEAVY_BYTES:
            return Figure(name, chart, _lightened(page), None)
        return Figure(name, chart, page, phone if phone.width < 0.9 * page.width else None)


def _orders(chart: Chart) -> list[Future[converter.Answer]]:
    """For the page and for the phone."""
    spec = chart.spec if isinstance(chart.spec, Mapping) else chart.spec.to_dict()
    if _points_outside(spec):
        raise ChartError("it links to an address; a chart must hold its own data")
    spec = _cleaned(spec)
    try:
        fitted = [_fitted(wrapped(spec, width), width) for width in (PAGE_WIDTH, PHONE_WIDTH)]
    except (AttributeError, KeyError, TypeError) as error:
        raise ChartError(f"it is not valid Vega-Lite ({error})") from error
    return [converter.order(json.dumps(each, default=str)) for each in fitted]


def printable(text: str) -> str:
    """Text without the control characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def _points_outside(spec: Any) -> bool:
    if isinstance(spec, list):
        return any(map(_points_outside, spec))
    return isinstance(spec, Mapping) and any(
        key in ("url", "href") or _points_outside(value)
        for key, value in spec.items()
        if key not in ("values", "datasets")  # Inline data, whose columns may have any name.
    )


def _cleaned(value: Any) -> Any:
    """Without NaN, which is not JSON, or control characters, on which vl-convert aborts Python."""
    if isinstance(value, Mapping):
        return {_cleaned(key): _cleaned(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_cleaned(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return printable(value) if isinstance(value, str) else value


def _picture(order: Future[converter.Answer]) -> Picture:
    svg = converter.svg(order)
    size = ElementTree.fromstring(svg).attrib
    svg = re.sub(r' (?:d|transform)="[^"]*"', _shortened, svg)
    svg = svg.replace(f'font-family="{converter.RULER}"', f'font-family="{FONT}"')
    return Picture(svg.encode(), "svg", round(float(size["width"])), round(float(size["height"])))


def _lightened(drawing: Picture) -> Picture:
    png = drawing.png(1.5)
    return (
        replace(drawing, content=png, format="png") if len(png) < len(drawing.content) else drawing
    )


def _shortened(attribute: re.Match[str]) -> str:
    """Coordinates to a hundredth of a pixel."""
    return re.sub(r"(\.\d\d)\d+", r"\1", attribute.group())


def _fitted(spec: Mapping[str, Any], width: int) -> dict[str, Any]:
    """The chart in the report's style. One panel fills the width; several stack on a phone."""
    phone = width == PHONE_WIDTH
    own = {key: value for key, value in spec.get("config", {}).items() if key != "view"}
    config = _merged(_STYLE, {"legend": {"columns": 2 if phone else 4}})
    fitted = {**spec, "config": _merged(config, own)}
    encoding = spec.get("encoding", {})
    if not (_COMPOSED & spec.keys() or {"facet", "row", "column"} & encoding.keys()):
        fitted["config"]["view"] = _STYLE["view"] | {"continuousHeight": 210 if phone else 250}
        fitted |= {"width": width, "autosize": {"type": "fit-x", "contains": "padding"}}
    elif not phone and "facet" in spec and spec.get("columns") == 2:
        fitted["spec"] = {**spec["spec"], "width": _PANEL_WIDTH}
    elif phone and "facet" in encoding:
        fitted["encoding"] = _merged(encoding, {"facet": {"columns": 1}})
    elif phone and "hconcat" in spec:
        fitted["vconcat"] = fitted.pop("hconcat")
    elif phone and ("columns" in spec or "concat" in spec):
        fitted["columns"] = 1
    return fitted


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if nested else value
    return merged
