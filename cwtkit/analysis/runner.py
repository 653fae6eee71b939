"""Fitting analyses and storing their runs."""

from __future__ import annotations

import logging
import platform
import time
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from cwtkit import __version__
from cwtkit.analysis.plan import Analysis, Plan, make_plan, read_analysis
from cwtkit.analysis.registry import Registry, plugin_code
from cwtkit.base.errors import CwtkitError, counted
from cwtkit.base.fingerprint import fingerprint
from cwtkit.base.progress import status
from cwtkit.store.warehouse import read_state
from cwtkit.store.workspace import Workspace

if TYPE_CHECKING:
    from cwtkit.base.result import Result
    from cwtkit.store.run import Run

log = logging.getLogger(__name__)

_LIBRARIES = ("duckdb", "polars", "numpy", "scipy", "formulaic", "numpyro", "jax")


class Runner:
    """The analyses of a project, on its data up to one run year."""

    def __init__(self, workspace: Workspace, year: int | None) -> None:
        self.workspace, self.year = workspace, year
        self.registry = Registry(workspace.root)
        self.registry.warn_of_problems()
        with workspace.reading() as connection:
            self.data_fingerprint = read_state(connection)["data"]
            [(self.last_run_year, last_year, has_tables)] = connection.execute("""
                select
                    (select max(run_year) from recovery_totals),
                    (select max(year) from staging.outcomes),
                    exists (from store.sources where kind = 'table')
            """).fetchall()
            self._stored: list[tuple[int, str, str]] = connection.execute(
                "select run_id, analysis, fingerprint from store.runs order by run_id"
            ).fetchall()
        # A year after all the data cuts nothing off, and gives the same results as no year.
        # A table loaded under a name may have later years, which an estimator can cut.
        cuts = year is not None and (has_tables or year < (last_year or 0))
        self.cut_off = year if cuts else None

    def plan(self, names: Collection[str] = ()) -> Plan:
        tables = self.workspace.settings.analyses
        return make_plan(tables, self.registry, list(names or tables))

    def fingerprints(self, plan: Plan) -> dict[str, str]:
        """For each analysis, a hash of everything that its result depends on."""
        prints: dict[str, str] = {}
        for analysis in plan.analyses:
            prints[analysis.name] = fingerprint(
                self.data_fingerprint,
                self.cut_off,
                analysis.plugin.estimator.name,
                analysis.plugin.code_fingerprint(),
                analysis.settings.model_dump(mode="json"),
                [prints.get(name) for name in analysis.requires],
            )
        return prints

    def runs_of(self, analysis: str) -> dict[int, str]:
        """The fingerprint of each stored run, by its number."""
        return {run_id: print_ for run_id, name, print_ in self._stored if name == analysis}

    def run(self, plan: Plan, refit: Collection[str] = ()) -> dict[str, str]:
        """Fit what is out of date or in `refit`, and return why each failure failed."""
        failures = dict(plan.mistakes)
        prints = self.fingerprints(plan)
        for analysis in plan.analyses:
            name, stored = analysis.name, self.runs_of(analysis.name)
            try:
                if failed := failures.keys() & analysis.requires:
                    raise CwtkitError(f"{name}: it needs {min(failed)}, which failed.")
                if name not in refit and stored and stored[max(stored)] == prints[name]:
                    log.info("%s: its data and settings have not changed, so it is kept.", name)
                else:
                    self._store(self.fit(analysis, prints[name]))
            except CwtkitError as error:
                failures[name] = str(error)
                if error.__cause__:
                    log.debug("Why %s failed:", name, exc_info=error.__cause__)
        return failures

    def check_selections(self, plan: Plan) -> None:
        """Refuse a mistake in any of the settings before anything is fitted."""
        if plan.mistakes:
            raise CwtkitError("\n".join(dict.fromkeys(plan.mistakes.values())))
        for analysis in plan.analyses:
            try:
                with self.views(analysis):
                    pass
            except CwtkitError as error:
                raise CwtkitError(f"cwtkit.toml, [analyses.{analysis.name}]: {error}") from None

    def fit_once(self, estimator: str, settings: Mapping[str, object]) -> Result:
        """Fit without storing. What it requires is run and stored first, if out of date."""
        table = {"estimator": estimator, **settings}
        analysis = read_analysis(estimator, table, self.registry, place=estimator)
        self.run_required(analysis)
        return self.fit(analysis, "").result

    def run_required(self, analysis: Analysis) -> None:
        if analysis.requires and (failures := self.run(self.plan(analysis.requires))):
            raise CwtkitError("\n".join(failures.values()))

    def fit(self, analysis: Analysis, run_fingerprint: str) -> Run:
        from cwtkit.analysis.data import Data
        from cwtkit.store.run import Run

        name, settings, estimator = analysis.name, analysis.settings, analysis.plugin.estimator
        required = {
            needed: self.read(max(self.runs_of(needed))).result for needed in analysis.requires
        }
        started_at, clock = datetime.now(UTC).replace(tzinfo=None), time.perf_counter()
        try:
            with (
                self.views(analysis) as views,
                status(f"Fitting {name}") as progress,
                plugin_code(f"the estimator {estimator.name} failed: "),
            ):
                data = Data(views, self.workspace.root, self.cut_off, required, progress)
                result = _vetted(estimator.fit(data, settings))
                inputs = dict(
                    data.sql("select distinct file, sha256 from sources").sort("file").rows()
                )
                last_run_year = data.last_run_year
        except CwtkitError as error:
            raise CwtkitError(f"{name}: {error}") from error.__cause__
        versions = {
            "cwtkit": __version__,
            "plugin": analysis.plugin.origin,
            "python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        }
        return Run(
            run_id=0,
            analysis=name,
            estimator=estimator.name,
            settings=settings.model_dump(mode="json", by_alias=True),
            year=self.year,
            last_run_year=last_run_year,
            started_at=started_at,
            seconds=time.perf_counter() - clock,
            versions=versions,
            inputs=inputs,
            fingerprint=run_fingerprint,
            result=result,
        )

    def read(self, run_id: int) -> Run:
        from cwtkit.store.runs import read_run

        with self.workspace.reading() as connection:
            return read_run(connection, run_id)

    def views(self, analysis: Analysis) -> AbstractContextManager[DuckDBPyConnection]:
        from cwtkit.analysis.data import narrowed

        where = analysis.settings.where
        return narrowed(self.workspace.path, where, self.cut_off, analysis.needs_releases)

    def _store(self, run: Run) -> None:
        from cwtkit.store.runs import save_run

        name, result = run.analysis, run.result
        with self.workspace.writing() as connection:
            if read_state(connection)["data"] != self.data_fingerprint:
                raise CwtkitError(f"{name}: the data changed during the fit. Run it again.")
            with plugin_code(f"{name}: its result cannot be stored: "):
                run_id = save_run(connection, run, self.workspace.settings.analyses)
        self._stored.append((run_id, name, run.fingerprint))
        log.info("%s: run %s has %s.", name, run_id, counted(len(result.estimates), "estimate"))
        if not result.converged:
            log.warning("%s: THE FIT DID NOT CONVERGE. Do not rely on its estimates.", name)
        for warning in result.warnings:
            log.warning("%s: %s", name, warning)
        for why, rows in result.left_out.items():
            if rows:
                log.info("%s: left out %s: %s.", name, f"{rows:,}", why)


def _vetted(result: object) -> Result:
    """Refused here, a plugin's slip costs one analysis. In the report it would cost them all."""
    from cwtkit.base.result import Result

    if not isinstance(result, Result):
        raise CwtkitError(f"fit returned {type(result).__name__}, not a cwtkit.Result.")
    texts = [result.summary, result.headline, result.method, *result.warnings, *result.left_out]
    texts += [table.caption for table in result.tables]
    texts += [text for chart in result.charts for text in (chart.caption, chart.alt)]
    if isinstance(result.warnings, str) or not all(isinstance(text, str) for text in texts):
        raise CwtkitError("a Result's sentences and captions must be text, and warnings a list.")
    return result
