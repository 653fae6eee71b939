"""Which runs a report shows, and what its reader must be told of all that it does not."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from cwtkit.analysis.plan import Plan
from cwtkit.analysis.runner import Runner
from cwtkit.base.errors import CwtkitError
from cwtkit.base.wording import words
from cwtkit.project import loading
from cwtkit.reporting.contents import Notice

log = logging.getLogger(__name__)


@dataclass
class Lineup:
    """Only a run of the present data and settings is in it."""

    run_ids: list[int] = field(default_factory=list)
    by_program: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    not_run: dict[str, str] = field(default_factory=dict)


def line_up(
    runner: Runner, plan: Plan, names: Collection[str], unfitted: Mapping[str, str]
) -> Lineup:
    lineup, failures, prints = Lineup(), {**plan.mistakes, **unfitted}, runner.fingerprints(plan)
    analyses = {analysis.name: analysis for analysis in plan.analyses}
    for name in names:
        if name in failures:
            lineup.notices.append(failure(name, failures[name], name not in runner.unavailable))
            continue
        handling, title = analyses[name].handling, analyses[name].settings.title
        if not handling.in_report:
            continue
        if run_id := runner.current_run(name, prints[name]):
            lineup.run_ids.append(run_id)
            if handling.in_report == "programs":
                lineup.by_program.append(name)
        elif handling.optional:
            lineup.not_run[title or words(name)] = _why_not_current(runner, name)
        else:
            why = _why_not_current(runner, name)
            lineup.notices.append(Notice(name, why, failed=False))
            log.warning("%s is left out of the report. %s", name, why)
    return lineup


def _why_not_current(runner: Runner, name: str) -> str:
    why = "It has not been run"
    if runner.runs_of(name):
        why = "It was run with other data, settings or years"
    command = f"run {name}" if name in runner.tables else "annual"
    year = f" --year {runner.year}" if runner.year else ""
    return f"{why}. To include it: cwtkit {command}{year}"


def failure(subject: str, why: str, failed: bool = True) -> Notice:
    return Notice(subject, why.removeprefix(f"{subject}: "), failed)


def cautions(runner: Runner, after_update: bool) -> list[Notice]:
    """What the numbers hold, or lack, that a fresh project with these files would not."""
    try:
        told = loading.discrepancies(runner.workspace)
    except (CwtkitError, OSError):
        if not after_update:
            raise
        told = {}  # The update failed in the same way, and that is told.
    if not after_update:  # It warns of them itself.
        for name, why in told.items():
            log.warning("%s: %s", name, why)
    if runner.uncut:
        told["undated records"] = runner.uncut
    return [Notice(subject, why, failed=False, caution=True) for subject, why in told.items()]
