"""Draws under their public names, with their summaries and the checks that they can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from cwtkit import Column, Table

from ..release_sets import Floats
from ..report import estimates
from . import mcmc

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400


@dataclass(frozen=True, eq=False)
class Quantity:
    name: str
    terms: Sequence[str]
    draws: Floats
    """By chain, draw and term."""

    @cached_property
    def summary(self) -> pl.DataFrame:
        return estimates(self.name, self.terms, **mcmc.summary(self.draws))


@dataclass(frozen=True, eq=False)
class Posterior:
    quantities: Sequence[Quantity]
    divergences: int

    def __getitem__(self, name: str) -> Quantity:
        return next(quantity for quantity in self.quantities if quantity.name == name)

    def among(self, *names: str) -> list[Quantity]:
        """Those of the named quantities that the model has."""
        return [q for name in names for q in self.quantities if q.name == name]

    @cached_property
    def diagnostics(self) -> pl.DataFrame:
        """A row per parameter, with the Monte Carlo standard error of its mean."""
        chains = (q.draws[..., term] for q in self.quantities for term in range(len(q.terms)))
        r_hat, effective = np.array([mcmc.diagnose(draws) for draws in chains], dtype=float).T
        return (
            pl.concat(quantity.summary for quantity in self.quantities)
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
        rows = [
            *(quantity.summary for quantity in self.quantities),
            estimates("r_hat", [""], self.diagnostics["r_hat"].to_numpy().max()),
            estimates(
                "effective_draws", [""], self.diagnostics["effective_draws"].to_numpy().min()
            ),
            estimates("divergences", [""], self.divergences),
        ]
        return pl.concat(rows)

    def tables(self) -> list[Table]:
        by_quantity = self.diagnostics.group_by("quantity", maintain_order=True).agg(
            pl.len().alias("parameters"), pl.col("r_hat").max(), pl.col("effective_draws").min()
        )
        failed = (pl.col("r_hat") > MOST_R_HAT) | (
            pl.col("effective_draws") < FEWEST_EFFECTIVE_DRAWS
        )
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
            Table("draws", pl.concat(map(_long, self.quantities)), section=None),
        ]

    @property
    def _size(self) -> int:
        return self.quantities[0].draws[..., 0].size


def _long(quantity: Quantity) -> pl.DataFrame:
    """A row per term, chain and draw."""
    by_term = np.moveaxis(quantity.draws, -1, 0)
    term, chain, draw = np.indices(by_term.shape, dtype=np.int32).reshape(3, -1)
    terms = pl.Series("term", quantity.terms, dtype=pl.String).gather(term)
    frame = pl.DataFrame({"chain": chain + 1, "draw": draw + 1, "value": by_term.ravel()})
    return frame.select(pl.lit(quantity.name).alias("quantity"), terms, pl.all())


def _named(parameter: dict[str, str]) -> str:
    return f"{parameter['quantity']} {parameter['term']}".strip()
