"""Whole analyses of a simulated experiment with known effects."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import vl_convert
from scipy import stats

from cwtkit import CwtkitError
from support import estimate, table

GATE = {
    "strategy": {"gate": 1, "temperature": 66},
    "versus": {"gate": 0, "temperature": 63},
    "shared": {"release_site": "Bridge"},
}


@pytest.fixture(scope="module")
def plain(fit_experiment):
    sized = GATE | {
        "tagged": 50_000,
        "trawl_effort": 0.1,
        "expansion_factor": 4,
        "ocean_year": 2003,
    }
    sized["shared"] = {"release_site": "Bridge", "flow": 13_000, "noise": 0}
    sites = {"strategy": {"release_site": "Weir"}, "versus": {"release_site": "Mouth"}}
    return fit_experiment(scenarios={"gate": sized, "sites": sites | {"shared": {"gate": 0}}})


@pytest.fixture(scope="module")
def full(fit_experiment):
    return fit_experiment(
        ridge="cross_validation",
        diagnostics=True,
        scenarios={
            "gate": GATE,
            "warm": {"strategy": {"temperature": 66}, "versus": {"temperature": 63}},
        },
        averaging={"groups": {"water": "log(flow) + temperature"}},
    )


@pytest.fixture(scope="module")
def peer(experiment, plain):
    """statsmodels on the original scale, with the dispersions held at the fit's."""
    rows = experiment.rows
    trawl = (rows["recovery_type"] == "trawl").to_numpy()
    years = [~trawl & (rows["year"] == year).to_numpy() for year in range(2000, 2007)]
    matrix = np.column_stack([np.ones(160), trawl, np.tile(experiment.columns, (2, 1)), *years])
    spread = [estimate(plain, "dispersion", kind)["estimate"] for kind in rows["recovery_type"]]
    return sm.GLM(
        rows["recovered"].to_numpy(),
        matrix,
        sm.families.Poisson(),
        exposure=(rows["tagged"] * rows["factor"]).to_numpy(),
        var_weights=1 / np.array(spread),
    ).fit(tol=1e-12)


def values(result, quantity):
    return dict(result.estimates.filter(quantity=quantity).select("term", "estimate").iter_rows())


def test_original_coefficients_are_those_of_an_unstandardised_fit(experiment, plain, peer):
    ours = plain.estimates.filter(quantity="coefficient_original")
    assert ours["term"][:8].to_list() == ["intercept", "trawl", *experiment.truth]
    assert ours["estimate"].to_numpy() == pytest.approx(peer.params, abs=1e-6)
    assert ours["se"].to_numpy() == pytest.approx(peer.bse, rel=1e-5)
    for term, truth in experiment.truth.items():
        row = estimate(plain, "coefficient_original", term)
        assert abs(row["estimate"] - truth) < 3 * row["se"]
    assert not plain.warnings
    assert not plain.left_out


def test_a_scenario_gives_the_ratio_and_expected_recoveries(plain, peer):
    contrast = peer.t_test([0, 0, 3, 0, 0, 0, 0, 1] + [0] * 7)
    ratio = np.exp(contrast.effect.item())
    se = ratio * contrast.sd.item()
    row = estimate(plain, "survival_ratio", "gate")
    assert (row["estimate"], row["se"]) == pytest.approx((ratio, se), rel=1e-5)
    assert values(plain, "prediction_error")["gate"] == pytest.approx(np.sqrt(ratio + se**2))

    shared = [66, np.log(13_000), 0, 0, 0, 1]
    for kind, columns, factor in (
        ("trawl", [1, 1, *shared, *[0] * 7], 0.1),
        ("ocean", [1, 0, *shared, 0, 0, 0, 1, 0, 0, 0], 4),
    ):
        linear = peer.t_test(columns)
        mean = 50_000 * factor * np.exp(linear.effect.item())
        se, dispersion = mean * linear.sd.item(), values(plain, "dispersion")[kind]
        row = table(plain, "expected_recoveries").filter(
            scenario="gate", side="strategy", recovery_type=kind
        )
        assert row.select("estimate", "se", "prediction_error").row(0) == pytest.approx(
            (mean, se, np.sqrt(se**2 + dispersion * mean)), rel=1e-5
        )


def test_a_scenario_has_a_raw_ratio_where_releases_match_it(experiment, plain):
    releases = experiment.releases.with_columns(caught=experiment.rows["recovered"][:80])
    above = below = 0
    for _, year in releases.filter(gate=0).group_by("brood_year"):
        weir, mouth = (year.filter(release_site=site) for site in ("Weir", "Mouth"))
        first, second = (side["tagged"].dot(side["trawl_effort"]) for side in (weir, mouth))
        if first and second:
            above += weir["caught"].sum() * second / (first + second)
            below += mouth["caught"].sum() * first / (first + second)
    assert table(plain, "scenarios")["raw_trawl"].to_list() == [None, pytest.approx(above / below)]


def test_scenarios_outside_the_data_are_flagged(fit_experiment):
    usual = {"temperature": 64, "flow": 13_000}
    result = fit_experiment(
        scenarios={
            "inside": {"strategy": usual | {"temperature": 65}, "versus": usual},
            "beyond": {"strategy": usual | {"temperature": 80}, "versus": usual},
            "never_together": {"strategy": {"temperature": 69, "flow": 30_000}, "versus": usual},
        }
    )
    flags = table(result, "scenarios")["flag"].to_list()
    assert flags == [None, "outside the data", "outside the data"]
    assert "beyond the range of temperature" in result.warnings[0]
    assert "never_together" in result.warnings[1]
    assert "nearest release" in result.warnings[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shared": {}}, "depends on release_site"),
        ({"shared": {"release_site": "Brige"}}, 'Did you mean "Bridge"'),
        ({"shared": {"release_site": "Weir", "flows": 1}}, 'Did you mean "flow"'),
        ({"shared": {"release_site": "Weir", "flow": "high"}}, "needs a number"),
        ({"shared": {"release_site": "Weir", "flow": 0}}, r"log\(flow\) is not a finite"),
        ({"versus": {"gate": 0}}, "temperature in both"),
        ({"ocean_year": 1990}, "ocean_year is 1990"),
    ],
)
def test_a_mistaken_scenario_is_named(fit_experiment, changes, message):
    with pytest.raises(CwtkitError, match=f"mine.*{message}"):
        fit_experiment(scenarios={"mine": GATE | changes})


@pytest.mark.parametrize("kind", ["trawl", "ocean"])
def test_either_recovery_type_alone(experiment, fit_experiment, kind):
    result = fit_experiment(
        recoveries=kind, formula="temperature + ocean:noise", year_effects=False
    )
    rows = experiment.rows.filter(recovery_type=kind)
    columns = experiment.columns[:, [0, 2] if kind == "ocean" else [0]]
    peer = sm.GLM(
        rows["recovered"].to_numpy(),
        sm.add_constant(columns),
        sm.families.Poisson(),
        exposure=(rows["tagged"] * rows["factor"]).to_numpy(),
    ).fit(scale="dev")
    assert list(values(result, "coefficient_original").values()) == pytest.approx(peer.params)
    assert values(result, "dispersion") == pytest.approx({kind: peer.scale})


def test_terms_for_one_recovery_type_stay_out_of_survival(fit_experiment):
    result = fit_experiment(
        formula="temperature + ocean:temperature + ocean:release_site",
        dispersion="single",
        scenarios={"warm": {"strategy": {"temperature": 65}, "versus": {"temperature": 64}}},
    )
    slopes = values(result, "coefficient_original")
    assert "ocean:release_site[Bridge]" not in slopes
    assert values(result, "survival_ratio")["warm"] == pytest.approx(np.exp(slopes["temperature"]))
    expected = values(result, "expected_recoveries")
    at_sea = expected["warm, strategy, ocean"] / expected["warm, versus, ocean"]
    assert at_sea == pytest.approx(np.exp(slopes["temperature"] + slopes["ocean:temperature"]))
    assert "omits ocean:temperature" in result.warnings[0]
    assert list(values(result, "dispersion")) == [""]


def test_cross_validation_picks_the_lowest_score(full, plain, fit_experiment):
    scores = table(full, "cross_validation").filter(recovery_type="trawl", trim=0.1)
    assert scores.height == 13
    assert values(full, "ridge")[""] == scores.sort("score")["ridge"][0]
    variance = table(full, "ridges")["total_variance"]
    assert variance[0] == pytest.approx((table(plain, "coefficients")["se"] ** 2).sum())
    assert variance[6] < variance[0]

    choice = {"ridges": [0, 40, 5_000], "trim": 0.25, "score": "ocean"}
    other = fit_experiment(ridge="cross_validation", cross_validation=choice)
    scores = table(other, "cross_validation").filter(recovery_type="ocean", trim=0.25)
    assert values(other, "ridge")[""] == scores.sort("score")["ridge"][0]


def test_selection_and_averaging_find_the_true_terms(full):
    endings = table(full, "selection").group_by("direction").last()["formula"].to_list()
    assert endings == ["temperature + log(flow) + release_site + upper:gate"] * 2
    inclusion = values(full, "inclusion_probability")
    assert inclusion.pop("noise") < 0.2
    assert inclusion == pytest.approx({"water": 1, "release_site": 1, "upper:gate": 1}, abs=0.01)
    assert table(full, "models").height == 16
    ratio = estimate(full, "averaged_survival_ratio", "gate")
    assert ratio["lower"] < np.exp(-0.6 - 3 * 0.08) < ratio["upper"]
    assert ratio["upper"] - ratio["lower"] == pytest.approx(3.92 * ratio["se"], rel=0.02)


def test_leaving_out_a_term_is_the_smaller_model(full, fit_experiment):
    smaller = fit_experiment(
        formula="log(flow) + noise + release_site + upper:gate", ridge=values(full, "ridge")[""]
    )
    omitted = table(full, "omitted_terms").filter(omitted="temperature")
    assert dict(omitted.select("term", "estimate").iter_rows()) == pytest.approx(
        values(smaller, "coefficient")
    )
    assert table(full, "sensitivity").filter(term="log(flow)")["omitted"].item() == "temperature"


def test_sensitivity_to_a_recovery_type_is_its_fit_alone(experiment, fit_experiment):
    both = fit_experiment(diagnostics=True, cross_validation={"ridges": [0, 1]})
    compared = table(both, "sensitivity").join(table(both, "coefficients"), on="term")
    for kind in ("trawl", "ocean"):
        alone = values(fit_experiment(recoveries=kind), "coefficient_original")
        for term, slope in compared.select("term", pl.col(kind) / pl.col("sd")).iter_rows():
            assert slope == pytest.approx(alone[term], abs=1e-6)
        exposure = (experiment.rows["tagged"] * experiment.rows["factor"])[:80].to_numpy()
        shape = exposure * np.exp(experiment.columns @ [alone[term] for term in experiment.truth])
        assert table(both, "subset_fits")[kind].to_numpy() == pytest.approx(
            shape / shape.sum() * experiment.rows["recovered"][:80].sum(), rel=1e-5
        )


def test_condition_number_and_correlations(experiment, full):
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(experiment.covariates().original[:, 1:].T))
    expected = np.sqrt(eigenvalues[-1] / eigenvalues[0])
    assert values(full, "condition_number")[""] == pytest.approx(expected)
    flow = np.corrcoef(experiment.columns[:, :2].T)[0, 1]
    assert table(full, "correlations").row(0) == ("temperature", "log(flow)", pytest.approx(flow))


def test_best_and_worst_releases_follow_the_truth(experiment, full):
    truth = experiment.columns @ [-0.08, 0.5, 0, 0, 0, -0.6]
    ranks = dict(zip(experiment.releases["tag_code"], (-truth).argsort().argsort(), strict=True))
    for release, end in table(full, "best_and_worst").select("release_group", "end").iter_rows():
        assert ranks[release] < 15 if end == "best" else ranks[release] >= 65


def test_raw_ratios_are_equations_5_and_6(experiment, full):
    effort = pl.when(recovery_type="trawl").then("factor").otherwise(1)
    rates = experiment.rows.select(pl.col("recovered") / pl.col("tagged") / effort).to_series()
    ratios = table(full, "raw_ratios").filter(release_group="S00013", versus="S00010")
    assert ratios["raw_ratio"].to_list() == pytest.approx(
        [rates[13] / rates[10], rates[93] / rates[90]]
    )


def test_every_chart_draws(full):
    assert len(full.charts) == 15
    for chart in full.charts:
        assert "<path" in vl_convert.vegalite_to_svg(chart.spec), chart.name


def test_dropping_a_block_is_the_smaller_model(full, fit_experiment):
    smaller = fit_experiment(formula="release_site + upper:gate", ridge=values(full, "ridge")[""])
    rows = table(smaller, "residuals").filter(recovery_type="trawl")
    errors = values(full, "mean_pearson_error")
    assert errors["site-independent"] == pytest.approx((rows["pearson"] ** 2).mean())
    assert errors["none"] < errors["site-dependent"] < errors["all"]
    assert table(full, "blocks")["df"].to_list() == [145, 148, 148, 151]


def test_contributions_add_up_to_each_releases_survival(experiment, full):
    parts = table(full, "contributions")
    sums = parts.group_by("release_group").agg(pl.sum("from_average").exp())
    both = sums.join(table(full, "releases"), on="release_group")
    assert both["from_average"].to_list() == pytest.approx(both["survival"].to_list())
    slope = values(full, "coefficient_original")["temperature"]
    assert parts.filter(term="temperature")["contribution"].to_numpy() == pytest.approx(
        slope * experiment.columns[:, 0]
    )
    assert table(full, "extreme_covariates").shape == (20, 6)


def test_the_covariance_is_the_peers(plain, peer):
    sds = table(plain, "coefficients")["sd"].to_numpy()
    ours = table(plain, "covariance")["covariance"].to_numpy().reshape(15, 15) / sds / sds[:, None]
    assert ours[1:, 1:] == pytest.approx(peer.cov_params()[1:, 1:], rel=1e-4, abs=1e-9)


def test_raw_ratios_are_compared_by_a_paired_t_test(full):
    wide = table(full, "raw_ratios").pivot(
        "recovery_type", index=["year", "release_group"], values="raw_ratio"
    )
    years = wide.group_by("year").agg(pl.mean("trawl", "ocean"))
    assert values(full, "raw_ratio_p_value") == pytest.approx(
        {
            over: stats.ttest_rel(pairs["trawl"], pairs["ocean"]).pvalue
            for over, pairs in {"releases": wide, "years": years}.items()
        }
    )


def test_coefficients_without_a_row_are_a_refit(experiment, full):
    model, ridge = experiment.model(), values(full, "ridge")[""]
    cold = model.subset(rows=np.arange(160) != 7).fit(ridge)
    deleted = table(full, "deleted_rows").filter(release_group="S00007", recovery_type="trawl")
    assert deleted["estimate"].to_numpy() == pytest.approx(cold.coefficients[2:8], abs=1e-6)
