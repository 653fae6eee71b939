"""Passage loss, repeat counts and uncertain natural mortality, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from cwtkit import CwtkitError
from support import estimate, table

RELEASES = "tag_code,tagged,brood_year\nA,1000000,2000\nB,1000000,2001\nC,1000000,2002"
RECOVERIES = """tag_code,run_year,recovery_type,observed,estimated
A,2002,river_catch,20000,20000
A,2002,escapement,40000,40000
B,2003,river_catch,10000,10000
B,2003,escapement,20000,20000
C,2004,river_catch,30000,30000
C,2004,escapement,60000,60000
"""


@pytest.fixture(scope="module")
def fit(project_of):
    """Every fish is seen, so with `sampling` there is no counting error."""
    project = project_of(releases=RELEASES, recoveries=RECOVERIES)
    usual = {"oldest_age": 2, "natural_mortality": [0.4], "draws": 8000}
    return lambda **settings: project.fit("vpa", **usual | settings)


def limits(row):
    return row["lower"], row["estimate"], row["upper"]


def test_passage_loss_by_year_with_its_bounds(fit):
    dams = {"run_years": [2002], "conversion": 0.8, "lower": 0.5, "upper": 0.9}
    passage = [dams, {"run_years": [2003], "conversion": 0.5}]
    result = fit(passage=passage, errors={"replicates": False})
    run = 20_000 + 40_000 / np.array([0.9, 0.8, 0.5])
    assert limits(estimate(result, "survival", "A")) == approx(run / 0.6e6, rel=0.015)
    assert limits(estimate(result, "exploitation_rate", "A")) == approx(2e4 / run[::-1], rel=0.015)
    lost = table(result, "passage")
    assert lost["arrived"].to_list() == approx([40_000, 20_000, 60_000])
    assert lost["lost"].to_list() == approx([10_000, 20_000, 0])
    assert lost.select("lost_lower", "lost_upper").row(0) == approx((40_000 / 9, 40_000))
    assert "passage has no rate for 2004" in " ".join(result.warnings)


def test_an_entry_without_years_covers_the_others(fit):
    passage = [{"conversion": 0.5}, {"run_years": [2003], "conversion": 1}]
    rates = table(fit(passage=passage, draws=0), "survival")["exploitation_rate"]
    assert rates.to_list() == approx([1 / 5, 1 / 3, 1 / 5])


def test_natural_mortality_drawn_with_error(fit):
    result = fit(errors={"process": "sampling", "natural_mortality": 0.3})
    factor = stats.lognorm(np.sqrt(np.log(1.09)), scale=1 / np.sqrt(1.09))
    expected = 0.06 / 0.6 ** np.array([factor.ppf(0.025), 1, factor.ppf(0.975)])
    assert limits(estimate(result, "survival", "A")) == approx(expected, rel=0.015)
    assert "errors in natural mortality, but not" in result.headline


def test_tables_4_3_to_4_5_and_the_corrections_that_they_give(fit):
    """Grays River in 1983, Puyallup in 1981, and Inch Creek's coho and chum."""
    ponds = [{"booked": 79_109, "counted": 74_579}, {"booked": 767_000, "counted": 647_266}]
    marks = [{"detected": 247, "missed": 4}, {"detected": 39, "missed": 3}]
    result = fit(release_counts=ponds, mark_checks=marks, errors={"replicates": False})
    counts = table(result, "release_counts")
    assert counts["overcount"][0] == approx(0.0607, abs=5e-5)
    assert counts["loss"][1] == approx(0.156, abs=5e-4)
    assert table(result, "mark_checks")["missing"].to_list() == approx([0.016, 0.077], abs=5e-4)

    kept, found = np.array([74_579 / 79_109, 647_266 / 767_000]), np.array([251 / 247, 42 / 39])
    spawners = 40_000 * 293 / 286
    row = estimate(result, "survival", "A")
    assert row["estimate"] == approx((20_000 + spawners) / 0.6e6 / kept.mean())
    of_release = kept.std(ddof=1) * 1.5**0.5 / kept.mean()
    of_spawners = found.std(ddof=1) * 1.5**0.5 * 40_000 / (20_000 + spawners)
    assert row["se"] / row["estimate"] == approx(np.hypot(of_release, of_spawners), rel=0.04)


def test_table_4_6_is_the_variation_between_broods(fit):
    row = table(fit(draws=0), "survival_variation").row(0, named=True)
    assert (row["mean"], row["variance"], row["cv"]) == approx((0.1, 0.05**2, 0.5))
    assert (row["broods"], row["brood_years"]) == (3, "2000–2002")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"passage": {"conversion": 80}}, "less than or equal to 1"),
        ({"passage": {"conversion": 0.8, "lower": 0.7}}, "both lower and upper"),
        ({"passage": {"conversion": 0.8, "lower": 0.9, "upper": 1}}, "between lower and upper"),
        ({"passage": [{"conversion": 0.8}, {"conversion": 0.7}]}, "two rates"),
        ({"errors": {"process": "sampling", "replicates": True}}, "remove it or process"),
        ({"step": "month", "errors": {"natural_mortality": 0.1}}, "applies only with"),
        ({"maturation": {2: 1}, "maturation_drift": True}, "do not drift"),
    ],
)
def test_a_mistake_is_named(fit, settings, message):
    with pytest.raises(CwtkitError, match=message):
        fit(**settings)
