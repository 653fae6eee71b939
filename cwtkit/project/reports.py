"""Writing a project's reports, or keeping those in which nothing has changed."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cwtkit import __version__
from cwtkit.analysis.plan import Plan
from cwtkit.analysis.registry import plugin_code
from cwtkit.analysis.runner import Runner
from cwtkit.base.errors import CwtkitError, WarehouseError, counted, listed
from cwtkit.base.fingerprint import files_in, fingerprint, folders_fingerprint
from cwtkit.base.progress import status
from cwtkit.base.textfiles import read_text
from cwtkit.base.wording import words
from cwtkit.project.lineup import Lineup, cautions, failure, line_up
from cwtkit.reporting import converter
from cwtkit.reporting.contents import Contents, Notice
from cwtkit.store.queries import built_in
from cwtkit.store.read_files import patterns_in, read_fingerprint
from cwtkit.store.reports import latest_fingerprint
from cwtkit.store.warehouse import read_state

if TYPE_CHECKING:
    import polars as pl

    from cwtkit.project.editions import Edition, Editions
    from cwtkit.reporting.gathering import Tables
    from cwtkit.reporting.report import Publisher

log = logging.getLogger(__name__)


class PartlyFailed(CwtkitError):
    """The report was written, but something in it failed."""

    exit_status = 3

    def __init__(self, report: Path, subjects: list[str]) -> None:
        super().__init__(f"The report was written, but these failed: {listed(subjects)}.")
        self.report = report


class Reports:
    """The main report, and those of `[reports.NAME]`. A failure costs only what depends on it."""

    def __init__(self, runner: Runner, formats: Sequence[str] = (), fits: bool = False) -> None:
        """With `fits`, as in `annual`, what is out of date is fitted and what is current kept."""
        self.runner, self.workspace = runner, runner.workspace
        self._formats, self._fits = formats, fits
        self.year = runner.year or runner.last_run_year or date.today().year
        self._unfitted: dict[str, str] = {}
        self._broken_checks: dict[str, str] = {}
        self._closing: list[str] = []

    def fit(self, plan: Plan) -> None:
        if self.runner.has_work(plan):
            converter.warm_up()
        for name, why in self.runner.run(plan).items():
            if why not in self._unfitted.values():
                (log.warning if name in self.runner.unavailable else log.error)("%s", why)
            self._unfitted[name] = why

    def write(self, failures: Mapping[str, str]) -> Path:
        """`failures` are those of the steps before. Returns the main report's HTML."""
        notices = [failure(subject, why) for subject, why in failures.items()]
        notices += cautions(self.runner, after_update=self._fits)
        plan = self.runner.plan()
        try:
            lineup = line_up(self.runner, plan, self.runner.tables, self._unfitted)
            main = self._write(None, lineup, notices)
        except CwtkitError as error:
            if not isinstance(error, WarehouseError):
                self._write_named(plan, notices, None)
            raise
        lost = self._write_named(plan, notices, main)
        for line in self._closing:
            log.info("%s", line)
        unfitted = [name for name in self._unfitted if name not in self.runner.unavailable]
        if failed := [*failures, *unfitted, *self._broken_checks, *lost]:
            raise PartlyFailed(main, failed)
        return main

    def _write_named(self, plan: Plan, notices: list[Notice], main: Path | None) -> dict[str, str]:
        """Returns why each of them that failed did."""
        if not self.workspace.settings.reports:
            return {}
        from cwtkit.project.editions import Editions
        from cwtkit.reporting.index import write_index

        editions, links, lost = Editions(self.runner), [], {}

        def lose(subject: str, error: CwtkitError) -> None:
            if isinstance(error, WarehouseError):
                raise error
            log.error("%s", error)
            log.debug("The cause:", exc_info=error)
            lost[f"report {subject}"] = str(error)

        for name, settings in self.workspace.settings.reports.items():
            try:
                wanted = list(editions.of(name, settings))
            except CwtkitError as error:
                lose(name, error)
                continue
            for edition in wanted:
                try:
                    with plugin_code(f"The report {edition.name} could not be made: "):
                        path = self._write_edition(editions, edition, plan, notices)
                    links.append((edition.title or words(name), path))
                except CwtkitError as error:
                    lose(edition.name, error)
        about = f"Coded-wire-tag reports for {self.year}. Each holds only its own fish."
        every = [("All fish", main)] if main else []
        folder = self.workspace.root / "reports" / str(self.year)
        title = self.workspace.settings.title or "Reports"
        index = write_index(folder, title, about, every + links, lost)
        self._closing.append(f"{counted(len(links), 'further report')}: {index}")
        return lost

    def _write_edition(
        self, editions: Editions, edition: Edition, plan: Plan, notices: list[Notice]
    ) -> Path:
        shares = editions.shares(edition, plan.analyses)
        names = [*shares.whole, *shares.borrowed, *shares.refitted, *plan.mistakes]
        if shares.refitted:
            if self._fits:
                self.fit(self.runner.plan(shares.refitted, shares.refitted))
            plan = self.runner.plan(names, shares.refitted)
        lineup = line_up(self.runner, plan, names, self._unfitted)
        return self._write(edition, lineup, notices, shares.borrowed)

    def _write(
        self,
        edition: Edition | None,
        lineup: Lineup,
        notices: list[Notice],
        borrowed: Collection[str] = (),
    ) -> Path:
        runner, settings = self.runner, self.workspace.settings
        name, title = (edition.name, edition.title) if edition else (None, settings.title)
        subject = f"the report {name}" if name else "the report"
        own_formats = edition.formats if edition else None
        formats = sorted(
            {*self._formats, *(settings.formats if own_formats is None else own_formats)}
        )
        folder = edition.folder(self.year) if edition else str(self.year)
        notices = sorted([*notices, *lineup.notices], key=lambda notice: not notice.failed)
        contents_print = fingerprint(
            self._layout, title, edition and edition.where, lineup, notices, formats
        )
        path = self.workspace.root / "reports" / folder / "report.html"
        if self._fits and path.is_file() and path.with_suffix(".md").is_file():
            with self.workspace.reading() as connection:
                if latest_fingerprint(connection, self.year, name) == contents_print:
                    say = log.debug if edition else log.info
                    say("Nothing in %s has changed, so it is kept.", subject)
                    return path

        converter.warm_up()
        with status(f"Writing {subject}"):
            # Within this connection, the next to the same warehouse opens at once.
            with self.workspace.reading() as connection:
                runs = [self._publisher.run(connection, run_id) for run_id in lineup.run_ids]
                self._publisher.draw_ahead(r for r in runs if r.analysis not in lineup.by_program)
                tables, findings, broken = self._gathered(edition)
            notices += [failure(check, why) for check, why in broken.items()]
            with self.workspace.writing() as connection:
                if read_state(connection)["data"] != runner.data_fingerprint:
                    raise CwtkitError(
                        "The data changed while the report was being made. Run it again."
                    )
                contents = Contents(
                    title,
                    self.year,
                    runs,
                    notices,
                    findings,
                    # With none it is never kept, so a broken check fails every run until mended.
                    "" if broken else contents_print,
                    by_program=lineup.by_program,
                    borrowed=borrowed,
                    not_run=lineup.not_run,
                    formats=formats,
                    name=name,
                    folder=folder,
                )
                path, closing = self._publisher.write(connection, contents, tables)
        if not edition:
            self._closing += closing
        return path

    def _gathered(self, edition: Edition | None) -> tuple[Tables, pl.DataFrame, dict[str, str]]:
        """A report's tables, the findings of the checks, and why each broken check is."""
        from cwtkit.reporting.gathering import gather
        from cwtkit.store.checks import try_checks
        from cwtkit.store.narrowing import selection

        root, year = self.workspace.root, self.runner.cut_off
        reading = self.workspace.reading(year)
        if edition:
            reading = selection(self.workspace.path, edition.where, year)
        with reading as connection:
            tables = gather(connection, root, whole=edition is None)
            findings, broken = try_checks(connection, root)
        if edition:  # A finding on a whole file may name other fish.
            findings = findings.filter(
                ~findings["subject"].is_in(tables["files"]["source"].implode())
            )
        for check in broken.keys() - self._broken_checks.keys():
            log.error("%s", broken[check])
        self._broken_checks |= broken
        return tables, findings, broken

    @cached_property
    def _publisher(self) -> Publisher:
        from cwtkit.reporting.report import Publisher

        return Publisher(self.workspace.root, estimator_templates(self.runner))

    @cached_property
    def _layout(self) -> str:
        """A fingerprint of all that the reports share: the data, templates, queries and code."""
        root, runner = self.workspace.root, self.runner
        folders = [root / "templates", root / "queries", *estimator_templates(runner).values()]
        folders += [
            built_in("templates"),
            *(built_in("queries") / n for n in ("checks", "reports")),
        ]
        folders.append(Path(__file__).parents[1] / "reporting")
        own_sql = [read_text(path) for path in files_in(root / "queries") if path.suffix == ".sql"]
        conditions = [report.where for report in self.workspace.settings.reports.values()]
        return fingerprint(
            __version__,
            runner.data_fingerprint,
            runner.cut_off,
            folders_fingerprint(folders),
            read_fingerprint(patterns_in([*own_sql, *conditions]), root),
        )


def estimator_templates(runner: Runner) -> dict[str, Path]:
    plugins = runner.registry.estimators.items()
    return {name: Path(own) for name, plugin in plugins if (own := plugin.estimator.templates)}
