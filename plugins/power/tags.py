"""The tagged fish needed for a target precision.

A tagged fish is found in stratum i with chance p(i), or never. If finding it there adds w(i) / N
to an estimate from N fish, the estimate has variance (sum(p w^2) - sum(p w)^2) / N. For survival,
w is the expansion factor carried back through equation 3.1 of Hilborn et al. (1992).

Each recent brood shows what it needed. The logarithm of that is taken as normal between broods, so
the number that suffices for a share of future broods is a one-sided prediction limit.
"""

import numpy as np
import polars as pl
from scipy.special import stdtrit

from cwtkit.toolkit import Floats, adult_equivalents, cohort_sizes

from .pattern import ESCAPEMENT, OCEAN, RIVER, Pattern

USUAL_SPREAD, _USUAL_BROODS = 0.77, 2
"""A few broods say little about scatter, so they are joined by two with the standard deviation of
log tags found per fish tagged that is the median of the coast's Chinook over nine broods."""


def by_brood(pattern: Pattern, estimates: pl.Series) -> pl.DataFrame:
    """Each brood's own `unit_variance` for each estimate. With no tag, it is that of half a tag."""
    frames = []
    for year, tagged in pattern.tagged.items():
        own, rows = pattern.of_brood(year), estimates.to_frame()
        if len(own.strata):
            rows = rows.join(unit_variances(own), "estimate_of", "left", maintain_order="left")
        else:
            rows = rows.with_columns(unit_variance=None)
        variance = pl.col("unit_variance").cast(pl.Float64)
        variance = pl.when(variance > 0).then(variance).otherwise(2.0 * tagged)
        frames.append(rows.select("estimate_of", brood_year=year, unit_variance=variance))
    return pl.concat(frames)


def sufficient(unit_variances: Floats, assurance: float) -> Floats:
    """The limit that a new brood stays under with this chance. Broods are on the first axis."""
    logs, broods = np.log(unit_variances), len(unit_variances)
    freedom = broods - 1 + _USUAL_BROODS
    variance = (broods * logs.var(axis=0) + _USUAL_BROODS * USUAL_SPREAD**2) / freedom
    margin = stdtrit(freedom, assurance) * np.sqrt(variance * (1 + 1 / broods))
    return np.asarray(np.exp(logs.mean(axis=0) + margin))


def unit_variances(pattern: Pattern) -> pl.DataFrame:
    """What can be estimated, its value, and its squared CV from a single tagged fish."""
    strata = pattern.strata
    chance, expansion = strata["chance"].to_numpy(), strata["expansion"].to_numpy()
    rate, influence = _exploitation(pattern)

    def row(name: str, weights: Floats, value: float | None = None) -> tuple[str, float, float]:
        mean = chance @ weights
        value = mean if value is None else value
        return name, value, (chance @ weights**2 - mean**2) / value**2

    rows = [row("survival", pattern.recruits_per_tag()), row("adult return", expansion)]
    if 0 < rate < 1 and (strata["stage"] == ESCAPEMENT).any():
        rows.append(row("exploitation rate", influence * expansion, rate))
    by_size = strata.group_by("fishery").agg(size=pl.col("chance").dot("expansion"))
    for name in by_size.sort("size", "fishery", descending=[True, False])["fishery"]:
        rows.append(row(name, expansion * (strata["fishery"] == name).to_numpy()))
    return pl.DataFrame(rows, schema=["estimate_of", "value", "unit_variance"], orient="row")


def _exploitation(pattern: Pattern) -> tuple[float, Floats]:
    """The brood-year rate, and its change for a fish more in each stratum (the delta method)."""
    strata = pattern.strata
    cell = (strata["stage"].to_numpy(), strata["age_index"].to_numpy())
    fish = np.zeros((3, len(pattern.mortality)))
    np.add.at(fish, cell, (strata["chance"] * strata["expansion"]).to_numpy())
    step = 1e-7 * fish.sum()
    nudged = fish + step * np.eye(fish.size).reshape(-1, *fish.shape)
    rate = exploitation_rate(fish, pattern.mortality)
    gradient = (exploitation_rate(nudged, pattern.mortality) - rate) / step
    return float(rate), gradient.reshape(fish.shape)[cell]


def exploitation_rate(fish: Floats, mortality: Floats) -> Floats:
    """Catch over catch and escapement, in adult equivalents. The last axes are stage and age."""
    ocean, river, escapement = (fish[..., stage, :] for stage in (OCEAN, RIVER, ESCAPEMENT))
    run = river + escapement
    uncaught = cohort_sizes(ocean + run, mortality) * (1 - mortality) - ocean
    # Where no fish is left to show the maturation rate, all are taken to mature.
    left = uncaught > 1e-9 * ocean
    maturation = np.divide(run, uncaught, out=np.ones_like(run), where=left)
    caught = (adult_equivalents(maturation, mortality) * ocean + river).sum(axis=-1)
    rate: Floats = caught / (caught + escapement.sum(axis=-1))
    return rate
