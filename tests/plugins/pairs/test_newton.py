import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from cwtkit.plugins.pairs.newton import minimise


def test_finds_the_minimum_and_its_curvature():
    found = minimise(lambda x: (rosen(x), rosen_der(x)), np.array([-1.2, 1.0]))
    assert found.converged
    assert found.at == pytest.approx([1, 1], abs=1e-3)
    assert found.root @ found.root.T == pytest.approx(np.linalg.inv(rosen_hess(found.at)), rel=1e-3)


def test_steps_back_from_outside_the_domain():
    found = minimise(lambda x: (100 * x[0] - np.log(x[0]), 100 - 1 / x), np.array([0.5]))
    assert found.converged
    assert found.at == pytest.approx([0.01], rel=1e-3)


@pytest.mark.parametrize(
    "objective",
    [
        pytest.param(lambda x: (x.sum(), np.ones(2)), id="no minimum"),
        pytest.param(lambda x: (x[0] ** 2, x * [2, 0]), id="a flat direction"),
    ],
)
def test_says_when_there_is_no_single_minimum(objective):
    assert not minimise(objective, np.ones(2)).converged
