"""The contract test, which every estimator should pass. Call it from a plugin's own tests."""

import json
import shutil
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from polars.testing import assert_frame_equal

from cwtkit.analysis.plan import Analysis, read_analysis
from cwtkit.analysis.reference import setting_rows
from cwtkit.analysis.registry import summary
from cwtkit.analysis.runner import Runner
from cwtkit.base.errors import CwtkitError, listed
from cwtkit.base.fingerprint import file_hash
from cwtkit.base.result import Result
from cwtkit.base.sqltext import literal
from cwtkit.project.api import Project
from cwtkit.reporting.report import write_run
from cwtkit.store.run import Run
from cwtkit.store.runs import save_run
from cwtkit.store.workspace import Workspace

__all__ = ["check_estimator"]

# What a report says in place of a figure or a template that fails.
_RENDERING_FAULTS = ("could not be drawn", "Shown in the standard layout")


def check_estimator(
    estimator: str, project: str | PathLike[str] | None = None, /, **settings: Any
) -> Result:
    """Fit an estimator with these settings, and raise `AssertionError` if it breaks the contract.

    It must be installed, or in the `plugins` folder of `project`. It is fitted a few times, on a
    copy of that project or else on the simulated example. Returns the result of the first fit.
    """
    with TemporaryDirectory() as scratch:
        root = Path(scratch) / "project"
        if project is None:
            Project.init(root, "simulated-hatchery")
        else:
            shutil.copytree(Project(project).folder, root, ignore=shutil.ignore_patterns(".*"))
        runner = Runner(Workspace(root), None)
        table = {"estimator": estimator, **settings}
        analysis = read_analysis(estimator, table, runner.registry, place=estimator)
        _check_descriptions(analysis)
        _check_settings_survive(analysis)
        runner.run_required(analysis)

        warehouse = file_hash(runner.workspace.path)
        run = runner.fit(analysis, "")
        if difference := _difference(run.result, runner.fit(analysis, "").result):
            raise AssertionError(
                f"{estimator}: a second fit with the same seed gave other {difference}. Draw from "
                "settings.seed alone, and order every query."
            )
        if analysis.needs_releases:
            _check_where(runner, analysis, run.result)
        if file_hash(runner.workspace.path) != warehouse:
            raise AssertionError(f"{estimator}: fit changed the warehouse. It must only read.")
        _check_storing_and_rendering(runner, analysis, run)
        return run.result


def _check_descriptions(analysis: Analysis) -> None:
    estimator = analysis.plugin.estimator
    if not summary(estimator):
        raise AssertionError(f"{analysis.name}: describe the estimator in a docstring.")
    if bare := [row.name for row in setting_rows(estimator.settings) if not row.description]:
        raise AssertionError(f"{analysis.name}: put a docstring under the setting {listed(bare)}.")


def _check_settings_survive(analysis: Analysis) -> None:
    """A stored run can be repeated only if its settings come back from JSON as they were."""
    settings = analysis.settings
    stored = json.dumps(settings.model_dump(mode="json", by_alias=True))
    try:
        again = type(settings).model_validate(json.loads(stored))
    except ValueError as error:
        raise AssertionError(
            f"{analysis.name}: its settings do not survive JSON: {error}"
        ) from None
    values = json.loads(again.model_dump_json(by_alias=True))
    if changed := [name for name, value in json.loads(stored).items() if values[name] != value]:
        raise AssertionError(
            f"{analysis.name}: the setting {listed(changed)} does not survive JSON."
        )


def _check_where(runner: Runner, analysis: Analysis, whole: Result) -> None:
    """Without some of its release groups, the result must change and not name them."""
    with runner.views(analysis) as views:
        groups = views.execute("""
            select list(tag_code) from releases
            group by release_group
            order by min(brood_year), min(release_date), release_group
        """).fetchall()
    start, stop = len(groups) // 3, max(len(groups) * 2 // 3, 1)
    # The middle third or, if the estimator had no use for those, all the others.
    for some in (groups[start:stop], groups[:start] + groups[stop:]):
        dropped = [code for (codes,) in some for code in codes]
        part = _fit_without(runner, analysis, dropped)
        if part is None:  # To refuse the smaller selection is to have seen it.
            return
        if part.estimates["term"].is_in(dropped).any():
            break
        if _difference(whole, part):
            return
    raise AssertionError(
        f"{analysis.name}: it does not honour `where`. Take the releases to estimate from "
        "`releases`, `recoveries` and the like, not from the all_ views."
    )


def _fit_without(runner: Runner, analysis: Analysis, tag_codes: list[str]) -> Result | None:
    settings = analysis.settings
    others = f"tag_code not in ({', '.join(map(literal, tag_codes))})"
    narrower = settings.model_copy(update={"where": f"({settings.where or 'true'}\n) and {others}"})
    try:
        return runner.fit(replace(analysis, settings=narrower), "").result
    except CwtkitError as error:
        if error.__cause__:
            raise AssertionError(f"With fewer releases: {error}") from error.__cause__
        return None


def _check_storing_and_rendering(runner: Runner, analysis: Analysis, run: Run) -> None:
    try:
        with runner.workspace.writing() as connection:
            run_id = save_run(connection, run)
        stored = runner.read(run_id)
    except Exception as error:
        raise AssertionError(f"{analysis.name}: its result cannot be stored: {error}") from error
    if difference := _difference(run.result, stored.result):
        raise AssertionError(f"{analysis.name}: its {difference} changed as they were stored.")
    own = analysis.plugin.estimator.templates
    page = write_run(runner.workspace.root, stored, {run.estimator: Path(own)} if own else {})
    for path in (page.with_suffix(".md"), page):
        for line in path.read_text(encoding="utf-8").splitlines():
            if any(fault in line for fault in _RENDERING_FAULTS):
                raise AssertionError(f"{analysis.name}: its report says: {line.strip()}")


def _difference(one: Result, other: Result) -> str | None:
    """The first part in which two results differ by more than the rounding of a parallel sum."""
    parts = [
        {"estimates": result.estimates}
        | {f"rows in the table {table.name}": table.frame for table in result.tables}
        for result in (one, other)
    ]
    if parts[0].keys() != parts[1].keys():
        return "tables"
    for name, frame in parts[0].items():
        try:
            assert_frame_equal(
                frame, parts[1][name], check_dtypes=False, rel_tol=1e-9, abs_tol=1e-12
            )
        except AssertionError:
            return name
    return None if list(one.warnings) == list(other.warnings) else "warnings"
