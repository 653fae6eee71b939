"""The sampler and the models' priors, against distributions that are known exactly."""

import os

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from scipy import stats

from cwtkit.plugins.pairs.hierarchical import sampler
from cwtkit.plugins.pairs.hierarchical.posterior import Posterior
from cwtkit.plugins.pairs.hierarchical.relative import RelativeModel
from cwtkit.plugins.pairs.hierarchical.settings import Priors, Sampling
from cwtkit.plugins.pairs.model import ReleaseSets

pytestmark = pytest.mark.slow


def test_without_data_the_model_gives_back_the_priors_that_were_set():
    """This holds only if every change of variables has the right Jacobian."""
    priors = Priors(
        coefficient_variance=0.25, rate_mean_variance=0.09, wishart_df=9, wishart_scale=2
    )
    model = RelativeModel(False, True, "inverse_wishart", priors)
    some = ReleaseSets(
        np.full(3, 9.0), np.ones((3, 2)), np.array([0, 0, 1]), np.full(2, 9.0), np.ones((2, 2))
    )
    none = ReleaseSets(np.zeros(3), np.zeros((3, 2)), some.set_of, np.zeros(2), np.zeros((2, 2)))
    study = model.study(some, np.array([[1.0, -1], [1, 0], [1, 1]]))._replace(counts=none)
    messages = []
    draws = sampler.sample(model, study, Sampling(draws=5000), 1, messages.append).draws

    covariance = (draws["loadings"] @ draws["loadings"].mT).reshape(-1, 3, 3)
    expected = stats.invwishart(9, 2 * np.eye(3)).rvs(50_000, random_state=1)
    quartiles = [0.25, 0.5, 0.75]
    assert np.quantile(covariance, quartiles, axis=0) == pytest.approx(
        np.quantile(expected, quartiles, axis=0), abs=0.015
    )
    assert draws["coefficient"].mean(axis=(0, 1)) == pytest.approx([0, 0], abs=0.02)
    assert draws["coefficient"].std(axis=(0, 1)) == pytest.approx([0.5, 0.5], rel=0.04)
    assert draws["rate_mean"].std(axis=(0, 1)) == pytest.approx([0.3, 0.3], rel=0.04)
    assert (draws["deviation"] / draws["loadings"][..., -1:, -1]).std() == pytest.approx(
        1, abs=0.02
    )
    assert messages[0] == "compiling the model"
    assert messages[-1].startswith("sampling 4 chains: ")


def cliff(edge):
    x = numpyro.sample("x", dist.Normal())
    numpyro.factor("cliff", jnp.where(x > edge, -jnp.inf, 0))
    return {"coefficient": x[None]}


def test_divergences_that_short_steps_cannot_cure_fail_the_fit():
    chains = sampler.sample(cliff, np.array(1.0), Sampling(), 1, lambda _: None)
    posterior = Posterior(chains.draws, {"coefficient": [""]}, chains.divergences)
    assert chains.divergences > 0
    assert "draws diverged" in posterior.failures[-1]


def test_a_fit_is_in_double_precision_and_leaves_the_settings_of_jax_as_they_were(tmp_path):
    before = jax.config.values, os.environ.get("XLA_FLAGS", "")
    chains = sampler.sample(cliff, np.array(50.0), Sampling(), 1, lambda _: None, tmp_path)
    assert chains.draws["coefficient"].dtype == np.float64
    assert jnp.ones(1).dtype == np.float32
    assert (jax.config.values, os.environ.get("XLA_FLAGS", "")) == before


def test_chains_that_disagree_fail_the_fit():
    draws = np.random.default_rng(1).normal([[[0, 0]], [[0, 1]]], size=(2, 1000, 2))
    posterior = Posterior({"coefficient": draws}, {"coefficient": ["intercept", "flow"]}, 0)
    assert "R-hat is 1." in posterior.failures[0]
    assert "coefficient flow" in posterior.failures[0]
    assert posterior.tables()[0].frame["flag"].to_list() == ["not converged"]
