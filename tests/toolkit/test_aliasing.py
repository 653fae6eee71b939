"""Aliased columns."""

import numpy as np
import pytest
from scipy import sparse

from cwtkit.toolkit.aliasing import aliased, null_space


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
