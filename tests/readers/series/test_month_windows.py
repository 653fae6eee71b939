"""Windows of months, and windows that run to a release group's recoveries."""

import statistics
from datetime import date, timedelta

import polars as pl
import pytest

from cwtkit.base.errors import CwtkitError
from cwtkit.base.options import validated
from cwtkit.base.settings import Covariate
from support import OUTSIDE, estimate, make_project, needs_outside

# The index is 100 a year and 1 a month, to July 2003. The flow is the day's number, from 2001.
MONTHS = [(year, month) for year in range(2000, 2004) for month in range(1, 13)][:-5]
INDEX = "year,month,ocean\n" + "".join(f"{y},{m},{100 * (y - 2000) + m}\n" for y, m in MONTHS)
STAMPED = "time,mid\n" + "".join(f"{y}-{m:02}-15T12:00:00Z,{m}\n" for y, m in MONTHS)
FLOW = "date,flow\n" + "".join(f"{date(2000, 12, 31) + timedelta(n)},{n}\n" for n in range(1, 200))
RELEASES = """tag_code,release_group,tagged,species,brood_year,release_date
A,pair,1000,Chinook,2000,2001-01-01
B,pair,3000,Chinook,2000,2001-01-03
yearling,,1000,Chinook,2000,2002-04
fry,,1000,Coho,2000,2001-01-05
broodless,,1000,Chinook,,2001-01-05
late,,1000,Chinook,2002,2003-01-05
unknown,,1000,Chinook,,
"""
RECOVERIES = """tag_code,recovery_type,recovery_date,observed
A,juvenile,2001-01-04,0
A,juvenile,2001-01-07,1
B,juvenile,2001-01-09,1
B,juvenile,2001-01-11,5
A,juvenile,2001-01-21,1
A,salvage,2001-01-31,1
A,escapement,2003-10-01,9
fry,juvenile,2001-01-09,3
fry,juvenile,2001-01,1
broodless,juvenile,2001-01-02,1
broodless,juvenile,2001-01-09,1
"""
SETTINGS = """
[covariates]
summer = {series = "ocean", months = [5, 9]}
spring = {series = "ocean", months = [4, 8]}
total = {series = "ocean", months = [4, 8], statistic = "sum"}
winter = {series = "ocean", months = [12, 2]}
second = {series = "ocean", months = [5, 5], lag = 1}
released = {series = "ocean", months = [5, 5], year = "release"}
spawned = {series = "ocean", months = [10, 10], year = "brood"}
both = {series = "ocean - mid", months = [5, 9]}
daily = {series = "flow", months = [1, 2]}
by_day = {series = "ocean", window = [0, 30], min_coverage = 0.01}
to_first = {series = "flow", until = "first_recovery"}
to_median = {series = "flow", until = "median_recovery"}
to_last = {series = "flow", until = "last_recovery", statistic = "sum"}
passage = {series = "flow", since = "first_recovery", until = "last_recovery", window = [-2, 0]}
to_salvage = {series = "flow", until = "last_recovery", recovery_type = "salvage"}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    tables = {"index": INDEX, "mid": STAMPED, "flow": FLOW, "caught": RECOVERIES}
    return make_project(tmp_path_factory.mktemp("months"), SETTINGS, releases=RELEASES, **tables)


@pytest.fixture(scope="module")
def values(project):
    return project.sql("from release_covariates").rows_by_key("tag_code", named=True, unique=True)


@pytest.fixture(scope="module")
def gaps(project):
    findings = project.check().filter(check="covariate_gaps")
    return lambda name: " ".join(findings.filter(subject=f"Covariate {name}")["finding"])


def test_months_are_those_of_the_year_of_ocean_entry(values):
    summers = {"A": 107, "yearling": 207, "fry": 207, "broodless": 107, "unknown": None}
    assert {tag_code: values[tag_code]["summer"] for tag_code in summers} == summers
    assert values["A"]["winter"] == pytest.approx((12 + 101 + 102) / 3)
    assert values["A"]["total"] == 5 * 106
    assert values["A"]["both"] == 100
    assert [values["fry"][name] for name in ("second", "released", "spawned")] == [305, 105, 10]


def test_a_daily_series_is_taken_day_by_day(values):
    assert values["A"]["daily"] == (1 + 59) / 2


def test_too_few_months_leave_no_value(project, values, gaps):
    assert [values["late"][name] for name in ("summer", "spring", "total")] == [None, 305.5, None]
    days = (
        "select days_found, days from covariate_windows where tag_code = 'late' and covariate = ?"
    )
    assert project.sql(days, ["spring"]).row(0) == (122, 153)
    assert "122 of 153 days, for 1 release: late" in gaps("spring")
    assert "too few days in the series: late" in gaps("summer")
    assert "year is not known: unknown" in gaps("summer")
    assert "yearling" not in gaps("summer")


def test_a_monthly_series_gives_nothing_to_a_window_of_days(values, gaps):
    assert {row["by_day"] for row in values.values()} == {None}
    assert "monthly series" in gaps("by_day")


def test_windows_run_to_the_recoveries_of_the_whole_group(values):
    # The mean of the days from a to b is (a + b) / 2. The pair's 8 fish came on days 7, 9, 11, 21.
    for tag_code, release in {"A": 1, "B": 3}.items():
        row = values[tag_code]
        assert row["to_first"] == (release + 7) / 2
        assert row["to_median"] == (release + 11) / 2
        assert row["to_last"] == (release + 21) * (22 - release) / 2
        assert row["passage"] == (5 + 21) / 2
        assert row["to_salvage"] == (release + 31) / 2


def test_a_group_whose_recoveries_cannot_be_dated_has_no_window(values, gaps):
    assert {values[code]["to_median"] for code in ("fry", "broodless", "late")} == {None}
    assert "recoveries with no day: fry" in gaps("to_median")
    assert "before release: broodless" in gaps("to_median")
    assert "to date the window by: late" in gaps("to_median")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"months": [5, 9], "window": [0, 7]}, "months or window"),
        ({"months": [5, 13]}, "less than or equal to 12"),
        ({"lag": 1}, "go with months"),
        ({"recovery_type": "salvage"}, "goes with a recovery"),
        ({"since": "last_recovery", "until": "release"}, "not be later"),
        ({"window": [7, 0]}, "earlier day first"),
    ],
)
def test_settings_that_make_no_window(settings, message):
    with pytest.raises(CwtkitError, match=message):
        validated(Covariate, {"series": "flow"} | settings, "cwtkit.toml")


def test_an_expression_cannot_mix_days_and_months(tmp_path):
    settings = '[covariates]\nx = {series = "flow * ocean", months = [1, 2]}'
    with pytest.raises(CwtkitError, match="ocean is monthly and flow is daily"):
        make_project(tmp_path, settings, index=INDEX, flow=FLOW)


def test_regression_on_an_index_of_the_year_of_entry(tmp_path):
    summers = dict(zip(range(2001, 2009), [0.3, -1.2, 0.8, 1.9, -0.4, 0, -2, 1.1], strict=True))
    index = "year,month,pdo\n" + "".join(
        f"{year},{month},{value + (month - 7) / 10}\n"
        for year, value in summers.items()
        for month in range(1, 13)
    )
    survival = [0.02 - 0.004 * pdo + 0.0002 * (-1) ** year for year, pdo in summers.items()]
    releases = pl.DataFrame({"release_year": list(summers), "survival": survival}).with_columns(
        tag_code=pl.format("y{}", "release_year"), tagged=1000, brood_year=pl.first() - 2
    )
    settings = '[covariates]\npdo = {series = "pdo", months = [5, 9]}'
    project = make_project(tmp_path, settings, index=index, releases=releases)
    result = project.fit("regression", column="survival", formula="pdo", scale="linear")
    slope = estimate(result, "coefficient", "pdo")
    by_hand = statistics.linear_regression(list(summers.values()), survival).slope
    assert slope["lower"] < -0.004 < slope["upper"] < 0
    assert slope["estimate"] == pytest.approx(by_hand, rel=0.05)


@needs_outside
@pytest.mark.slow
def test_the_published_indices(tmp_path):
    files = (OUTSIDE / "environment" / "ocean-indices").iterdir()
    settings = """[covariates]
        pdo = {series = "ersst_pdo", months = [5, 9]}
        npgo = {series = "npgo", months = [5, 9]}"""
    project = make_project(
        tmp_path,
        settings,
        files=[file for file in files if file.suffix != ".md"],
        releases="tag_code,tagged,brood_year,release_year\nA,1,2009,2010\nB,1,2008,2010\n",
    )
    found = project.sql("select round(pdo, 4), round(npgo, 4) from release_covariates")
    assert found.rows() == [(-1.524, 1.1916)] * 2
    assert project.sql("from rejects").is_empty()
    months = dict(project.sql("select series, count(*) from covariates group by all").rows())
    expected = {"ersst_pdo": 2031, "pdo": 1456, "npgo": 903, "oni": 903, "upwelling_index": 652}
    expected |= {f"{name}_{north}n": 401 for name in ("cuti", "beuti") for north in (33, 39, 45)}
    assert {name: months[name] for name in expected} == expected
    assert project.sql("select bool_and(monthly) from staging.series_periods").item()
