"""Sums and ratios of arrays whose first axis is a list of things and whose last is the draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from cwtkit.toolkit import Floats

Index = NDArray[np.integer[Any]]
Named = dict[str, Floats]


def sum_by(index: Index, size: int, values: ArrayLike, weights: Floats | None = None) -> Floats:
    """The sums of the rows of `values` that share an index, for each index below `size`."""
    values = np.asarray(values, dtype=np.float64)
    rows, shape = len(index), values.shape[1:]
    weights = np.ones(rows) if weights is None else weights
    members = csc_array((weights, index, np.arange(rows + 1)), shape=(size, rows))
    sums = members @ values.reshape(rows, int(np.prod(shape)))
    return np.reshape(sums, (size, *shape))


def ratio(part: ArrayLike, whole: ArrayLike) -> Floats:
    """A quotient that is NaN where there is nothing to divide by."""
    whole = np.asarray(whole, dtype=np.float64)
    return np.asarray(part / np.where(whole > 0, whole, np.nan))


def from_each_age_on(by_age: Floats) -> Floats:
    """The sums over each age and those after it, along the second axis."""
    return by_age[:, ::-1].cumsum(axis=1)[:, ::-1]


class RunningTotals:
    """Sums over members that arrive in blocks. A total is handed over with its last member, so
    memory holds only the totals that are still open."""

    def __init__(self, owners: Index) -> None:
        self._awaited = np.bincount(owners)
        self._open = owners[:0]
        self._sums: Named = {}

    def add(self, owners: Index, values: Mapping[str, Floats]) -> tuple[Index, Named]:
        """The owners that these members complete, and their totals."""
        self._awaited -= np.bincount(owners, minlength=len(self._awaited))
        if len(self._open):
            owners = np.concatenate([self._open, owners])
            values = {name: np.concatenate([self._sums[name], values[name]]) for name in values}
        ids, place = np.unique(owners, return_inverse=True)
        sums = {name: sum_by(place, len(ids), members) for name, members in values.items()}
        done = self._awaited[ids] == 0
        self._open = ids[~done]
        self._sums = {name: total[~done] for name, total in sums.items()}
        return ids[done], sums if done.all() else {name: sums[name][done] for name in sums}
