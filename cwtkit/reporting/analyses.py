"""Any estimator's result, set out as a section of the report."""

from collections.abc import Sequence
from typing import get_args

import polars as pl

from cwtkit.base.errors import counted
from cwtkit.base.result import Chart, Column, SharedSection, Table
from cwtkit.base.wording import joined
from cwtkit.reporting.document import Section, Text, slug, title_of
from cwtkit.reporting.quantities import described
from cwtkit.reporting.tables import BY_ROW
from cwtkit.store.run import Run

NOT_CONVERGED = "The fit did not converge. Do not rely on its estimates."
_MOST_WARNINGS = 6


def analysis_section(run: Run, *, alone: bool = False) -> Section:
    """`alone` also takes in what would go to the summary, survival and exploitation sections."""
    result = run.result
    section = Section(f"analysis-{slug(run.analysis)}", _heading(run), run=run)
    section.warnings = [*([] if result.converged else [NOT_CONVERGED]), *result.warnings]
    if len(section.warnings) > _MOST_WARNINGS + 1:
        rest = section.warnings[_MOST_WARNINGS:]
        section.warnings[_MOST_WARNINGS:] = [f"{len(rest)} more warnings end this section."]
        section.details += (Text(warning, "warning") for warning in rest)
    section.say(result.summary or result.headline)

    elsewhere = get_args(SharedSection)
    if not alone and (places := [place for place in elsewhere if _exhibits(run, place)]):
        section.say(f"More of its results are under {joined([place.title() for place in places])}.")
    section.show(*_exhibits(run, *(elsewhere if alone else ()), "analysis"), run=run)
    if result.estimates.is_empty():
        section.say("" if section.items else "The analysis gave no estimates.")
    elif any(table.section not in (None, "diagnostics") for table in result.tables):
        section.fold(_estimates(run), run=run)
    else:
        section.show(_estimates(run), run=run)
    if reasons := [f"{what} ({count:,})" for what, count in result.left_out.items() if count]:
        section.say(f"Left out of this analysis: {'; '.join(reasons)}.")
    section.fold(*_exhibits(run, "diagnostics"), run=run)
    return section


def add_contributions(section: Section, runs: Sequence[Run]) -> None:
    """Add the figures and tables that analyses address to one of the report's own sections."""
    runs = [run for run in runs if _exhibits(run, section.id)]
    for run in runs:
        # The summary has just given each analysis's name and caution, with its headline.
        if section.id != "summary" or len(runs) > 1:
            section.subheading(_heading(run))
            section.say(caution(run))
        if not run.result.converged:
            section.items.append(Text(NOT_CONVERGED, "warning"))
        section.show(*_exhibits(run, section.id), run=run)


def caution(run: Run) -> str:
    """Goes with a result that is shown away from its warnings."""
    count = len(run.result.warnings)
    return f"This analysis has {counted(count, 'warning')} in its own section." if count else ""


def _heading(run: Run) -> str:
    """An analysis is often named like a section of the report, such as "survival"."""
    return title_of(run) if run.settings.get("title") else f"Analysis: {title_of(run)}"


def _exhibits(run: Run, *places: str) -> list[Chart | Table]:
    exhibits: list[Chart | Table] = [*run.result.charts, *run.result.tables]
    return [exhibit for place in places for exhibit in exhibits if exhibit.section == place]


def _estimates(run: Run) -> Table:
    estimates = described(run.result.estimates, run.result.quantities)
    columns = {"label": Column("Quantity")}
    if estimates.select((pl.col("term") != "").any()).item():
        columns["term"] = Column("Term")
    columns["estimate"] = Column("Estimate", BY_ROW, interval=("lower", "upper"))
    if estimates["se"].count():
        columns["se"] = Column("Standard error", BY_ROW)
    return Table("estimates", estimates, caption=f"{title_of(run)}: estimates.", columns=columns)
