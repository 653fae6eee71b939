"""Do the default intervals mean 95%? A module for each estimator simulates data that break its
assumptions as real data do, and fits them by the paper's method and by the default.

    python -m calibration [ESTIMATOR ...] [--share 0.2]      in benchmarks/
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Score:
    """How one method's intervals did."""

    coverage: float
    width: float
    """The median, in the unit that the row's `case` names."""
    false_positives: float | None = None
    """The share of null effects whose interval excludes none, where the case has any."""


@dataclass(frozen=True)
class Row:
    estimator: str
    case: str
    intervals: int
    """How many each coverage rests on."""
    paper: Score
    default: Score
