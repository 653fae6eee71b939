"""A project's folder: its settings, and its warehouse, kept in step with them."""

from __future__ import annotations

import json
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
from cwtkit.store.read_files import read_fingerprint
from cwtkit.store.years import stop_at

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
    def reading(self, year: int | None = None, views: bool = True) -> Iterator[DuckDBPyConnection]:
        """A read-only connection whose views stop at a run year.

        Without `views`, only the stored records are sure to be there and up to date.
        """
        if self.path.exists():
            with warehouse.connect(self.path) as connection:
                if self._is_ready(connection, views):
                    yield stop_at(connection, year)
                    return
        with self.writing(views):
            pass
        with warehouse.connect(self.path) as connection:
            yield stop_at(connection, year)

    @contextmanager
    def writing(self, views: bool = True) -> Iterator[DuckDBPyConnection]:
        with warehouse.connect(self.path, write=True) as connection:
            self._prepare(connection, views)
            yield connection

    @contextmanager
    def changing(self) -> Iterator[DuckDBPyConnection]:
        """A transaction in which to change the records. Views are there once `derive` has run."""
        with self.writing(views=False) as connection, warehouse.transaction(connection):
            if not self._is_ready(connection, views=True):
                self._drop_outdated(connection)  # a table may be about to take a view's name
            yield connection
            if warehouse.read_state(connection).get("loaded") != _loaded(connection):
                self.derive(connection)
            elif not self._is_ready(connection, views=True):
                self.derive(connection, new_records=False)

    def derive(self, connection: DuckDBPyConnection, new_records: bool = True) -> None:
        """Work out again all that follows from the stored records and the settings."""
        from cwtkit.store.overlaps import mark_repeats
        from cwtkit.store.views import ViewBuilder

        self._drop_outdated(connection)
        # It suits the records' ids, which are written by now. Here it would be tried in vain on
        # hundreds of small columns.
        connection.execute("set disabled_compression_methods = 'fsst'")
        views = ViewBuilder(connection, self.root, self.settings, new_records)
        views.build("staging.sources")
        if new_records or "staging.sources" in views.changed:
            mark_repeats(connection, views.templates)
        views.build_all()
        files, patterns = _loaded(connection), sorted(views.files_read)
        warehouse.write_state(
            connection,
            built_in=self._built_in,
            definitions=self._definitions,
            loaded=files,
            files_read=json.dumps(patterns),
            inputs=self._inputs(patterns),
            data=fingerprint(self._definitions, files, read_fingerprint(patterns, self.root)),
        )

    def _prepare(self, connection: DuckDBPyConnection, views: bool) -> None:
        if self._is_ready(connection, views):
            return
        pending = warehouse.pending_migrations(warehouse.read_state(connection), self.path)
        with warehouse.transaction(connection):
            warehouse.migrate(connection, pending)
            if pending:  # Nothing that was built on the old tables is kept.
                warehouse.write_state(connection, built_in="")
            if views:
                self.derive(connection, new_records=False)

    def _drop_outdated(self, connection: DuckDBPyConnection) -> None:
        from cwtkit.store.views import drop_relations

        is_ours = warehouse.read_state(connection).get("built_in") == self._built_in
        drop_relations(connection, only_own=is_ours)

    def _is_ready(self, connection: DuckDBPyConnection, views: bool) -> bool:
        state = warehouse.read_state(connection)
        if warehouse.pending_migrations(state, self.path):
            return False
        return not views or (
            state.get("built_in") == self._built_in
            and state["definitions"] == self._definitions
            and state["inputs"] == self._inputs(json.loads(state["files_read"]))
        )

    def _inputs(self, patterns: list[str]) -> str:
        """A fingerprint of the files that the views read, and of the path by which they do."""
        return fingerprint(self.root, read_fingerprint(patterns, self.root)) if patterns else ""

    @cached_property
    def _built_in(self) -> str:
        """A fingerprint of cwtkit's own part in the views."""
        folders = ("staging", "views", "load", "standard", "added")
        files = [
            *(path for folder in folders for path in query_files(None, folder).values()),
            *built_in("queries").glob("*.*l"),  # the macros and the columns' descriptions
            *built_in("warehouse").glob("codes/*"),
        ]
        return fingerprint(__version__, files_fingerprint(files))

    @cached_property
    def _definitions(self) -> str:
        """A fingerprint of all the SQL and settings that the views depend on."""
        own = [
            files_fingerprint(
                set(query_files(self.root, name).values()) - set(query_files(None, name).values())
            )
            for name in ("staging", "views")
        ]
        # As text, since the order of a table's entries can count.
        settings = repr([self._toml.get(name) for name in _SETTINGS_OF_VIEWS])
        return fingerprint(self._built_in, own, settings)


def _loaded(connection: DuckDBPyConnection) -> str:
    """A fingerprint of the loaded files, and of how they were read. Their times do not count."""
    files = "select file, sha256, options, read_by from store.files order by file"
    return fingerprint(connection.execute(files).fetchall())
