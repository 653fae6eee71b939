"""A neighbouring river adds records, and changes none."""

import pytest

from cwtkit import CwtkitError
from cwtkit.simulation import simulate, tables

SPORT = {"name": "Sport", "code": 45, "harvest_rates": [0.1] * 4, "mark_selective": True}
SOUND = {
    "name": "Sound River",
    "hatcheries": [{"name": "Sound", "double_index": True}],
    "fisheries": [SPORT],
}


def test_the_main_rivers_records_stay_and_no_id_is_used_twice():
    alone, both = tables(simulate(broods=3)), tables(simulate(broods=3, neighbours=[SOUND]))

    for name, frame in alone.items():
        assert both[name].head(len(frame)).equals(frame)
    assert len(both["releases"]) == len(alone["releases"]) + 3 * 4
    for name, key in {
        "releases": ["tag_code_or_release_id"],
        "recoveries": ["run_year", "recovery_id"],
        "catch_sample": ["catch_year", "catch_sample_id"],
        "locations": ["location_code", "location_type"],
    }.items():
        assert both[name].select(key).is_unique().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "Example River"}, "two rivers"),
        ({"hatcheries": [{"name": "Upriver"}]}, "two hatcheries"),
        ({"hatcheries": [{"name": "Sound", "flow_slope": 0.01}]}, "remove flow_slope"),
        ({"fisheries": [SPORT | {"harvest_rates": [0.1]}]}, "a value for every age"),
    ],
)
def test_a_neighbour_that_cannot_be_simulated_is_refused(change, message):
    with pytest.raises(CwtkitError, match=message):
        simulate(neighbours=[SOUND | change])
