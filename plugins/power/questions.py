"""Answer the questions that were asked, as one result."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Data, Result
from cwtkit.toolkit import caveats, identifier, suggestion

from .answers import difference_answer, pairs_answer, slope_answer, tags_answer
from .pattern import Floats, recovery_pattern
from .settings import PowerSettings, Slope


def answer(data: Data, settings: PowerSettings) -> Result:
    others = settings.tags or settings.difference or settings.pairs
    slope = settings.slope or (None if others else Slope())
    pattern = recovery_pattern(data, settings) if settings.tags or settings.difference else None
    answers = []
    if pattern and settings.tags:
        answers.append(tags_answer(pattern, settings.tags))
    if pattern and settings.difference:
        answers.append(difference_answer(pattern, settings.difference, settings.seed))
    summaries = [a.summary for a in answers]
    headline = summaries[0] if summaries else ""
    if pattern:
        caution = caveats.caution(caveats.overall_flag(pattern.releases))
        headline += caution
        summaries.insert(
            0,
            f"Tags are taken to be recovered like those of {pattern.source}, at a survival to age "
            f"{pattern.youngest_age} of {pattern.survival:.2%}.{caution}",
        )
        answers = [replace(caveats.stamped(a, pattern.releases), summary="") for a in answers]
    if slope:
        flows = _brood_means(data, slope.covariate) if slope.covariate else None
        answers.append(slope_answer(slope, flows, settings.seed))
    if settings.pairs:
        answers.append(pairs_answer(settings.pairs))
    summaries += [a.summary for a in answers if a.summary]
    return Result(
        pl.concat(a.estimates for a in answers),
        tables=[table for a in answers for table in a.tables],
        charts=[chart for a in answers for chart in a.charts],
        warnings=[
            *(pattern.warnings if pattern else ()),
            *dict.fromkeys(w for a in answers for w in a.warnings),
        ],
        summary=" ".join(summaries),
        headline=headline or answers[0].summary,
        method=" ".join(a.method for a in answers),
        left_out=pattern.left_out if pattern else {},
    )


def _brood_means(data: Data, covariate: str) -> Floats:
    columns = data.sql("select * from releases limit 0").schema
    numeric = [name for name, kind in columns.items() if kind.is_numeric()]
    if covariate not in numeric:
        raise CwtkitError(
            f'slope.covariate: the releases have no column of numbers named "{covariate}". '
            + suggestion(covariate, numeric)
        )
    means: Floats = data.sql(
        f"""select avg({identifier(covariate)})::double as mean from releases
        group by coalesce(brood_year, release_year - 1) having mean is not null order by mean"""
    )["mean"].to_numpy()
    if len(means) < 3 or np.ptp(means) == 0:
        raise CwtkitError(
            f"slope.covariate: {covariate} must be known for 3 broods or more, and differ between "
            "them. Pick more releases, or remove the setting."
        )
    return means
