"""`report` and `annual`: choosing the runs that a report may show, and running unattended."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from cwtkit import __version__
from cwtkit.analysis.runner import Runner
from cwtkit.base.errors import CwtkitError, listed
from cwtkit.base.fingerprint import files_fingerprint, fingerprint
from cwtkit.base.progress import status
from cwtkit.project import loading
from cwtkit.reporting.contents import Contents, Notice
from cwtkit.store.queries import built_in
from cwtkit.store.reports import latest_fingerprint
from cwtkit.store.warehouse import read_state
from cwtkit.store.workspace import SETTINGS_FILE, Workspace

log = logging.getLogger(__name__)

LOG_FILE = "cwtkit.log"


class PartlyFailed(CwtkitError):
    """The report was written, but something in it failed."""

    exit_status = 3

    def __init__(self, report: Path, subjects: list[str]) -> None:
        super().__init__(f"The report was written, but these failed: {listed(subjects)}.")
        self.report = report


def annual(root: Path, year: int | None) -> Path:
    """Update, run what has changed, check and report. A failure stops only what depends on it."""
    if not (root / SETTINGS_FILE).is_file():
        Workspace(root)  # says so, before a log is left in a folder that is no project
    with _logged(root), _alone(root):
        workspace = Workspace(root)
        failures = _update(workspace)
        runner = Runner(workspace, year)
        failures |= {f"plugin {name}": why for name, why in runner.registry.problems.items()}
        unfitted = runner.run(runner.plan())
        for why in dict.fromkeys(unfitted.values()):
            log.error("%s", why)
        failures |= unfitted
        path = report(runner, failures, unless_unchanged=True)
        if failures:
            raise PartlyFailed(path, list(failures))
        return path


def _update(workspace: Workspace) -> dict[str, str]:
    """What failed. If the files cannot be loaded, the report has the data loaded before."""
    try:
        return loading.update(workspace)[1]
    except CwtkitError as error:
        _ = workspace.settings  # a mistake in these leaves nothing to go on with
        with workspace.reading() as connection:
            [(loaded_at,)] = connection.execute("select max(loaded_at) from sources").fetchall()
        if loaded_at is None:
            raise
        log.error("%s", error)
        log.debug("The cause:", exc_info=error)
        return {"loading": f"{error} This report has only the data loaded by {loaded_at:%Y-%m-%d}."}


def report(runner: Runner, failures: Mapping[str, str], unless_unchanged: bool = False) -> Path:
    """Write the report. Only a run of the present data and settings goes into it."""
    workspace = runner.workspace
    run_ids, notices = _current_runs(runner, failures)
    year = runner.year or runner.last_run_year or date.today().year
    templates = estimator_templates(runner)
    folders = [workspace.root / "templates", workspace.root / "queries", *templates.values()]
    folders += [built_in("templates"), *(built_in("queries") / n for n in ("checks", "reports"))]
    layout = [path for folder in folders for path in folder.rglob("*") if path.suffix != ".pyc"]
    title = workspace.settings.title
    contents_print = fingerprint(
        __version__,
        title,
        runner.data_fingerprint,
        runner.cut_off,
        run_ids,
        notices,
        files_fingerprint(layout),
    )
    path = workspace.root / "reports" / str(year) / "report.html"
    if unless_unchanged and path.is_file() and path.with_suffix(".md").is_file():
        with workspace.reading() as connection:
            if latest_fingerprint(connection, year) == contents_print:
                log.info("Nothing in the report has changed, so it is kept.")
                return path

    from cwtkit.reporting.quality import findings_sentence
    from cwtkit.reporting.report import write_report
    from cwtkit.store.checks import try_checks
    from cwtkit.store.runs import read_run

    with workspace.writing(runner.cut_off) as connection, status("Writing the report"):
        if read_state(connection)["data"] != runner.data_fingerprint:
            raise CwtkitError("The data changed while the report was being made. Run it again.")
        findings, broken = try_checks(connection, workspace.root)
        log.info("%s", findings_sentence(findings))
        for check, why in broken.items():
            log.error("%s", why)
            notices.append(Notice(check, why, failed=True))
        runs = [read_run(connection, run_id) for run_id in run_ids]
        # With no fingerprint it is never kept, so a broken check fails every run until mended.
        contents = Contents(title, year, runs, notices, findings, "" if broken else contents_print)
        path = write_report(connection, workspace.root, contents, templates)
    if broken:
        raise PartlyFailed(path, [*failures, *broken])
    return path


def estimator_templates(runner: Runner) -> dict[str, Path]:
    plugins = runner.registry.estimators.items()
    return {name: Path(own) for name, plugin in plugins if (own := plugin.estimator.templates)}


def _current_runs(runner: Runner, failures: Mapping[str, str]) -> tuple[list[int], list[Notice]]:
    plan = runner.plan()
    failures = {**plan.mistakes, **failures}
    notices = [
        Notice(subject, why.removeprefix(f"{subject}: "), failed=True)
        for subject, why in failures.items()
    ]
    prints, run_ids = runner.fingerprints(plan), []
    for name in runner.workspace.settings.analyses:
        if name in failures:
            continue
        stored = runner.runs_of(name)
        if current := [run_id for run_id in stored if stored[run_id] == prints[name]]:
            run_ids.append(max(current))
            continue
        why = "It was run with other data, settings or years" if stored else "It has not been run"
        year = f" --year {runner.year}" if runner.year else ""
        notices.append(Notice(name, f"{why}. To include it: cwtkit run {name}{year}", failed=False))
        log.warning("%s is left out of the report. %s", name, notices[-1].message)
    return run_ids, notices


@contextmanager
def _alone(root: Path) -> Iterator[None]:
    """The system frees the lock when its holder ends, however it ends."""
    (root / ".cwtkit").mkdir(exist_ok=True)
    lock = FileLock(root / ".cwtkit" / "annual.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise CwtkitError(
            f"Another `cwtkit annual` is already running in {root}. This one did nothing."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _logged(root: Path) -> Iterator[None]:
    """Append all that is said, and the causes of failures, to the project's log."""
    handler = logging.FileHandler(root / LOG_FILE, encoding="utf-8", errors="backslashreplace")
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    logger = logging.getLogger("cwtkit")
    # Without a handler of the caller's, warnings would now reach only the file.
    handlers = (
        [handler]
        if logger.hasHandlers() or not logging.lastResort
        else [handler, logging.lastResort]
    )
    level = logger.level
    logger.setLevel(logging.DEBUG)
    for each in handlers:
        logger.addHandler(each)
    try:
        log.debug("annual started.")
        yield
        log.debug("annual finished.")
    except BaseException as error:
        log.debug("annual failed: %s", error, exc_info=not isinstance(error, CwtkitError))
        raise
    finally:
        for each in handlers:
            logger.removeHandler(each)
        logger.setLevel(level)
        handler.close()
