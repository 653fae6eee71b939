"""Chance that scales whole counts, releases or broods, which a Poisson dispersion does not hold.

Let each group of rows have its mean multiplied by its own 1 + u, where u has variance v. With S the
groups' sums of mean x row of X, D their total means and B the inverse information, the groups'
total residuals and the coefficients have the covariances

    dispersion K + v K K,  where K = D - S B S'          dispersion B + v B S'S B

v makes the groups' Pearson statistic equal its expectation (as in Williams 1982), so groups count
by their size, as they do in the fit. Each grouping is taken alone, so that its v includes what
finer groupings add, as a mean square does in a nested analysis of variance.

Releases of a brood often differ by design, which is not chance. So where there are replicate tag
codes, v for counts and for releases is measured among those alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cwtkit.toolkit import Design, Floats

REPLICATE = "_replicate"
"""A column of the table that is the same for releases which differ only in their tag code."""
SAME_COUNT = "_same_count"
"""One that numbers the counts of such releases in the same stratum."""
_ALIKE = (
    "program",
    "brood_year",
    "hatchery",
    "stock",
    "release_site",
    "release_date",
    "last_release_date",
    "avg_weight",
    "study_type",
)
_FEWEST_DF = 3  # for replicates to be relied on alone
_MOST_GROUPS = 1_000  # v is estimated from the largest, which hold nearly all that is known of it
_FITTED_EXACTLY = 1e-6

Labels = NDArray[np.intp]
Moments = tuple[Floats, Floats, Floats]
"""For each group: its squared standardised residual, what v adds to the expectation of that for
each unit, and its share of a degree of freedom."""


@dataclass(frozen=True, eq=False)
class Variation:
    between: str
    variance: float
    """v: the square of the groups' coefficient of variation."""
    df: float
    covariance: Floats
    """What it adds to that of the coefficients."""


def with_replicates(cells: pl.DataFrame, releases: pl.DataFrame) -> pl.DataFrame:
    """The table with the two columns that mark replicates."""
    alike = pl.struct(name for name in _ALIKE if name in releases.columns).rank("dense")
    labels = releases.select("tag_code", alike.alias(REPLICATE))
    cells = cells.join(labels, on="tag_code", maintain_order="left")
    own = ("tag_code", "tagged", "observed", "sampling_fraction")
    same = _numbered(cells, [name for name in cells.columns if name not in own])
    return cells.with_columns(pl.Series(SAME_COUNT, same))


def variations(design: Design, mean: Floats, bread: Floats, dispersion: float) -> list[Variation]:
    """One for each grouping that the formula leaves a residual to."""
    observed = design.frame["observed"].to_numpy()
    found = []
    for between, group, alike in _groupings(design):
        sums = csr_array((mean, (group, np.arange(len(mean))))) @ design.matrix
        totals, tags = (np.bincount(group, each).astype(np.float64) for each in (mean, observed))
        added = bread @ np.asarray((sums.T @ sums) @ bread)
        moments = None if alike is None else _among_replicates(tags, totals, alike)
        moments = moments or _about_the_fit(tags, totals, sums, bread, added)
        if moments is None:
            continue
        squares, inflation, left = moments
        variance = max(float(np.sum(squares - dispersion) / inflation.sum()), 0.0)
        # Satterthwaite's count of the groups, less the share that their means take up.
        shares = dispersion + variance * inflation
        df = np.average(left, weights=shares) * shares.sum() ** 2 / np.sum(shares**2)
        found.append(Variation(between, variance, max(float(df), 1.0), variance * added))
    return found


def _about_the_fit(
    tags: Floats, totals: Floats, sums: csr_array, bread: Floats, added: Floats
) -> Moments | None:
    largest = np.argsort(-totals, kind="stable")[:_MOST_GROUPS]
    rows, totals, tags = sums[largest], totals[largest], tags[largest]
    fitted = np.vecdot(np.asarray(rows @ bread), rows.toarray())
    # The diagonals of K and K K.
    linear = totals - fitted
    square = totals * (totals - 2 * fitted) + np.vecdot(np.asarray(rows @ added), rows.toarray())
    free = linear > _FITTED_EXACTLY * np.maximum(totals, 1)
    if not free.any():
        return None
    linear, square = linear[free], np.maximum(square, linear**2)[free]
    return (tags - totals)[free] ** 2 / linear, square / linear, linear / totals[free]


def _among_replicates(tags: Floats, totals: Floats, alike: Labels) -> Moments | None:
    """The same, with a mean fitted to each set of replicates."""
    whole = np.bincount(alike, totals)[alike]
    share = totals / np.where(whole > 0, whole, 1.0)
    expected = share * np.bincount(alike, tags)[alike]
    free = (expected > 0) & (share < 1 - _FITTED_EXACTLY)
    left = 1 - share[free]
    if left.sum() < _FEWEST_DF:
        return None
    spread = (1 - 2 * share + np.bincount(alike, share**2)[alike])[free]
    squares = (tags - expected)[free] ** 2 / (expected[free] * left)
    return squares, expected[free] * spread / left, left


def _groupings(design: Design) -> Iterator[tuple[str, Labels, Labels | None]]:
    """Each row's group and each group's set of replicates, from fine to coarse, with no repeat."""
    frame = design.frame
    release = _numbered(frame, ["tag_code"])
    first = np.unique(release, return_index=True)[1]
    columns = [name for name in design.formula.columns if name != "brood_year"]
    of_releases = [name for name in columns if frame[name].equals(frame[name][first[release]])]
    brood = ["brood_year"] if "brood_year" in frame.columns else []
    replicates = same_counts = None
    if REPLICATE in frame.columns:
        replicates = _numbered(frame[first], [REPLICATE, *of_releases])
        same_counts = frame[SAME_COUNT].to_numpy()
    yield "counts", np.arange(frame.height), same_counts
    if len(first) < frame.height:
        yield "releases", release, replicates
    groups = len(first)
    for between, keys in [("a brood's groups", [*brood, *of_releases]), ("broods", brood)]:
        if keys and (labels := _numbered(frame[first], keys)).max() + 1 < groups:
            groups = labels.max() + 1
            yield between, labels[release], None


def _numbered(frame: pl.DataFrame, keys: list[str]) -> Labels:
    return frame.select(pl.struct(keys).rank("dense")).to_series().to_numpy().astype(np.intp) - 1
