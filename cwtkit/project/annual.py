"""`annual`: everything from the files to the reports, unattended."""

import logging
from collections.abc import Sequence
from pathlib import Path

from cwtkit.analysis.runner import Runner
from cwtkit.base.errors import CwtkitError, WarehouseError
from cwtkit.project import loading
from cwtkit.project.logbook import alone, logged
from cwtkit.project.reports import Reports
from cwtkit.reporting import converter
from cwtkit.store.workspace import SETTINGS_FILE, Workspace

log = logging.getLogger(__name__)


def annual(root: Path, year: int | None, formats: Sequence[str] = ()) -> Path:
    """Update, run what has changed, check and report. A failure stops only what depends on it."""
    if not (root / SETTINGS_FILE).is_file():
        Workspace(root)  # says so, before a log is left in a folder that is no project
    with logged(root), alone(root):
        workspace = Workspace(root)
        failures = _update(workspace)
        runner = Runner(workspace, year)
        failures |= {f"plugin {name}": why for name, why in runner.registry.problems.items()}
        reports = Reports(runner, formats, fits=True)
        reports.fit(runner.plan())
        return reports.write(failures)


def _update(workspace: Workspace) -> dict[str, str]:
    """What failed. If the files cannot be loaded, the report has the data loaded before."""
    try:
        return loading.update(workspace, on_reading=converter.warm_up)[1]
    except WarehouseError:
        raise
    except CwtkitError as error:
        _ = workspace.settings  # a mistake in these leaves nothing to go on with
        with workspace.reading() as connection:
            [(loaded_at,)] = connection.execute("select max(loaded_at) from sources").fetchall()
        if loaded_at is None:
            raise
        log.error("%s", error)
        log.debug("The cause:", exc_info=error)
        return {"loading": f"{error} This report has only the data loaded by {loaded_at:%Y-%m-%d}."}
