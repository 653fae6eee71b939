"""The fit, its leave-one-out refits and its alternatives, on simulated experiments."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

from cwtkit.plugins.eql.diagnostics import residuals, selection
from cwtkit.plugins.eql.fitting import averaging, leave_one_out, ridge
from cwtkit.plugins.eql.output.coefficients import to_original_scale
from cwtkit.plugins.eql.settings import Averaging


def glm(model, dispersions):
    weights = 1 / dispersions[model.kind]
    return sm.GLM(
        model.recovered, model.matrix, sm.families.Poisson(), model.offset, var_weights=weights
    )


@pytest.mark.parametrize(("convention", "scale"), [(2002, "dev"), (1997, "X2")])
def test_one_dispersion_and_no_ridge_is_quasi_poisson(experiment, convention, scale):
    model = experiment.model(dispersion="single", convention=convention)
    fit, peer = model.fit(0), glm(model, np.ones(1)).fit(scale=scale, tol=1e-12)
    assert fit.coefficients == pytest.approx(peer.params, abs=1e-8)
    assert fit.se == pytest.approx(peer.bse, rel=1e-6)
    assert fit.dispersions == pytest.approx([peer.scale])
    influence = peer.get_influence()
    assert fit.leverage == pytest.approx(influence.hat_matrix_diag, rel=1e-5)
    assert residuals.studentised(fit) == pytest.approx(influence.resid_studentized, rel=1e-5)


def test_the_1997_ridge_is_in_units_of_the_trawl_dispersion(experiment):
    model = experiment.model(convention=1997)
    fit = model.fit(550)
    weights = (fit.dispersions[0] / fit.dispersions)[model.kind]
    score = model.matrix.T @ (weights * (model.recovered - fit.mean))
    assert score == pytest.approx([0, 0, *550 * fit.coefficients[2:]], abs=1e-4)


def test_studentised_residuals_allow_for_the_ridge(experiment):
    fit = experiment.model().fit(200)
    scaled = fit.model.matrix * np.sqrt(fit.weights)[:, None]
    remainder = np.eye(len(scaled)) - scaled @ np.linalg.solve(fit.curvature, scaled.T)
    pearson = (fit.model.recovered - fit.mean) / fit.mean * np.sqrt(fit.weights)
    expected = pearson / np.sqrt(np.diag(remainder @ remainder.T))
    assert residuals.studentised(fit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "value"),
    [({}, 0), ({"convention": 1997}, 550), ({"dispersion": "single"}, 30)],
)
def test_leave_one_out_equals_cold_refits(experiment, settings, value):
    model = experiment.model(**settings)
    model = replace(model, recovered=model.recovered * np.where(np.arange(160) == 6, 30, 1))
    refits = leave_one_out.leave_one_out(model.fit(value))
    for row in range(0, 160, 3):  # row 6 is a gross outlier
        cold = model.subset(rows=np.arange(160) != row).fit(value)
        assert refits[row] == pytest.approx(cold.coefficients, abs=1e-6)


def test_refits_do_not_depend_on_batching_or_on_settling_together(experiment, monkeypatch):
    fit = experiment.model().fit(5)
    whole = leave_one_out.leave_one_out(fit)
    monkeypatch.setattr(leave_one_out, "BATCH_CELLS", 5_000)
    monkeypatch.setattr(leave_one_out, "MOST_STEPS", 7)
    assert leave_one_out.leave_one_out(fit) == pytest.approx(whole, abs=1e-6)


def test_only_a_ridge_can_predict_the_sole_row_of_a_year(experiment):
    model = experiment.model().subset(rows=~np.isin(np.arange(160), range(81, 90)))
    unknown = np.isnan(leave_one_out.leave_one_out(model.fit(0))).any(axis=1)
    assert np.flatnonzero(unknown).tolist() == [80]
    cold = model.subset(rows=np.arange(151) != 80).fit(1)
    assert leave_one_out.leave_one_out(model.fit(1))[80] == pytest.approx(
        cold.coefficients, abs=1e-6
    )


def test_scores_and_cooks_distances_follow_from_cold_refits(experiment):
    covariates, model = experiment.covariates(), experiment.model()
    fit = model.fit(30)
    cold = np.array(
        [model.subset(np.arange(160) != row).fit(30).coefficients for row in range(160)]
    )
    predicted = np.exp(model.offset + (model.matrix * cold).sum(axis=1))
    errors = (model.recovered - predicted) ** 2 / predicted
    scores = ridge.cross_validate([fit], covariates, lambda text: None)
    assert scores.height == 9
    for row in scores.iter_rows(named=True):
        of_type = {"trawl": errors[:80], "ocean": errors[80:], "all": errors}[row["recovery_type"]]
        assert row["score"] == pytest.approx(stats.trim_mean(of_type, row["trim"]), rel=1e-6)

    shift = cold - fit.coefficients
    curvature = model.matrix.T @ np.diag(fit.weights) @ model.matrix + np.diag([0, 0] + [30] * 13)
    distances = residuals.cooks_distance(fit, leave_one_out.leave_one_out(fit))
    assert distances == pytest.approx(np.diag(shift @ curvature @ shift.T) / 15, abs=1e-7)


@pytest.mark.parametrize("convention", [2002, 1997])
def test_intervals_cover_the_truth_without_a_ridge(experiment, convention):
    covariates = experiment.covariates(convention=convention)
    model, generator = experiment.model(convention=convention), np.random.default_rng(2)
    places = [covariates.names.index(name) for name in experiment.truth]
    rows = to_original_scale(covariates.means, covariates.sds)[places]
    truth = np.array(list(experiment.truth.values()))
    change = np.array([3, 0, 0, 0, 0, 1])  # three degrees warmer, with the gate open
    covered = []
    for _ in range(600):
        fit = replace(model, recovered=experiment.draw(generator)).fit(0)
        ratio = fit.predict(change @ rows)
        slopes = fit.linear(rows)
        within = (slopes["lower"] < truth) & (truth < slopes["upper"])
        covered.append([*within, ratio["lower"] < np.exp(change @ truth) < ratio["upper"]])
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)  # 4 binomial errors


def test_qbic_differences_are_half_the_scaled_deviance_and_the_penalty(experiment):
    covariates, model = experiment.covariates(), experiment.model()
    smaller = model.subset(columns=~covariates.terms["release_site",])
    dispersions = np.array(experiment.dispersions)
    gain = glm(smaller, dispersions).fit().deviance - glm(model, dispersions).fit().deviance
    change = selection.qbic(smaller, dispersions) - selection.qbic(model, dispersions)
    assert change == pytest.approx(gain / 2 - 2 * np.log(160) / 2)


def test_stepwise_keeps_the_lower_terms_of_an_interaction():
    terms = [("a",), ("b",), ("a", "b")]
    costs = {("a",): 1, ("b",): 1, ("a", "b"): -10}

    def score(chosen):
        return sum(costs[term] for term in chosen)

    assert list(selection.stepwise(frozenset(terms), terms, score)) == []
    assert list(selection.stepwise(frozenset(), terms, score)) == []
    costs["a", "b"] = 0.5
    dropped = [term for term, _ in selection.stepwise(frozenset(terms), terms, score)]
    assert dropped == [("a", "b"), ("a",), ("b",)]


@pytest.mark.parametrize("prior_sd", [0.05, 1.65])
def test_model_probabilities_match_importance_sampling(experiment, prior_sd):
    covariates, model = experiment.covariates(), experiment.model()
    dispersions = np.array(experiment.dispersions)
    keep = "temperature + log(flow) + release_site + upper:gate"
    found = averaging.average(
        model, dispersions, covariates, Averaging(keep=keep, prior_sd=prior_sd)
    )
    evidence = []
    for fit in found.models:
        proposal = stats.multivariate_normal(fit.mode, fit.covariance * 1.1, seed=3)
        draws = proposal.rvs(20_000)
        log_mean = model.offset + draws @ model.matrix[:, fit.columns].T
        likelihood = (model.recovered * log_mean - np.exp(log_mean)) @ (1 / dispersions[model.kind])
        prior = stats.norm.logpdf(draws[:, 2:], 0, prior_sd).sum(axis=1)
        evidence.append(special.logsumexp(likelihood + prior - proposal.logpdf(draws)))
    assert found.groups == ["noise"]
    assert np.diff(np.log(found.probability)) == pytest.approx(np.diff(evidence), abs=0.02)


def test_model_priors_follow_size_and_marginality(experiment):
    changes = {"formula": "temperature * gate", "year_effects": False}
    covariates, model = experiment.covariates(**changes), experiment.model(**changes)
    sizes = np.array([2, 3, 3, 4, 5])
    for name, weights in {"uniform": sizes**0, "complex": sizes, "simple": 1 / sizes}.items():
        found = averaging.average(model, np.ones(2), covariates, Averaging(model_prior=name))
        assert found.prior == pytest.approx(weights / weights.sum())


def test_mixture_limits_allow_for_a_spike_at_zero():
    limits = averaging.mixture_limits(np.array([0.9, 0.1]), np.array([0, 5.0]), np.array([0, 1.0]))
    assert limits == pytest.approx([0, stats.norm.ppf(0.75, 5)], abs=1e-8)
