"""Printed values are from Newman and Brandes (2010), Table 2 and the text beside it."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

from cwtkit import CwtkitError
from pair_studies import CONTROL, ONE_PAIR, RYDE, project_of, simulate_relative, study, values
from support import PUBLISHED, estimate, make_project, table

PRINTED = pl.read_csv(PUBLISHED / "delta-exports" / "published_ratios.csv")


@pytest.fixture(scope="module")
def delta(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("delta"), example="delta-exports")
    project.run("trawl_ratio", "combined_ratio")
    return project


@pytest.mark.parametrize(
    ("analysis", "suffix", "last_digit"),
    [("trawl_ratio", "trawl", 0.01), ("combined_ratio", "all", 0.001)],
)
def test_ratios_and_their_errors_round_to_the_printed_ones(delta, analysis, suffix, last_digit):
    ratios = table(delta.result(analysis), "ratios")
    assert ratios["pair"].to_list() == PRINTED["pair"].cast(pl.String).to_list()
    assert ratios["estimate"].to_numpy() == pytest.approx(PRINTED[f"ratio_{suffix}"], abs=0.005)
    assert ratios["se"].to_numpy() == pytest.approx(PRINTED[f"se_{suffix}"], abs=last_digit / 2)


@pytest.mark.parametrize(
    ("analysis", "coefficients", "sd", "p", "r_squared"),
    [
        ("trawl_ratio", [0.265, -0.086], 0.18, 0.05, 0.19),
        ("combined_ratio", [-0.935, -0.214], 3.88, 0.04, 0.21),
    ],
)
def test_regressions_match_the_printed_ones(delta, analysis, coefficients, sd, p, r_squared):
    result = delta.result(analysis)
    assert values(result, "coefficient") == pytest.approx(coefficients, abs=0.0005)
    assert estimate(result, "residual_sd")["estimate"] == pytest.approx(sd, abs=0.005)
    assert estimate(result, "p_one_sided", "exports")["estimate"] == pytest.approx(p, abs=0.005)
    assert estimate(result, "r_squared")["estimate"] == pytest.approx(r_squared, abs=0.005)


@pytest.mark.parametrize(("kind", "mean"), [("juvenile", 0.26), ("ocean_catch", 0.46)])
def test_any_recovery_type_gives_ratios(delta, kind, mean):
    result = delta.fit("paired", reference=RYDE, recovery_types=[kind])
    assert values(result, "ratio").mean() == pytest.approx(mean, abs=0.006)


def test_the_weighted_regression_and_its_bands_match_statsmodels(delta):
    result = delta.fit(
        "paired",
        method="paper",
        reference=RYDE,
        formula="exports",
        standardise=False,
        at=[3000, 12_000],
    )
    ratios = table(result, "ratios")
    exports = delta.sql(f"select exports from release_groups where not {RYDE} order by pair")
    variance = ((ratios["se"] / ratios["estimate"]) ** 2).to_numpy()
    oracle = sm.WLS(
        np.log(ratios["estimate"].to_numpy()), sm.add_constant(exports.to_numpy()), 1 / variance
    ).fit()
    assert values(result, "coefficient") == pytest.approx(oracle.params)
    assert values(result, "coefficient", "lower") == pytest.approx(oracle.conf_int()[:, 0])
    assert values(result, "p_value") == pytest.approx(oracle.pvalues)

    expected = oracle.get_prediction([[1, 3000], [1, 12_000]], weights=1 / np.median(variance))
    predicted = table(result, "predictions")
    for columns, new in (
        (("lower", "upper"), False),
        (("prediction_lower", "prediction_upper"), True),
    ):
        limits = np.exp(expected.conf_int(obs=new))
        assert predicted.select(columns).to_numpy() == pytest.approx(limits)
    assert predicted["flag"].to_list() == [None, "outside the data"]


def test_the_report_names_the_sites_and_draws_both_charts(delta):
    page = delta.report().read_text(encoding="utf-8")
    assert "Georgiana Slough releases typically survived at 0.39 times the rate of Ryde" in page
    assert "Survival ratio of each of 15 releases" in page
    assert "The fitted line runs from" in page


def test_releases_that_share_a_reference_are_weighted_with_its_error():
    releases, _ = simulate_relative(1, sets=4, each=3)
    project = project_of(releases)
    result = project.fit("paired", reference=CONTROL, formula="exports", weighted=True)
    ratios = table(result, "ratios")
    shared = (1 / ratios["reference_recovered"] - 1 / 60_000).to_numpy()
    covariance = np.kron(np.eye(4), np.ones((3, 3))) * shared
    covariance += np.diag((1 / ratios["recovered"] - 1 / 60_000).to_numpy())
    exports = releases.drop_nulls().sort("pair", "tag_code")["exports"].to_numpy()
    oracle = sm.GLS(np.log(values(result, "ratio")), sm.add_constant(exports), covariance).fit()
    assert values(result, "coefficient") == pytest.approx(oracle.params)
    assert values(result, "coefficient", "se") == pytest.approx(oracle.bse)
    assert (
        "share a reference" in project.fit("paired", reference=CONTROL, weighted=False).warnings[0]
    )


def test_no_recoveries_is_a_ratio_of_zero_that_stays_in_the_regression():
    recovered = [[0, 0], [4, 16], [5, 25], [10, 30], [10, 30], [10, 40]]
    project = project_of(study([0, 1, 2], 10_000, recovered))
    plain = project.fit("paired", reference=CONTROL, link="identity", weighted=False)
    zero = estimate(plain, "ratio", "T1")
    share = stats.binomtest(0, 40).proportion_ci().high
    assert (zero["estimate"], zero["se"], zero["flag"]) == (0, None, "no recoveries")
    assert zero["upper"] == pytest.approx(share / (1 - share))
    assert values(plain, "coefficient") == pytest.approx([(0 + 0.5 + 0.6) / 3])
    assert not plain.warnings

    logged = project.fit("paired", reference=CONTROL, weighted=False)
    assert values(logged, "coefficient") == pytest.approx([np.log([0.5 / 40, 0.5, 0.6]).mean()])
    assert "half a fish for T1" in logged.warnings[0]


def test_one_pair_has_a_ratio_and_no_regression():
    result = project_of(ONE_PAIR).fit("paired", reference=CONTROL)
    assert result.estimates.select("quantity", "estimate").rows() == [("ratio", 0.5)]


def test_a_regression_needs_more_releases_than_coefficients(delta):
    with pytest.raises(CwtkitError, match=r"2 coefficients.*there are 2 pairs"):
        delta.fit("paired", reference=RYDE, formula="exports", where="pair <= 2")


def test_the_mean_ratios_of_figure_2_are_as_printed(delta):
    result = delta.result("combined_ratio")
    means = table(result, "recovery_types")
    assert means["recovery_type"].to_list() == ["inland", "juvenile", "ocean_catch", "salvage"]
    assert means["mean_ratio"][:3].to_numpy() == pytest.approx([0.37, 0.26, 0.46], abs=0.006)
    assert means["mean_ratio"][3] == pytest.approx(16.5, abs=0.05)
    assert means["ratios"].to_list() == [14, 15, 15, 10]
    assert {"fractions", "salvage", "rates"} <= {chart.name for chart in result.charts}


def test_salvage_can_be_compared_on_its_own(delta):
    result = delta.fit("paired", reference=RYDE, formula="exports", recovery_types=["salvage"])
    assert np.nanmean(values(result, "ratio")) == pytest.approx(16.5, abs=0.05)
    assert result.converged and "were typically salvaged" in result.headline
    captions = [shown.caption for shown in (*result.tables, *result.charts)]
    assert not any("survival" in caption.lower() for caption in captions)


def test_no_limit_of_a_ratio_is_below_zero():
    # The ratios are 0.1, 0.5 and 1.2, whose t interval is 0.6 plus or minus 1.38.
    releases = study([0, 1, 2], 10_000, [[0, 10], [0, 50], [0, 120], *[[0, 100]] * 3])
    result = project_of(releases).fit("paired", reference=CONTROL, link="identity")
    limits = result.estimates.filter(quantity="typical_ratio").select("lower", "upper").row(0)
    assert limits == pytest.approx((0, 1.98), abs=0.01)
