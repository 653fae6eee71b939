"""The simulated fish and samples follow the rates that the truth states."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cwtkit import CwtkitError
from cwtkit.simulation import simulate
from cwtkit.toolkit.cohorts import cohort_sizes

STEADY = {"brood_sd": 0, "release_sd": 0, "harvest_sd": 0, "maturation_sd": 0}


@pytest.fixture(scope="module")
def large():
    hatcheries = [{"name": "A", "codes": 20, "flow_slope": 0.005}, {"name": "B", "codes": 20}]
    return simulate(hatcheries=hatcheries, last_run_year=2030)


def assert_centred(errors):
    """The mean error is within four standard errors of zero."""
    errors = np.asarray(errors)
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(len(errors))


def test_cohort_analysis_of_the_recoveries_gives_the_true_survival(large):
    by_age = large.recoveries.group_by("tag_code", "age").agg(pl.col("estimated").sum())
    removals = by_age.sort("tag_code", "age")["estimated"].to_numpy().reshape(-1, 4)
    survival = cohort_sizes(removals, [0.4, 0.3, 0.2, 0.1])[:, 0] / 100_000
    ratio = survival / large.truth["survival"].to_numpy()
    assert_centred(ratio - 1)
    assert ratio.std() < 0.1


def test_exploitation_rate_is_the_share_of_adult_equivalents_caught(large):
    caught = pl.col("adult_equivalent") * pl.col("ocean_catch") + pl.col("river_catch")
    realised = large.truth_by_age.group_by("tag_code", maintain_order=True).agg(
        rate=caught.sum() / (caught + pl.col("escapement")).sum()
    )
    assert_centred(realised["rate"] - large.truth["exploitation_rate"])


def test_exploitation_rate_of_two_ages_by_hand():
    fisheries = [
        {"name": "Troll", "code": 10, "harvest_rates": [0.1, 0.5]},
        {"name": "Net", "code": 24, "water": "river", "harvest_rates": [0, 0.2]},
    ]
    truth = simulate(
        natural_mortality=[0.5, 0.2], maturation_rates=[0.25, 1], fisheries=fisheries, **STEADY
    ).truth
    fished = 0.9 * 0.25 + 0.9 * 0.75 * 0.8 * 0.5 * 0.8
    unfished = 0.25 + 0.75 * 0.8
    assert truth["exploitation_rate"].to_numpy() == pytest.approx(1 - fished / unfished)


def test_fish_meet_each_fate_at_its_rate(large):
    ages = large.truth_by_age.filter(pl.col("age") == 4)
    at_sea = ages["cohort"] * (1 - ages["natural_mortality"])
    run = ages["river_catch"] + ages["escapement"]
    assert_centred(ages["ocean_catch"] - at_sea * ages["ocean_harvest_rate"])
    assert_centred(run - at_sea * (1 - ages["ocean_harvest_rate"]) * ages["maturation_rate"])
    assert_centred(ages["river_catch"] - run * ages["river_harvest_rate"])


def test_each_fishery_is_sampled_at_its_rate_and_expands_to_its_catch(large):
    keys = ["tag_code", "age", "location"]
    found = large.recoveries.group_by(keys).agg(pl.col("observed", "estimated").sum())
    both = large.truth_by_fishery.join(found, on=keys)
    assert len(both) == len(large.truth_by_fishery)
    assert_centred(both["observed"] - 0.2 * both["caught"])
    assert_centred(both["estimated"] - both["caught"])


def test_log_survival_is_linear_in_the_flow_after_release():
    simulation = simulate(**STEADY)
    truth = simulation.truth.filter(pl.col("hatchery") == "Upriver (simulated)")
    expected = 0.012 * np.exp(0.005 * (truth["flow"].to_numpy() - 200))
    assert truth["survival"].to_numpy() == pytest.approx(expected)
    first_month = simulation.flow.filter(
        pl.col("date").is_between(pl.date(2004, 5, 1), pl.date(2004, 5, 30))
    )
    assert truth["flow"][0] == pytest.approx(first_month["simulated_flow"].mean())


def test_a_release_escapes_to_its_own_hatchery(large):
    racks = large.recoveries.filter(pl.col("fishery") == 50).join(large.releases, on="tag_code")
    assert (racks["location"] == racks["hatchery"]).all()


def test_the_seed_fixes_everything():
    first, again, other = simulate(seed=4), simulate(seed=4), simulate(seed=5)
    assert_frame_equal(first.recoveries, again.recoveries)
    assert_frame_equal(first.catch_samples, again.catch_samples)
    assert not first.truth["survival"].equals(other.truth["survival"])


def test_an_earlier_last_year_only_hides_later_recoveries():
    early, late = simulate(), simulate(last_run_year=2027)
    assert_frame_equal(early.recoveries, late.recoveries.filter(pl.col("run_year") <= 2024))
    assert set(early.truth.filter(~pl.col("complete"))["brood_year"]) == {2020, 2021, 2022}
    assert late.truth["complete"].all()


def test_an_unsampled_fishery_has_catch_but_no_recoveries():
    fishery = {"name": "Hidden", "code": 40, "harvest_rates": [0.1] * 4, "sampling_rate": 0}
    simulation = simulate(fisheries=[fishery])
    strata = simulation.catch_samples.filter(pl.col("fishery") == 40)
    assert strata["caught"].min() > 0 == strata["sampled"].max()
    assert set(simulation.recoveries["recovery_type"]) == {"escapement"}


def test_without_fisheries_nothing_is_exploited():
    assert simulate(fisheries=[]).truth["exploitation_rate"].to_numpy() == pytest.approx(0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"brods": 3}, 'Did you mean "broods"'),
        ({"maturation_rates": [0.1, 0.3, 0.5, 0.9]}, "last of maturation_rates must be 1"),
        ({"natural_mortality": [0.4]}, "natural_mortality has 1 values"),
        ({"last_run_year": 2004}, "must be 2005 or later"),
        ({"hatcheries": [{"name": "A"}, {"name": "A"}]}, 'are named "A"'),
        ({"hatcheries": [{"name": "A", "survival": 0.9}]}, "which is above 1"),
        (
            {"fisheries": [{"name": n, "code": 10, "harvest_rates": [0.5] * 4} for n in "AB"]},
            "must add to less than 1",
        ),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(CwtkitError, match=message):
        simulate(**settings)
