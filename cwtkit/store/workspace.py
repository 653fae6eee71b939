"""A project's folder: its settings, and its warehouse, kept in step with them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from cwtkit import __version__
from cwtkit.base.errors import CwtkitError
from cwtkit.base.fingerprint import files_fingerprint, fingerprint
from cwtkit.base.textfiles import read_toml
from cwtkit.store import warehouse
from cwtkit.store.queries import built_in, query_files

if TYPE_CHECKING:
    from cwtkit.base.settings import ProjectSettings

SETTINGS_FILE = "cwtkit.toml"
_SETTINGS_OF_VIEWS = (
    "missing_estimates",
    "recovery_types",
    "covariates",
    "programs",
    "terminal_areas",
    "ocean_regions",
    "evidence",
)


class Workspace:
    """Reads the settings once, so make one for each command."""

    def __init__(self, root: Path) -> None:
        if not (root / SETTINGS_FILE).is_file():
            raise CwtkitError(
                f"{root} is not a project: it has no {SETTINGS_FILE}. Name one with "
                "`cwtkit -C FOLDER ...`, or make one with `cwtkit init FOLDER`."
            )
        self.root = root
        self.path = root / warehouse.FILE_NAME
        self._toml = read_toml(root / SETTINGS_FILE)

    @cached_property
    def settings(self) -> ProjectSettings:
        from cwtkit.base.options import validated
        from cwtkit.base.settings import ProjectSettings

        return validated(ProjectSettings, self._toml, SETTINGS_FILE)

    @contextmanager
    def reading(self, year: int | None = None) -> Iterator[DuckDBPyConnection]:
        """A read-only connection whose views stop at a run year."""
        if self.path.exists():
            with warehouse.connect(self.path) as connection:
                if self._is_current(connection):
                    yield warehouse.stop_at(connection, year)
                    return
        with self.writing():
            pass
        with warehouse.connect(self.path) as connection:
            yield warehouse.stop_at(connection, year)

    @contextmanager
    def writing(self, year: int | None = None) -> Iterator[DuckDBPyConnection]:
        with warehouse.connect(self.path, write=True) as connection:
            if not self._is_current(connection):
                pending = warehouse.pending_migrations(warehouse.read_state(connection), self.path)
                with warehouse.transaction(connection):
                    warehouse.migrate(connection, pending)
                    self.derive(connection)
            yield warehouse.stop_at(connection, year)

    def derive(self, connection: DuckDBPyConnection) -> None:
        """Work out again all that follows from the stored records and the settings."""
        from cwtkit.store.overlaps import mark_repeats
        from cwtkit.store.views import ViewBuilder

        afresh = warehouse.read_state(connection).get("definitions") != self._definitions
        views = ViewBuilder(connection, self.root, self.settings, afresh)
        views.build("staging.sources")
        mark_repeats(connection, views.templates)
        views.build_all()
        files = connection.execute(
            "select sha256, options from store.files order by modified_ns, sha256"
        ).fetchall()
        data = fingerprint(self._definitions, files)
        warehouse.write_state(connection, definitions=self._definitions, data=data)

    def _is_current(self, connection: DuckDBPyConnection) -> bool:
        state = warehouse.read_state(connection)
        pending = warehouse.pending_migrations(state, self.path)
        return not pending and state.get("definitions") == self._definitions

    @cached_property
    def _definitions(self) -> str:
        """A fingerprint of everything but the data that the views depend on."""
        files = [
            *query_files(self.root, "staging").values(),
            *query_files(self.root, "views").values(),
            *query_files(None, "load").values(),
            *query_files(None, "standard").values(),
            *query_files(None, "added").values(),
            *built_in("queries").glob("*.*l"),  # the macros and the columns' descriptions
            *built_in("warehouse").glob("codes/*"),
        ]
        settings = [self._toml.get(name) for name in _SETTINGS_OF_VIEWS]
        return fingerprint(__version__, files_fingerprint(files), settings)
