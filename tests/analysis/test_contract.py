"""Every built-in estimator keeps the contract, and the contract test catches those that do not."""

import pytest
from small_plugins import add_plugin, copy_of, small_project

import cwtkit
from cwtkit.analysis.registry import Registry
from cwtkit.simulation import simulate, tables
from cwtkit.testing import check_estimator
from support import make_project

PAIRS = {"reference": "release_site = 'Ryde'", "formula": "exports"}

# The data and the quick settings of each estimator.
BUILT_IN = {
    "double_index": ("simulated-hatchery", {}),
    "eql": ("delta-1997", {"formula": "release_site", "ridge": 30, "diagnostics": False}),
    "forecast": ("simulated-hatchery", {}),
    "glim": ("simulated", {"formula": "brood_year + age"}),
    "hatchery_share": ("simulated", {}),
    "hierarchical": (
        "delta-exports",
        PAIRS | {"sampling": {"chains": 2, "warmup": 50, "draws": 50}},
    ),
    "paired": ("delta-exports", PAIRS),
    "power": ("simulated", {"oldest_age": 5, "tags": {}, "difference": {"trials": 500}}),
    "regression": ("simulated", {"formula": "brood_year"}),
    "strategies": ("simulated", {}),
    "unmarked": ("simulated-hatchery", {"where": "hatchery like 'Sound%'"}),
    "vpa": ("simulated", {"oldest_age": 5, "draws": 100}),
}
SURVIVAL = '[analyses.survival]\nestimator = "vpa"\noldest_age = 5\ndraws = 100'


@pytest.fixture(scope="module")
def folder_of(tmp_path_factory):
    home = tmp_path_factory.mktemp("contract")

    def folder_of(data):
        if not (folder := home / data).exists():
            if data == "simulated":
                make_project(folder, SURVIVAL, **tables(simulate(broods=6), "plain"))
            else:
                cwtkit.Project.init(folder, data)
        return folder

    return folder_of


def test_no_built_in_estimator_is_left_out():
    registry = Registry()
    built_in = [name for name, each in registry.estimators.items() if "cwtkit " in each.origin]

    assert registry.problems == {}
    assert sorted(built_in) == sorted(BUILT_IN)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name == "hierarchical" else name
        for name in BUILT_IN
    ],
)
def test_a_built_in_estimator_keeps_the_contract(folder_of, name):
    data, settings = BUILT_IN[name]

    result = check_estimator(name, folder_of(data), **settings)

    assert result.estimates["estimate"].count() > 0
    assert result.summary
    assert result.method


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return small_project(tmp_path_factory.mktemp("small"))


def test_the_project_that_is_given_is_not_changed(small):
    before = {path: path.stat().st_mtime_ns for path in small.folder.rglob("*")}

    assert check_estimator("total", small.folder).summary == "total counted 100 fish."

    assert {path: path.stat().st_mtime_ns for path in small.folder.rglob("*")} == before


DOUBLED = '''size: int = 1
"""A size."""
from pydantic import field_serializer as _serializer
@_serializer("size")
def _doubled(self, size): return 2 * size
del _serializer'''
TOUCHES = """
import pathlib
with (pathlib.Path(__file__).parents[1] / "cwtkit.duckdb").open("ab") as file:
    file.write(bytes(4096))
"""


@pytest.mark.parametrize(
    ("lines", "why"),
    [
        ({"fit": "import random; total += random.random()"}, "same seed gave other estimates"),
        ({"fit": "total = data.sql('select sum(tagged) from all_releases').item()"}, "`where`"),
        ({"fit": "total = 1 / (total - 70)"}, "With fewer releases.*ZeroDivisionError"),
        ({"settings": "size: int = 1"}, "a docstring under the setting size"),
        ({"settings": DOUBLED}, "size does not survive JSON"),
        ({"members": "__doc__ = None"}, "describe the estimator"),
        pytest.param(
            {"fit": TOUCHES},
            "changed the warehouse",
            marks=pytest.mark.skipif("os.name == 'nt'", reason="Windows locks the file"),
        ),
        (
            {"fit": "more['charts'] = [cwtkit.Chart('c', 5, caption='c', alt='c')]"},
            "cannot be stored",
        ),
        (
            {"fit": "more['charts'] = [cwtkit.Chart('c', {'mark': 'x'}, caption='c', alt='c')]"},
            "could not be drawn",
        ),
    ],
    ids=range(9),
)
def test_a_breach_is_caught(small, tmp_path, lines, why):
    project = copy_of(small, tmp_path / "project")
    add_plugin(project, "careless", **lines)

    with pytest.raises(AssertionError, match=why):
        check_estimator("careless", project.folder)
