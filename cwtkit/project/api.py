"""cwtkit from Python."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cwtkit.analysis.runner import Runner
from cwtkit.base.errors import CwtkitError, listed, suggestion
from cwtkit.base.options import validated
from cwtkit.base.settings import Format, NamedReport
from cwtkit.base.sources import FileOptions
from cwtkit.project import annual, loading
from cwtkit.project.examples import create_project
from cwtkit.project.reports import Reports, estimator_templates
from cwtkit.store.query import querying, resolve
from cwtkit.store.workspace import Workspace
from cwtkit.store.years import uncut_rows

if TYPE_CHECKING:
    import polars as pl

    from cwtkit.base.result import Result

log = logging.getLogger(__name__)


class Project:
    """A project's folder, with methods to load, query, fit and report.

    The warehouse is open only during a call, and `cwtkit.toml` is read afresh for each. Mistakes
    raise `CwtkitError`. Messages go to the `cwtkit` logger.
    """

    def __init__(self, folder: str | PathLike[str] = ".") -> None:
        self.folder = Path(folder).expanduser().resolve()
        """The project's folder."""
        self._workspace()

    def __repr__(self) -> str:
        return f"Project({str(self.folder)!r})"

    @classmethod
    def init(cls, folder: str | PathLike[str], example: str | None = None) -> Project:
        """Make a new project. An example brings its data, loaded, and its analyses."""
        create_project(Path(folder).expanduser().resolve(), example)
        return cls(folder)

    def load(self, *files: str | PathLike[str], strict: bool = False, **options: Any) -> list[str]:
        """Load files, all or none, and return those that were new or changed.

        The options are those of an entry in `sources`, such as `table` or `mode`.
        """
        stated = validated(FileOptions, options, "load") if options else None
        return loading.load(self._workspace(), [Path(file) for file in files], stated, strict)

    def update(self, *, strict: bool = False) -> list[str]:
        """Download and load whatever in `sources` is new or changed, and return those files."""
        loaded, failures = loading.update(self._workspace(), strict)
        if failures:
            raise CwtkitError(f"Not downloaded: {listed(failures)}. The other sources were loaded.")
        return loaded

    def remove(self, *files: str | PathLike[str]) -> None:
        """Take files' records out of the warehouse. The files themselves are left alone."""
        loading.remove(self._workspace(), [Path(file).as_posix() for file in files])

    def sql(
        self,
        query: str | PathLike[str],
        params: Mapping[str, Any] | Sequence[Any] | None = None,
        *,
        year: int | None = None,
    ) -> pl.DataFrame:
        """Run read-only SQL, a .sql file or a named query, on the data up to a run year."""
        from cwtkit.store.frames import fetch

        sql, values = resolve(self.folder, str(query), params)
        with querying(self._workspace(), year) as connection:
            return fetch(connection, sql, values)

    def check(self, *, year: int | None = None) -> pl.DataFrame:
        """The data-quality findings, gravest first."""
        from cwtkit.store.checks import run_checks

        with self._workspace().reading(year) as connection:
            if uncut := uncut_rows(connection, year):
                log.warning("%s", uncut)
            return run_checks(connection, self.folder)

    def run(self, *analyses: str, year: int | None = None) -> pl.DataFrame:
        """Fit analyses (by default all), store the runs and return their estimates."""
        runner = Runner(self._workspace(), year)
        plan = runner.plan(analyses)
        runner.check_selections(plan)
        names = list(analyses or runner.tables)
        if failures := runner.run(plan, refit=names):
            raise CwtkitError("\n".join(failures.values()))
        return self.sql(
            "from results.estimates where list_contains(?::varchar[], analysis)", [names]
        )

    def fit(self, estimator: str, /, *, year: int | None = None, **settings: Any) -> Result:
        """Try an estimator with these settings, and return its result without storing it."""
        return Runner(self._workspace(), year).fit_once(estimator, settings)

    def result(self, run: str | int) -> Result:
        """The result of a run by its number, or of an analysis's latest run by its name."""
        from cwtkit.store.runs import read_run

        run_id = self._run_id(run)
        with self._workspace().reading() as connection:
            return read_run(connection, run_id).result

    def compare(self, before: int, after: str | int) -> pl.DataFrame:
        """The estimates that differ between two runs."""
        from cwtkit.reporting.changes import compare_runs
        from cwtkit.store.runs import read_run

        run_ids = self._run_id(before), self._run_id(after)
        with self._workspace().reading() as connection:
            return compare_runs(*(read_run(connection, run_id) for run_id in run_ids))

    def report(self, year: int | None = None, *, formats: Sequence[Format] = ()) -> Path:
        """Write the reports from the stored runs, and return the path of the main one's HTML.

        `formats` adds to those in the settings: "docx" for Word, and "png" for figures.
        """
        return Reports(Runner(self._workspace(), year), _known(formats)).write({})

    def render(self, *, report: int | None = None, run: int | None = None) -> Path:
        """Write an earlier report, or one earlier run, again as it was."""
        from cwtkit.reporting.report import Publisher, write_run

        runner = Runner(self._workspace(), None)
        templates = estimator_templates(runner)
        if run is not None and report is None:
            return write_run(self.folder, runner.read(run), templates)
        if report is None or run is not None:
            raise CwtkitError(
                "Give the number of either a report or a run. `cwtkit runs` lists them."
            )
        with runner.workspace.reading() as connection:
            formats = runner.workspace.settings.formats
            return Publisher(self.folder, templates).rewrite(connection, report, formats)

    def annual(self, year: int | None = None, *, formats: Sequence[Format] = ()) -> Path:
        """Update, run, check and report. A part that fails raises, once the report is out."""
        return annual.annual(self.folder, year, _known(formats))

    def _workspace(self) -> Workspace:
        return Workspace(self.folder)

    def _run_id(self, run: str | int) -> int:
        if isinstance(run, int):
            return run
        latest = dict(self.sql("select analysis, run_id from results.runs where latest").rows())
        if run not in latest:
            raise CwtkitError(f'The analysis "{run}" has not been run. {suggestion(run, latest)}')
        return int(latest[run])


def _known(formats: Sequence[Format]) -> Sequence[Format]:
    return validated(NamedReport, {"formats": list(formats)}, "report").formats or ()
