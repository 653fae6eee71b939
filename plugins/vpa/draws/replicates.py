"""How much replicate tag codes differ, beyond the chance in their counts.

It is the second approach of Hilborn et al. (1992), section 4.3. For a code's return r from n
effective tags,

    var(r) / r^2 = dispersion / n + cv^2

The dispersion is Pearson's, from how replicates divide their tags among ages and between catch
and escapement, which their survival does not affect. The CV is then what their totals need
besides, by restricted likelihood.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit import Data
from cwtkit.toolkit import flags, read_sql

from ..arrays import sum_by
from ..settings import VpaSettings

TYPICAL_DISPERSION, TYPICAL_CV = 1.26, 0.18
"""What this module measures in the whole coast's Chinook."""
FEWEST_COMPARISONS = 8
"""A set of k replicates makes k - 1."""
OWN, PROJECT, COAST = "its own replicates", "the project's replicates", "typical of the coast"

_FEWEST_IN_CELL = 5
"""Pearson's statistic needs this many tags a code."""
_CVS = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class Variation:
    dispersion: float = TYPICAL_DISPERSION
    cv: float = TYPICAL_CV
    comparisons: int = 0
    source: str = COAST


def replicate_variation(
    data: Data, settings: VpaSettings, members: pl.DataFrame, hatcheries: pl.Series
) -> pl.DataFrame:
    """Each `hatchery` with its `Variation`: its own if it can be measured, else the project's.

    `members` has every tag code's `program`, `brood_year` and `youngest_age`.
    """
    query = read_sql(__file__, "replicate_adults", last_run_year=settings.last_run_year)
    cells = data.sql(query, members=members)
    # Parallel sums differ in their last bits from run to run.
    cells = cells.with_columns(pl.col("fish", "poisson_variance").round(6))
    codes, tables = returns(cells), _pearson(cells)
    names = hatcheries.unique().sort().to_list()
    own = {
        name: measured(of_hatchery, tables.filter(hatchery=name), OWN)
        for (name,), of_hatchery in codes.group_by("hatchery")
        if name in names
    }
    usual = Variation()
    if not all(own.get(name) for name in names):
        usual = measured(codes, tables, PROJECT) or usual
    return pl.DataFrame([{"hatchery": name} | vars(own.get(name) or usual) for name in names])


def returns(cells: pl.DataFrame) -> pl.DataFrame:
    """Each code's return over its set's, and the `tags` that it would have at the set's rate."""

    def of_set(name: str) -> pl.Expr:
        return pl.sum(name).over("first_code")

    codes = cells.group_by("hatchery", "first_code", "tag_code", maintain_order=True).agg(
        pl.first("tagged"), pl.sum("fish", "poisson_variance")
    )
    share, tags = pl.col("tagged") / of_set("tagged"), of_set("fish") ** 2
    codes = codes.with_columns(
        relative=pl.col("fish") / of_set("fish") / share,
        tags=tags / of_set("poisson_variance") * share,
    )
    return codes.filter(pl.col("tags") >= flags.ENOUGH_TAGS).filter(pl.len().over("first_code") > 1)


def _pearson(cells: pl.DataFrame) -> pl.DataFrame:
    """Each set's chi-squared for its table of codes by cells, in effective tags."""
    cell, tags = ("first_code", "age", "spawner"), pl.col("tags")
    weight = pl.sum("poisson_variance").over(cell) / pl.sum("fish").over(cell)
    codes = pl.col("tag_code").n_unique().over("first_code")
    full = cells.with_columns(tags=pl.col("fish") / weight).filter(
        tags.sum().over(cell) >= _FEWEST_IN_CELL * codes
    )
    expected = tags.sum().over(cell) * tags.sum().over("tag_code") / tags.sum().over("first_code")
    # As a sum of n^2 / expected, less the total, it needs no rows for empty cells.
    return (
        full.with_columns(chi_squared=tags**2 / expected - tags)
        .group_by("hatchery", "first_code", maintain_order=True)
        .agg(
            pl.sum("chi_squared"),
            freedom=(pl.col("tag_code").n_unique() - 1) * (pl.struct(cell).n_unique() - 1),
        )
    )


def measured(codes: pl.DataFrame, tables: pl.DataFrame, source: str) -> Variation | None:
    sets, member = np.unique(codes["first_code"].rle_id().to_numpy(), return_inverse=True)
    comparisons = len(codes) - len(sets)
    if comparisons < FEWEST_COMPARISONS:
        return None
    chi_squared, freedom = tables.select(pl.sum("chi_squared", "freedom")).row(0)
    dispersion = TYPICAL_DISPERSION
    if freedom >= FEWEST_COMPARISONS:
        dispersion = max(chi_squared / freedom, 1)

    relative, tags = (codes[name].to_numpy()[:, None] for name in ("relative", "tags"))
    weight = 1 / (dispersion / tags + _CVS**2)
    total = sum_by(member, len(sets), weight)
    mean = sum_by(member, len(sets), weight * relative) / total
    deviance = (weight * (relative - mean[member]) ** 2 - np.log(weight)).sum(axis=0)
    deviance += np.log(total).sum(axis=0)
    # The mean over a weak half-normal prior, so that a few close pairs do not claim a CV of zero.
    posterior = np.exp(-(deviance - deviance.min() + (_CVS / TYPICAL_CV / 2) ** 2) / 2)
    cv = np.average(_CVS, weights=posterior)
    return Variation(round(dispersion, 3), round(float(cv), 3), comparisons, source)
