"""Simulated paired releases, for `paired` and `hierarchical`.

The sizes are those of the studies in which the papers' methods were found wanting, and of the
Delta's releases. No covariate has an effect.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from calibration import Score
from cwtkit.plugins.pairs.model import ReleaseSets

EXPANSION = 5  # a fifth of the ocean catch is sampled (Newman 2003, section 2.1)
# Medians and the spread of the logs: Newman and Brandes (2010), Results and Table 1.
TRAWL_RATE, ADULT_RATE, RATE_SD = 0.0004, 0.0038, 0.8
# The references' ocean rate, and the capture rate: Newman (2003), Tables 1 and 3.
OCEAN_RATE, OCEAN_SD, CAPTURE_LOGIT, CAPTURE_SD = 0.0107, 0.75, -6.64, 0.22


@dataclass(frozen=True)
class Design:
    sets: int
    each: int = 1
    tagged: int = 50_000
    typical: float = 0.5
    """The median ratio, or survival."""
    set_sd: float = 0
    release_sd: float = 0
    covariates: int = 0
    """The first is the same for the releases of a set."""
    absolute: bool = False
    expansion: int = EXPANSION


@dataclass(frozen=True)
class Study:
    counts: ReleaseSets
    matrix: np.ndarray
    truth: np.ndarray
    """Each release's ratio or survival."""

    def counted(self, method: str) -> ReleaseSets:
        if method == "paper":
            return self.counts._replace(expansion=1.0, reference_expansion=1.0)
        return self.counts


YEARS = Design(sets=6, each=4, set_sd=0.5, release_sd=0.1, covariates=1)
LOW_RATIO = Design(sets=15, typical=0.25, release_sd=0.5, covariates=1)
# About 42 recoveries of all the references together, and 17 of the releases.
SPARSE = Design(sets=11, tagged=660, typical=0.4, release_sd=0.5, covariates=3, expansion=1)
SURVIVAL = Design(sets=20, tagged=30_000, release_sd=0.7, covariates=3, absolute=True)
# The shape of the Sacramento releases, with their variation split between sets and releases.
SACRAMENTO = Design(
    sets=17, each=3, typical=0.6, set_sd=0.5, release_sd=0.5, covariates=3, absolute=True
)


def simulate(design: Design, random: np.random.Generator) -> Study:
    sets, set_of = design.sets, np.repeat(np.arange(design.sets), design.each)
    effects = random.normal(0, design.set_sd, sets)[set_of]
    effects += random.normal(0, design.release_sd, len(set_of))
    if design.absolute:
        truth = expit(logit(design.typical) + effects)
        capture = expit(random.normal(CAPTURE_LOGIT, CAPTURE_SD, len(set_of)))
        ocean = OCEAN_RATE * random.lognormal(0, OCEAN_SD, sets)
        references = np.column_stack([np.zeros(sets), ocean])
        releases = truth[:, None] * np.column_stack([capture, (1 - capture) * ocean[set_of]])
    else:
        truth = design.typical * np.exp(effects)
        references = [TRAWL_RATE, ADULT_RATE] * random.lognormal(0, RATE_SD, (sets, 2))
        releases = truth[:, None] * references[set_of]
    per_tag = np.array([1.0, design.expansion])

    def recovered(chances: np.ndarray) -> np.ndarray:
        return random.binomial(design.tagged, chances / per_tag) * per_tag

    counts = ReleaseSets(
        np.full(len(set_of), float(design.tagged)),
        recovered(releases),
        set_of,
        np.full(sets, float(design.tagged)),
        recovered(references),
        expansion=np.tile(per_tag, (len(set_of), 1)),
        reference_expansion=np.tile(per_tag, (sets, 1)),
    )
    columns = random.standard_normal((len(set_of), design.covariates))
    columns[:, :1] = columns[:: design.each, :1][set_of]
    columns = (columns - columns.mean(axis=0)) / columns.std(axis=0, ddof=1)
    return Study(counts, np.column_stack([np.ones(len(set_of)), columns]), truth)


def score(truth: object, limits: np.ndarray, nulls: np.ndarray | None = None) -> Score:
    """`limits` and `nulls` have a lower and an upper limit as their last axis. An interval that a
    fit did not give is passed over."""
    lower, upper = np.moveaxis(limits, -1, 0)
    given = np.isfinite(upper)
    covered = ((lower <= truth) & (truth <= upper))[given].mean()
    width = float(np.median((upper - lower)[given]))
    if nulls is None or not nulls.size:
        return Score(covered, width)
    excluded = (nulls[..., 0] > 0) | (nulls[..., 1] < 0)
    return Score(covered, width, excluded[np.isfinite(nulls[..., 0])].mean())
