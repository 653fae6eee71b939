"""Real downloads, and the Delta study's covariates worked out again from DAYFLOW."""

import polars as pl
import pytest

from support import OUTSIDE, make_project, needs_outside

pytestmark = [needs_outside, pytest.mark.slow]

SETTINGS = """
[covariates]
flow = {series = "SAC", statistic = "median", window = [0, 7]}
exports = {series = "SWP + CVP", statistic = "median", window = [0, 7]}
export_flow_ratio = {series = "(SWP + CVP) / TOT", statistic = "median", window = [0, 7]}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    files = [*(OUTSIDE / "environment").glob("*.*"), OUTSIDE / "delta" / "releases.csv"]
    return make_project(tmp_path_factory.mktemp("real"), SETTINGS, files=files)


def test_every_file_loads_with_no_rejects_and_its_records_add_up(project):
    sources = project.sql("""
        select sources.records, sum(counts.records) as counted, bool_or(outcome = 'used') as used
        from sources inner join record_counts as counts using (source)
        where sources.kind = 'series' group by source, sources.records
    """)
    assert sources.height == len(list((OUTSIDE / "environment").glob("*.*")))
    assert (sources["records"] == sources["counted"]).all()
    assert sources["used"].all()
    assert project.sql("from rejects").is_empty()


def test_dayflow_is_unbroken_across_its_changes_of_heading(project):
    days = project.sql("""
        select count(*), max(date) - min(date) + 1 from covariates
        where series in ('sac', 'exports', 'diver', 'effec', 'effdiv') group by series
    """)
    assert days.rows() == [(18_993, 18_993)] * 5


def test_readings_within_a_day_are_averaged(project):
    path = OUTSIDE / "environment" / "cdec_15_minute.csv"
    readings = pl.read_csv(path, null_values="---")
    days = readings.group_by(day=pl.col("DATE TIME").str.head(8)).agg(pl.col("VALUE").mean())
    loaded = project.sql("select value from covariates where series = 'jer_el_cond' order by date")
    assert loaded["value"].to_list() == pytest.approx(days.sort("day")["VALUE"].to_list())


def test_windows_reproduce_the_delta_covariates(project):
    releases = project.sql("from release_covariates where file_flow is not null")
    assert releases.height == 87  # those released in the Bay have none
    for name in ("flow", "exports"):
        assert releases[name].to_list() == releases[f"file_{name}"].to_list()
    given = releases["file_export_flow_ratio"].to_list()
    assert releases["export_flow_ratio"].to_list() == pytest.approx(given, abs=5e-5)  # four places
