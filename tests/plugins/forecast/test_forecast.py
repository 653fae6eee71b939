"""Whole fits, on made-up programs whose broods always return in the same proportions by age."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cwtkit import CwtkitError
from cwtkit.plugins.forecast.brood_table import from_table
from cwtkit.plugins.forecast.settings import ForecastSettings
from cwtkit.testing import check_estimator
from support import estimate, make_project, table

SHARES = {2: 0.1, 3: 0.3, 4: 0.5, 5: 0.1}
BROODS = range(2000, 2020)
LAST = 2020
_rng = np.random.default_rng(5)
SURVIVAL = dict(zip(BROODS, _rng.lognormal(np.log(0.01), 0.3, 20), strict=True))
TAGGED = dict(zip(BROODS, _rng.choice([50_000, 100_000, 200_000], 20).tolist(), strict=True))
PROGRAMS = {
    "whole": BROODS,
    "late": BROODS,  # its spawners of the last year are not in
    "gap": BROODS,  # nor are those of 2015
    "unexpanded": BROODS,  # those of the last year have no estimate
    "dry": BROODS,  # it never has any
    "new": range(2017, 2020),
    "ended": range(2000, 2010),
}
SETTINGS = """
sources = ["data/re*", { path = "data/wide.csv", table = "wide" }]
"""


def spawners(brood, age):
    return TAGGED[brood] * SURVIVAL[brood] * SHARES[age]


def records(last):
    releases, recoveries = [], []
    for program, broods in PROGRAMS.items():
        for brood in (brood for brood in broods if brood < last):
            code = f"{program}{brood}"
            traits = {"program": program, "hatchery": program, "stock": program}
            fish = {"tagged": TAGGED[brood], "total_released": 4 * TAGGED[brood]}
            dates = {"brood_year": brood, "release_date": f"{brood + 1}-05-15"}
            releases.append({"tag_code": code, "species": "Chinook"} | traits | fish | dates)
            for age in (age for age in SHARES if brood + age <= last):
                year, number = brood + age, spawners(brood, age)
                row = {"tag_code": code, "run_year": year, "observed": round(number / 2)}
                recoveries.append(row | {"recovery_type": "ocean_catch", "estimated": number})
                if program != "dry" and (program, year) not in [("late", LAST), ("gap", 2015)]:
                    known = None if (program, year) == ("unexpanded", LAST) else number
                    recoveries.append(row | {"recovery_type": "escapement", "estimated": known})
    if last > 2017:
        untagged = {"tag_code": "untagged", "tagged": 0, "total_released": 2_000_000}
        releases.append(next(row for row in releases if row["tag_code"] == "gap2017") | untagged)
    return {"releases": pl.DataFrame(releases), "recoveries": pl.DataFrame(recoveries)}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    wide = pl.DataFrame(
        {"BroodYear": brood}
        | {f"Age{age}": spawners(brood, age) if brood + age <= LAST else None for age in SHARES}
        for brood in BROODS
    )
    return make_project(tmp_path_factory.mktemp("forecast"), SETTINGS, wide=wide, **records(LAST))


@pytest.fixture(scope="module")
def result(project):
    return project.fit("forecast")


def ages_of(result, program):
    return dict(table(result, "ages").filter(program=program).select("age", "forecast").rows())


def test_siblings_give_the_true_return_whatever_the_number_tagged(result):
    for program in ("whole", "gap"):
        ages = ages_of(result, program)
        for age in (3, 4, 5):
            assert ages[age] == pytest.approx(spawners(2021 - age, age), rel=0.1)
        row = estimate(result, "forecast", program)
        assert row["estimate"] == pytest.approx(sum(ages.values()))
        assert row["lower"] < sum(spawners(2021 - age, age) for age in SHARES) < row["upper"]
        assert row["flag"] is None


def test_the_naive_forecast_is_the_mean_of_the_last_three_years(result):
    mean = sum(spawners(year - age, age) for year in (2018, 2019, 2020) for age in SHARES) / 3
    assert table(result, "programs").filter(program="whole")["naive"].item() == pytest.approx(mean)
    assert {"naive", "ensemble"} < set(table(result, "scores")["model"])


def test_a_year_without_escapement_is_not_learned_from(result):
    assert table(result, "years_left_out").filter(program="gap")["run_year"].to_list() == [2015]
    past = table(result, "retrospective").filter(program="gap", run_year=2015).row(0, named=True)
    assert (past["observed"], past["flag"]) == (None, "escapement missing")
    origin = table(result, "models").filter(program="gap", model="origin", age=4)
    assert origin["forecast"].item() == pytest.approx(spawners(2017, 4))


@pytest.mark.parametrize(
    ("program", "flag"), [("late", "escapement missing"), ("unexpanded", "tags left out")]
)
def test_unsound_siblings_give_way_to_those_of_the_year_before(result, program, flag):
    row, whole = estimate(result, "forecast", program), estimate(result, "forecast", "whole")
    assert row["flag"] == f"{flag}; from older returns"
    assert ages_of(result, program)[4] == pytest.approx(spawners(2017, 4), rel=0.1)
    assert row["upper"] / row["estimate"] > whole["upper"] / whole["estimate"]
    assert any(program in warning and "2020" in warning for warning in result.warnings)


def test_too_little_data_gives_a_reason_and_no_number(project, result):
    lacking = dict(table(result, "lacking").select("program", "lacking").rows())
    assert lacking.keys() == {"dry", "new"}
    assert "2 sound run years" in lacking["new"]
    assert estimate(result, "forecast", "dry")["estimate"] is None
    assert "ended" not in result.estimates["term"]
    assert result.left_out["programs with no brood due"] == 1
    with pytest.raises(CwtkitError, match=r"no program can be forecast for 2005.* at age 5"):
        project.fit("forecast", year=2004, where="program = 'whole'")
    with pytest.raises(CwtkitError, match="no brood is due back in 2021"):
        project.fit("forecast", where="program = 'ended'")


def test_the_ages_that_have_no_brood_are_named(project):
    where = "program = 'whole' and brood_year < 2018"

    result = project.fit("forecast", where=where)

    assert estimate(result, "forecast", "whole")["flag"] == "main age missing"
    assert table(result, "programs")["ages_left_out"].item() == "2, 3"
    [finding] = table(result, "findings").to_dicts()
    for text in (result.headline, finding["lead"], finding["comparison"]):
        assert "ages 2 and 3" in text
    older = project.fit("forecast", where=where, youngest_age=4)
    assert estimate(older, "forecast", "whole")["flag"] is None


def test_learning_from_many_years_with_tags_left_out_is_flagged(tmp_path):
    tables = records(LAST)
    lost = (
        (pl.col("recovery_type") == "escapement")
        & (pl.col("run_year") - pl.col("tag_code").str.tail(4).cast(int) == 3)
        & pl.col("run_year").is_between(2008, 2016)
        & pl.col("tag_code").str.starts_with("whole")
    )
    tables["recoveries"] = tables["recoveries"].with_columns(pl.when(~lost).then("estimated"))

    result = make_project(tmp_path, **tables).fit("forecast", where="program = 'whole'")

    assert estimate(result, "forecast", "whole")["flag"] == "tags left out"


def test_a_year_of_smolts_alone_is_not_a_failed_run(tmp_path):
    smolts = f"tag_code,run_year,recovery_type,observed\nwhole2019,{LAST + 1},juvenile,1\n"
    project = make_project(tmp_path, smolts=smolts, **records(LAST))
    result = project.fit("forecast", where="program = 'whole'")
    assert "from older returns" in estimate(result, "forecast", "whole")["flag"]
    assert ages_of(result, "whole")[4] == pytest.approx(spawners(2018, 4), rel=0.1)


def test_a_fit_as_of_a_year_equals_one_on_data_cut_there(project, tmp_path):
    as_of = project.fit("forecast", year=2015)
    cut = make_project(tmp_path, **records(2015)).fit("forecast")
    assert_frame_equal(as_of.estimates, cut.estimates)
    for ours, theirs in zip(as_of.tables, cut.tables, strict=True):
        assert_frame_equal(ours.frame, theirs.frame)


def test_catch_and_untagged_fish_scale_the_forecast(project, result):
    every = project.fit("forecast", returns="catch_and_escapement", total_production=True)
    ours, tagged = estimate(every, "forecast", "whole"), estimate(result, "forecast", "whole")
    assert ours["estimate"] == pytest.approx(2 * 4 * tagged["estimate"], rel=0.01)
    assert ours["flag"] is None
    assert estimate(every, "forecast", "gap")["flag"] == "untagged releases left out"


def test_coho_jacks_of_a_brood_yet_to_be_released(tmp_path):
    releases = pl.DataFrame({"brood_year": range(2005, 2019)}).with_columns(
        tag_code=pl.format("c{}", "brood_year"),
        release_date=pl.format("{}-05-01", pl.col("brood_year") + 2),
        species=pl.lit("Coho"),
        tagged=50_000,
    )
    recoveries = (
        releases.join(pl.DataFrame({"age": [2, 3], "estimated": [100, 900]}), how="cross")
        .filter(pl.col("brood_year") + pl.col("age") <= 2020)
        .select("tag_code", "age", "estimated", recovery_type=pl.lit("escapement"))
    )
    project = make_project(tmp_path, releases=releases, recoveries=recoveries)
    result = project.fit("forecast")
    assert result.estimates["estimate"].item() == pytest.approx(1000, rel=1e-3)
    assert result.estimates["flag"].item() == "release assumed"
    assert project.fit("forecast", youngest_age=3).estimates["flag"].item() is None


def test_a_brood_table(project):
    result = project.fit(
        "forecast", brood_table="wide", models=["origin"], youngest_age=3, year=2018
    )
    true = sum(spawners(2019 - age, age) for age in (3, 4, 5))
    assert estimate(result, "forecast", "wide")["estimate"] == pytest.approx(true)
    with pytest.raises(CwtkitError, match="--table other"):
        project.fit("forecast", brood_table="other")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": [2001], "fish": [5]}, "It needs brood_year or run_year"),
        ({"brood_year": [2001, 2002], "age3": ["5", "n/k"]}, 'row 2: age3 is "n/k"'),
        ({"brood_year": [2001], "age3": [-99]}, 'age3 is "-99"'),
        ({"brood_year": [None], "age3": [5]}, "expected a whole number"),
        ({"run_year": [2001] * 2, "age": [3, 3], "fish": [5, 6]}, "several rows"),
        ({"brood_year": [2001], "run_year": [2005], "age": [3], "fish": [5]}, "run year minus"),
        ({"brood_year": [2001], "age3": [None]}, "has no returns"),
    ],
)
def test_a_bad_brood_table_says_what_to_mend(columns, message):
    data = SimpleNamespace(sql=lambda query: pl.DataFrame(columns), year=None)
    with pytest.raises(CwtkitError, match=message):
        from_table(data, "mine")


@pytest.mark.parametrize(
    "settings",
    [{"weights": "aicc"}, {"models": ["origin"] * 2}, {"brood_table": "wide", "where": "true"}],
)
def test_settings_that_clash(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ForecastSettings(**settings)


@pytest.mark.slow
def test_the_contract():
    result = check_estimator("forecast")
    assert (result.estimates["estimate"] > 0).all()
    assert not result.warnings
