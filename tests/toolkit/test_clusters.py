import numpy as np
import pytest
from scipy import sparse, stats

from cwtkit.toolkit import clustered


def test_a_mean_of_equal_clusters_has_the_t_interval_of_their_means():
    values = np.random.default_rng(1).normal(size=(7, 4))
    errors = clustered(np.ones((28, 1)), (values - values.mean()).ravel(), np.repeat(range(7), 4))
    se = stats.sem(values.mean(axis=1))
    assert errors.df(np.eye(1)) == pytest.approx([6])
    assert errors.half_width(np.eye(1)) == pytest.approx([stats.t.ppf(0.975, 6) * se])


@pytest.mark.parametrize("penalty", [0.0, 3.0])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_it_equals_the_definition_written_with_whole_matrices(penalty, storage):
    random = np.random.default_rng(2)
    groups = random.integers(6, size=40)
    matrix = np.column_stack([np.ones(40), random.normal(size=40), groups == 0])
    weights, residuals = random.uniform(1, 5, 40), random.normal(size=40)
    scaled = matrix * np.sqrt(weights)[:, None]
    solver = np.linalg.solve(scaled.T @ scaled + penalty * np.eye(3), scaled.T)
    maker = np.eye(40) - scaled @ solver
    loadings = np.zeros((6, 40))
    for group, own in enumerate(groups == np.arange(6)[:, None]):
        values, axes = np.linalg.eigh((maker @ maker)[np.ix_(own, own)])
        kept = axes[:, values > 1e-8]
        loadings[group, own] = kept / np.sqrt(values[values > 1e-8]) @ kept.T @ solver[1, own]
    moments = np.linalg.eigvalsh(loadings @ maker @ maker @ loadings.T)

    errors = clustered(storage(matrix), residuals, groups, weights=weights, penalty=penalty)
    slope = np.eye(3)[[1]]
    expected = np.linalg.norm(loadings @ (np.sqrt(weights) * residuals))
    assert errors.se(slope) == pytest.approx([expected])
    assert errors.df(slope) == pytest.approx([moments.sum() ** 2 / np.sum(moments**2)])
