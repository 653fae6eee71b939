"""Monte Carlo errors and contribution variances against their closed forms."""

import numpy as np
import pytest
from pytest import approx

from cwtkit.plugins.vpa.cohorts import reconstruction, tally
from cwtkit.plugins.vpa.draws import batches
from cwtkit.plugins.vpa.draws.intervals import statistics, summary
from cwtkit.plugins.vpa.errors import Errors
from support import estimate, table

RELEASES = """tag_code,tagged,total_released,brood_year,hatchery,kind
C1,10000,40000,2000,Alder,caught
C2,10000,20000,2000,Birch,caught
E1,10000,,2000,Alder,escaped
LOW,10000,10000,2000,Cedar,low
FRACTION,10000,10000,2000,Cedar,uncounted
BARE,10000,10000,2000,Cedar,uncounted
"""
RECOVERIES = """tag_code,run_year,recovery_type,area,observed,estimated,sampling_fraction
C1,2002,ocean_catch,North,400,2000,
C2,2002,ocean_catch,North,400,2000,
E1,2002,escapement,Hatchery,200,1000,
E1,2002,escapement,River,200,1000,
LOW,2002,ocean_catch,South,400,200,
FRACTION,2002,ocean_catch,East,,800,0.5
BARE,2002,ocean_catch,West,,2000,
"""
# 400 tags each: a Poisson count has a CV of 0.05.


@pytest.fixture(scope="module")
def fit(project_of):
    project = project_of(releases=RELEASES, recoveries=RECOVERIES)
    defaults = {"oldest_age": 2, "natural_mortality": [0], "draws": 6000}

    def fit(errors=(), **settings):
        errors = {"replicates": False} | dict(errors)
        return project.fit("vpa", **defaults | settings, errors=errors)

    return fit


def cv(result, term):
    row = estimate(result, "survival", term)
    return row["se"] / row["estimate"]


def test_poisson_counts_whatever_the_expansion_or_the_way_it_is_given(fit):
    result = fit()
    for term in ("C1", "E1", "LOW", "FRACTION", "BARE"):
        assert cv(result, term) == approx(0.05, rel=0.04), term
    row = estimate(result, "survival", "C1")
    assert (row["lower"], row["upper"]) == approx((361 / 2000, 440 / 2000), abs=0.001)


def test_negative_binomial_counts_scale_the_variance_by_the_dispersion(fit):
    result = fit(errors={"process": "negative_binomial", "dispersion": 4})
    assert cv(result, "C1") == approx(0.1, rel=0.04)


def test_sampling_alone_varies_only_the_tags_that_were_missed(fit):
    result = fit(errors={"process": "sampling"})
    assert cv(result, "C1") == approx(0.05 * np.sqrt(1 - 0.2), rel=0.04)
    low = estimate(result, "survival", "LOW")
    assert (low["lower"], low["estimate"], low["upper"]) == approx((0.02, 0.02, 0.02))


@pytest.mark.parametrize(
    ("source", "of_catch", "of_escapement"),
    [
        ("count", 0.2 / np.sqrt(2), 0.2 / np.sqrt(2)),  # Each release in each stratum.
        ("sampling_fraction", 0.2, 0),  # Shared by the two releases in the one catch stratum.
        ("escapement", 0, 0.2),  # Shared by the year's two escapement strata.
        ("release", 0.2 / np.sqrt(2), 0.2),  # Each release.
    ],
)
def test_each_measurement_error_acts_where_it_should(fit, source, of_catch, of_escapement):
    result = fit(by=["kind"], errors={source: 0.2})
    for term, error, counting in (
        ("caught", of_catch, 0.05 / 2**0.5),
        ("escaped", of_escapement, 0.05),
    ):
        mean = 1 + error**2 if source in ("sampling_fraction", "release") else 1  # They divide.
        assert cv(result, term) == approx(mean * np.hypot(error, counting), rel=0.04)


def test_a_survey_has_a_shared_error_that_grows_with_the_share_unsampled(fit):
    result = fit(by=["kind"], errors={"expanded_escapement": 0.3})
    assert cv(result, "escaped") == approx(np.hypot(0.3 * np.sqrt(1 - 0.2), 0.05), rel=0.04)
    assert cv(result, "caught") == approx(0.05 / 2**0.5, rel=0.04)
    assert "expanded escapement (CV up to 30%)" in result.summary


@pytest.mark.parametrize(
    ("errors", "typical"),
    [
        ({}, 0.15),
        ({"sampling_fraction": 0.1}, 0.15),
        ({"escapement": 0}, 0),
        ({"escapement": 0.2}, 0),
        ({"process": "poisson"}, 0),
        ({"replicates": False}, 0),
    ],
)
def test_the_typical_error_of_a_survey_gives_way_to_stated_ones(errors, typical):
    assert Errors(**errors).expanded_escapement == typical


def test_small_blocks_give_the_same_estimates_and_keep_errors_shared(fit, monkeypatch):
    settings = {"by": ["kind"], "draws": 3000, "errors": {"sampling_fraction": 0.2}}
    whole = fit(**settings)
    monkeypatch.setattr(reconstruction, "BLOCK", 1)
    monkeypatch.setattr(tally, "BLOCK", 1)
    monkeypatch.setattr(batches, "LARGEST_BLOCK", 4000)
    pieces = fit(**settings)
    assert pieces.estimates["estimate"].equals(whole.estimates["estimate"])
    assert cv(pieces, "caught") == approx(1.04 * np.hypot(0.2, 0.05 / np.sqrt(2)), rel=0.05)


def test_the_seed_decides_the_draws(fit):
    first, again, other = (fit(draws=200, seed=seed).estimates for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first["se"].equals(other["se"])


def test_batches_give_the_limits_of_all_the_draws_and_skip_undefined_ones():
    draws = np.random.default_rng(1).standard_normal((4, 400, 200))
    draws[1, :, ::2] = np.nan
    draws[2], draws[3] = np.nan, 0.7
    found = statistics(sum(summary(batch) for batch in np.moveaxis(draws, 1, 0)))
    assert found["upper"][:2] == approx(1.96, abs=0.04)
    assert found["lower"][:2] == approx(-1.96, abs=0.04)
    assert found["se"][:2] == approx(1, abs=0.01)
    assert np.isnan(found["mean"][2])
    assert [found[name][3] for name in found] == approx([0.7, 0, 0.7, 0.7])


def bernard_clark(tags, expansion, theta, g_catch=0.0, g_theta=0.0):
    fish, g = tags * expansion / theta, (1 - theta / expansion) / tags
    pairs = g * g_catch + g * g_theta + g_catch * g_theta
    return fish, fish**2 * (g + g_catch + g_theta - pairs + g * g_catch * g_theta)


def test_contributions_have_the_variance_of_bernard_and_clark(fit):
    errors = {"sampling_fraction": 0.1, "tagged_share": 0.2}
    rows = table(fit(draws=0, errors=errors), "contribution")
    row = rows.filter(term="C1").row(0, named=True)
    assert (row["total_catch"], row["total_catch_se"] ** 2) == approx(
        bernard_clark(400, 5, 0.25, 0.01, 0.04)
    )
    assert (row["tagged_catch"], row["tagged_catch_se"] ** 2) == approx(
        bernard_clark(400, 5, 1, 0.01)
    )
    assert row["total_catch_lower"] < row["total_catch"] < row["total_catch_upper"]


def test_releases_in_one_stratum_covary_through_its_catch(fit):
    rows = table(fit(draws=0, by=["kind"], errors={"sampling_fraction": 0.1}), "contribution")
    (first, one), (second, other) = (bernard_clark(400, 5, theta, 0.01) for theta in (0.25, 0.5))
    variance = rows.filter(term="caught")["total_catch_se"].item() ** 2
    assert variance == approx(one + other + 2 * first * second * 0.01)


def test_an_expansion_below_one_has_no_negative_variance(fit):
    assert table(fit(draws=0), "contribution").filter(term="LOW")["tagged_catch_se"].item() == 0
