"""Release covariates from windows of days, and their pooling over replicates."""

import math
import shutil
import statistics
from datetime import date

import pytest

import cwtkit
from cwtkit.base.errors import CwtkitError
from support import make_project

FLOW = {1: 10, 2: 40, 3: 20, 4: 90, 5: 50, 7: 70, 8: 80}
SERIES = """date,flow,pumped,west
2000-05-01,10,5,1
2000-05-02,40,0,-1
2000-05-03,20,10,1
2000-05-04,90,,1
2000-05-05,50,25,1
2000-05-06,,30,1
2000-05-07,70,35,1
2000-05-08,80,40,1
"""
# A and B have the numbers and lengths of the example in Newman and Rice (1997), A.3.
RELEASES = """tag_code,release_group,tagged,release_date,length,trawl_effort,temperature,truck
A,pair,51392,2000-05-01,80,0.14,60,red
B,pair,51272,2000-05-02,83,0.11,,blue
C,,1000,2000-05-04,70,0.2,61,red
D,,1000,2000-05-07,70,0.2,61,red
E,vague,1000,2000-05,70,0.2,61,red
F,vague,3000,2000-05-01,70,0.2,61,red
G,,1000,2000,70,0.2,61,red
H,,1000,,70,0.2,61,red
"""
STATISTICS = {
    "mean": statistics.mean,
    "median": statistics.median,
    "min": min,
    "max": max,
    "sum": sum,
    "sd": statistics.stdev,
}
SETTINGS = """
[covariates]
on_the_day = {series = "FLOW"}
before = {series = "flow", window = [-2, -1]}
lenient = {series = "flow", window = [0, 3], min_coverage = 0.5}
share = {series = "Pumped / Flow -- a comment", window = [0, 2]}
ratio = {series = "flow / pumped", window = [0, 2], min_coverage = 0.5}
logged = {series = "ln(west) + ln(flow)", window = [0, 2], min_coverage = 0.5}
high = {series = "case when flow > 45 then 1 else 0 * west end", window = [0, 3]}
filled = {series = "coalesce(flow, 2 * pumped)", statistic = "sum", window = [0, 3]}
""" + "\n".join(
    f'flow_{name} = {{series = "flow", statistic = "{name}", window = [0, 3]}}'
    for name in STATISTICS
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return make_project(
        tmp_path_factory.mktemp("windows"), SETTINGS, flow=SERIES, releases=RELEASES
    )


@pytest.fixture(scope="module")
def releases(project):
    return project.sql("from release_covariates").rows_by_key("tag_code", named=True, unique=True)


@pytest.mark.parametrize("name", STATISTICS)
def test_a_window_holds_its_first_and_last_day(releases, name):
    for tag_code, first in {"A": 1, "B": 2}.items():
        expected = STATISTICS[name]([FLOW[day] for day in range(first, first + 4)])
        assert releases[tag_code][f"flow_{name}"] == pytest.approx(expected)


def test_the_default_window_and_days_before_release(releases):
    assert releases["C"]["on_the_day"] == 90
    assert releases["C"]["before"] == 30
    assert releases["A"]["before"] is None


def test_gaps_are_counted_and_too_many_leave_no_value(project, releases):
    found = "select tag_code, days_found from covariate_windows where covariate = 'flow_mean'"
    assert dict(project.sql(found).rows()) == dict(
        zip("ABCDEFGH", [4, 4, 3, 2, 0, 4, 0, 0], strict=True)
    )
    assert releases["C"]["flow_mean"] == 70
    assert releases["C"]["flow_sum"] is None
    assert releases["D"]["flow_mean"] is None
    assert releases["D"]["lenient"] == 75
    gaps = project.check().filter(subject="Covariate flow_mean")
    assert sorted(gaps["records"]) == [1, 1, 3]


def test_a_release_with_no_known_day_has_no_window(releases):
    assert [releases[tag_code]["on_the_day"] for tag_code in "EGH"] == [None] * 3


def test_an_expression_is_worked_out_day_by_day(releases):
    assert releases["A"]["share"] == pytest.approx((0.5 + 0 + 0.5) / 3)
    assert releases["A"]["ratio"] == 2
    assert releases["A"]["logged"] == pytest.approx((math.log(10) + math.log(20)) / 2)


def test_a_missing_day_is_filled_only_by_coalesce(releases):
    assert releases["C"]["high"] == 1
    assert releases["C"]["filled"] == 90 + 50 + 60 + 70


def test_replicates_pool_by_fish_tagged(project):
    groups = project.sql("from release_groups").rows_by_key(
        "release_group", named=True, unique=True
    )
    pair, vague = groups["pair"], groups["vague"]
    assert sorted(groups) == ["C", "D", "G", "H", "pair", "vague"]
    assert (pair["tag_codes"], pair["tagged"]) == (2, 102_664)
    assert round(pair["length"], 2) == 81.50
    assert pair["on_the_day"] == pytest.approx((10 * 51392 + 40 * 51272) / 102_664, rel=1e-12)
    assert pair["trawl_effort"] == 0.14
    assert pair["release_date"] == date(2000, 5, 1)
    assert (pair["temperature"], pair["truck"]) == (None, None)
    assert (vague["truck"], vague["on_the_day"]) == ("red", None)
    assert vague["release_date_precision"] == "month"


def changed(project, folder, covariate):
    shutil.copytree(project.folder, folder)
    (folder / "cwtkit.toml").write_text(f"[covariates]\n{covariate}", encoding="utf-8")
    return cwtkit.Project(folder)


def test_changed_settings_take_effect_and_a_mistyped_series_is_named(project, tmp_path, caplog):
    copy = changed(project, tmp_path / "copy", 'x = {series = "flw"}\nlength = {series = "flow"}')
    row = copy.sql("select x, length, file_length from release_covariates where tag_code = 'A'")
    assert row.rows() == [(None, 10, 80)]
    assert 'no series "flw" is loaded, so it is missing. Did you mean "flow"?' in caplog.text


@pytest.mark.parametrize("series", ["flow +", "3", "flow); select (1", "logg(flow)", "avg(flow)"])
def test_an_expression_that_cannot_be_worked_out(project, tmp_path, series):
    copy = changed(project, tmp_path / "copy", f'x = {{series = "{series}"}}')
    with pytest.raises(CwtkitError, match=r"cwtkit\.toml, \[covariates"):
        copy.sql("from release_covariates")
