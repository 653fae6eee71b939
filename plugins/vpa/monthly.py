"""The monthly step of California's cohort reconstructions.

    N(t) = deaths at sea(t) + (mature run(t) + N(t + 1)) / (1 - v)

Natural mortality v follows each month's fishing, and fish mature at the end of an age's last month.
Over the twelve months of an age this is the yearly recursion, with each death at sea discounted by
the natural mortality that the fish would still have faced before that end.
"""

import numpy as np

from cwtkit.toolkit import Floats

from .arrays import Index

MONTHS = 12


def months_into_age(month: Index, maturation_month: int) -> Index:
    return (month - maturation_month - 1) % MONTHS


def discount(mortality: Floats, months_in: Index) -> Floats:
    """Natural survival from the start of a month to the end of its age."""
    return np.asarray((1 - mortality) ** (1 - months_in / MONTHS))


def abundance(start: Floats, deaths: Floats, mortality: Floats) -> Floats:
    """The fish at sea at the start of each month, from each age's first (group, age, month)."""
    surviving = (1 - mortality[..., None]) ** (np.arange(MONTHS) / MONTHS)
    at_start = deaths / surviving
    removed_before = at_start.cumsum(axis=-1) - at_start
    return np.asarray(np.maximum(start[..., None] - removed_before, 0) * surviving)
