"""The model of a paired-release study, which `paired` and `hierarchical` both fit.

Tagged fish are released above a reach, and a reference below it. Those that get through are taken
to be as likely to be recovered as the reference's fish, and each release's recoveries in a trawl
and as adults are multinomial. Their probabilities depend on where the trawl is:

                                       trawl            adults
    Below both (Newman and Brandes 2010, equations 5 to 11): theta is relative survival
        release                        theta r_trawl    theta r_adult
        reference                      r_trawl          r_adult
    Between them (Newman 2003, equations 3.1 and 5.1): S is absolute survival to the trawl
        release                        S p              S (1 - p) pi
        reference                      0                psi pi

r and pi are a set's recovery rates, p is the trawl's capture rate, and the shock psi is the share
of the reference that survives being released. log theta or logit S is linear in covariates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlog1py, xlogy

from cwtkit.toolkit import Floats


class ReleaseSets(NamedTuple):
    """Releases, each compared with the reference release of its set. A pair is a set of two.

    Recoveries have a column per stage: the trawl first, then adults.
    """

    tagged: Floats
    recovered: Floats
    set_of: NDArray[np.intp]
    """Each release's row among the references, in ascending order."""
    reference_tagged: Floats
    reference_recovered: Floats
    expansion: Floats | float = 1.0
    """The fish that one tag stands for in `recovered`, which is the variance over its mean."""
    reference_expansion: Floats | float = 1.0

    def rounded(self) -> "ReleaseSets":
        """With whole fish, as a likelihood for counts needs."""
        return self._replace(
            recovered=np.rint(self.recovered), reference_recovered=np.rint(self.reference_recovered)
        )

    def ratios(self) -> Floats:
        """Each release's recovery fraction over its reference's, with all stages together. It is
        NaN where the reference has no recoveries."""
        reference = self._fraction(self.reference_recovered.sum(axis=1))
        return np.asarray(self.recovered.sum(axis=1) / self.tagged / reference)

    def absolute_survival(self, shock: float = 1) -> Floats:
        """Each release's survival to the trawl from its own counts: those caught, plus those that
        the adult recoveries imply went past."""
        reference = self._fraction(self.reference_recovered[:, 1]) / shock
        trawl, adults = self.recovered.T
        return np.asarray((trawl + adults / reference) / self.tagged)

    def expansions(self) -> tuple[Floats, Floats]:
        """Those of the releases and of the references, with a value for every count."""
        return (
            np.broadcast_to(self.expansion, self.recovered.shape),
            np.broadcast_to(self.reference_expansion, self.reference_recovered.shape),
        )

    def fish_per_tag(self) -> Floats:
        """Each set's expansion, with all stages together."""
        fish = self.reference_recovered.copy()
        np.add.at(fish, self.set_of, self.recovered)
        fish[fish.sum(axis=1) == 0] = 1
        return np.asarray((fish * self.reference_expansion).sum(axis=1) / fish.sum(axis=1))

    def _fraction(self, recovered: Floats) -> Floats:
        return (np.where(recovered > 0, recovered, np.nan) / self.reference_tagged)[self.set_of]


def multinomial_log_likelihood(tagged: Floats, recovered: Floats, probability: Floats) -> Floats:
    """The log-likelihood of each release, constants included. The last axis is the stage."""
    never_seen = tagged - recovered.sum(axis=-1)
    ways = gammaln(tagged + 1) - gammaln(never_seen + 1) - gammaln(recovered + 1).sum(axis=-1)
    seen = xlogy(recovered, probability).sum(axis=-1)
    return np.asarray(ways + seen + xlog1py(never_seen, -probability.sum(axis=-1)))
