"""The regression estimator, through projects."""

import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import cwtkit
from cwtkit import CwtkitError
from cwtkit.plugins import regression
from cwtkit.simulation import simulate, tables
from cwtkit.testing import check_estimator
from support import PUBLISHED, estimate, make_project, table

# Up's survival over the pooled controls' is 0.5, 0.7, 1.3, 1.5: a slope of 0.0036 on flow.
BY_HAND = """tag_code,tagged,brood_year,hatchery,flow,rate
U1,1000,2001,Up,100,0.010
U2,1000,2002,Up,200,0.007
U3,1000,2003,Up,300,0.052
U4,1000,2004,Up,400,0.030
U5,1000,2005,Up,500,0.020
D1,1000,2001,Down,,0.050
D2,3000,2001,Down,,0.010
D3,1000,2002,Down,,0.010
D4,1000,2003,Down,,0.040
D5,1000,2004,Down,,0.020
X1,1000,2004,Other,150,0
X2,1000,2004,Other,250,
"""
UP = {"column": "rate", "where": "hatchery = 'Up'"}
SIMULATED = """
[covariates.flow]
series = "simulated_flow"
statistic = "mean"
window = [0, 29]

[analyses.survival]
estimator = "vpa"
oldest_age = 5
draws = 0

[analyses.broods]
estimator = "vpa"
by = ["hatchery", "brood_year"]
oldest_age = 5
draws = 0

[analyses.years]
estimator = "vpa"
by = ["brood_year"]
oldest_age = 5
draws = 0

[analyses.young]
estimator = "vpa"
where = "brood_year >= 2021"
oldest_age = 5
draws = 0

[analyses.returns]
estimator = "returns"
"""
RETURNS_PLUGIN = '''
import cwtkit


class Returns(cwtkit.Estimator):
    """Adults recovered for each fish tagged."""

    name = "returns"

    def fit(self, data, settings):
        query = "select 'sar' as quantity, tag_code as term, sar as estimate from release_returns"
        return cwtkit.Result(data.sql(query))


@cwtkit.hookimpl
def register_estimators(register):
    register(Returns())
'''
UPRIVER = {"where": "hatchery like 'Upriver%'", "scale": "log"}
CONTROLLED = {**UPRIVER, "control": "hatchery like 'Downriver%'"}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    survival = pl.read_csv(
        PUBLISHED / "priest-rapids" / "published_survival.csv", infer_schema=False
    )
    return make_project(tmp_path_factory.mktemp("p"), releases=survival.with_columns(tagged=1))


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    return make_project(tmp_path_factory.mktemp("h"), releases=BY_HAND)


@pytest.fixture(scope="module")
def simulation():
    return simulate()


@pytest.fixture(scope="module")
def simulated(tmp_path_factory, simulation):
    folder = tmp_path_factory.mktemp("s")
    make_project(folder, SIMULATED, **tables(simulation, "plain"))
    (folder / "plugins").mkdir(exist_ok=True)
    (folder / "plugins" / "returns.py").write_text(RETURNS_PLUGIN, encoding="utf-8")
    project = cwtkit.Project(folder)
    project.run()
    return project


def test_priest_rapids_slope_and_p_value(published):
    """Hilborn et al. (1992), Table 3.3 and section 3.2."""
    result = published.fit("regression", column="survival", formula="flow_priest_rapids")

    def value(quantity):
        return estimate(result, quantity, "flow_priest_rapids")["estimate"]

    assert value("coefficient") == pytest.approx(0.0001184, abs=5e-8)
    assert value("p_value") == pytest.approx(0.211, abs=5e-4)
    assert value("probability_positive") == pytest.approx(1 - 0.211 / 2, abs=5e-4)
    assert any("brood_effect" in warning for warning in result.warnings)
    assert "may be too sure" in result.headline


def test_controls_are_pooled_by_tagged_fish_within_a_brood(by_hand):
    result = by_hand.fit("regression", **UP, control="hatchery = 'Down'")
    assert table(result, "points")["observed"].to_list() == pytest.approx([0.5, 0.7, 1.3, 1.5])
    assert estimate(result, "coefficient", "flow")["estimate"] == pytest.approx(0.0036)
    assert result.left_out == {"no control of the same brood": 1}
    assert result.warnings == ["Broods with no control are left out: 2005."]


def test_controls_are_not_also_points(by_hand):
    result = by_hand.fit(
        "regression", column="rate", where="hatchery <> 'Other'", control="hatchery = 'Down'"
    )
    assert table(result, "points")["term"].to_list() == ["U1", "U2", "U3", "U4"]


def test_a_changing_mix_of_control_stocks_is_reported(by_hand):
    result = by_hand.fit("regression", **UP, control="hatchery <> 'Up'")
    assert any("control stocks differ" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("scale", "link"), [("log", np.log), ("logit", lambda p: np.log(p / (1 - p)))]
)
def test_scales(by_hand, scale, link):
    result = by_hand.fit("regression", **UP, formula="log(flow)", scale=scale)
    rates = np.array([0.010, 0.007, 0.052, 0.030, 0.020])
    slope = np.polyfit(np.log([100, 200, 300, 400, 500]), link(rates), 1)[0]
    assert estimate(result, "coefficient", "log(flow)")["estimate"] == pytest.approx(slope)


def test_zero_survival_is_data_and_a_missing_one_is_counted(by_hand):
    result = by_hand.fit("regression", column="rate", where="hatchery <> 'Down'")
    assert "X1" in table(result, "points")["term"]
    assert result.left_out == {"no rate": 1}


def test_an_intercept_alone_gives_the_mean_ratio(by_hand):
    result = by_hand.fit("regression", **UP, formula="1", control="hatchery = 'Down'")
    assert estimate(result, "coefficient", "intercept")["estimate"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"column": "rat"}, 'Did you mean "rate"'),
        ({"column": "rate", "analysis": "other"}, "not both"),
        ({"column": "rate"}, "flow is missing for 5 rows, of releases D1"),
        ({"column": "rate", "formula": "hatchery", "scale": "log"}, "no log for X1"),
        ({**UP, "formula": "flwo"}, "not a column of the releases"),
        ({**UP, "formula": "flow + brood_year"}, "brood_year cannot be told apart"),
        ({**UP, "formula": "factor(brood_year)"}, "at least 6 points and has 5"),
        ({**UP, "formula": "rate"}, "fits rate exactly"),
        ({**UP, "control": "hatchery = 'None'"}, "picks no tagged release"),
        ({**UP, "control": "hatcher = 'Down'"}, "control: .*hatcher"),
        ({**UP, "control": "tag_code = 'X2'"}, "no control release has a usable rate"),
        ({**UP, "control": "tag_code in ('D1', 'D3', 'X1')"}, "controls of brood 2004"),
        ({**UP, "control": "hatchery = 'Up'"}, "and has 0"),
    ],
)
def test_mistakes_are_named(by_hand, settings, message):
    with pytest.raises(CwtkitError, match=message):
        by_hand.fit("regression", **settings)


def test_controls_remove_the_ocean_and_recover_the_true_slope(simulated):
    alone, controlled = (
        estimate(simulated.fit("regression", **s, brood_effect=True), "coefficient", "flow")
        for s in ({**UPRIVER, "analysis": "broods"}, {**CONTROLLED, "analysis": "broods"})
    )
    assert 0 < controlled["lower"] < 0.005 < controlled["upper"]
    assert controlled["se"] < alone["se"] / 2


def test_projected_broods_are_left_out_unless_asked_for(simulated):
    result = simulated.fit("regression", **UPRIVER)
    assert table(result, "points")["brood_year"].max() == 2019
    assert result.left_out == {"unfinished brood with a projected survival": 6}

    result = simulated.fit("regression", **UPRIVER, projected=True)
    assert table(result, "points")["brood_year"].max() == 2022
    assert any('6 points marked "projected"' in warning for warning in result.warnings)
    assert estimate(result, "coefficient", "flow")["flag"] == "uses projected broods"
    assert "counting projected broods" in result.headline


def test_broods_that_could_not_be_projected_never_enter(simulated):
    with pytest.raises(CwtkitError, match=r"has 0 .* unfinished brood: 4"):
        simulated.fit("regression", **UPRIVER, analysis="young", projected=True)


def test_the_chart_adjusts_points_for_the_other_covariates(simulated):
    result = simulated.fit("regression", formula="flow + hatchery", scale="log")
    chart, points = result.charts[0], table(result, "points")
    dots = pl.DataFrame(chart.spec["data"]["values"])
    slope = np.polyfit(dots["x"], np.log(dots["y"]), 1)[0]
    # A chart holds its points to six significant digits.
    assert slope == pytest.approx(estimate(result, "coefficient", "flow")["estimate"], rel=1e-5)
    assert np.log(dots["y"]).mean() == pytest.approx(np.log(points["survival"]).mean())


def test_a_pooled_group_takes_the_mean_of_its_covariates(simulated, simulation):
    points = table(simulated.fit("regression", **UPRIVER, analysis="broods"), "points")
    truth = simulation.truth.filter(brood_year=2003, hatchery="Upriver (simulated)")
    assert points["flow"][0] == pytest.approx(truth["flow"].mean())
    assert points["tagged"][0] == 200_000


def test_a_group_cannot_be_split(simulated):
    with pytest.raises(CwtkitError, match="pools releases that `where` or `control` tell apart"):
        simulated.fit("regression", **UPRIVER, analysis="years")


def test_any_estimates_by_tag_code_will_do_and_recent_broods_are_marked(simulated):
    result = simulated.fit("regression", **UPRIVER, analysis="returns", quantity="sar")
    points = table(result, "points")
    assert len(points) == 40
    assert set(points.filter(flag="may be unfinished")["brood_year"]) == {2020, 2021, 2022}
    assert any("may be unfinished" in warning for warning in result.warnings)


def test_an_unknown_quantity_is_named(simulated):
    with pytest.raises(CwtkitError, match=r'no quantity "survival"\. Choose from: sar'):
        simulated.fit("regression", analysis="returns")


def test_a_renamed_copy_works_as_a_projects_own_plugin(tmp_path):
    make_project(tmp_path, releases=BY_HAND)
    copy = tmp_path / "plugins" / "my_line"
    shutil.copytree(Path(regression.__file__).parent, copy, ignore=shutil.ignore_patterns("*.pyc"))
    opening = copy / "__init__.py"
    renamed = opening.read_text("utf-8").replace('name = "regression"', 'name = "my_line"')
    opening.write_text(renamed, "utf-8")

    result = check_estimator("my_line", tmp_path, **UP, control="hatchery = 'Down'")

    assert estimate(result, "coefficient", "flow")["estimate"] == pytest.approx(0.0036)
    assert set(result.estimates["quantity"]) <= set(result.quantities)
