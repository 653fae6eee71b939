"""Predictions that the data cannot make, and counts that are fitted as zero."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from cwtkit.toolkit import Floats, Mask

_TOLERANCE = 1e-7  # that by which columns are found to be aliased


def shifts(rows: csr_array, changes: csr_array) -> csr_array:
    """How each row's prediction moves with each change of coefficients, less rounding error."""
    moved = rows @ changes
    real = abs(moved) > 10 * _TOLERANCE * (abs(rows) @ abs(changes))
    return csr_array(moved.multiply(real))


def estimable(rows: csr_array, changes: csr_array) -> Mask:
    """Which rows have a prediction that does not depend on how aliasing was resolved."""
    return np.asarray(abs(shifts(rows, changes)).sum(axis=1) == 0)


def separation(zero_rows: csr_array, changes: csr_array) -> tuple[Mask, Floats]:
    """Which zero counts are fitted as exactly zero, and a direction that takes them there.

    `changes` is the null space of the rows with a count. Along it the likelihood rises for ever
    if some zero rows fall and none rises; a linear programme finds the most that can fall.
    """
    from scipy.optimize import linprog

    moves = shifts(zero_rows, changes)
    free = np.flatnonzero(abs(moves).sum(axis=1))
    separated = np.zeros(zero_rows.shape[0], dtype=np.bool_)
    if not len(free):
        return separated, np.zeros(changes.shape[0])
    width = changes.shape[1]
    size = abs(moves).max(axis=0).toarray()
    size[size == 0] = 1.0
    moves = csr_array(moves[free] @ diags_array(1 / size))
    fingerprints = np.asarray(moves @ np.random.default_rng(0).normal(size=width))
    _, distinct, copies = np.unique(fingerprints, return_index=True, return_inverse=True)
    # The stubs lack linprog's sparse form.
    falls: Any = hstack([moves[distinct], eye_array(len(distinct))])
    solution = linprog(
        np.append(np.zeros(width), -np.ones(len(distinct))),
        A_ub=falls,
        b_ub=np.zeros(len(distinct)),
        bounds=[(None, None)] * width + [(0, 1)] * len(distinct),
    ).x
    if solution is None:
        raise ArithmeticError("the search for counts that are fitted as zero failed")
    separated[free] = solution[width:][copies] > 0.5
    return separated, np.asarray(changes @ (solution[:width] / size))
