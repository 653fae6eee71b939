"""The fates of a recovered fish: a fishery at sea, a terminal fishery, escapement or straying."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cwtkit.toolkit import Floats

from .settings import ESCAPEMENT, STRAYS, Fishery, VpaSettings

_BY_WATER_AND_GEAR = (
    Fishery(name="Ocean troll", where="recovery_type = 'ocean_catch' and gear = 'Troll'"),
    Fishery(name="Ocean net", where="recovery_type = 'ocean_catch' and gear = 'Net'"),
    Fishery(name="Ocean sport", where="recovery_type = 'ocean_catch' and gear = 'Sport'"),
    Fishery(name="Ocean catch", where="recovery_type = 'ocean_catch' and gear is null"),
    Fishery(name="Other ocean catch", where="recovery_type = 'ocean_catch'"),
    Fishery(name="River catch", where="recovery_type = 'river_catch'"),
    Fishery(name="Catch", where="true"),
)

ESCAPED, STRAYED = -1, -2
"""What spawners have in place of a fishery's number."""


def fisheries(settings: VpaSettings) -> tuple[Fishery, ...]:
    """The user's fisheries, then the standard ones, which pick up whatever catch is left."""
    return settings.fisheries + _BY_WATER_AND_GEAR


@dataclass(frozen=True)
class Shakers:
    vulnerable: Floats
    """The share above the size limit, by age."""
    mortality: float
    """The share of sublegal fish met that die, from release or by dropping off."""


class Fates:
    """The fate axis of the model's arrays: fisheries at sea, terminal ones, escapement, strays."""

    def __init__(self, at_sea: Sequence[int], terminal: Sequence[int], settings: VpaSettings):
        known = fisheries(settings)
        numbers = [*at_sea, *terminal]
        self.size = len(numbers) + 2
        self.ocean = slice(0, len(at_sea))
        self.terminal = slice(len(at_sea), len(numbers))
        self.catch = slice(0, len(numbers))
        self.mature = slice(len(at_sea), self.size)
        self.escapement, self.strays = len(numbers), len(numbers) + 1

        self.names = [*(known[number].name for number in numbers), ESCAPEMENT, STRAYS]
        in_order = dict.fromkeys(known[number].name for number in sorted(numbers))
        self.groups = [*in_order, ESCAPEMENT, *([STRAYS] if settings.strays else [])]
        self.grouping = np.equal.outer(self.groups, self.names).astype(np.float64)

        self.shakers: dict[int, Shakers] = {}
        for fate, number in enumerate(numbers):
            fishery = known[number]
            if fishery.vulnerable:
                vulnerable = np.array(settings.at_each_age(fishery.vulnerable, "vulnerable"))
                dying = (fishery.release_mortality or 0) + fishery.drop_off
                self.shakers[fate] = Shakers(vulnerable, dying)
