"""Chance that scales whole counts, releases or broods, which a Poisson dispersion does not hold.

Let each group of rows have its mean multiplied by its own 1 + u, where u has variance v. With S the
groups' sums of mean x row of X, D their total means and B the inverse information, the groups'
total residuals and the coefficients have the covariances

    dispersion K + v K K,  where K = D - S B S'          dispersion B + v B S'S B

v makes the groups' Pearson statistic equal its expectation (as in Williams 1982), so groups count
by their size, as they do in the fit. Each grouping is taken alone, so that its v includes what
finer groupings add, as a mean square does in a nested analysis of variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cwtkit.toolkit import Design, Floats

_MOST_GROUPS = 1_000  # v is estimated from the largest, which hold nearly all that is known of it
_FITTED_EXACTLY = 1e-6


@dataclass(frozen=True, eq=False)
class Variation:
    between: str
    variance: float
    """v: the square of the groups' coefficient of variation."""
    df: float
    covariance: Floats
    """What it adds to that of the coefficients."""


def variations(design: Design, mean: Floats, bread: Floats, dispersion: float) -> list[Variation]:
    """One for each grouping that the formula leaves a residual to."""
    residuals = design.frame["observed"].to_numpy() - mean
    found = []
    for between, group in _groupings(design):
        sums = csr_array((mean, (group, np.arange(len(mean))))) @ design.matrix
        totals, misses = np.bincount(group, mean), np.bincount(group, residuals)
        largest = np.argsort(-totals, kind="stable")[:_MOST_GROUPS]
        rows, totals, misses = sums[largest], totals[largest], misses[largest]
        influence = np.asarray(rows @ bread)
        fitted = np.vecdot(influence, rows.toarray())
        free = totals - fitted > _FITTED_EXACTLY * np.maximum(totals, 1)
        if not free.any():
            continue
        added = bread @ np.asarray((sums.T @ sums) @ bread)
        # The diagonals of K and K K.
        linear = totals - fitted
        square = totals * (totals - 2 * fitted) + np.vecdot(rows @ added, rows.toarray())
        linear, square = linear[free], np.maximum(square, linear**2)[free]
        inflation = square / linear
        excess = np.sum(misses[free] ** 2 / linear - dispersion)
        variance = max(float(excess / inflation.sum()), 0.0)
        # Satterthwaite's count of the groups, less the share that the formula takes up.
        shares = dispersion + variance * inflation
        left = np.average(linear / totals[free], weights=shares)
        df = left * shares.sum() ** 2 / np.sum(shares**2)
        found.append(Variation(between, variance, max(float(df), 1.0), variance * added))
    return found


def _groupings(design: Design) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Each row's group, from the finest grouping to the coarsest, without repeats."""
    frame = design.frame
    release = frame["tag_code"].rank("dense").to_numpy().astype(np.intp) - 1
    first = np.unique(release, return_index=True)[1]
    columns = [name for name in design.formula.columns if name != "brood_year"]
    of_releases = [name for name in columns if frame[name].equals(frame[name][first[release]])]
    brood = ["brood_year"] if "brood_year" in frame.columns else []
    yield "counts", np.arange(frame.height)
    if len(first) < frame.height:
        yield "releases", release
    groups = len(first)
    for between, keys in [("a brood's groups", [*brood, *of_releases]), ("broods", brood)]:
        if keys:
            ranks = frame[first].select(pl.struct(keys).rank("dense")).to_series()
            if ranks.n_unique() < groups:
                groups = ranks.n_unique()
                yield between, ranks.to_numpy().astype(np.intp)[release] - 1
