"""The example simulated-hatchery finds the truth that it was made from."""

import polars as pl
import pytest

from support import estimate, make_project, table


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("example"), example="simulated-hatchery")
    project.run()
    return project


def test_survival_is_near_the_truth_and_the_latest_broods_are_projected(project):
    truth = pl.read_csv(project.folder / "data" / "truth" / "by_release.csv")
    found = table(project.result("survival"), "survival")
    both = truth.join(found, left_on="tag_code", right_on="term", suffix="_found")
    assert len(both) == 100
    projected = both["flag"].str.contains("projected").fill_null(False)
    assert projected.equals(~both["complete"])
    finished = both.filter("complete")
    assert (finished["survival_found"] / finished["survival"]).mean() == pytest.approx(1, abs=0.03)


def test_the_true_flow_slope_is_found(project):
    slope = estimate(project.result("flow"), "coefficient", "flow")
    assert 0 < slope["lower"] < 0.005 < slope["upper"]


@pytest.mark.parametrize(
    "analysis", ["survival", "flow", "recoveries", "design", "twins", "unclipped"]
)
def test_every_analysis_runs_without_a_warning(project, analysis):
    result = project.result(analysis)
    assert result.converged
    assert not result.warnings
