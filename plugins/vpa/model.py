"""The cohort model: from the fish that were found, backward to the fish that were there.

    cohort(a) = (deaths at sea(a) + mature run(a) + cohort(a + 1)) / (1 - M(a))
    maturation(a) = run(a) / (run(a) + cohort(a + 1))
    AEQ(a) = maturation(a) + (1 - maturation(a)) (1 - M(a + 1)) AEQ(a + 1)

The first line is equation 3.1 of Hilborn et al. (1992). The others follow the Pacific Salmon
Commission's Chinook Technical Committee (CTC). The monthly model reduces to the same equations once
each death at sea is discounted to the end of its age: see monthly.py.

Arrays run over cohort, age, fate (where there is one) and draw. A point estimate is one draw.
"""

from dataclasses import dataclass, replace

import numpy as np

from cwtkit.toolkit import Floats, Mask, adult_equivalents, cohort_sizes

from .arrays import Index, ratio
from .fisheries import Fates

MOST_ITERATIONS = 200
_SETTLED = 1e-10


@dataclass(frozen=True)
class Model:
    fates: Fates
    mortality: Floats
    """Natural mortality in a year, by brood or cohort and age."""
    monthly: bool
    incidental: bool
    """Whether any fish dies of fishing without being landed."""
    mortality_error: Floats | None = None
    """Factors on its instantaneous rate, by age and draw."""

    @property
    def ages(self) -> int:
        return int(self.mortality.shape[1])

    @property
    def drawn_mortality(self) -> Floats:
        if self.mortality_error is None:
            return self.mortality[..., None]
        return 1 - (1 - self.mortality[..., None]) ** self.mortality_error

    @property
    def survival(self) -> Floats:
        return 1 - self.drawn_mortality

    def of(self, rows: Index | slice) -> "Model":
        return replace(self, mortality=self.mortality[rows])


@dataclass(frozen=True)
class Recovered:
    """The fish accounted for. Spawners are among both the landed and the dead.

    Unless the model has `incidental` deaths, the dead are the very same arrays as the landed.
    """

    landed: Floats
    dead: Floats
    """Landed fish plus incidental deaths."""
    ocean_landed: Floats
    ocean_dead: Floats
    """Summed over the fisheries at sea, and with no monthly discount."""


@dataclass(frozen=True)
class Outlook:
    """How far each cohort has got, and what its stock's recent broods say of the rest."""

    last: Index
    """The position of the last age seen."""
    projected: Mask
    incomplete: Mask
    """Unfinished, with no way to project it."""
    maturation: Floats
    """The rates expected at each age, or NaN."""
    future: Floats
    """The shares of the fish still at sea expected to meet each of `rates.OUTCOMES`."""

    def of(self, rows: Index | slice) -> "Outlook":
        return Outlook(**{name: values[rows] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Cohorts:
    recovered: Recovered
    """With shaker deaths added."""
    start: Floats
    """Alive at the start of the age, before its natural mortality."""
    run: Floats
    """Mature fish: terminal deaths, escapement and strays."""
    stayers: Floats
    """Left at sea at the end of the age."""
    adult_equivalent: Floats
    """The chance that a fish at sea would have matured, at this age or later, with no fishing."""


def reconstruct(found: Recovered, model: Model, outlook: Outlook) -> Cohorts:
    """Equation 3.1, repeated with the shaker deaths it implies until the cohorts settle.

    A cohort that never settles is NaN.
    """
    recovered = found
    start, run, stayers = _backward(found, model, outlook)
    if model.fates.shakers:
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(MOST_ITERATIONS):
                before = start
                recovered = _with_shakers(found, model, start, run)
                start, run, stayers = _backward(recovered, model, outlook)
                settled = (abs(start - before) <= _SETTLED * before).all(axis=1, keepdims=True)
                if settled.all():
                    break
        if not settled.all():
            np.copyto(recovered.dead, np.nan, where=~np.expand_dims(settled, 1))
            np.copyto(recovered.ocean_dead, np.nan, where=~settled)
            start, run, stayers = _backward(recovered, model, outlook)
    maturation = ratio(run, run + stayers)
    return Cohorts(recovered, start, run, stayers, _adult_equivalents(maturation, model, outlook))


def _backward(fish: Recovered, model: Model, outlook: Outlook) -> tuple[Floats, Floats, Floats]:
    ocean = fish.dead[:, :, model.fates.ocean].sum(axis=2)
    run = fish.dead[:, :, model.fates.mature].sum(axis=2)
    # An unfinished brood leaves as many at sea as its last run implies at the usual maturation.
    stayers = np.zeros_like(run)
    ends = np.flatnonzero(outlook.projected), outlook.last[outlook.projected]
    stayers[ends] = run[ends] * (1 / outlook.maturation[ends] - 1)
    start = cohort_sizes(ocean + run + stayers, model.drawn_mortality, axis=1)
    stayers[:, :-1] += start[:, 1:]
    return start, run, stayers


def _with_shakers(found: Recovered, model: Model, start: Floats, run: Floats) -> Recovered:
    """Equations 3.4 to 3.8: a fishery meets small fish at the rate at which it lands legal ones."""
    dead, ocean_dead = found.dead.copy(), found.ocean_dead.copy()
    for fate, shakers in model.fates.shakers.items():
        at_sea = fate < model.fates.ocean.stop
        present = start * model.survival if at_sea else run
        vulnerable = shakers.vulnerable[:, None]
        legal = (present * vulnerable).sum(axis=1, keepdims=True)
        catch = found.landed[:, :, fate].sum(axis=1, keepdims=True)
        contact_rate = np.divide(catch, legal, out=np.zeros_like(catch), where=legal > 0)
        deaths = contact_rate * present * (1 - vulnerable) * shakers.mortality
        dead[:, :, fate] += deaths
        if at_sea:
            ocean_dead += deaths
    return replace(found, dead=dead, ocean_dead=ocean_dead)


def _adult_equivalents(maturation: Floats, model: Model, outlook: Outlook) -> Floats:
    """Where a cohort shows no rate of its own, its stock's stands in. Failing that, a finished
    cohort is taken to have matured, as no fish outlived the age."""
    finished = ~(outlook.projected | outlook.incomplete)[:, None, None]
    expected = np.where(finished & np.isnan(outlook.maturation), 1, outlook.maturation)
    unknown = np.isnan(maturation) | outlook.incomplete[:, None, None]
    maturation = np.where(unknown, expected, maturation)
    return adult_equivalents(maturation, model.drawn_mortality, axis=1)
