import numpy as np
import pytest
from scipy import signal, stats

from cwtkit.plugins.pairs.hierarchical import mcmc


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def test_a_summary_of_normal_draws_gives_the_distribution():
    summary = mcmc.summary("x", [""], 3 + 2 * noise(4, 50_000, 1))
    expected = {"estimate": 3, "se": 2, "lower": 3 - 3.92, "upper": 3 + 3.92}
    assert summary.select(*expected).row(0, named=True) == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("correlation", [-0.3, 0, 0.8])
def test_effective_draws_of_an_autoregression_follow_the_closed_form(correlation):
    draws = signal.lfilter([1], [1, -correlation], noise(4, 20_000))
    r_hat, effective = mcmc.diagnose(draws)
    assert effective == pytest.approx(80_000 * (1 - correlation) / (1 + correlation), rel=0.08)
    assert r_hat < 1.002


def test_effective_draws_do_not_depend_on_the_scale_of_a_parameter():
    draws = signal.lfilter([1], [1, -0.5], noise(4, 1000))
    assert mcmc.diagnose(np.exp(5 * draws))[1] == pytest.approx(mcmc.diagnose(draws)[1])


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda x: x + np.array([[0], [0], [0], [1]]), id="place"),
        pytest.param(lambda x: x * np.array([[1], [1], [1], [3]]), id="spread"),
        pytest.param(lambda x: x + np.linspace(0, 2, 1000), id="trend"),
        pytest.param(lambda x: x * np.array([[1], [1], [1], [0]]), id="stuck"),
    ],
)
def test_r_hat_sees_chains_that_differ(spoil):
    assert mcmc.diagnose(spoil(noise(4, 1000)))[0] > 1.05


@pytest.mark.parametrize("variance", [0.01, 1, 100])
def test_bayes_factor_is_the_ratio_of_marginal_likelihoods_for_normal_data(variance):
    observed, error = np.array([0.8, -0.3]), np.array([[0.2, 0.05], [0.05, 0.1]])
    covariance = np.linalg.inv(np.linalg.inv(error) + np.eye(2) / 100)
    mean = covariance @ np.linalg.solve(error, observed)
    with_term = stats.multivariate_normal.logpdf(observed, cov=error + variance * np.eye(2))
    without = stats.multivariate_normal.logpdf(observed, cov=error)
    found = mcmc.log_bayes_factor(mean[None], covariance[None], 100, variance)
    assert found == pytest.approx(with_term - without)


def test_bayes_factor_averages_over_an_unknown_variance():
    observed, errors = 1.5, np.array([0.2, 2.0])  # the two are equally likely beforehand

    def marginal(prior):
        return stats.norm.pdf(observed, scale=np.sqrt(errors + prior))

    drawn = np.repeat(errors, np.rint(1e4 * marginal(25) / marginal(25).sum()).astype(int))
    variances = 1 / (1 / drawn + 1 / 25)
    means = variances * observed / drawn
    found = mcmc.log_bayes_factor(means[:, None], variances[:, None, None], 25, 1)
    assert found == pytest.approx(np.log(marginal(1).sum() / marginal(0).sum()), abs=1e-3)
