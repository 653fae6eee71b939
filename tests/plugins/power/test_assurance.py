"""Plans that suffice in most years, and CVs taken from a cohort analysis."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from calibration import power
from cwtkit import CwtkitError
from support import estimate, make_project, table

RELEASES = "tag_code,tagged,brood_year\nA,100000,2000\nB,100000,2001\nC,200000,2002"
RECOVERIES = """tag_code,run_year,recovery_type,observed,estimated
A,2002,escapement,100,100
B,2003,escapement,200,200
C,2004,escapement,600,600
"""
ANALYSES = """
[analyses.survival]
estimator = "vpa"
oldest_age = 2
draws = 0

[analyses.young]
estimator = "vpa"
where = "brood_year = 2002"
draws = 0

[[evidence]]
run_years = [2002, 2003, 2004]
catch = "complete"
escapement = "complete"
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assurance")
    return make_project(folder, ANALYSES, releases=RELEASES, recoveries=RECOVERIES)


def test_the_plan_is_a_prediction_limit_of_what_each_brood_needed(project):
    result = project.fit("power", tags={"cvs": 0.1}, oldest_age=2)
    found = np.array([0.001, 0.002, 0.003])
    needed = (1 - found) / found / 0.1**2
    own = table(result, "tags_by_brood").filter(estimate_of="survival")["tagged"]
    assert own.to_list() == approx(needed, abs=1.001)
    variance = (2 * np.log(needed).var(ddof=1) + 2 * 0.77**2) / 4 * (1 + 1 / 3)
    limit = stats.gmean(needed) * np.exp(stats.t.ppf(0.8, 4) * np.sqrt(variance))
    assert estimate(result, "tags_needed", "survival, cv=0.1")["estimate"] == approx(limit, abs=1)
    assert "four years of five" in result.headline


def test_stated_broods_are_pooled(project):
    result = project.fit("power", tags={"cvs": 0.1}, oldest_age=2, recent_broods=9)
    assert result.estimates["estimate"][0] == approx((1 - 0.00225) / 0.00225 / 0.1**2, abs=1)
    assert "in an average year" in result.headline


def test_the_slope_takes_its_cv_from_a_cohort_analysis(project):
    project.run("survival", "young")
    result = project.fit("power", slope={"cvs_from": "survival"})
    assert set(table(result, "slope")["cv"]) == {0.5}
    with pytest.raises(CwtkitError, match="no CV of survival"):
        project.fit("power", slope={"cvs_from": "young"})


def test_the_plan_suffices_in_four_years_of_five():
    row = power.simulated(4000)
    assert row.default.coverage == approx(0.8, abs=0.04)
    assert row.paper.coverage < 0.5
