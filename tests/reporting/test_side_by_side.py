"""Covariates' series by season, and analyses side by side."""

import statistics
from datetime import date, timedelta

import polars as pl
import pytest
from small_plugins import add_plugin

import cwtkit
from cwtkit.reporting.side_by_side import side_by_side_section
from cwtkit.store.run import Run
from support import make_project

YEARS = range(2000, 2008)
DAYS = [date(2000, 1, 1) + timedelta(n) for n in range(8 * 365)]
FLOW = "date,flow (cfs)\n" + "".join(f"{d},{(d.year - 2000) ** 2 + d.month}\n" for d in DAYS)
INDEX = "year,month,ocean\n" + "".join(
    f"{year},{month},{100 * (year - 2000) + month}\n" for year in YEARS for month in range(1, 13)
)
RELEASES = "tag_code,tagged,brood_year,release_date\n" + "".join(
    f"A{year},1000,{year - 1},{year}-06-20\n" for year in YEARS[1:]
)
SETTINGS = """
[covariates]
flow = {series = "flow", window = [0, 29]}
winter = {series = "ocean", months = [12, 2]}

[analyses]
shallow = {estimator = "line", slope = 1}
steep = {estimator = "line", slope = 3}
"""
LINE = """
frame = pl.DataFrame(dict(value=[0, 10], estimate=[0.0, 10 * settings.slope]))
return cwtkit.Result(
    pl.DataFrame(dict(quantity="slope", term="flow", estimate=[settings.slope])),
    quantities=dict(slope=cwtkit.Quantity("Slope", side_by_side=True)),
    tables=[
        cwtkit.Table("points", frame, curve=("Flow", "Fish")),
        cwtkit.Table("line", frame, section=None, curve=("Flow", "Fish")),
    ],
)
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    project = make_project(
        tmp_path_factory.mktemp("abreast"),
        SETTINGS,
        flow=FLOW,
        index=INDEX,
        releases=RELEASES,
        recoveries="tag_code,run_year,recovery_type,estimated\nA2001,2008,escapement,5\n",
    )
    add_plugin(project, "line", fit=LINE, settings='slope: float = 0\n"""The slope."""')
    return project.annual().parent


def saved(report, name):
    return pl.read_csv(report / "tables" / f"{name}.csv")


def test_a_daily_series_is_shown_for_the_months_of_its_windows(report):
    flow = saved(report, "conditions_flow")
    means = [(year - 2000) ** 2 + (6 * 30 + 7 * 31) / 61 for year in YEARS[1:]]
    assert flow["year"].to_list() == list(YEARS[1:])
    assert flow["mean"].to_list() == pytest.approx(means)
    assert flow["sd"].to_list()[3:5] == [None, pytest.approx(statistics.stdev(means[:5]))]
    assert flow["mar"][1] == 4 + 3
    assert "flow (cfs) in June to July" in (report / "report.html").read_text(encoding="utf-8")
    assert (report / "figures" / "conditions_flow.svg").is_file()


def test_a_winter_belongs_to_the_year_in_which_it_ends(report):
    means = saved(report, "conditions_ocean").select("year", "mean").rows()
    assert means[:2] == [(2000, None), (2001, pytest.approx((12 + 101 + 102) / 3))]


def test_a_plugin_gets_its_estimates_and_curves_set_side_by_side(report):
    slopes = saved(report, "side_by_side_slope")
    assert slopes.select("term", "^.*estimate$").rows() == [("flow", 1, 3)]
    curves = saved(report, "side_by_side_flow").filter(value=10)
    assert curves.select("analysis", "estimate").rows() == [("Shallow", 10), ("Steep", 30)]
    assert "Steep" in (report / "figures" / "side_by_side_flow.svg").read_text(encoding="utf-8")
    assert "Analyses side by side" in (report / "report.md").read_text(encoding="utf-8")


def run(name, estimator, terms, *, offered=True, converged=True):
    result = cwtkit.Result(
        pl.DataFrame({"quantity": "b", "term": terms, "estimate": 1.0}),
        quantities={"b": cwtkit.Quantity("Coefficient", side_by_side=offered)},
        converged=converged,
    )
    return Run(1, name, estimator, {}, None, None, None, 0, {}, {}, "", result)


def test_only_analyses_that_share_terms_are_put_together():
    runs = [
        run("null", "one", ["intercept"], converged=False),
        run("full", "one", ["intercept", "exports"]),
        run("other_model", "two", ["intercept", "exports", "flow"]),
        run("unrelated", "three", ["intercept", "size"]),
        run("private", "one", ["intercept", "exports"], offered=False),
    ]
    _, table = side_by_side_section(runs).items
    labels = [heading.label for heading in table.headings]
    assert labels == ["Term", "Null", "Full", "Other model", "Note"]
    assert table.source.frame.select("term", "null: estimate", "flag").rows() == [
        ("intercept", 1, "not converged"),
        ("exports", None, None),
        ("flow", None, None),
    ]
    assert not side_by_side_section(runs[2:]).items
