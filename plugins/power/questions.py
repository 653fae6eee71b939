"""Answer the questions that were asked, as one result."""

from dataclasses import replace

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Data, Quantity, Result
from cwtkit.toolkit import Floats, caveats, identifier, suggestion

from .answers import difference_answer, pairs_answer, slope_answer, tags_answer
from .pattern import Records, recovery_pattern
from .programs import tags_by_program
from .settings import PowerSettings, Slope

_QUANTITIES = {
    "tags_needed": Quantity("Tags needed", ",.0f", unit="fish", importance="main"),
    "detectable_difference": Quantity("Detectable fall in survival", ".0%", importance="main"),
    "power": Quantity("Chance of detecting the slope", ".0%", importance="main"),
    "pairs_needed": Quantity("Paired releases needed", ",.0f", unit="pairs", importance="main"),
}
_MOST_CVS = 5


def answer(data: Data, settings: PowerSettings) -> Result:
    answers = []
    if settings.tags and settings.tags.by_program:
        answers.append(tags_by_program(Records.read(data), settings.tags, settings))
        settings = settings.model_copy(update={"tags": None})
    if settings.tags or settings.difference:
        answers.append(_from_recoveries(data, settings))
    if settings.slope or not (answers or settings.pairs):
        slope = settings.slope or Slope()
        flows = _brood_means(data, slope.covariate) if slope.covariate else None
        measured = ""
        if slope.cvs_from:
            cvs = _survival_cvs(data, slope.cvs_from)
            measured = f' CVs are those between the broods of the analysis "{slope.cvs_from}".'
            slope = slope.model_copy(update={"cvs": cvs})
        found = slope_answer(slope, flows, settings.seed)
        answers.append(replace(found, summary=found.summary + measured))
    if settings.pairs:
        answers.append(pairs_answer(settings.pairs))
    return _together(answers)


def _from_recoveries(data: Data, settings: PowerSettings) -> Result:
    """The answers that rest on where recent broods were found, with those broods' flags."""
    pattern = recovery_pattern(Records.read(data), settings)
    answers = []
    if settings.tags:
        answers.append(tags_answer(pattern, settings.tags, settings.assurance))
    if settings.difference:
        answers.append(difference_answer(pattern, settings.difference, settings.seed))
    result = replace(_together(answers), warnings=pattern.warnings, left_out=pattern.left_out)
    summary = (
        f"Tags are taken to be recovered like those of {pattern.source}, at a survival to age "
        f"{pattern.youngest_age} of {pattern.survival:.2%}."
        f"{caveats.caution(caveats.overall_flag(pattern.releases))} {result.summary}"
    )
    return replace(caveats.stamped(result, pattern.releases), summary=summary)


def _together(answers: list[Result]) -> Result:
    return Result(
        pl.concat(a.estimates for a in answers),
        tables=[table for a in answers for table in a.tables],
        charts=[chart for a in answers for chart in a.charts],
        warnings=[warning for a in answers for warning in a.warnings],
        summary=" ".join(a.summary for a in answers),
        headline=answers[0].headline or answers[0].summary,
        method=" ".join(a.method for a in answers),
        left_out={why: count for a in answers for why, count in a.left_out.items()},
        quantities=_QUANTITIES,
    )


def _survival_cvs(data: Data, analysis: str) -> tuple[float, ...]:
    """Each program's, or the least, median and greatest of many."""
    frames = {table.name: table.frame for table in data.result(analysis).tables}
    if not len(frames.get("survival_variation", ())):
        raise CwtkitError(
            f'slope.cvs_from: the analysis "{analysis}" has no CV of survival. Name a vpa analysis '
            "with two or more finished broods of a program, and run it again if it is old."
        )
    cvs = frames["survival_variation"]["cv"].to_numpy()
    if len(cvs) > _MOST_CVS:
        cvs = np.quantile(cvs, [0, 0.5, 1])
    return tuple(np.unique(cvs.round(2).clip(0.01)).tolist())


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
