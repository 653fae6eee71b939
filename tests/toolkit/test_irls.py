"""IRLS against statsmodels, closed forms and its own optimality conditions."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, sparse

from cwtkit.toolkit.fitting import cross_product, inverse, irls, solve, unit_deviance


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(1)
    matrix = np.column_stack([np.ones(200), rng.normal(size=(200, 2)), rng.random((200, 2)) < 0.3])
    offset = np.log(rng.uniform(1e4, 1e5, 200))
    mean = np.exp(offset + matrix @ [-9, 0.5, -0.3, 1, -2])
    counts = rng.poisson(mean * rng.gamma(3, 1 / 3, 200)).astype(float)
    return matrix, counts, offset, rng.uniform(0.1, 2, 200)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("shape", [np.inf, 3.0, 0.2])
def test_agrees_with_statsmodels(problem, storage, shape):
    matrix, counts, offset, weights = problem
    families = sm.families
    family = families.Poisson() if np.isinf(shape) else families.NegativeBinomial(alpha=1 / shape)
    peer = sm.GLM(counts, matrix, family, offset=offset, var_weights=weights).fit(tol=1e-13)

    fit = irls(storage(matrix), counts, offset=offset, weights=weights, shape=shape)

    assert fit.converged
    assert fit.coefficients == pytest.approx(peer.params, abs=1e-6)
    assert fit.mean == pytest.approx(peer.mu, rel=1e-6)
    assert fit.deviance == pytest.approx(peer.deviance)
    assert inverse(fit.information) == pytest.approx(peer.cov_params(), rel=1e-5)


def test_a_long_sparse_matrix_gives_the_group_means():
    group = np.arange(2_000) % 50
    counts = np.random.default_rng(2).poisson(1 + group).astype(float)
    fit = irls(sparse.csr_array(np.eye(50)[group]), counts)
    assert np.exp(fit.coefficients) == pytest.approx(np.bincount(group, counts) / 40)
    assert fit.information == pytest.approx(np.diag(np.bincount(group, counts)))


def test_sparse_cross_products_with_full_and_thin_columns():
    rng = np.random.default_rng(3)
    matrix = rng.normal(size=(60, 5)) * (rng.random((60, 5)) < [0.1, 1, 0, 0.9, 0.2])
    weights = rng.random(60)
    expected = matrix.T @ np.diag(weights) @ matrix
    assert cross_product(sparse.csr_array(matrix), weights) == pytest.approx(expected)


def test_an_intercept_alone_is_the_pooled_rate(problem):
    _, counts, offset, _ = problem
    fit = irls(np.ones((200, 1)), counts, offset=offset)
    assert np.exp(fit.coefficients[0]) == pytest.approx(counts.sum() / np.exp(offset).sum())
    assert fit.information[0, 0] == pytest.approx(counts.sum())


def test_a_ridge_minimises_the_penalised_deviance(problem):
    matrix, counts, offset, weights = problem
    penalty = np.array([0, 300, 300, 50, 50.0])

    def objective(b):
        eta = offset + matrix @ b
        return 2 * weights @ (np.exp(eta) - counts * eta) + penalty @ b**2

    peer = optimize.minimize(objective, [-9, 0, 0, 0, 0], method="BFGS", jac="3-point")
    fit = irls(matrix, counts, offset=offset, weights=weights, penalty=penalty)

    assert fit.coefficients == pytest.approx(peer.x, abs=1e-5)
    assert weights @ fit.mean == pytest.approx(weights @ counts)  # the intercept is not penalised


def test_a_ridge_shares_an_effect_between_identical_columns(problem):
    matrix, counts, offset, _ = problem
    doubled = np.column_stack([matrix[:, :2], matrix[:, 1]])
    fit = irls(doubled, counts, offset=offset, penalty=np.array([0, 1.0, 1.0]))
    assert fit.coefficients[1] == pytest.approx(fit.coefficients[2])


def test_a_weight_of_zero_leaves_a_row_out(problem):
    matrix, counts, offset, _ = problem
    weighted = irls(matrix, counts, offset=offset, weights=(np.arange(200) >= 20).astype(float))
    without = irls(matrix[20:], counts[20:], offset=offset[20:])
    assert weighted.coefficients == pytest.approx(without.coefficients)


def test_a_warm_start_saves_iterations_and_a_bad_one_is_recovered_from(problem):
    matrix, counts, offset, _ = problem
    cold = irls(matrix, counts, offset=offset)
    warm = irls(matrix, counts, offset=offset, start=cold.coefficients)
    # From so far below, a full Newton step overshoots by a factor of about e^20.
    bad = irls(matrix, counts, offset=offset, start=np.array([-30.0, 0, 0, 0, 0]))

    assert warm.iterations == 1 < cold.iterations
    assert bad.converged
    assert bad.coefficients == pytest.approx(cold.coefficients)


def test_running_out_of_iterations_is_reported(problem):
    matrix, counts, offset, _ = problem
    assert not irls(matrix, counts, offset=offset, max_iterations=1).converged


def test_the_units_of_a_covariate_do_not_matter(problem):
    matrix, counts, offset, _ = problem
    units = np.array([1, 1e9, 1e-7, 1, 1])
    rescaled = irls(matrix * units, counts, offset=offset)
    plain = irls(matrix, counts, offset=offset)
    assert rescaled.coefficients * units == pytest.approx(plain.coefficients)


def test_a_group_of_zeros_leaves_the_other_group_right():
    matrix = np.array([[1, 0], [1, 0], [1, 1], [1, 1.0]])
    fit = irls(matrix, np.array([4, 6, 0, 0.0]))
    assert fit.mean == pytest.approx([5, 5, 0, 0], abs=1e-8)


def test_unit_deviance_of_a_zero_count():
    zero, mean = np.zeros(1), np.array([3.0])
    assert unit_deviance(zero, mean) == pytest.approx([6])
    assert unit_deviance(zero, mean, 2.0) == pytest.approx([4 * np.log(2.5)])


def test_a_direction_without_information_gets_zero():
    assert solve(np.diag([2.0, 0.0]), np.array([4.0, 0.0])) == pytest.approx([2, 0])
