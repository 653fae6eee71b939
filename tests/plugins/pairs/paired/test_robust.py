"""The default errors: the set is the replicate, and expanded recoveries count as their tags."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from calibration import _pairs as simulated
from calibration import paired as calibration
from cwtkit import CwtkitError
from cwtkit.plugins.pairs.model import ReleaseSets
from cwtkit.plugins.pairs.paired.set_regression import regress_by_set
from pair_studies import values
from support import estimate, make_project, table

RELEASES = "tag_code,tagged,pair,release_group\n" + "".join(
    f"{code},100000,{pair},{group}\n"
    for pair in ("C1", "C2", "C3")
    for code, group in ((f"A{pair}", f"T{pair}"), (f"B{pair}", f"T{pair}"), (pair, pair))
)
RECOVERIES = """tag_code,recovery_type,observed,estimated
AC1,ocean_catch,130,650
BC1,ocean_catch,170,850
C1,ocean_catch,50,250
AC2,ocean_catch,150,750
BC2,ocean_catch,150,750
C2,ocean_catch,50,250
AC3,ocean_catch,4,20
AC1,escapement,,100
BC1,escapement,,100
C1,escapement,,100
AC2,escapement,,90
BC2,escapement,,110
C2,escapement,,100
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return make_project(tmp_path_factory.mktemp("tags"), releases=RELEASES, recoveries=RECOVERIES)


@pytest.fixture(scope="module")
def catch(project):
    return project.fit("paired", recovery_types=["ocean_catch"])


def test_a_ratio_and_the_replicates_test_count_tags(catch):
    variance = 1 / 300 - 1 / 200_000 + 1 / 50 - 1 / 100_000
    assert estimate(catch, "ratio", "TC1")["se"] == pytest.approx(3 * np.sqrt(variance))
    oracle = stats.chi2_contingency([[130, 99_870], [170, 99_830]], correction=False)
    assert table(catch, "replicates")["p_value"][0] == pytest.approx(oracle.pvalue)
    assert "treated as counts" not in catch.summary


def test_a_reference_with_no_recoveries_has_no_ratio_and_stays_in_the_regression(catch):
    barren = estimate(catch, "ratio", "TC3")
    assert (barren["estimate"], barren["flag"]) == (None, "no recoveries")
    assert catch.converged and "3 pairs" in catch.headline
    # The sets agree within chance, so they are pooled, with half a tag on each side.
    assert values(catch, "typical_ratio") == pytest.approx([604.5 / 2 / 100.5], rel=1e-3)


def test_fish_with_no_count_of_tags_take_the_assumed_fraction(project):
    settings = {"recovery_types": ["escapement"], "where": "pair = 'C1'"}
    plain = project.fit("paired", **settings)
    assumed = project.fit("paired", **settings, assumed_fraction=0.25)
    assert "assumed_fraction" in plain.summary
    assert values(assumed, "ratio", "se") == pytest.approx(np.sqrt(4 / 200 + 4 / 100), rel=1e-3)


def test_catch_and_escapement_that_disagree_are_in_the_headline(project, catch):
    result = project.fit("paired")
    assert "catch gives a ratio of about 2.98, and escapement 1.00" in result.headline
    assert any("stray" in warning for warning in result.warnings)
    assert "disagree" not in catch.headline


def test_catch_and_escapement_that_agree_are_seldom_said_not_to():
    assert calibration.disagreements(1, 400) < 0.06
    assert calibration.disagreements(3, 400) > 0.9


def test_salvage_is_no_stage_of_a_hierarchical_model(project):
    with pytest.raises(CwtkitError, match='needs estimator = "paired"'):
        project.fit("hierarchical", recovery_types=["salvage"])


def many_tags(logs, set_of):
    sets = max(set_of) + 1
    recovered, references = 1e7 * np.exp(logs)[:, None], np.full((sets, 1), 1e7)
    return ReleaseSets(np.full(len(logs), 1e9), recovered, set_of, np.full(sets, 1e9), references)


def test_with_many_tags_the_interval_is_the_t_interval_of_the_sets_means():
    random, set_of = np.random.default_rng(1), np.repeat(np.arange(6), 4)
    logs = random.normal(-0.7, 0.5, 6)[set_of] + random.normal(0, 0.1, 24)
    line, converged = regress_by_set(many_tags(logs, set_of), np.ones((24, 1)), log=True)
    oracle = stats.ttest_1samp(logs.reshape(6, 4).mean(axis=1), 0)
    assert converged
    assert np.ravel(line.interval(np.eye(1))[1:]) == pytest.approx(
        oracle.confidence_interval(), rel=1e-4
    )
    below = line.errors.of(np.eye(1)).below(line.coefficients)
    assert 2 * below == pytest.approx([oracle.pvalue], rel=1e-3)


def test_one_set_has_the_interval_of_its_releases_and_a_warning():
    logs = np.array([-0.9, -0.5, -0.2, -0.7])
    line, _ = regress_by_set(many_tags(logs, np.zeros(4, int)), np.ones((4, 1)), log=True)
    expected = stats.ttest_1samp(logs, 0).confidence_interval()
    assert np.ravel(line.interval(np.eye(1))[1:]) == pytest.approx(expected, rel=1e-3)
    assert "Too few pairs or sets" in line.errors.of(np.eye(1)).warnings(["intercept"])[0]


@pytest.mark.parametrize("design", [simulated.YEARS, simulated.LOW_RATIO], ids=["years", "low"])
def test_the_typical_ratio_is_covered_where_the_papers_regression_fails(design):
    row = calibration.typical_ratio("", design, 150)
    assert row.paper.coverage < 0.85
    assert 0.9 <= row.default.coverage <= 0.98
    assert row.default.false_positives < 0.09


def test_single_ratios_and_the_replicates_test_hold_with_expanded_tags():
    row = calibration.single_ratios(40)
    assert row.paper.coverage < 0.75 and row.paper.false_positives > 0.4
    assert 0.92 <= row.default.coverage <= 0.98
    assert 0.02 <= row.default.false_positives <= 0.08


def test_the_quartiles_are_of_the_releases_and_their_references(catch):
    quartiles = table(catch, "quartiles").filter(pl.col("variable").str.ends_with("recoveries"))
    assert quartiles.select("least", "median", "most").rows() == [(20, 1500, 1500), (0, 250, 250)]
