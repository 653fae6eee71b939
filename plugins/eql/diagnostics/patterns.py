"""Whether releases of one year are caught alike at sea (Newman and Rice 1997, 5.1).

The year effects assume so. A release's pattern is the share of its ocean catch in each cell, and
two patterns differ by the share that would have to move to make them equal.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.spatial import distance

from cwtkit import Column, CwtkitError, Data
from cwtkit.toolkit import Floats, counted, listed, read_sql, suggestion

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates

FEWEST_TAGS = 10  # fewer make a pattern mostly chance
SHUFFLES = 999
MOST_LEAVES = 30


def add_patterns(data: Data, covariates: Covariates, findings: Findings) -> None:
    ocean = covariates.rows.filter(recovery_type="ocean").drop_nulls("year")
    if ocean.is_empty():
        return
    cells = _cells(data, covariates, ocean)
    releases = ocean.join(cells, on="release_group", how="semi").sort("release_group")
    years = np.unique(releases["year"].to_numpy(), return_inverse=True)[1]
    if cells["cell"].n_unique() < 2 or not 1 < len(set(years)) < len(years):
        return  # totals alone, or no pairs both within and between years

    shares = np.zeros((releases.height, cells["cell"].to_numpy().max() + 1))
    places = cells["release_group"].rank("dense").to_numpy() - 1
    shares[places, cells["cell"].to_numpy()] = cells["estimated"].to_numpy()
    differences = distance.pdist(shares / shares.sum(axis=1, keepdims=True), "cityblock") / 2

    first, second = np.triu_indices(len(years), k=1)
    same = years[first] == years[second]
    within, between = differences[same].mean(), differences[~same].mean()
    p_value = _p_value(distance.squareform(differences), years, covariates.settings.seed)
    findings.estimate("pattern_distance", within, "within years")
    findings.estimate("pattern_distance", between, "between years")
    findings.estimate("pattern_p_value", p_value)

    tree = hierarchy.linkage(differences, "average")
    clusters = pl.Series(hierarchy.fcluster(tree, len(set(years)), "maxclust"), dtype=pl.Int64)
    findings.store("clusters", releases.select("release_group", "year", cluster=clusters))
    pairs = pl.DataFrame({"releases": ["Of the same year", "Of different years"]}).with_columns(
        pairs=pl.Series([int(same.sum()), int((~same).sum())]), distance=np.array([within, between])
    )
    findings.diagnostic(
        "patterns",
        pairs,
        f"How far ocean recovery patterns by {listed(covariates.settings.pattern_by)} "
        f"differ, among {counted(releases.height, 'release')} with at least {FEWEST_TAGS} "
        f"tags. Releases of a year are {'' if p_value <= 0.05 else 'not clearly '}more alike "
        f"than others (P = {p_value:.3f}, from shuffling the years). The model assumes that "
        "they share one ocean recovery rate.",
        releases=Column("Releases"),
        pairs=Column("Pairs", ",d"),
        distance=Column("Mean difference", ".0%"),
    )
    findings.charts.append(charts.dendrogram(*_drawn(tree, releases)))


def _cells(data: Data, covariates: Covariates, ocean: pl.DataFrame) -> pl.DataFrame:
    settings = covariates.settings
    known = data.sql("select * from recoveries limit 0").columns
    for name in settings.pattern_by:
        if name not in known:
            raise CwtkitError(
                f'pattern_by has "{name}", but recoveries have no such column. '
                + suggestion(name, known)
            )
    query = read_sql(
        __file__,
        "patterns",
        by=settings.pattern_by,
        condition=settings.ocean_where,
        fewest=FEWEST_TAGS,
    )
    return data.sql(query, fitted=ocean.select("release_group"))


def _p_value(differences: Floats, years: NDArray[np.intp], seed: int) -> float:
    """How often shuffled years bring releases as close together as the real ones do."""
    first, second = np.nonzero(np.triu(years[:, None] == years, k=1))
    observed = differences[first, second].sum()
    generator = np.random.default_rng(seed)
    orders = (generator.permutation(len(years)) for _ in range(SHUFFLES))
    shuffled = np.array([differences[order[first], order[second]].sum() for order in orders])
    return float((1 + (shuffled <= observed + 1e-12).sum()) / (1 + SHUFFLES))


def _drawn(tree: Floats, releases: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The top of the tree as lines, and a label for each leaf."""
    nodes = hierarchy.to_tree(tree, rd=True)[1]
    layout = hierarchy.dendrogram(tree, MOST_LEAVES, "lastp", no_plot=True)
    labels = []
    for leaf in layout["leaves"] or []:
        members = releases[nodes[leaf].pre_order()]
        who = members["release_group"][0] if members.height == 1 else f"{members.height} releases"
        labels.append(f"{listed(members['year'].unique().sort(), 3)} ({who})")
    corners = np.array(layout["icoord"])
    lines = pl.DataFrame(
        {
            "branch": np.repeat(np.arange(len(corners)), 4),
            "corner": np.tile(np.arange(4), len(corners)),
            "leaf": (corners.ravel() - 5) / 10,  # SciPy puts leaves at 5, 15, 25...
            "difference": np.ravel(layout["dcoord"]),
        }
    )
    return lines, labels
