"""Survival, maturation and exploitation rates of reconstructed cohorts.

Each rate is a ratio of totals, so cohorts can be pooled first. The definitions are the CTC's. With
P deaths at sea, T terminal deaths, E escapement and X strays:

    brood-year rate = sum of (AEQ P + T) / sum of (AEQ P + T + E), over a brood's ages
    calendar-year rate = sum of (AEQ P + T) / sum of (AEQ P + T + E + X), over a year's broods
"""

import numpy as np

from cwtkit.toolkit import Floats

from ..arrays import Named, each, ratio
from ..model import Cohorts, Model, Outlook

OUTCOMES = ("ocean", "landed", "dead", "escaped")
"""What becomes of a brood's adult equivalents. The first two are parts of the third."""


def in_adult_equivalents(cohorts: Cohorts, model: Model) -> Named:
    """Landed fish and all deaths by age and fate. Terminal deaths and spawners count one each."""
    worth = cohorts.adult_equivalent[:, :, None]
    unknown = np.isnan(worth[:, :, 0]).any(axis=-1)

    def as_adults(fish: Floats) -> Floats:
        adults = fish.copy()
        at_sea, before = adults[:, :, model.fates.ocean], fish[:, :, model.fates.ocean]
        at_sea *= worth
        at_sea[unknown] = np.where(before[unknown] > 0, at_sea[unknown], before[unknown])
        return adults

    return each(as_adults, {"landed": cohorts.recovered.landed, "dead": cohorts.recovered.dead})


def outcomes(adults: Named, model: Model) -> Floats:
    """The `OUTCOMES` of each cohort at each age, on the third axis."""
    fates, landed, dead = model.fates, adults["landed"], adults["dead"]
    parts = dead[:, :, fates.ocean], landed[:, :, fates.catch], dead[:, :, fates.catch]
    return np.stack([*(part.sum(axis=2) for part in parts), dead[:, :, fates.escapement]], axis=2)


def cohort_totals(
    cohorts: Cohorts, adults: Named, released: Floats, model: Model, outlook: Outlook
) -> Named:
    """What adds up over cohorts. Whatever an unfinished cohort cannot tell yet is NaN."""
    fish, fates = cohorts.recovered, model.fates
    seen = np.where(np.arange(model.ages) <= outlook.last[:, None], 1, np.nan)[..., None]
    known = np.where(outlook.incomplete[:, None, None], np.nan, seen)

    # The fish still at sea are expected to fare as those of recent broods did.
    fared = outcomes(adults, model).sum(axis=1)
    rows, last = np.flatnonzero(outlook.projected), outlook.last[outlook.projected]
    to_come = cohorts.stayers[rows, last] * model.survival[rows, last + 1]
    to_come = (to_come * cohorts.adult_equivalent[rows, last + 1])[:, None]
    fared[rows] += np.where(to_come > 0, to_come * outlook.future[rows], 0)

    survivors = cohorts.start * model.survival
    return {
        "released": released,
        "fared": fared * known[:, :1],
        "cohort": cohorts.start * seen,
        "exposed": (cohorts.start if model.monthly else survivors) * known,
        "survivors": survivors * known,
        "adults": survivors * cohorts.adult_equivalent,
        "ocean_landed": fish.ocean_landed * seen,
        "ocean_dead": fish.ocean_dead * seen,
        "terminal_landed": fish.landed[:, :, fates.terminal].sum(axis=2) * seen,
        "terminal_dead": fish.dead[:, :, fates.terminal].sum(axis=2) * seen,
        "escapement": fish.dead[:, :, fates.escapement] * seen,
        "strays": fish.dead[:, :, fates.strays] * seen,
        "stayers": cohorts.stayers * known,
    }


def cohort_rates(totals: Named) -> Named:
    """The quantities that get intervals, for a group of releases or a stock's brood."""
    ocean, landed, dead, escaped = np.moveaxis(totals["fared"], 1, 0)
    homed = totals["terminal_dead"] + totals["escapement"]
    run = homed + totals["strays"]
    survival = totals["cohort"] / totals["released"][:, None]
    return {
        "survival": survival[:, 0],
        "exploitation_rate": ratio(dead, dead + escaped),
        "landed_exploitation_rate": ratio(landed, dead + escaped),
        "ocean_exploitation_rate": ratio(ocean, dead + escaped),
        "cohort": totals["cohort"],
        "survival_to_age": survival,
        "maturation_rate": ratio(run, run + totals["stayers"]),
        "adult_equivalent": ratio(totals["adults"], totals["survivors"]),
        "ocean_harvest_rate": ratio(totals["ocean_dead"], totals["exposed"]),
        "terminal_harvest_rate": ratio(totals["terminal_dead"], homed),
    }


def rates_and_fish(totals: Named) -> Named:
    """The rates, and where each age's fish went. With `stayers`, these add up to the cohort."""
    spawners = totals["escapement"] + totals["strays"]
    found = totals["ocean_dead"] + totals["terminal_dead"] + spawners
    return cohort_rates(totals) | {
        "ocean_cohort": totals["exposed"],
        "natural_deaths": totals["cohort"] - found - totals["stayers"],
        "ocean_landed": totals["ocean_landed"],
        "ocean_incidental": totals["ocean_dead"] - totals["ocean_landed"],
        "terminal_landed": totals["terminal_landed"],
        "terminal_incidental": totals["terminal_dead"] - totals["terminal_landed"],
        "escapement": totals["escapement"],
        "strays": totals["strays"],
        "stayers": totals["stayers"],
    }


def distribution(adults: Named, model: Model) -> Named:
    """The share of each fishery group, escapement and strays, from totals by fate."""

    def shares(fish: Floats) -> Floats:
        by_group = np.einsum("gf,nfd->ngd", model.fates.grouping, fish)
        return ratio(by_group, fish.sum(axis=1, keepdims=True))

    return each(shares, {"landed_share": adults["landed"], "total_share": adults["dead"]})


def calendar_rates(adults: Named, model: Model) -> Named:
    """A year's exploitation rates, from its totals by fate."""

    def rate(fish: Floats) -> Floats:
        return ratio(fish[:, model.fates.catch].sum(axis=1), fish.sum(axis=1))

    fish = {"exploitation_rate": adults["dead"], "landed_exploitation_rate": adults["landed"]}
    return each(rate, fish)
