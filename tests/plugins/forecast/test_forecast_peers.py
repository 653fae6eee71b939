"""ForecastR's forecasts of Atnarko Chinook, and WDFW's of Columbia summer Chinook."""

from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

from cwtkit.plugins.forecast import models
from cwtkit.plugins.forecast.returns import Returns
from cwtkit.plugins.forecast.scores import scores
from cwtkit.plugins.forecast.settings import WITH_LIKELIHOOD
from support import OUTSIDE, estimate, make_project, needs_outside, table

pytestmark = needs_outside
PEERS = OUTSIDE / "peers" / "sibling-forecast"
FORECASTR = {"SibRegSimple": "origin", "SibRegLogPower": "log_power", "Naive3": "recent_mean"}
WDFW = {"MAPE_weight": "mape", "RMSE_weight": "rmse", "MeanSA_weight": "msa", "AICc_weight": "aicc"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    sources = """sources = [
        { path = "data/atnarko.csv", table = "atnarko" },
        { path = "data/columbia_summer_chinook.csv", table = "columbia" },
    ]"""
    files = [PEERS / "atnarko.csv", PEERS / "columbia_summer_chinook.csv"]
    return make_project(tmp_path_factory.mktemp("peers"), sources, files=files)


def by_age(frame):
    return {str(age or "total"): fish for age, fish in frame.select("age", "forecast").rows()}


def test_atnarko_2018(project):
    # ForecastR's optimiser stops a little short of the drifting model's best fit.
    names = FORECASTR | {"SibRegKalman": "drifting_intercept"}
    ours = table(project.fit("forecast", brood_table="atnarko", models=[*names.values()]), "models")
    theirs = pl.read_csv(PEERS / "expected_atnarko_forecasts.csv", infer_schema_length=None)
    for name, model in [*names.items(), ("Naive3", "naive")]:
        expected = pytest.approx(
            by_age(theirs.filter(model=name, year=2018)), abs=1 if name == "SibRegKalman" else 1e-3
        )
        assert by_age(ours.filter(model=model)) == expected


@pytest.mark.parametrize("name", ["SibRegSimple", "SibRegLogPower"])
def test_atnarko_refits_given_only_the_finished_broods(name):
    counts = pl.read_csv(PEERS / "atnarko.csv")
    theirs = pl.read_csv(PEERS / "expected_atnarko_forecasts.csv", infer_schema_length=None)
    refits = theirs.filter(pl.col("age").is_in(["4", "5", "6"]), pl.col("year") < 2018, model=name)
    assert len(refits) == 39
    for year, age, expected in refits.select("year", pl.col("age").cast(int), "forecast").rows():
        is_sibling = (pl.col("run_year") == year - 1) & (pl.col("age") == age - 1)
        known = counts.filter((pl.col("brood_year") < year - 6) | is_sibling)
        fish = np.full((year - 1989, 1, 4), np.nan)
        fish[known["run_year"] - 1990, 0, known["age"] - 3] = known["escapement"]
        ones = np.ones_like(fish)
        returns = Returns([""], range(1990, year + 1), range(3, 7), fish, ones, ones, None, None)
        found = models.forecasts(FORECASTR[name], returns, 1).fish[-1, 0, age - 3]
        assert found == pytest.approx(expected, rel=1e-7)


def test_atnarko_scores():
    theirs = pl.read_csv(PEERS / "expected_atnarko_forecasts.csv", infer_schema_length=None)
    ours = scores(theirs.with_columns(program=pl.lit(""), lower="lower80", upper="upper80"))
    printed = pl.read_csv(PEERS / "expected_atnarko_scores.csv", infer_schema_length=None)
    for model, measure, age, value in printed.rows():
        column = "mean_error" if measure == "MRE" else measure.lower()
        assert ours.filter(model=model, age=age)[column].item() == pytest.approx(value, abs=0.0051)


@pytest.mark.parametrize("name", WDFW)
def test_columbia_2025(project, name):
    result = project.fit(
        "forecast",
        brood_table="columbia",
        models=WITH_LIKELIHOOD,
        weights=WDFW[name],
        interval="past_errors",
        youngest_age=4,
    )
    published = pl.read_csv(PEERS / "published_columbia_2025.csv", infer_schema_length=None)
    published = published.filter(model=name)
    ages = table(result, "ages")
    found = by_age(ages) | {"total": estimate(result, "forecast", "Summer_Chinook")["estimate"]}
    assert found == pytest.approx(by_age(published), abs=1)
    mape = table(result, "scores").filter(model="ensemble")["mape"].item()
    assert 100 * mape == pytest.approx(published.filter(age="total")["mape"].item(), abs=0.5)
    if name == "MAPE_weight":
        forecast, upper = ages.filter(age=4).select("forecast", "upper").row(0)
        narrower = NormalDist().inv_cdf(0.95) / NormalDist().inv_cdf(0.975)
        assert forecast * (upper / forecast) ** narrower == pytest.approx(45_391, rel=1e-3)
