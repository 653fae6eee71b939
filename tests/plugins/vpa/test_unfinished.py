"""Broods that still have fish at sea."""

import json

import polars as pl
import pytest
from pytest import approx

from cwtkit import CwtkitError
from support import estimate, table

MATURATION = {2000: 0.3, 2001: 0.4, 2002: 0.6}
"""At age 3. Later broods have 0.5, which is the mean of the last two of these."""


@pytest.fixture(scope="module")
def project(project_of, brood):
    """Broods 2000 to 2005, each with a survival of 0.1, as known after run year 2006."""
    years = range(2000, 2006)
    releases = [{"tag_code": f"B{y}", "tagged": 100_000, "brood_year": y} for y in years]
    recoveries = [
        row
        for y in years
        for row in brood(f"B{y}", y, maturation=(0.1, MATURATION.get(y, 0.5), 1), until=2006)
    ]
    return project_of(releases=releases, recoveries=recoveries)


@pytest.fixture(scope="module")
def fit(project):
    return lambda **settings: project.fit("vpa", **{"oldest_age": 4, "draws": 200} | settings)


@pytest.fixture(scope="module")
def result(fit):
    return fit(recent_broods=2, errors={"replicates": False})


def test_unfinished_broods_are_projected_from_recent_maturation(result):
    rows = table(result, "survival")
    assert rows["flag"].to_list() == [None, None, None, "projected", "projected"]
    assert rows["survival"].to_list() == approx([0.1] * 5)
    assert result.left_out == {"releases too young to have reached age 2": 1}


def test_the_mean_is_over_as_many_broods_as_asked(fit):
    mean = (0.3 + 0.4 + 0.6) / 3
    age_three = (680.4 + 1360.8 / mean) / 0.7
    survival = estimate(fit(draws=0, recent_broods=3), "survival", "B2003")["estimate"]
    assert survival == approx((1140 + age_three) / 0.6 / 100_000)


def test_projected_exploitation_includes_the_fishing_still_to_come(result):
    spawners = (540 + 1360.8 + 762.048) * 0.75
    truth = 1 - spawners / (6000 * (0.1 + 0.9 * 0.7 * 0.9))
    assert estimate(result, "exploitation_rate", "B2003")["estimate"] == approx(truth)
    assert estimate(result, "exploitation_rate", "B2004")["estimate"] == approx(truth, abs=1e-3)


def test_a_younger_brood_has_a_wider_interval(result):
    finished, at_three, at_two = (table(result, "survival")["se"][row] for row in (2, 3, 4))
    assert 3 * finished < at_three < at_two


def test_every_table_and_chart_marks_what_is_projected(result):
    assert table(result, "cohorts").filter(term="B2003")["age"].to_list() == [2, 3]
    for name in ("survival", "cohorts", "broods", "brood_cohorts", "brood_exploitation"):
        late = table(result, name).filter(pl.col("brood_year") >= 2003)
        assert set(late["flag"]) == {"projected"}, name
    for name in ("calendar_years", "calendar_distribution"):
        late = table(result, name).filter(pl.col("run_year") >= 2005)
        assert set(late["flag"]) == {"projected"}, name
    assert table(result, "brood_distribution")["brood_year"].max() == 2002
    charts = {chart.name: chart.spec["data"]["values"] for chart in result.charts}
    for name in ("survival_by_brood", "exploitation_by_brood", "recent_survival"):
        assert [row["status"] for row in charts[name]] == ["No flag"] * 3 + ["Projected"] * 2
    assert {r["note"] for r in charts["mortality_distribution"] if r["run_year"] >= 2005} == {"P"}
    assert max(row["x"] for row in charts["maturation"]) == 2002
    json.dumps([chart.spec for chart in result.charts], allow_nan=False)


def test_the_headline_tells_the_finished_brood_from_the_projected_one(result):
    assert "10.00% (95% interval" in result.headline
    assert "for brood 2002, the latest finished, against a mean of 10.00%" in result.headline
    assert "Brood 2003, seen only to age 3, is projected at 10.00%" in result.headline
    assert "2004" not in result.headline, "a projection from the youngest age is no headline"


def test_with_no_finished_brood_survival_is_only_a_minimum(fit):
    result = fit(where="brood_year >= 2003")
    row = estimate(result, "survival", "B2004")
    assert row["estimate"] == approx(1140 / 0.6 / 100_000)
    assert (row["flag"], row["upper"], row["se"]) == ("incomplete", None, None)
    assert estimate(result, "exploitation_rate", "B2004")["estimate"] is None
    rates = table(result, "cohorts").select("maturation_rate", "ocean_harvest_rate")
    assert rates.count().row(0) == (0, 0)
    assert "No brood is finished yet." in result.headline
    assert "at least" in result.headline
    assert "only a minimum" in result.warnings[0]


def test_a_brood_past_its_peak_stands_in_when_it_lacks_only_the_oldest_age(fit):
    result = fit(where="brood_year >= 2002", oldest_age=5)
    row = estimate(result, "survival", "B2002")
    assert (row["estimate"], row["flag"]) == (approx(0.1), "projected")
    assert row["upper"] > 0.1
    assert estimate(result, "survival", "B2004")["estimate"] == approx(0.1)
    assert "No fish are projected to return at the oldest age" in result.warnings[0]


def test_a_finished_brood_is_not_projected_because_the_model_has_older_ages(fit):
    row = estimate(fit(oldest_age=6), "survival", "B2001")
    assert (row["estimate"], row["flag"]) == (approx(0.1), None)


def test_stated_maturation_rates_stand_in_for_finished_broods(fit):
    result = fit(where="brood_year >= 2003", maturation={2: 0.1, 3: 0.5, 4: 1}, draws=0)
    assert table(result, "survival")["survival"].to_list() == approx([0.1, 0.1])
    assert set(table(result, "survival")["flag"]) == {"projected"}


def test_a_last_year_with_catch_but_no_escapement_yet_is_not_projected(fit):
    result = fit(exclude="run_year = 2006 and recovery_type = 'escapement'")
    assert estimate(result, "survival", "B2003")["flag"] == "incomplete"


def test_nor_is_one_with_a_trace_of_its_usual_escapement(project_of, brood):
    recoveries = brood("DONE", 2000) + brood("OPEN", 2002, until=2005)
    recoveries[-1] |= {"observed": 2, "estimated": 8}
    releases = "tag_code,tagged,brood_year\nDONE,100000,2000\nOPEN,100000,2002"
    result = project_of(releases=releases, recoveries=recoveries).fit("vpa", oldest_age=4, draws=0)
    assert estimate(result, "survival", "OPEN")["flag"] == "incomplete; escapement partial"


def test_the_headline_does_not_compare_a_brood_that_lacks_its_escapement(fit):
    headline = fit(exclude="brood_year = 2002 and recovery_type = 'escapement'").headline
    assert "for brood 2001, the latest that can be trusted" in headline
    assert "no spawner" in headline.partition("For brood 2002,")[2]


def test_a_partly_reported_year_can_be_set_aside(project, fit):
    result = fit(last_run_year=2005)
    assert result.left_out["recoveries after last_run_year"] == 6
    assert estimate(result, "survival", "B2002")["flag"] == "projected"
    earlier = project.fit("vpa", year=2005, oldest_age=4, draws=200)
    assert earlier.estimates.equals(result.estimates)


def test_a_group_that_spans_broods_is_marked_by_its_unfinished_ones(fit):
    row = table(fit(by=[], recent_broods=2), "survival").row(0, named=True)
    assert (row["survival"], row["tagged"], row["flag"]) == (approx(0.1), 500_000, "projected")


def test_only_releases_too_young_to_return_is_an_error(fit):
    with pytest.raises(CwtkitError, match="too young to have reached age 2"):
        fit(where="brood_year = 2005")


@pytest.fixture(scope="module")
def patchy(project_of, brood):
    """Recoveries from 2004 to 2006, but one hatchery's end in 2004; and a smolt caught in 2007."""
    releases = """tag_code,tagged,brood_year,hatchery
OLD,100000,2000,Alder
NEW,100000,2002,Alder
LATE,100000,2003,Alder
CUT,100000,2002,Birch"""
    recoveries = brood("OLD", 2000) + brood("NEW", 2002) + brood("LATE", 2003, until=2006)
    recoveries += brood("CUT", 2002, until=2004)
    recoveries += [
        {"tag_code": "NEW", "run_year": 2007, "recovery_type": "juvenile", "observed": 1}
    ]
    recoveries = [row for row in recoveries if row["run_year"] >= 2004]
    return project_of(releases=releases, recoveries=recoveries).fit("vpa", oldest_age=4, draws=0)


def test_a_download_that_starts_late_marks_the_broods_it_cuts_short(patchy):
    assert estimate(patchy, "survival", "OLD")["flag"] == "early ages missing"
    assert estimate(patchy, "survival", "NEW")["flag"] is None
    assert "against" not in patchy.headline


def test_a_stock_whose_download_ends_early_is_flagged(patchy):
    assert estimate(patchy, "survival", "CUT")["flag"] is not None


def test_a_year_with_only_smolts_does_not_finish_a_brood(patchy):
    row = estimate(patchy, "survival", "LATE")
    assert (row["estimate"], row["flag"]) == (approx(0.1), "projected")


def test_the_chart_of_survival_marks_a_brood_whose_records_are_at_fault(project_of, brood):
    years = (2000, 2001, 2002)
    rows = [row for year in years for row in brood(f"B{year}", year)]
    rows = [r for r in rows if (r["tag_code"], r["recovery_type"]) != ("B2002", "escapement")]
    releases = [{"tag_code": f"B{year}", "brood_year": year, "tagged": 10**6} for year in years]
    result = project_of(releases=releases, recoveries=rows).fit("vpa", oldest_age=4, draws=0)
    chart = next(chart for chart in result.charts if chart.name == "survival_by_brood")
    assert chart.spec["data"]["values"][-1]["label"] == "†"
    assert "†" in chart.caption
