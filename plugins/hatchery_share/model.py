"""Hinrichsen, Sharma and Fisher (2012): hatchery fish from tags and from clipped fish with none.

A share `rate` of the fish is sampled. Of source i, a share `clipped` has a clip, and for each of
those with a tag there are `odds` without. Its tags alone give the simple estimate

    h = tags / (rate x clipped / (1 + odds))

and generalised least squares moves it to H = h / (1 - c x odds), where c is the root of

    (1 + c) x rate x sum(clipped x odds / (1 + odds) x H) = clipped fish sampled with no tag
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from cwtkit.toolkit import Floats


@dataclass(frozen=True, eq=False)
class Sources:
    """The variance of any sum of sources is sum(variance) - sum(shared)^2."""

    fish: Floats
    variance: Floats
    shared: Floats


def least_squares(
    tags: Floats, clipped: Floats, odds: Floats, rate: float, clipped_untagged: float
) -> Sources | None:
    """None if clipped fish had no tag, but no source that was found released any such."""
    chance = rate * clipped / (1 + odds)
    simple = tags / chance
    if not (most := odds[tags > 0].max(initial=0)):
        if clipped_untagged:
            return None
        return Sources(simple, simple * (1 - chance) / chance, np.zeros(len(tags)))
    odds = np.where(tags > 0, odds, 0)

    def excess(c: float) -> float:
        return float((1 + c) * np.sum(tags * odds / (1 - c * odds)) - clipped_untagged)

    c = optimize.brentq(excess, -1, (1 - 1e-12) / most, xtol=1e-14)
    fish = simple / (1 - c * odds)
    shared = fish * odds / np.sqrt(rate * np.sum(clipped * fish * odds))
    return Sources(fish, fish * (1 - chance) / chance, shared)
