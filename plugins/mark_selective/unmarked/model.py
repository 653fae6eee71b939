"""The single-index and mixed-fishery methods, as Fisheries and Oceans Canada's fisherySim has them.

K clipped fish were kept. The fishery kept shares k_m and k_u of the legal marked and unmarked fish
that it caught; q of all those caught were sublegal; r and r_s are the release mortality of legal
and sublegal fish, and d is drop-off.

    C = K/k_m        B = C q/(1 - q)        I = r_s B + d (C + B)
    D_m = K + r (C - K) + I        D_u = C (k_u + r (1 - k_u)) + I
    unmarked survival = (marked survival)^(D_u/D_m)

The single index has k_m = 1, with k_u = 0 in a selective fishery and 1 in any other. The fisheries
of one age and stage compete for the same fish, so their D_m and D_u are summed.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats

from ..cohorts import rebuilt, share

SEA, SEA_UNMARKED, TERMINAL, TERMINAL_UNMARKED, ESCAPEMENT = range(5)
"""The layers of a tally, each brood x age: D_m and D_u of each stage, and the clipped spawners."""


def deaths_per_fish_kept(k_m: pl.Expr, k_u: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """D_m/K and D_u/K. The other rates are columns, named as the settings are."""
    r, q = pl.col("release_mortality"), pl.col("sublegal_share")
    legal = 1 / k_m
    sublegal = legal * q / (1 - q)
    incidental = pl.col("sublegal_mortality") * sublegal + pl.col("drop_off") * (legal + sublegal)
    return 1 + r * (legal - 1) + incidental, legal * (k_u + r * (1 - k_u)) + incidental


def unmarked_survival(
    before: Floats, marked: Floats, unmarked: Floats, repeat_encounters: bool = True
) -> Floats:
    """Through a stage that `before` clipped fish entered, with D_m `marked` and D_u `unmarked`."""
    survival: Floats = (1 - share(marked, before, of_none=0)).clip(0)
    relative = share(unmarked, marked, of_none=1)
    if repeat_encounters:
        return survival**relative
    in_proportion: Floats = (1 - relative * (1 - survival)).clip(0)
    return in_proportion


@dataclass(frozen=True)
class Fates:
    """Brood x age, for as many fish at the first age as there were clipped ones."""

    deaths: Floats
    """In fisheries, as adult equivalents."""
    escapement: Floats


def follow(
    tally: Floats, natural_mortality: Floats, repeat_encounters: bool
) -> tuple[Fates, Fates]:
    """The fates of the clipped cohort, and of an unclipped one that starts and matures alike."""
    run = tally[TERMINAL] + tally[ESCAPEMENT]
    clipped = rebuilt(tally[SEA], run, natural_mortality)
    through_sea = unmarked_survival(
        clipped.at_sea, tally[SEA], tally[SEA_UNMARKED], repeat_encounters
    )
    through_river = unmarked_survival(
        run, tally[TERMINAL], tally[TERMINAL_UNMARKED], repeat_encounters
    )
    at_sea = clipped.at_sea.copy()
    for age in range(1, at_sea.shape[1]):
        staying = (
            at_sea[:, age - 1] * through_sea[:, age - 1] * (1 - clipped.maturation[:, age - 1])
        )
        at_sea[:, age] = staying * (1 - natural_mortality[age])
    mature = at_sea * through_sea * clipped.maturation
    worth = clipped.adult_equivalent
    return (
        Fates(worth * tally[SEA] + tally[TERMINAL], tally[ESCAPEMENT]),
        Fates(
            worth * at_sea * (1 - through_sea) + mature * (1 - through_river),
            mature * through_river,
        ),
    )


def responses(
    tally: Floats, errors: list[Floats], natural_mortality: Floats, repeat_encounters: bool
) -> tuple[Fates, Fates]:
    """How the fates move with each independent error, for the delta method.

    `errors` are changes to the tally of one standard deviation. Each acts on one age at a time, and
    the arrays returned have a last axis for them all.
    """
    step = 1e-6
    fates = follow(tally, natural_mortality, repeat_encounters)
    moved = [
        follow(tally + step * error * one_age, natural_mortality, repeat_encounters)
        for error in errors
        for one_age in np.eye(tally.shape[-1])
    ]
    clipped, unclipped = (
        Fates(
            np.stack([each[side].deaths - base.deaths for each in moved], axis=-1) / step,
            np.stack([each[side].escapement - base.escapement for each in moved], axis=-1) / step,
        )
        for side, base in enumerate(fates)
    )
    return clipped, unclipped
