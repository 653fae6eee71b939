"""Aliased columns and counts that are fitted as zero."""

import numpy as np
import pytest
from scipy import sparse

from cwtkit.plugins.glim.estimability import estimable, separation
from cwtkit.toolkit import aliased, null_space
from cwtkit.toolkit.fitting import irls


@pytest.mark.parametrize("seed", range(10))
def test_a_column_is_aliased_when_it_does_not_raise_the_rank(seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((12, 16)) < 0.2).astype(float)
    ranks = [0, *(np.linalg.matrix_rank(matrix[:, : count + 1]) for count in range(16))]

    dropped, changes = null_space(sparse.csr_array(matrix * 10.0 ** rng.integers(-6, 6, 16)))

    assert list(dropped) == list(np.diff(ranks) == 0)
    assert changes.shape == (16, 16 - ranks[-1])


def test_a_year_and_its_square_are_told_apart_but_not_a_sum_of_years():
    brood = np.repeat(np.arange(1978.0, 1982), 3)
    age = np.tile([2.0, 3, 4], 4)
    matrix = np.column_stack([np.ones(12), brood, brood**2, brood + age, age, brood == 1979])
    assert list(aliased(matrix)) == [False, False, False, False, True, False]
    assert aliased(np.column_stack([matrix, brood == 1980]))[-1]


def test_only_rows_like_the_data_are_estimable():
    data = sparse.csr_array([[1.0, 0, 0], [1, 1, 1]])
    rows = sparse.csr_array([[1.0, 1, 1], [0, 2, 2], [1, 1, 0]])
    assert list(estimable(rows, null_space(data)[1])) == [True, True, False]


@pytest.mark.parametrize("seed", range(10))
def test_separated_rows_are_those_that_a_long_fit_takes_to_zero(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (np.eye(3)[level] for level in np.indices((3, 3, 3)).reshape(3, -1))
    pairs = [(x[:, :, None] * y[:, None, :]).reshape(27, 9) for x, y in [(a, b), (a, c), (b, c)]]
    matrix = np.hstack(pairs)
    matrix = sparse.csr_array(matrix[:, ~aliased(matrix)])
    counts = rng.poisson(0.8, 27).astype(float)

    separated, direction = separation(matrix[counts == 0], null_space(matrix[counts > 0])[1])

    assert list(separated) == list(irls(matrix, counts).mean[counts == 0] < 1e-6)
    assert matrix[counts > 0] @ direction == pytest.approx(0, abs=1e-9)
    assert list(matrix[counts == 0] @ direction < -0.5) == list(separated)


def test_zeros_on_both_sides_of_the_counts_are_not_separated():
    matrix = sparse.csr_array([[1.0, 0], [1, -1], [1, 1]])
    changes = null_space(matrix[:1])[1]
    assert not separation(matrix[1:], changes)[0].any()
    assert separation(matrix[2:], changes)[0].all()
