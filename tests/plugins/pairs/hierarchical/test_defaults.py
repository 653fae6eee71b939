"""Weak priors, tags and the effect of a set."""

import numpy as np
import pytest

from calibration import _pairs as simulated
from calibration import hierarchical as calibration
from cwtkit.plugins.pairs.hierarchical.posterior import Posterior
from cwtkit.plugins.pairs.hierarchical.settings import HierarchicalSettings
from cwtkit.plugins.pairs.hierarchical.variances import prior_warnings
from pair_studies import TRAWL_TRUTH, errors_from, values
from support import make_project


@pytest.mark.slow
def test_the_examples_truth_is_recovered_with_a_regression_for_the_ocean_rate(tmp_path):
    result = make_project(tmp_path, example="simulated-trawl").fit(
        "hierarchical",
        model="absolute",
        pair="release_set",
        reference="release_site = 'Bay'",
        formula="log(flow) + temperature + exports",
        ocean="release_year",
        sampling={"draws": 1000},
    )
    assert result.converged and not result.warnings
    assert errors_from(TRAWL_TRUTH, result, "coefficient").max() < 3
    assert errors_from([np.log(0.012), 0], result, "ocean_coefficient").max() < 3
    assert errors_from([0.3, 0.2, 0.5, 0.3], result, "random_effect_sd").max() < 3
    assert "traces" in [chart.name for chart in result.charts]
    assert values(result, "divergences") == 0


@pytest.mark.slow
def test_the_default_covers_the_survival_of_pairs_with_expanded_tags():
    found, truth = [], []
    for seed in range(10):
        study = simulated.simulate(simulated.SURVIVAL, np.random.default_rng(seed))
        found.append(calibration.limits(study, simulated.SURVIVAL, "robust"))
        truth.append(study.truth)
    coefficients, releases = map(np.array, zip(*found, strict=True))
    score = simulated.score(np.array(truth), releases, coefficients[:, 1:])
    assert 0.9 <= score.coverage <= 0.98
    assert score.false_positives < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 30)


@pytest.mark.parametrize(
    ("settings", "effect", "sd", "spread", "said"),
    [
        ({"model": "absolute", "method": "paper"}, "survival", 0.35, 0.02, "holds down"),
        ({"model": "absolute"}, "survival", 0.35, 0.1, None),
        ({"model": "absolute"}, "survival", 0.9, 0.45, "say little"),
        ({"method": "paper"}, "ratio", 3, 2, "say little"),
        ({"method": "paper"}, "ratio", 0.5, 0.12, None),
        ({}, "ratio", 0.8, 0.55, "say little"),
        ({}, "ratio", 3, 0.3, "priors.sd_scale"),
    ],
)
def test_a_prior_that_decides_a_variance_is_warned_of(settings, effect, sd, spread, said):
    settings = HierarchicalSettings(**settings)
    draws = {"random_effect_sd": np.random.default_rng(1).normal(sd, spread, (2, 1000, 1))}
    posterior = Posterior(draws, {"random_effect_sd": [effect]}, 0)
    warnings = prior_warnings(posterior, settings, settings.full_priors(4))
    assert [said in warning for warning in warnings] == ([True] if said else [])


def test_a_stated_prior_or_likelihood_keeps_its_meaning():
    relative = HierarchicalSettings(likelihood="multinomial", priors={"sd_max": 5})
    assert (relative.prior_family, relative.set_effect) == ("uniform", False)
    assert not relative.counts_tags and relative.full_priors(2).sd_max == 5
    absolute = HierarchicalSettings(model="absolute", priors={"survival_variance_mean": 0.001})
    assert not absolute.set_effect and absolute.full_priors(2).survival_variance_mean == 0.001
    assert HierarchicalSettings(priors={"ocean_rate_max": 0.1}).set_effect  # unused, and harmless
