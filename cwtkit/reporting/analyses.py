"""Any estimator's result, set out as a section of the report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from cwtkit.base.errors import counted
from cwtkit.base.result import Chart, ProgramSection, SharedSection, Table
from cwtkit.base.wording import joined
from cwtkit.reporting.document import Section, Text, slug, title_of
from cwtkit.reporting.estimates import NOT_CONVERGED, estimates_table, left_out, warnings_of
from cwtkit.store.run import Run
from cwtkit.toolkit.findings import FINDINGS

_MOST_WARNINGS = 6
_MOST_KEPT = 20_000


def analysis_section(run: Run, *, alone: bool = False) -> Section:
    """`alone` also takes in what would go to the summary, survival and exploitation sections."""
    result = run.result
    section = Section(f"analysis-{slug(run.analysis)}", _heading(run), run=run)
    section.warnings = warnings_of(result)
    if len(section.warnings) > _MOST_WARNINGS + 1:
        rest = section.warnings[_MOST_WARNINGS:]
        section.warnings[_MOST_WARNINGS:] = [f"{len(rest)} more warnings end this section."]
        section.details += (Text(warning, "warning") for warning in rest)
    section.say(result.summary or result.headline)

    elsewhere = get_args(SharedSection)
    if not alone and (places := [place for place in elsewhere if _exhibits(run, place)]):
        section.say(f"More of its results are under {joined([place.title() for place in places])}.")
    section.show(*_exhibits(run, *(elsewhere if alone else ()), "analysis"), run=run)
    section.show(*_of_programs(run), run=run)
    if result.estimates.is_empty():
        section.say("" if section.items else "The analysis gave no estimates.")
    elif any(table.section not in (None, "diagnostics") for table in result.tables):
        section.fold(_estimates(run), run=run)
    else:
        section.show(_estimates(run), run=run)
    if reasons := left_out(result):
        section.say(f"Left out of this analysis: {reasons}.")
    section.fold(*_exhibits(run, "diagnostics"), run=run)
    return section


def appendix_section(run: Run, every_program_shown: bool) -> Section:
    """The rest of an analysis whose findings are in the programs' sections."""
    shown = _of_programs(run) if every_program_shown else []
    long = [
        t for t in run.result.tables if t.section == "diagnostics" and len(t.frame) > _MOST_KEPT
    ]
    tables = [table for table in run.result.tables if table not in (*shown, *long)]
    charts = [chart for chart in run.result.charts if chart.section == "analysis"]
    rest = replace(run, result=replace(run.result, tables=tables, charts=charts))
    section = analysis_section(rest, alone=True).to_appendix(folded=True)
    for table in long:
        view = f"results.{run.analysis.replace('-', '_')}_{table.name}"
        section.say(f"The {len(table.frame):,} rows of {view} are in the warehouse alone.")
    section.title, section.run = f"{title_of(run)}, in full", run
    return section


def _of_programs(run: Run) -> list[Table]:
    """Those for the programs' sections that no other table of the run repeats."""
    return [
        table
        for table in run.result.tables
        if table.section in get_args(ProgramSection)
        and table.name != FINDINGS
        and not table.name.endswith("by_program")
    ]


def add_contributions(section: Section, runs: Sequence[Run]) -> None:
    """Add the figures and tables that analyses address to one of the report's own sections."""
    runs = contributors(section, runs)
    for run in runs:
        # The summary has just given each analysis's name and caution, with its headline.
        if section.id != "summary" or len(runs) > 1:
            section.subheading(_heading(run))
            section.say(caution(run))
        if not run.result.converged:
            section.items.append(Text(NOT_CONVERGED, "warning"))
        section.show(*_exhibits(run, section.id), run=run)


def contributors(section: Section, runs: Sequence[Run]) -> list[Run]:
    return [run for run in runs if _exhibits(run, section.id)]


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
    return estimates_table(run.result, f"{title_of(run)}: estimates.")
