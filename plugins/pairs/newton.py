"""Newton's method for smooth objectives whose curvature is wanted as well as their minimum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cwtkit.toolkit import Floats

Objective = Callable[[Floats], tuple[float, Floats]]
"""Gives its value and gradient. Outside its domain the value may be NaN or infinite."""

_LONGEST_STEP = 2.0  # parameters are logs and logits, where 2 is a long way
_FLAT = 1e-8


@dataclass(frozen=True)
class Minimum:
    at: Floats
    value: float
    root: Floats
    """A square root of the inverse Hessian: `root @ root.T` is the usual covariance."""
    converged: bool


def minimise(objective: Objective, start: Floats, iterations: int = 200) -> Minimum:
    """Step downhill until the predicted gain is negligible. Parameters should be of order one.

    SciPy's trust-region methods stop at a trial point outside the domain; this halves the step.
    """
    at = start
    with np.errstate(all="ignore"):
        value, gradient = objective(at)
        for _ in range(iterations):
            curvatures, axes = np.linalg.eigh(_hessian(objective, at))
            root = axes / np.sqrt(np.maximum(np.abs(curvatures), _FLAT))
            step = -root @ (root.T @ gradient)
            if -gradient @ step < 1e-8:
                return Minimum(at, value, root, converged=bool(curvatures[0] > _FLAT))
            step *= min(1, _LONGEST_STEP / np.abs(step).max())
            for _ in range(40):
                trial, trial_gradient = objective(at + step)
                if np.isfinite(trial) and trial < value:
                    break
                step /= 2
            else:
                break
            at, value, gradient = at + step, trial, trial_gradient
    return Minimum(at, value, root, converged=False)


def _hessian(objective: Objective, at: Floats, width: float = 1e-5) -> Floats:
    """Central differences of the gradient."""
    rows = [objective(at + h)[1] - objective(at - h)[1] for h in width * np.eye(len(at))]
    hessian = np.nan_to_num(np.array(rows), posinf=0, neginf=0) / (2 * width)
    return np.asarray((hessian + hessian.T) / 2)
