"""A yearly figure set against the years before it."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

import polars as pl

from cwtkit.base.wording import year_list
from cwtkit.reporting.document import KeyFigure

RECENT_YEARS = 5
_TREND_YEARS = 10


@dataclass(frozen=True)
class Series:
    """A yearly figure, with how to write it. It holds only the years that may be compared."""

    values: dict[int, float]
    write: Callable[[float], str]

    @classmethod
    def of(
        cls, frame: pl.DataFrame, year: str, value: str | pl.Expr, write: Callable[[float], str]
    ) -> "Series":
        return cls(dict(frame.select(year, value).drop_nulls().drop_nans().iter_rows()), write)

    @property
    def year(self) -> int:
        return max(self.values)

    @property
    def latest(self) -> str:
        return self.write(self.values[self.year])

    @property
    def recent(self) -> dict[int, float]:
        years = range(self.year - RECENT_YEARS, self.year)
        return {year: self.values[year] for year in years if year in self.values}

    @property
    def usual(self) -> str:
        """Such as "the 2018–2022 mean of 1,200"."""
        mean = self.write(fmean(self.recent.values()))
        return (
            f"the {year_list(self.recent)} {'mean' if len(self.recent) > 1 else 'figure'} of {mean}"
        )

    def against_recent(self, *, relative: bool = True) -> str:
        """The end of a sentence, such as ", 12% above the 2018–2022 mean of 1,200."."""
        if not self.recent:
            return "."
        mean = fmean(self.recent.values())
        if not relative or not mean or self.values[self.year] < mean / 50:
            return f", against {self.usual}."
        change = self.values[self.year] / mean - 1
        if abs(change) < 0.02:
            return f", close to {self.usual}."
        if change >= 1:
            return f", {change + 1:,.1f} times {self.usual}."
        return f", {abs(change):.0%} {'above' if change > 0 else 'below'} {self.usual}."

    def key_figure(self, label: str) -> KeyFigure:
        first = max(min(self.values), self.year - _TREND_YEARS + 1)
        trend = [self.values.get(year, 0.0) for year in range(first, self.year + 1)]
        return KeyFigure(
            label,
            self.latest,
            self.usual.removeprefix("the ").replace(" of ", ": ") if self.recent else "",
            [value / max(trend) for value in trend] if self.recent and max(trend) > 0 else [],
        )
