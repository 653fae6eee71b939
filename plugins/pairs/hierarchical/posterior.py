"""Draws under their public names, with their summaries and the checks that they can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from cwtkit import Column, Table
from cwtkit.toolkit import Floats, estimates, listed

from . import mcmc
from .settings import Priors

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: Mapping[str, Floats]
    """By chain, draw and term."""
    terms: Mapping[str, Sequence[str]]
    """The terms of each quantity to report, in order. One that was not drawn is passed over."""
    divergences: int

    @cached_property
    def pooled(self) -> dict[str, Floats]:
        """The draws with their chains end to end."""
        return {name: draws.reshape(-1, *draws.shape[2:]) for name, draws in self.draws.items()}

    @cached_property
    def summaries(self) -> dict[str, pl.DataFrame]:
        drawn = [name for name in self.terms if name in self.draws]
        return {name: mcmc.summary(name, self.terms[name], self.draws[name]) for name in drawn}

    def negative(self, name: str) -> Floats:
        """The probability that each term is below zero."""
        return np.asarray((self.pooled[name] < 0).mean(axis=0))

    def sd(self, effect: str) -> Floats:
        """A column of draws of a random effect's standard deviation; of zeros, if it has none."""
        effects = list(self.terms["random_effect_sd"])
        if effect not in effects or "random_effect_sd" not in self.draws:
            return np.zeros((self._size, 1))
        return self.pooled["random_effect_sd"][:, [effects.index(effect)]]

    def against_limit(self, name: str, priors: Priors, setting: str) -> list[str]:
        """A warning if a uniform prior's upper limit cuts off part of a posterior."""
        if (limit := getattr(priors, setting)) is None:
            return []
        pressed = self.summaries[name].filter(pl.col("upper") > 0.95 * limit)["term"]
        if pressed.is_empty():
            return []
        return [
            f"The prior's upper limit of {limit:g} holds down {name} for {listed(pressed)}, which "
            f"can bias the other estimates. Raise priors.{setting} if higher values are possible."
        ]

    @cached_property
    def diagnostics(self) -> pl.DataFrame:
        """A row per parameter, with the Monte Carlo standard error of its mean."""
        chains = (each for name in self.summaries for each in np.moveaxis(self.draws[name], -1, 0))
        r_hat, effective = np.array([mcmc.diagnose(draws) for draws in chains], dtype=float).T
        return (
            pl.concat(self.summaries.values())
            .drop("flag")
            .with_columns(r_hat=r_hat, effective_draws=effective)
            .with_columns(monte_carlo_se=pl.col("se") / pl.col("effective_draws").sqrt())
        )

    @cached_property
    def failures(self) -> list[str]:
        """The checks that the chains fail, each with its mend."""
        worst = self.diagnostics.sort("r_hat", maintain_order=True).row(-1, named=True)
        slowest = self.diagnostics.sort("effective_draws", maintain_order=True).row(0, named=True)
        failures = []
        if worst["r_hat"] > MOST_R_HAT:
            failures.append(
                f"The chains disagree: R-hat is {worst['r_hat']:.3f} for {_named(worst)}, and "
                f"should be at most {MOST_R_HAT}. Raise sampling.warmup and sampling.draws."
            )
        if slowest["effective_draws"] < FEWEST_EFFECTIVE_DRAWS:
            failures.append(
                f"There are only {slowest['effective_draws']:.0f} effective draws of "
                f"{_named(slowest)}, and {FEWEST_EFFECTIVE_DRAWS} are needed. Raise sampling.draws."
            )
        if self.divergences:
            failures.append(
                f"Even with short steps, {self.divergences:,} of {self._size:,} draws diverged, so "
                "the sampler may have missed part of the posterior. Use narrower priors or a "
                "simpler model, or set sampling.target_acceptance = 0.999."
            )
        return failures

    def estimates(self) -> pl.DataFrame:
        """Every summary, and the three diagnostics at their worst."""
        worst = {
            "r_hat": self.diagnostics["r_hat"].to_numpy().max(),
            "effective_draws": self.diagnostics["effective_draws"].to_numpy().min(),
            "divergences": self.divergences,
        }
        rows = [estimates(name, [""], value) for name, value in worst.items()]
        return pl.concat([*self.summaries.values(), *rows])

    def tables(self) -> list[Table]:
        by_quantity = self.diagnostics.group_by("quantity", maintain_order=True).agg(
            pl.len().alias("parameters"), pl.col("r_hat").max(), pl.col("effective_draws").min()
        )
        few = pl.col("effective_draws") < FEWEST_EFFECTIVE_DRAWS
        failed = few | (pl.col("r_hat") > MOST_R_HAT)
        convergence = Table(
            "convergence",
            by_quantity.with_columns(flag=pl.when(failed).then(pl.lit("not converged"))),
            caption=f"Convergence of {self._size:,} draws. R-hat should be at most {MOST_R_HAT}, "
            f"with {FEWEST_EFFECTIVE_DRAWS} effective draws or more and no divergences. "
            f"Divergences: {self.divergences:,}.",
            columns={
                "quantity": Column("Quantity"),
                "parameters": Column("Parameters"),
                "r_hat": Column("Largest R-hat", ".3f"),
                "effective_draws": Column("Fewest effective draws", ",.0f"),
            },
            section="diagnostics",
        )
        return [
            convergence,
            Table("parameters", self.diagnostics, section=None),
            Table("draws", pl.concat(map(self._long, self.summaries)), section=None),
        ]

    @property
    def _size(self) -> int:
        return len(self.pooled["coefficient"])

    def _long(self, name: str) -> pl.DataFrame:
        """A row per term, chain and draw."""
        by_term = np.moveaxis(self.draws[name], -1, 0)
        term, chain, draw = np.indices(by_term.shape, dtype=np.int32).reshape(3, -1)
        terms = pl.Series("term", self.terms[name], dtype=pl.String).gather(term)
        frame = pl.DataFrame({"chain": chain + 1, "draw": draw + 1, "value": by_term.ravel()})
        return frame.select(pl.lit(name).alias("quantity"), terms, pl.all())


def _named(parameter: dict[str, str]) -> str:
    return f"{parameter['quantity']} {parameter['term']}".strip()
