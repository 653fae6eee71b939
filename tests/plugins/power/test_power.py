"""The power estimator, through projects."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import optimize, stats

from cwtkit import CwtkitError
from cwtkit.simulation import simulate, tables
from cwtkit.toolkit.cohorts import cohort_sizes
from support import estimate, make_project, table

# One fish in 1,000 is found in a troll sample of a fifth, and one in 1,000 at the hatchery.
RELEASES = """tag_code,tagged,brood_year,flow
A,100000,2000,1
B,100000,2003,3
C,100000,2004,1
"""
RECOVERIES = """tag_code,run_year,recovery_type,observed,estimated
A,2002,ocean_catch,100,500
A,2003,escapement,100,100
A,2001,juvenile,70,
B,2005,ocean_catch,3,15
"""
# Four records are too few to show by themselves that nothing is missing.
WHOLE = """
[[evidence]]
run_years = [2002, 2003, 2004, 2005]
catch = "complete"
escapement = "complete"
"""
AGES = {"oldest_age": 3, "natural_mortality": {2: 0.5, 3: 0.2}}
CODES = 600


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    return make_project(tmp_path_factory.mktemp("e"))


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    return make_project(
        tmp_path_factory.mktemp("h"), WHOLE, releases=RELEASES, recoveries=RECOVERIES
    )


@pytest.fixture(scope="module")
def replicates():
    """Many releases of one brood, all with the same true rates."""
    hatchery = {"name": "A", "codes": CODES, "tagged": 50_000}
    return simulate(broods=1, last_run_year=2009, hatcheries=[hatchery], release_sd=0)


@pytest.fixture(scope="module")
def replicated(tmp_path_factory, replicates):
    files = tables(replicates, "plain")
    del files["flow"]
    return make_project(tmp_path_factory.mktemp("r"), **files)


def value(result, quantity, term):
    return estimate(result, quantity, term)["estimate"]


@pytest.mark.parametrize(
    ("effect", "cv", "expected"), [(0.5, 0.8, 0.61), (0.2222, 0.5, 0.46), (0, 0.8, 0.15)]
)
def test_exact_power_for_cases_of_table_6_1(empty, effect, cv, expected):
    """Independent exact values; the paper's own, from 100 trials, are 54%, 43% and 19%."""
    result = empty.fit("power", slope={"effects": effect, "cvs": cv, "alphas": 0.15, "years": 15})
    term = f"effect={effect}, cv={cv}, alpha=0.15, years=15"
    assert value(result, "power", term) == pytest.approx(expected, abs=0.005)


def test_tables_6_2_to_6_4(empty):
    """At an effect of 50%. Each printed value rests on 100 trials."""
    printed = {(0.1, 0.5): 71, (0.1, 0.8): 48, (0.05, 0.5): 62, (0.05, 0.8): 32}
    printed |= {(0.01, 0.5): 32, (0.01, 0.8): 14}
    slope = {"effects": 0.5, "cvs": [0.5, 0.8], "alphas": [0.01, 0.05, 0.1], "years": 15}
    grid = table(empty.fit("power", slope=slope), "slope")
    for (alpha, cv), detected in printed.items():
        power = grid.filter(alpha=alpha, cv=cv)["power"].item()
        assert stats.binomtest(detected, 100, power).pvalue > 0.05 / len(printed), (alpha, cv)


def test_with_no_question_it_gives_the_slope_grid(empty):
    assert set(empty.fit("power").estimates["quantity"]) == {"power"}


def test_pairs_need_no_data(empty):
    result = empty.fit("power", pairs={"slope": 0.3, "recovery_rate": 0.0001})
    assert set(result.estimates["quantity"]) == {"pairs_needed"}
    assert "rough guide" in result.warnings[0]


def test_flows_can_be_drawn_from_a_covariate(by_hand):
    """Flow is at one end of its range in a third of the years, and at the other in the rest."""
    case = {"effects": 0.5, "cvs": 1, "alphas": 0.05, "years": 12, "covariate": "flow"}
    wet = np.arange(13)
    shift = 0.5 * np.sqrt(4 * wet * (12 - wet) / 12)
    expected = stats.binom.pmf(wet, 12, 1 / 3) @ stats.nct.sf(stats.t.isf(0.05, 10), 10, shift)
    result = by_hand.fit("power", slope=case)
    assert result.estimates["estimate"].item() == pytest.approx(expected, abs=0.003)


def test_tags_needed_by_hand(by_hand):
    """A troll tag stands for 5 / 0.5 = 10 recruits, and a hatchery tag for 1 / 0.4 = 2.5."""
    result = by_hand.fit("power", tags={"cvs": 0.1}, assurance="average", **AGES)
    survival = 0.001 * (10 + 2.5)
    variance = 0.001 * (10**2 + 2.5**2) - survival**2
    expected = variance / (0.1 * survival) ** 2
    assert value(result, "tags_needed", "survival, cv=0.1") == pytest.approx(expected, abs=1)
    assert value(result, "tags_needed", "escapement, cv=0.1") == pytest.approx(99_900, abs=1)
    assert "1 release of brood 2000, at a survival to age 2 of 1.25%" in result.summary
    assert not result.warnings


def test_half_the_survival_needs_twice_the_tags(by_hand):
    result = by_hand.fit("power", tags={"cvs": 0.1}, survival=0.00625, **AGES)
    assert value(result, "tags_needed", "escapement, cv=0.1") == pytest.approx(199_900, abs=1)


def test_tags_needed_match_the_spread_between_replicate_releases(replicated, replicates):
    """The CV of 600 estimates has a relative standard error of 3%."""
    by_age = replicates.recoveries.group_by("tag_code", "age").agg(
        pl.col("estimated").filter(recovery_type=kind).sum().alias(kind)
        for kind in ("ocean_catch", "river_catch", "escapement")
    )
    fish = by_age.sort("tag_code", "age").drop("tag_code", "age").to_numpy().reshape(CODES, 4, 3)
    mortality = np.array([0.4, 0.3, 0.2, 0.1])
    cohort = cohort_sizes(fish.sum(axis=2), mortality)
    maturation = fish[..., 1:].sum(axis=2) / (cohort * (1 - mortality) - fish[..., 0])
    at_sea, unfished = cohort[:, 0], 0
    for age in range(4):
        at_sea = at_sea * (1 - mortality[age])
        unfished, at_sea = unfished + at_sea * maturation[:, age], at_sea * (1 - maturation[:, age])
    seen = {
        "survival": cohort[:, 0],
        "exploitation rate": 1 - fish[..., 2].sum(axis=1) / unfished,
        "river catch, Washington, net": fish[..., 1].sum(axis=1),
    }
    grid = table(replicated.fit("power", oldest_age=5, tags={"cvs": 0.1}), "tags")
    for name, estimates in seen.items():
        row = grid.row(by_predicate=pl.col("estimate_of") == name, named=True)
        predicted = 0.1 * np.sqrt(row["tagged_average"] / 50_000)
        assert predicted == pytest.approx(stats.variation(estimates), rel=0.09), name
    rate = grid.filter(estimate_of="exploitation rate")["value"].item()
    assert rate == pytest.approx(replicates.truth["exploitation_rate"][0], abs=0.005)


def test_detectable_differences_match_normal_theory(by_hand):
    result = by_hand.fit("power", difference={"tagged": 400_000, "trials": 20_000}, **AGES)
    effective_tags = {"vpa": 400 * 12.5**2 / (10**2 + 2.5**2), "glim": 800, "glim_catch": 400}
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
    for method, tags in effective_tags.items():
        expected = optimize.brentq(lambda d, n=tags: d * np.sqrt(n / (2 - d)) - z, 0, 1)
        found = value(result, "detectable_difference", f"{method}, tagged=400000")
        assert found == pytest.approx(expected, rel=0.02), method
    assert table(result, "difference")["false_alarms"].to_list() == pytest.approx(
        [0.05] * 3, abs=0.005
    )


def test_poor_escapement_data_favour_glim_on_catch_alone(replicated):
    def falls(**errors):
        found = table(
            replicated.fit("power", oldest_age=5, difference={"tagged": 200_000, **errors}),
            "difference",
        )
        return dict(found.select("method", "difference").iter_rows()), found["false_alarms"]

    (clean, _), (noisy, false_alarms) = falls(), falls(escapement_cv=0.4)
    assert clean["glim"] < clean["vpa"] < clean["glim_catch"]
    assert noisy["glim_catch"] < noisy["vpa"] < noisy["glim"]
    assert false_alarms[0] > 0.3


def test_variation_between_like_groups_sets_a_floor(by_hand):
    result = by_hand.fit("power", difference={"tagged": 10**9, "survival_cv": 0.2}, **AGES)
    floor = 1 - np.exp(-2.8016 * np.sqrt(2 * np.log(1.04)))
    assert result.estimates["estimate"].to_list() == pytest.approx([floor] * 3, rel=0.04)


def test_too_few_tags_detect_nothing(by_hand):
    result = by_hand.fit("power", difference={"tagged": [1, 300]}, **AGES)
    assert result.estimates["estimate"].null_count() == 6
    assert set(result.estimates["flag"]) == {"none detectable"}


def test_all_four_questions_are_reproducible(replicated):
    questions = {"slope": {}, "tags": {}, "pairs": {}, "difference": {"tagged": 50_000}}
    first, second = (replicated.fit("power", oldest_age=5, **questions) for _ in range(2))
    assert_frame_equal(first.estimates, second.estimates, check_exact=True)
    assert first.estimates["quantity"].n_unique() == 4


def test_gaps_in_the_recoveries_are_reported(tmp_path):
    recoveries = """tag_code,run_year,recovery_type,observed,estimated
A,2002,ocean_catch,,500
A,2003,ocean_catch,7,
B,2009,escapement,5,5
B,2006,ocean_catch,9,
"""
    project = make_project(tmp_path, releases=RELEASES, recoveries=recoveries)
    result = project.fit("power", tags={}, **AGES)
    words = " ".join(result.warnings)
    for phrase in ("1 release (C)", "no escapement for 1 release (A)", "0.2 is assumed", "16 tags"):
        assert phrase in words
    assert result.left_out == {"stratum with no expanded tag": 2}
    assert "tags left out" in result.headline


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tags": {}, "oldest_age": 6}, "returned at age 6, and these releases have none"),
        ({"slope": {"effects": [50]}}, "less than or equal to 1"),
        ({"slope": {"years": []}}, "at least 1"),
        ({"slope": {"covariate": "flows"}}, 'Did you mean "flow"'),
        ({"slope": {"covariate": "tagged"}}, "differ between them"),
        ({"pairs": {"slope": 0}}, "slope of zero has no CV"),
        ({"pairs": {"scale": "logit", "ratio": 1.2}}, "ratio must be below 1"),
        ({"difference": {"alpha": 0.001}}, "needs 20000 trials"),
        ({"tags": {}, "youngest_age": 1}, "no value for age 1"),
        ({"survival": 0.01, "assurance": 0.8}, "remove it or assurance"),
        ({"youngest_age": 7, "oldest_age": 6}, "above oldest_age"),
    ],
)
def test_mistakes_are_named(by_hand, settings, message):
    with pytest.raises(CwtkitError, match=message):
        by_hand.fit("power", **settings)
