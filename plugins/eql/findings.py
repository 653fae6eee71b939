"""The parts of a result, gathered as each step of the analysis adds its own."""

from __future__ import annotations

from dataclasses import dataclass, field

import polars as pl

from cwtkit import Chart, Result, Table

_FIELDS = ("estimate", "se", "lower", "upper", "flag")


@dataclass
class Findings:
    estimates: list[pl.DataFrame] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    headline: str = ""
    left_out: dict[str, int] = field(default_factory=dict)
    tags: list[pl.DataFrame] = field(default_factory=list)
    """For each recovery type, the tag codes whose catch is known, and their numbers of records."""

    def estimate(self, quantity: str, value: float, term: str = "") -> None:
        self.estimate_each(quantity, pl.DataFrame({"term": [term], "estimate": [float(value)]}))

    def estimate_each(self, quantity: str, frame: pl.DataFrame) -> None:
        """An estimate for each row of a frame with `term`, `estimate` and perhaps more."""
        present = [name for name in _FIELDS if name in frame.columns]
        self.estimates.append(frame.select(pl.lit(quantity).alias("quantity"), "term", *present))

    def result(self, method: str, converged: bool) -> Result:
        return Result(
            pl.concat(self.estimates, how="diagonal_relaxed"),
            tables=self.tables,
            charts=self.charts,
            warnings=self.warnings,
            summary=" ".join(self.sentences),
            headline=self.headline,
            method=method,
            left_out=self.left_out,
            converged=converged,
        )
