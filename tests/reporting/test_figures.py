"""Charts become small, self-contained pictures."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from xml.etree import ElementTree

import pytest

from cwtkit import Chart
from cwtkit.reporting import converter
from cwtkit.reporting.converter import ChartError
from cwtkit.reporting.figures import COLOURS, Drawing

ENCODING = {"x": {"field": "name"}, "y": {"field": "n", "type": "quantitative"}}


def figure(rows=({"name": "a", "n": 1},), **spec):
    spec = {"data": {"values": list(rows)}, "mark": "bar", "encoding": ENCODING} | spec
    return Drawing("c", Chart("c", spec, caption="C", alt="A")).figure()


def test_a_chart_fills_the_page_or_the_phone_in_the_reports_colours():
    drawn = figure(width=2000, config={"view": {"continuousWidth": 300}})
    assert (drawn.page.width, drawn.phone.width) == (760, 350)
    assert COLOURS[0].encode() in drawn.page.content


def test_facets_stack_on_a_phone():
    rows = [{"name": "a", "n": 1, "site": site} for site in "abcd"]
    encoding = ENCODING | {"facet": {"field": "site", "columns": 2}}
    drawn = figure(rows, encoding=encoding, width=260)
    assert drawn.phone.width < 360 < drawn.page.width


def test_names_stay_text():
    svg = ElementTree.fromstring(figure([{"name": "<b>&\x0b</b>", "n": 1, "url": 1}]).page.content)
    assert "<b>& </b>" in svg.itertext()


def test_a_crowded_chart_is_drawn_once_as_a_png():
    drawn = figure(({"name": n % 10, "n": n % 7} for n in range(1500)), mark="point")
    assert (drawn.file, drawn.phone) == ("figures/c.png", None)
    assert drawn.page.content.startswith(b"\x89PNG")
    assert len(drawn.page.content) < 150_000


def test_a_value_that_is_not_a_number_is_left_out():
    rows = [{"name": "a", "n": 1}, {"name": "b", "n": float("nan")}]
    assert figure(rows).page.content.count(COLOURS[0].encode()) == 1


def test_a_chart_fetches_nothing():
    requests = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/x"
        for spec in (
            {"data": {"url": url}},
            {"mark": "image", "encoding": {"url": {"value": url}}},
            {"encoding": ENCODING | {"href": {"value": url}}},
        ):
            with pytest.raises(ChartError, match="its own data"):
                figure(**spec)
        server.shutdown()
    assert requests == []


@pytest.mark.parametrize("channel", ["color", "facet", "y"])
def test_long_names_are_wrapped_whole(channel):
    name = "Big Soos Creek 'fall' Chinook \\ clipped \"subyearlings\", from the lower ponds"
    encoding = {"x": ENCODING["y"], channel: {"field": "name"}}
    drawn = figure([{"name": name, "n": 1}, {"name": "b", "n": 2}], encoding=encoding)
    for picture in filter(None, [drawn.page, drawn.phone]):
        assert name in " ".join(ElementTree.fromstring(picture.content).itertext())
        assert converter.RULER.encode() not in picture.content


def test_the_ruler_measures_as_arial_does():
    rows = [{"name": "Mokelumne River 1,250", "n": 1}]
    spec = {"data": {"values": rows}, "mark": "bar", "encoding": {"y": {"field": "name"}}}
    fonts = (converter.RULER, "Liberation Sans")
    drawings = [
        converter.svg(converter.order(json.dumps(spec | {"config": {"font": f}}))) for f in fonts
    ]
    ours, arial = (float(ElementTree.fromstring(svg).get("width")) for svg in drawings)
    assert ours == pytest.approx(arial, abs=2)


def test_a_bad_chart_or_a_converter_that_dies_costs_only_that_chart(monkeypatch):
    for bad in ({"mark": "nothing"}, {"layer": 3}):
        with pytest.raises(ChartError):
            figure(**bad)

    def die(process, spec, ask=converter._ask):
        process.kill()
        return ask(process, spec)

    with monkeypatch.context() as patch, pytest.raises(ChartError, match="converter stopped"):
        patch.setattr(converter, "_ask", die)
        figure([{"name": "first", "n": 1}])
    assert b"second" in figure([{"name": "second", "n": 1}]).page.content


def test_without_the_converter_the_reason_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "vl_convert", None)
    with pytest.raises(converter.NoConverter, match="vl-convert"):
        figure([{"name": "never drawn", "n": 1}])
