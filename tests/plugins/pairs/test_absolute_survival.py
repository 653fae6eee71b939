import numpy as np
import pytest
from scipy import optimize, stats

from cwtkit.plugins.pairs.absolute_survival import AbsoluteModel, fit_absolute
from cwtkit.plugins.pairs.model import ReleaseSets

COUNTS = ReleaseSets(
    tagged=np.array([500.0, 800, 600, 900]),
    recovered=np.array([[20.0, 31], [45, 90], [0, 22], [61, 70]]),
    set_of=np.array([0, 0, 1, 1]),
    reference_tagged=np.array([400.0, 700]),
    reference_recovered=np.array([[0.0, 70], [0, 95]]),
)
LINE = np.column_stack([np.ones(4), [-1, 0.5, -1.5, 1]])


@pytest.mark.parametrize("objective", ["log_likelihood", "pseudo_likelihood", "quasi_likelihood"])
@pytest.mark.parametrize("capture", [LINE, None], ids=["covariates", "by release"])
@pytest.mark.parametrize("shock", [False, True])
def test_gradients_match_finite_differences(objective, capture, shock):
    model = AbsoluteModel(COUNTS, LINE, capture, shock)
    function, at = getattr(model, objective), model.start() - 0.1
    numerical = optimize.approx_fprime(at, lambda x: function(x)[0])
    assert function(at)[1] == pytest.approx(numerical, rel=1e-3, abs=1e-3)


def test_the_jacobian_matches_finite_differences():
    model = AbsoluteModel(COUNTS, LINE, LINE, shock=True, ocean=np.ones((2, 1)))
    at = model.start() - 0.1
    numerical = optimize.approx_fprime(at, lambda x: np.log(model.probabilities(x)))
    assert model.jacobian(at) == pytest.approx(numerical, abs=1e-5)


def test_the_likelihood_is_a_product_of_trinomials_and_binomials():
    model = AbsoluteModel(COUNTS, LINE, LINE, shock=True)
    at = model.start() - 0.1
    s, p, pi, psi = model.rates(at)
    chances = np.column_stack([s * p, s * (1 - p) * pi[COUNTS.set_of]])
    upstream = stats.multinomial.logpmf(
        np.column_stack([COUNTS.recovered, COUNTS.tagged - COUNTS.recovered.sum(axis=1)]),
        COUNTS.tagged,
        np.column_stack([chances, 1 - chances.sum(axis=1)]),
    )
    downstream = stats.binom.logpmf([70, 95], [400, 700], psi * pi)
    assert model.log_likelihood(at)[0] == pytest.approx(upstream.sum() + downstream.sum())


def test_a_saturated_model_gives_the_closed_form():
    fit = fit_absolute(AbsoluteModel(COUNTS, np.eye(4), None), pseudo=False)
    ocean = np.array([70 / 400, 70 / 400, 95 / 700, 95 / 700])
    alive = COUNTS.recovered[:, 0] + COUNTS.recovered[:, 1] / ocean
    survival, capture, _, _ = fit.model.rates(fit.parameters)
    assert fit.converged
    assert survival == pytest.approx(alive / COUNTS.tagged, rel=1e-4)
    assert capture == pytest.approx(COUNTS.recovered[:, 0] / alive, rel=1e-4)
    assert COUNTS.absolute_survival() == pytest.approx(alive / COUNTS.tagged)


def test_the_units_of_a_covariate_change_only_its_coefficient():
    plain, large = (
        fit_absolute(AbsoluteModel(COUNTS, LINE @ units, LINE[:, :1]), pseudo=False)
        for units in (np.eye(2), np.array([[1, 60_000], [0, 10_000]]))
    )
    assert large.converged
    assert large.parameters[1] * 10_000 == pytest.approx(plain.parameters[1], rel=1e-4)
    assert large.covariance[1, 1] * 10_000**2 == pytest.approx(plain.covariance[1, 1], rel=1e-3)
