"""Maps put fish where they were, and say what share they leave out."""

import math
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

from cwtkit.reporting.basemap import WIDTH, Frame, places
from cwtkit.reporting.figures import Drawing
from cwtkit.reporting.maps import region_map, site_map
from support import ROOT

REGIONS = pl.read_csv(ROOT / "warehouse" / "codes" / "ocean_regions.csv")["ocean_region"]


def catch(fish):
    schema = {"ocean_region": pl.String, "fish": pl.Float64}
    return region_map("map", pl.DataFrame(list(fish.items()), schema, orient="row"), "A stock")


def sites(*rows):
    names = ["site", "latitude", "longitude", "fish", "at_home"]
    return site_map("map", pl.DataFrame(rows, names, orient="row"), "A stock")


def drawing(chart):
    return ElementTree.fromstring(Drawing("map", chart).figure().page.content)


def circles(chart):
    """Those of the fish, largest first."""
    found = drawing(chart).findall("{*}g[@fill-opacity]/{*}circle")
    return [(*(float(c.get(key)) for key in ("cx", "cy", "r")), c.get("fill")) for c in found]


def is_on_land(longitude, latitude):
    degrees = np.array([[longitude, latitude]])
    frame = Frame.around(degrees, 200)
    [(x, y)] = frame.pixels(degrees)
    crossings = 0
    for _, ring in frame.lines("land"):
        a, b = ring[:-1], ring[1:]
        a, b = (end[(a[:, 1] > y) != (b[:, 1] > y)] for end in (a, b))
        crossings += sum(a[:, 0] + (y - a[:, 1]) / (b - a)[:, 1] * (b - a)[:, 0] > x)
    return crossings % 2 == 1


def test_every_region_has_a_place_at_sea_and_the_states_are_on_land():
    regions = places().filter(kind="region")
    assert regions["name"].to_list() == REGIONS.to_list()
    assert [name for _, name, north, east in regions.rows() if is_on_land(east, north)] == []
    assert is_on_land(-120.5, 44) and is_on_land(-150, 63) and is_on_land(-125.5, 49.6)


def test_areas_are_in_proportion_to_fish_and_north_is_up():
    south, north = circles(catch({"Mendocino": 400, "Central Oregon": 100}))
    assert south[2] == pytest.approx(2 * north[2], rel=0.01)
    assert north[1] < south[1]


def test_the_scale_bar_measures_the_distance_between_sites():
    chart = sites(("a", 45.0, -122.0, 9, True), ("b", 46.0, -122.0, 5, False))
    home, stray = circles(chart)
    svg = drawing(chart)
    km = next(float(text[:-3]) for text in svg.itertext() if text.endswith(" km"))
    bar = next(p.get("d") for p in svg.findall(".//{*}path") if p.get("d").endswith("v-4"))
    pixels = float(bar.split("h")[1].removesuffix("v-4"))
    assert math.dist(home[:2], stray[:2]) / pixels * km == pytest.approx(111.2, rel=0.01)
    assert home[3] != stray[3]


def test_the_caption_accounts_for_every_fish():
    chart = catch({"Puget Sound": 697, None: 200, "My bay": 100, "Bering Sea": 3})
    for part in ("70% of the 1,000", "20% have no", "10% are in", "My bay", "<1% are beyond"):
        assert part in chart.caption
    chart = sites(
        ("a", 45, -122, 50, True),
        ("a", 45, -122, 10, True),
        ("b", None, -122, 25, False),
        ("sign lost", 45, 122, 15, None),
    )
    assert len(circles(chart)) == 1
    for part in ("60% of the 100", "25% are at sites without", "15% are beyond the frame (sign"):
        assert part in chart.caption


def test_a_few_strays_are_framed_however_many_came_home():
    assert len(circles(sites(("a", 45, -122, 90_000, True), ("b", 40, -122, 2, False)))) == 2


def test_there_is_no_map_of_nothing():
    assert catch({}) is catch({None: 5, "Mine": 2}) is catch({"Yakutat": 0}) is None
    assert sites(("a", None, None, 5, None)) is sites(("a", 0.0, 0.0, 5, True)) is None


def test_the_whole_coast_is_small_and_its_labels_are_apart_or_in_the_caption():
    chart = catch(dict.fromkeys(REGIONS, 100))
    assert len(Drawing("map", chart).figure().page.content) < 35_000
    labels = [list(label) for label in drawing(chart).findall(".//{*}g[@font-size='13']")]
    named = " ".join(line.text for label in labels for line in label)
    assert [name for name in REGIONS if name not in named + chart.caption] == []
    lines = [(float(t.get("x")), float(t.get("y")), 2.8 * len(t.text)) for g in labels for t in g]
    assert len(labels) >= 14
    assert all(half < x < WIDTH - half for x, _, half in lines)
    for (x, y, half), (other_x, other_y, other_half) in combinations(lines, 2):
        assert abs(y - other_y) >= 13 or abs(x - other_x) > half + other_half


def test_a_sites_name_stays_text():
    assert "<b>& </b>: 5" in drawing(sites(("<b>&\x00</b>", 45, -122, 5, True))).itertext()
