"""Corrections for what the records miscount: Hilborn et al. (1992), section 4.4 and Task 2.3.

fish released = fish on the books x mean(counted / booked)
spawners = spawners found x (1 + sum(missed) / sum(detected))
fish past the fisheries = escapement / conversion rate
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from statistics import fmean, stdev

import polars as pl

from ..errors import Errors
from ..settings import VpaSettings


@dataclass(frozen=True)
class Correction:
    factor: float = 1
    cv: float = 0
    """Of the factor in one more pond or year. It takes two checks to measure."""


def of_releases(settings: VpaSettings) -> Correction:
    return _correction([(check.counted, check.booked) for check in settings.release_counts], False)


def of_spawners(settings: VpaSettings) -> Correction:
    marks = [(check.detected + check.missed, check.detected) for check in settings.mark_checks]
    return _correction(marks, True)


def _correction(true_and_reported: Sequence[tuple[int, int]], by_size: bool) -> Correction:
    if not true_and_reported:
        return Correction()
    factors = [true / reported for true, reported in true_and_reported]
    factor = fmean(factors, [reported for _, reported in true_and_reported] if by_size else None)
    if len(factors) == 1:
        return Correction(factor)
    return Correction(factor, stdev(factors) * sqrt(1 + 1 / len(factors)) / factor)


def measured_errors(settings: VpaSettings) -> Errors:
    """The stated errors, with those that repeat counts measure."""
    errors = settings.errors
    release = hypot(errors.release, of_releases(settings).cv)
    escapement = hypot(errors.escapement, of_spawners(settings).cv)
    return errors.model_copy(update={"release": release, "escapement": escapement})


def passage_entry(settings: VpaSettings) -> pl.Expr:
    """The place in `passage` of the entry for each row's `run_year`, or null."""
    entries = list(enumerate(settings.passage))
    named = {year: place for place, entry in entries for year in entry.run_years}
    rest = next((place for place, entry in entries if not entry.run_years), None)
    if not named:
        return pl.lit(rest, pl.Int32)
    year = pl.col("run_year").cast(pl.Int64)
    return year.replace_strict(named, default=rest, return_dtype=pl.Int32)


def by_entry(values: Sequence[float]) -> pl.Expr:
    """Each row's value for its `passage` entry. With no entry, no fish is lost."""
    if not values:
        return pl.lit(1.0)
    table = dict(enumerate(values))
    return pl.col("passage").replace_strict(table, default=1.0, return_dtype=pl.Float64)
