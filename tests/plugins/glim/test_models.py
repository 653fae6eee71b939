"""Families, covariates, relative survival and selection, on simulated plain files."""

import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pandas import DataFrame
from scipy import stats

from support import estimate, make_project, table

FORMULA = "brood_year + age * area"
PEER = "observed ~ C(brood_year) + C(age) * area"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Brood, age, area and age:area have effects. Period, hatchery and length have none."""
    rng = np.random.default_rng(5)
    number = np.arange(24)
    releases = pl.DataFrame(
        {
            "tag_code": [f"T{n:02}" for n in number],
            "tagged": rng.integers(50_000, 200_000, 24),
            "brood_year": 2000 + number // 6,
            "hatchery": ["Upper", "Lower"] * 12,
            "flow": np.repeat([90.0, 140, 200, 120], 6),
            "length": rng.normal(80, 5, 24),
            "weight": [None, *rng.normal(6, 1, 23).tolist()],
        }
    )
    release, age, area, period = np.indices((24, 3, 3, 2)).reshape(4, -1)
    fraction = rng.uniform(0.1, 0.4, len(release))
    log_rate = -8.5 + np.log([1, 0.5, 2, 1])[release // 6] + 0.8 * age + 0.3 * area * (2 - age)
    mean = releases["tagged"].to_numpy()[release] * fraction * np.exp(log_rate)
    recoveries = pl.DataFrame(
        {
            "tag_code": releases["tag_code"].gather(release),
            "age": age + 2,
            "area": np.array(["Alaska", "Oregon", "Washington"])[area],
            "period": np.array(["early", "late"])[period],
            "observed": rng.poisson(mean * rng.gamma(8, 1 / 8, len(mean))),
            "sampling_fraction": fraction,
        }
    ).with_columns(recovery_type=pl.lit("catch"))
    return make_project(tmp_path_factory.mktemp("plain"), releases=releases, recoveries=recoveries)


@pytest.fixture(scope="module")
def result(project):
    return project.fit("glim", formula=FORMULA, against="flow", dispersion="deviance")


def peer_data(result):
    cells = table(result, "fitted")
    exposure = (cells["tagged"] * cells["sampling_fraction"]).to_numpy()
    return {"data": DataFrame(cells.to_dict(as_series=False)), "exposure": exposure}


def peer(formula, result, scale="dev"):
    return smf.glm(formula, family=sm.families.Poisson(), **peer_data(result)).fit(scale=scale)


def terms(result):
    return {step[2:] for step in table(result, "sequential")["term"][1:]}


def test_the_default_terms_are_the_factors_that_vary(project):
    main_effects = {"brood_year", "hatchery", "age", "area", "period"}
    assert terms(project.fit("glim")) == {*main_effects, "hatchery:age", "hatchery:area"}
    one_brood = project.fit("glim", where="brood_year = 2000 and hatchery = 'Upper'", strata=[])
    assert terms(one_brood) == {"release_group", "age"}


def test_a_factor_is_compared_within_broods_or_warned_of(project):
    result = project.fit("glim", compare="hatchery")
    assert "brood_year" in terms(result)
    assert "within broods" in result.headline
    by_code = project.fit("glim", compare="tag_code")
    assert "brood_year" not in terms(by_code)
    assert any("are of different broods" in warning for warning in by_code.warnings)


def test_relative_survival_is_the_exponent_of_a_main_effect(result):
    expected = peer(PEER, result)
    value, se = expected.params["C(brood_year)[T.2002]"], expected.bse["C(brood_year)[T.2002]"]
    limits = np.exp(stats.t.interval(0.95, expected.df_resid, value, se))
    row = estimate(result, "relative_survival", "2002")
    assert (row["estimate"], row["lower"], row["upper"]) == pytest.approx((np.exp(value), *limits))
    assert estimate(result, "relative_survival", "2000")["estimate"] == 1


def test_residuals_and_rates_by_stratum_agree_with_statsmodels(result):
    expected, cells = peer(PEER, result), table(result, "fitted")
    rates = expected.get_prediction(peer_data(result)["data"])
    assert cells["pearson_residual"].to_numpy() == pytest.approx(expected.resid_pearson, abs=1e-6)
    assert cells["deviance_residual"].to_numpy() == pytest.approx(expected.resid_deviance, abs=1e-6)
    assert cells["contribution_rate"].to_numpy() == pytest.approx(rates.predicted_mean)
    assert cells["contribution_rate_se"].to_numpy() == pytest.approx(rates.se_mean, rel=1e-5)


def test_drop_one_tests_only_terms_outside_interactions(result):
    whole, without = peer(PEER, result), peer("observed ~ C(age) * area", result)
    steps = table(result, "drop_one")
    assert list(steps["term"]) == ["all terms", "− brood_year", "− age:area"]
    statistic = (without.deviance - whole.deviance) / whole.scale
    assert steps["p_value"][1] == pytest.approx(stats.chi2.sf(statistic, 3), rel=1e-5, abs=0)


def test_a_covariate_and_pearsons_dispersion(project):
    result = project.fit("glim", formula="log(flow) + area + area:length", dispersion="pearson")
    expected = peer("observed ~ np.log(flow) + area + area:length", result, scale="X2")
    row = estimate(result, "coefficient", "log(flow)")
    assert row["estimate"] == pytest.approx(expected.params["np.log(flow)"])
    assert row["se"] == pytest.approx(expected.bse["np.log(flow)"], rel=1e-5)
    assert estimate(result, "dispersion")["estimate"] == pytest.approx(expected.scale)
    assert result.estimates.filter(quantity="relative_survival").is_empty()


def test_the_negative_binomial_is_the_maximum_likelihood_fit(project):
    result = project.fit("glim", formula=FORMULA, family="negative_binomial")
    expected = smf.negativebinomial(PEER, **peer_data(result)).fit(method="newton", disp=0)
    assert 1 / estimate(result, "shape")["estimate"] == pytest.approx(
        expected.params["alpha"], 1e-5
    )
    assert table(result, "fitted")["fitted"].to_numpy() == pytest.approx(expected.predict(), 1e-5)
    assert estimate(result, "dispersion")["estimate"] == 1


@pytest.mark.parametrize("formula", [FORMULA, f"{FORMULA} + brood_year:area"])
def test_relative_survival_does_not_depend_on_the_coding(project, formula):
    def survival(formula, **baselines):
        result = project.fit("glim", formula=formula, baselines=baselines)
        return table(result, "relative_survival").select("estimate", "se").to_numpy()

    usual = survival(formula)
    assert survival(formula, area="Oregon", age=4) == pytest.approx(usual, nan_ok=True)
    assert survival(f"0 + {formula}") == pytest.approx(usual, nan_ok=True)
    turned = survival(formula, brood_year=2002)
    assert turned[:, 0] == pytest.approx(usual[:, 0] / usual[2, 0])


def test_an_incomplete_brood_is_compared_at_the_ages_it_has(project):
    result = project.fit("glim", year=2006, formula="brood_year * age")
    rates = dict(
        table(result, "fitted")
        .filter(pl.col("age") <= 3)
        .unique(["brood_year", "age"])
        .group_by("brood_year")
        .agg(pl.col("contribution_rate").sum())
        .iter_rows()
    )
    row = estimate(result, "relative_survival", "2003")
    assert (row["estimate"], row["flag"]) == (
        pytest.approx(rates[2003] / rates[2000]),
        "fewer strata; unfinished",
    )


@pytest.mark.parametrize("formula", ["brood_year + age + run_year", "brood_year + flow"])
def test_confounded_broods_get_no_relative_survival(project, formula):
    result = project.fit("glim", formula=formula)
    flags = list(table(result, "relative_survival")["flag"])
    assert flags == [None, "not estimable", "not estimable", "not estimable; unfinished"]
    assert table(result, "coefficients")["flag"].str.contains("aliased").sum() == 1
    assert any("Aliased" in warning for warning in result.warnings)
    assert any("cannot be estimated for 2001, 2002, 2003" in w for w in result.warnings)


def test_plain_strata_can_be_pooled(project, result):
    pooled = project.fit("glim", formula="brood_year + age", strata=[])
    cells = table(pooled, "fitted")
    assert cells.height == 24 * 3
    assert cells["observed"].sum() == table(result, "fitted")["observed"].sum()
    row = estimate(pooled, "relative_survival", "2002")
    assert row["lower"] < 2 < row["upper"]


@pytest.mark.parametrize(
    "options",
    [
        {"formula": "1", "stepwise": {"candidates": "(brood_year + age + area + period)^2"}},
        {"formula": "(brood_year + age + area + period)^2", "stepwise": {"direction": "backward"}},
        {"formula": "brood_year + factor(age) + area + period", "stepwise": {}},
    ],
)
def test_stepwise_finds_the_true_terms(project, options):
    rule = options["stepwise"] | {"alpha": 0.001}
    result = project.fit(
        "glim", formula=options["formula"], stepwise=rule, family="negative_binomial"
    )
    assert terms(result) == {"brood_year", "age", "area", "age:area"}


def test_stepwise_never_has_an_interaction_without_its_margins(project):
    result = project.fit("glim", formula="hatchery * period", stepwise={"candidates": "age:area"})
    model = {"hatchery", "period", "hatchery:period"}
    for step in table(result, "selection")["term"][1:]:
        model ^= {step[2:]}
        assert all(set(term.split(":")) <= model for term in model), step
    assert model == terms(result) == {"age", "area", "age:area"}


def test_stepwise_keeps_what_it_is_told_to(project):
    options = {"formula": "hatchery + period + length + brood_year + age", "compare": "hatchery"}
    result = project.fit("glim", stepwise={"direction": "backward", "keep": "period"}, **options)
    assert terms(result) == {"hatchery", "period", "brood_year", "age"}
    forward = project.fit("glim", stepwise={"direction": "forward", "candidates": "1"}, **options)
    assert terms(forward) == {"hatchery", "period", "length", "brood_year", "age"}


def test_figures_against_a_covariate(result):
    charts = {chart.name: chart.spec for chart in result.charts}
    assert set(charts) == {
        "relative_survival",
        "survival_by_covariate",
        "residuals",
        "residuals_by_covariate",
    }
    assert list(table(result, "relative_survival")["covariate"]) == pytest.approx(
        [90, 140, 200, 120]
    )
    assert '"title": "Flow"' in json.dumps(charts["survival_by_covariate"])


def test_a_missing_covariate_is_left_off_the_figures_with_a_warning(project):
    result = project.fit("glim", compare="tag_code", against="weight")
    assert table(result, "relative_survival")["covariate"].null_count() == 1
    assert any("weight is missing for T00" in warning for warning in result.warnings)
