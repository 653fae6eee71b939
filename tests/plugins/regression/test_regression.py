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
from support import OUTSIDE, PUBLISHED, estimate, make_project, needs_outside, table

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
UP = {"column": "rate", "where": "hatchery = 'Up'", "brood_effect": False}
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
    result = published.fit(
        "regression", column="survival", formula="flow_priest_rapids", brood_effect=False
    )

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


def test_a_zero_enters_on_the_log_scale_and_is_named(by_hand):
    result = by_hand.fit("regression", column="rate", where="hatchery <> 'Down'", scale="log")
    point = table(result, "points").row(by_predicate=pl.col("term") == "X1", named=True)
    assert (point["survival"], point["entered_as"], point["flag"]) == (0, 0.007 / 2, "no returns")
    assert any("no returns" in warning and "X1" in warning for warning in result.warnings)


def test_a_factor_gives_group_means_and_a_headline(by_hand):
    settings = {"column": "rate", "where": "hatchery <> 'Other'"}
    result = by_hand.fit("regression", **settings, formula="hatchery", brood_effect=False)
    assert estimate(result, "group_mean", "Up")["estimate"] == pytest.approx(0.119 / 5)
    assert estimate(result, "group_mean", "Down")["estimate"] == pytest.approx(0.13 / 5)
    assert "2.38% for Up" in result.headline

    result = by_hand.fit("regression", **settings, formula="factor(brood_year) + hatchery")
    assert table(result, "groups")["level"].to_list() == ["Down", "Up"]
    assert not any("brood_year[" in chart.caption for chart in result.charts)


def test_a_step_in_a_covariate_that_also_has_a_slope_gives_no_group_means(by_hand):
    """Flow cannot be held alike in groups that are made from it."""
    step = "ifelse(flow > 250, 'high', 'low')"
    alone = by_hand.fit("regression", **UP, formula=step)
    assert estimate(alone, "group_mean", "low")["estimate"] == pytest.approx(0.017 / 2)
    both = by_hand.fit("regression", **UP, formula=f"{step} + flow")
    assert "group_mean" not in both.estimates["quantity"]


def test_a_code_with_no_returns_enters_as_half_a_tag(tmp_path):
    files = tables(simulate(broods=6, last_run_year=2013, hatcheries=[{"name": "A"}]), "plain")
    code, tagged = files["releases"].select("tag_code", "tagged").row(4)
    files["recoveries"] = files["recoveries"].remove(tag_code=code)
    project = make_project(tmp_path, SIMULATED, **files)
    points = table(project.fit("regression", scale="log"), "points")
    others = points.join(
        project.sql("select tag_code as term, observed as tags from release_returns"), on="term"
    )
    per_tag = others.filter(pl.col("tags") > 0).select(pl.col("survival") * tagged / pl.col("tags"))
    assert len(points) == 12
    entered = points.filter(term=code)["entered_as"].item()
    assert entered == pytest.approx(per_tag.median().item() / 2 / tagged)


def test_length_as_the_response(tmp_path):
    common = "format_version,reporting_agency,species"
    releases = f"{common},tag_code_or_release_id,brood_year,cwt_1st_mark_count\n"
    releases += "".join(f"4.1,WDFW,1,63000{n},200{n},1000\n" for n in range(4))
    fish = [(0, 4, 820), (0, 4, 840), (0, 3, 600), (1, 4, 800), (2, 4, 790), (3, 4, 780)]
    recoveries = f"{common},recovery_id,tag_code,run_year,recovery_date,fishery,tag_status,length"
    recoveries += ",estimated_number\n"
    for number, (brood, age, length) in enumerate(fish):
        year = 2000 + brood + age
        recoveries += f"4.1,WDFW,1,{number},63000{brood},{year},{year}1001,50,1,{length},1\n"
    project = make_project(tmp_path, releases=releases, recoveries=recoveries)
    settings = {"formula": "brood_year", "brood_effect": False}

    result = project.fit("regression", length_of="age = 4", **settings)
    assert estimate(result, "coefficient", "brood_year")["estimate"] == pytest.approx(-16)
    mixed = project.fit("regression", length_of="true", **settings)
    assert any("mixed ages" in warning for warning in mixed.warnings)


@needs_outside
def test_stocks_that_share_a_years_ocean_agree_with_a_mixed_model(tmp_path):
    peers, indices = OUTSIDE / "peers/survival-trends", OUTSIDE / "environment/ocean-indices"
    pdo = np.loadtxt(indices / "ersst.v5.pdo.dat", skiprows=2)
    npgo = pl.DataFrame(np.loadtxt(indices / "npgo.txt"), ["year", "month", "npgo"], orient="row")
    summers = (
        npgo.filter(pl.col("month").is_between(5, 9))
        .group_by("year")
        .agg(pl.mean("npgo"))
        .join(pl.DataFrame({"year": pdo[:, 0], "pdo": pdo[:, 5:10].mean(axis=1)}), on="year")
        .select("pdo", "npgo", release_year=pl.col("year").cast(int), decade=pl.col("year") / 10)
    )
    releases = pl.read_csv(peers / "ctc_survival.csv").select(
        "stock",
        "brood_year",
        "survival",
        release_year="ocean_entry_year",
        tagged=1,
        tag_code=pl.format("{}{}", "stock", "brood_year"),
    )
    project = make_project(tmp_path, releases=releases.join(summers, on="release_year"))
    settings = {"column": "survival", "formula": "stock + decade + pdo + npgo", "scale": "logit"}
    default = project.fit("regression", **settings)
    alike = project.fit("regression", **settings, autocorrelation=False, shared_year="release_year")

    assert len(table(default, "points")) == 1690
    assert estimate(default, "group_mean", "NAN")["estimate"] > 0
    for term, value, se, _, naive in pl.read_csv(peers / "expected_covariate_model.csv").rows():
        ours = estimate(alike, "coefficient", term)
        assert ours["estimate"] == pytest.approx(value, abs=0.05 * se)
        assert ours["se"] == pytest.approx(se, rel=0.06)  # REML takes the variances as known
        assert estimate(default, "coefficient", term)["se"] > 1.5 * naive


def test_an_intercept_alone_gives_the_mean_ratio(by_hand):
    result = by_hand.fit("regression", **UP, formula="1", control="hatchery = 'Down'")
    assert estimate(result, "coefficient", "intercept")["estimate"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"column": "rat"}, 'Did you mean "rate"'),
        ({"column": "rate", "analysis": "other"}, "not both"),
        ({"column": "rate"}, "flow is missing for 5 rows, of releases D1"),
        ({**UP, "column": "flow", "formula": "rate", "scale": "logit"}, "no logit for U1"),
        ({**UP, "shared_year": "hatchery"}, "not a column of numbers"),
        ({"length_of": "age = 4", "formula": "flow"}, "picks no recovery with a length"),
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
        estimate(simulated.fit("regression", **s), "coefficient", "flow")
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
    result = simulated.fit("regression", formula="flow + hatchery", scale="log", brood_effect=False)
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
