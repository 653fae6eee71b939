"""Hilborn et al. (1992), and real RMIS downloads."""

import polars as pl
import pytest
from pytest import approx

from support import OUTSIDE, PUBLISHED, estimate, make_project, needs_outside, table


def test_table_3_2(tmp_path):
    project = make_project(tmp_path / "p", example="priest-rapids")
    project.run("survival")
    result = project.result("survival")
    survival = estimate(result, "survival", "131202")
    assert survival["estimate"] == approx(0.06181, abs=5e-6)
    assert survival["lower"] < 0.06181 < survival["upper"]
    assert survival["flag"] is None
    ages = table(result, "cohorts")
    assert ages["cohort"].to_list() == approx([9420, 5464, 2888, 408, 3], abs=1)
    printed = [0.06181, 0.03585, 0.01895, 0.00268, 0.00002]
    assert ages["survival_to_age"].to_list() == approx(printed, abs=5e-6)


TABLE_4_7 = [
    (0.050, 0.0019),
    (0.050, 0.0062),
    (0.056, 0.0069),
    (0.050, 0.0090),
    (0.064, 0.0356),
    (0.052, 0.011),  # Printed as 0.0011, against its own CV of 0.215.
    (0.056, 0.0180),
    (0.061, 0.0264),
    (0.069, 0.0374),
    (0.117, 0.1062),
]
"""Means and standard deviations of 100 trials. The last row, with CVs of 1, is too skewed for a
mean of so few to be compared."""


def test_table_4_7(project_of):
    """The paper does not print its strata. These have its survival of 0.05 and about its counting
    error, with half of the cohort found as catch."""
    rows = ["tag_code,age,recovery_type,area,observed,estimated"]
    for age, alive, tags in (2, 0.6, 20), (3, 0.42, 30), (4, 0.336, 30), (5, 0.3024, 20):
        rows += [f"T1,{age},catch,{area},{tags},{tags * 25 * alive}" for area in "ABCD"]
        rows += [f"T1,{age},escapement,,{4 * tags},{tags * 100 * alive}"]
    project = project_of(releases="tag_code,tagged\nT1,400000", recoveries="\n".join(rows))
    found = table(project.fit("vpa", draws=10_000, sensitivity=True), "sensitivity")

    no_error, release = found.row(0, named=True), found.row(4, named=True)
    assert no_error["mean"] == approx(0.050, abs=5e-4)
    assert release["release_cv"] == 0.5
    assert release["mean"] == approx(0.05 * 1.25 * 1.005, rel=0.02)
    for mean, (printed, sd) in zip(found["mean"], TABLE_4_7, strict=False):
        assert mean == approx(printed, abs=2 * sd / 10 + 5e-4)
    assert found[1:5]["cv"].arg_max() == 3


@pytest.fixture(scope="module")
def rmis(tmp_path_factory):
    projects = {}

    def project(name):
        if name not in projects:
            files = sorted((OUTSIDE / "rmis" / name).glob("*.csv"))
            projects[name] = make_project(tmp_path_factory.mktemp(name) / "p", files=files)
        return projects[name]

    return project


@needs_outside
def test_priest_rapids_from_rmis(rmis):
    result = rmis("priest-rapids").fit("vpa")
    assert estimate(result, "survival", "131202")["estimate"] == approx(0.06384, abs=5e-6)
    # RMIS has changed since 1992, so the paper's other codes agree only in pattern.
    printed = pl.read_csv(
        PUBLISHED / "priest-rapids" / "published_survival.csv",
        schema_overrides={"tag_code": pl.String},
    )
    both = table(result, "survival").join(printed, on="tag_code", suffix="_printed")
    assert len(both) == 15
    assert both.select(pl.corr("survival", "survival_printed")).item() > 0.95


@needs_outside
@pytest.mark.parametrize("name", ["columbia", "central-valley", "mixed-versions"])
def test_defaults_on_other_downloads_match_the_recursion_in_sql(rmis, name):
    project = rmis(name)
    survival = table(project.fit("vpa"), "survival")
    expected = project.sql("""
        select tag_code, sum(estimated / [0.6, 0.42, 0.336, 0.3024, 0.27216][least(age, 6) - 1])
            / any_value(tagged) as expected
        from recoveries join releases using (tag_code)
        where age >= 2 and recovery_type not in ('juvenile', 'salvage')
        group by tag_code
    """)
    both = survival.join(expected, on="tag_code").filter(pl.col("expected") > 0)
    finished = both.filter(~pl.col("flag").str.contains("projected|incomplete").fill_null(False))
    assert len(finished) >= 10
    assert finished["survival"].to_list() == approx(finished["expected"].to_list())
    assert finished.select((pl.col("survival").is_between("lower", "upper")).all()).item()
    assert (both["survival"] >= both["expected"] * (1 - 1e-9)).all()
