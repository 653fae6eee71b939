"""How well a model fits: DIC and Bayesian P-values (Newman and Brandes 2010)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.special import gammaln, xlogy

from cwtkit import Column, Table
from cwtkit.toolkit import Floats, estimates

from ..model import multinomial_log_likelihood
from ..selection import Pairs


@dataclass(frozen=True, eq=False)
class Fit:
    """The recoveries of the releases and then the references, and their fitted distribution."""

    pairs: Pairs
    probability: Floats
    """By draw, release and stage."""
    repeated: Floats
    """The same with new random effects, as if the study were done again."""
    k: Floats | None = None
    """The negative binomial's, by draw and stage. None for the multinomial."""

    @cached_property
    def _members(self) -> pl.DataFrame:
        return pl.concat([self.pairs.releases, self.pairs.references])

    @cached_property
    def _counts(self) -> tuple[Floats, Floats]:
        recovered = np.rint(self._members.select(self.pairs.stages).to_numpy())
        return self._members["tagged"].to_numpy().astype(float), recovered

    @cached_property
    def _per_tag(self) -> Floats:
        return np.concatenate(self.pairs.counts.expansions())

    def _deviance(self, probability: Floats, k: Floats | None) -> Floats:
        tagged, fish = self._counts
        y, probability = fish / self._per_tag, probability / self._per_tag
        if k is None:
            return np.asarray(-2 * multinomial_log_likelihood(tagged, y, probability).sum(axis=-1))
        k, mean = k[..., None, :], tagged[:, None] * probability
        ways = gammaln(y + k) - gammaln(k) - gammaln(y + 1)
        density = ways + k * np.log(k / (k + mean)) + xlogy(y, mean / (k + mean))
        return np.asarray(-2 * density.sum(axis=(-2, -1)))

    def dic(self) -> pl.DataFrame:
        """The mean deviance, plus its excess over the deviance at the mean probabilities."""
        mean = self._deviance(self.probability, self.k).mean()
        k = None if self.k is None else self.k.mean(axis=0)
        parameters = mean - self._deviance(self.probability.mean(axis=0), k)
        rows = {"dic": mean + parameters, "effective_parameters": parameters}
        return pl.concat(estimates(name, [""], value) for name, value in rows.items())

    def p_values(self, random: np.random.Generator) -> list[Table]:
        """How often a count in a repeat of the study is at least the one observed.

        The paper's P-values are reproduced only if the repeat has new random effects. With the
        fitted ones, which follow the counts closely, hardly any count could look unusual.
        """
        tagged, recovered = self._counts
        chance = np.minimum(self.repeated, 1)
        if self.k is None:
            tags = random.binomial(tagged[:, None].astype(np.int64), chance / self._per_tag)
            simulated = np.rint(tags * self._per_tag)
        else:
            k, mean = self.k[:, None, :], tagged[:, None] * chance
            simulated = random.poisson(mean * random.gamma(k, 1 / k, mean.shape)).astype(float)
        cells = self._members.select("pair", "release", "tagged").join(
            pl.DataFrame({"stage": self.pairs.stages}), how="cross", maintain_order="left_right"
        )
        cells = cells.with_columns(
            recovered=recovered.ravel(),
            tags=(recovered / self._per_tag).ravel(),
            fitted=(tagged[:, None] * self.probability.mean(axis=0)).ravel(),
            predicted=np.median(simulated, axis=0).ravel(),
            p_value=(simulated >= recovered).mean(axis=0).ravel(),
            p_at_most=(simulated <= recovered).mean(axis=0).ravel(),
        ).filter(pl.col("fitted") > 0)
        # A count of zero always has a P-value of 1, so each tail is judged on its own.
        poor = cells.filter(pl.min_horizontal("p_value", "p_at_most") < 0.05)
        shown = Table(
            "poor_fits",
            poor,
            caption=f"The {poor.height} of {cells.height} counts that lie in the outer 5% at "
            "either end of what the model predicts for a repeat of the study; about one in ten "
            "should. A Bayesian P-value near 0 means more recoveries than predicted.",
            columns={
                "pair": Column("Pair or set"),
                "release": Column("Release"),
                "stage": Column("Recovered as"),
                "recovered": Column("Recovered", ",.0f"),
                "predicted": Column("Median prediction", ",.0f"),
                "p_value": Column("Bayesian P-value", ".3f"),
            },
            section="diagnostics",
        )
        every = Table("p_values", cells, section=None)
        return [every, shown] if poor.height else [every]
