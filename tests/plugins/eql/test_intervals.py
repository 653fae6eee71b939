"""The default intervals, which allow for the ridge and for rows that share a release or a year."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

from calibration import eql as calibration
from cwtkit.plugins.eql.inputs.covariates import model_of
from cwtkit.plugins.eql.uncertainty.components import Source, components
from cwtkit.plugins.eql.uncertainty.intervals import Intervals
from support import estimate, table

WARM = {"warm": {"strategy": {"temperature": 66}, "versus": {"temperature": 63}}}


def test_a_balanced_layout_gives_the_analysis_of_variance():
    random, year = np.random.default_rng(3), np.repeat(np.arange(6), 5)
    values = random.normal(size=6)[year] + random.normal(size=30)
    sources = [Source("row", np.arange(30), np.ones(30), 1), Source("year", year, np.ones(30))]
    found = components(np.ones((30, 1)), values - values.mean(), sources)
    by_year = values.reshape(6, 5)
    within, means = by_year.var(axis=1, ddof=1).mean(), by_year.mean(axis=1)
    assert found.variances == pytest.approx([within, means.var(ddof=1) - within / 5])
    assert np.ravel(found.errors(np.ones((1, 1)))) == pytest.approx([stats.sem(means), 5])


def test_intervals_cover_a_ridges_bias_and_shared_years():
    random, covered, papers, nulls = np.random.default_rng(4), [], [], []
    for _ in range(80):
        covariates, mean, truth = calibration.simulated(random)
        counts = calibration.drawn(covariates, mean, calibration.SHARED, random)
        fit = replace(model_of(covariates), recovered=counts).fit(100)
        terms = np.eye(len(covariates.names))[covariates.of_formula]
        for kept, method in ((covered, Intervals(fit, covariates)), (papers, fit)):
            found = method.linear(terms)
            kept.append((found["lower"] <= truth) & (truth <= found["upper"]))
        nulls.append(covered[-1][truth == 0])
    assert 0.90 <= np.mean(covered) <= 0.98
    assert np.mean(nulls) >= 0.90
    assert np.mean(papers) < 0.80


def test_the_study_runs_with_the_ridge_cross_validated():
    row = calibration.scored("quick", calibration.simulated, calibration.DRIFTING, 3)
    assert row.intervals == 30
    assert row.default.coverage > row.paper.coverage


def test_the_headline_gives_the_unpenalised_effect_too(fit_experiment):
    plain = fit_experiment(intervals="robust", scenarios=WARM)
    shrunk = fit_experiment(intervals="robust", scenarios=WARM, ridge=1000)
    unpenalised, ratio = (estimate(each, "survival_ratio", "warm") for each in (plain, shrunk))
    assert ratio["estimate"] > unpenalised["upper"]
    assert (ratio["lower"], ratio["upper"]) == pytest.approx(
        (unpenalised["lower"], ratio["estimate"])
    )
    assert ratio["lower"] < np.exp(-3 * 0.08) < ratio["upper"]
    beside = estimate(shrunk, "unpenalised_survival_ratio", "warm")
    assert beside["upper"] == pytest.approx(unpenalised["upper"])
    assert f"shrinkage, {unpenalised['estimate']:.2f} times" in shrunk.headline
    assert "shrinkage" not in plain.headline
    assert not shrunk.warnings
    assert table(shrunk, "effects")["ratio_unpenalised"].to_list() == pytest.approx(
        table(plain, "effects")["ratio"].to_list()
    )


def test_what_the_ridge_alone_decides_has_no_interval(fit_experiment):
    """At sea, a trend cannot be told from the year effects."""
    trend = {"strategy": {"brood_year": 2003}, "versus": {"brood_year": 2002}}
    result = fit_experiment(
        formula="temperature + release_year + brood_year",
        recoveries="ocean",
        intervals="robust",
        ridge=5,
        scenarios={"trend": trend} | WARM,
    )
    assert table(result, "scenarios")["lower"].is_null().to_list() == [True, False]
    assert "no interval" in result.headline
    assert any("no interval for" in warning for warning in result.warnings)


def test_a_year_with_no_ocean_catch_leaves_the_other_intervals(experiment):
    covariates, model = experiment.covariates(), experiment.model()
    lost = experiment.rows.select((pl.col("year") == 2002) & (pl.col("recovery_type") == "ocean"))
    fit = replace(model, recovered=model.recovered * ~lost.to_series().to_numpy()).fit(5)
    found = Intervals(fit, covariates).linear(np.eye(len(covariates.names)))
    assert covariates.named(np.isnan(found["lower"])) == ["intercept", "ocean_year[2002]"]


def test_one_year_is_said_to_hide_the_variation_between_years(fit_experiment):
    result = fit_experiment(formula="temperature", where="brood_year = 2001", intervals="robust")
    assert any("between years cannot be measured" in warning for warning in result.warnings)
    assert estimate(result, "coefficient", "temperature")["se"] > 0
