"""Sums and ratios of arrays whose first axis is a list of things and whose last is the draws."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from cwtkit.toolkit import Floats, Mask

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


def each(change: Callable[[Floats], Floats], arrays: Named) -> Named:
    """Every array changed. With no incidental deaths the landed and the dead are one array, which
    is changed once, and stays one."""
    firsts = _first_names(arrays)
    changed = {name: change(arrays[name]) for name in arrays if firsts[name] == name}
    return {name: changed[first] for name, first in firsts.items()}


def _first_names(arrays: Named) -> dict[str, str]:
    firsts: dict[int, str] = {}
    return {name: firsts.setdefault(id(array), name) for name, array in arrays.items()}


class RunningTotals:
    """Sums over members that arrive in blocks. A total is handed over with its last member, so
    memory holds only the totals that are still open."""

    def __init__(self, owners: Index) -> None:
        self._awaited = np.bincount(owners)
        self._open: list[tuple[Index, Named]] = []
        """The owners that each earlier block left open, and their sums so far."""

    def add(self, owners: Index, values: Named) -> tuple[Index, Named]:
        """The owners that these members complete, and their totals."""
        self._awaited -= np.bincount(owners, minlength=len(self._awaited))
        ids, place = np.unique(owners, return_inverse=True)
        sums = each(partial(sum_by, place, len(ids)), values)
        for earlier, so_far in self._resumed(ids):
            for name in set(_first_names(sums).values()):
                sums[name][np.searchsorted(ids, earlier)] += so_far[name]
        done = self._awaited[ids] == 0
        if done.all():
            return ids, sums
        self._open.append(_rows(ids, sums, ~done))
        return _rows(ids, sums, done)

    def _resumed(self, ids: Index) -> list[tuple[Index, Named]]:
        """Take out the open totals of these owners."""
        resumed, still_open = [], []
        for earlier, so_far in self._open:
            is_here = np.isin(earlier, ids)
            if is_here.any():
                resumed.append(_rows(earlier, so_far, is_here))
                earlier, so_far = _rows(earlier, so_far, ~is_here)
            if len(earlier):
                still_open.append((earlier, so_far))
        self._open = still_open
        return resumed


def _rows(ids: Index, sums: Named, chosen: Mask) -> tuple[Index, Named]:
    return ids[chosen], each(itemgetter(chosen), sums)
