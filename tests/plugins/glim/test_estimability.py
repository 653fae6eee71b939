"""Predictions that the data cannot make, and counts that are fitted as zero."""

import numpy as np
import pytest
from scipy import sparse

from cwtkit.plugins.glim.estimability import estimable, separation, shifts
from cwtkit.toolkit import irls, null_space


def test_a_shift_within_rounding_error_is_none():
    rows = sparse.csr_array([[0.1 + 0.2, 0.3], [0.5, 0.3]])
    moved = shifts(rows, sparse.csr_array([[1.0], [-1]])).toarray()[:, 0]
    assert list(moved) == [0, pytest.approx(0.2)]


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
    matrix = sparse.csr_array(matrix[:, ~null_space(matrix)[0]])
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
