"""Opening the warehouse file, waiting for it, and bringing its schema up to date."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from cwtkit.base.errors import CwtkitError, reason
from cwtkit.base.sqltext import literal
from cwtkit.base.textfiles import read_text
from cwtkit.store.queries import built_in

FILE_NAME = "cwtkit.duckdb"
WAIT_SECONDS = 5.0

_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",  # so that R and DBeaver with DuckDB 1.x can open it
    "disabled_compression_methods": "fsst,alprd",  # trying them slows a load, and saves no space
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}
_IN_USE = re.compile(
    "could not set lock|conflicting lock|another process|already open|different configuration"
    "|file handle conflict|already attached",
    re.IGNORECASE,
)


def connect(path: Path, *, write: bool = False) -> DuckDBPyConnection:
    return _when_free(path, lambda: duckdb.connect(path, read_only=not write, config=_CONFIG))


def attach(path: Path) -> DuckDBPyConnection:
    """An empty database in memory, with the file attached read-only as `warehouse`."""
    connection = duckdb.connect(config={**_CONFIG, "temp_directory": f"{path}.tmp"})
    attaching = f"attach {literal(path)} as warehouse (read_only)"
    return _when_free(path, lambda: connection.execute(attaching))


def _when_free(path: Path, opening: Callable[[], DuckDBPyConnection]) -> DuckDBPyConnection:
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            return opening().execute("set enable_progress_bar_print = false")
        except duckdb.Error as error:
            if not _IN_USE.search(str(error)):
                raise CwtkitError(
                    f"{path} cannot be opened: {reason(error)}. If it is damaged, restore it from "
                    "a backup, or move it aside and run `cwtkit update` to load the files again."
                ) from None
        if time.monotonic() > deadline:
            raise CwtkitError(
                f"{path} is open in another program, such as R, DBeaver, a notebook or another "
                "cwtkit. Close it there, or let that finish, and try again."
            )
        time.sleep(0.2)


def stop_at(connection: DuckDBPyConnection, year: int | None) -> DuckDBPyConnection:
    """Make the views leave out what came after a run year."""
    if year is None:
        return connection
    if not 1900 <= year <= 2200:
        raise CwtkitError(f"The year is {year}; expected a four-digit run year.")
    return connection.execute(f"set variable run_year = {int(year)}")


@contextmanager
def transaction(connection: DuckDBPyConnection) -> Iterator[None]:
    """All or nothing, even if the process is killed."""
    connection.begin()
    try:
        try:
            yield
        except BaseException:
            connection.rollback()
            raise
        connection.commit()
    except duckdb.Error as error:
        raise CwtkitError(
            f"The warehouse could not be changed: {reason(error)}. Check that there is disk space."
        ) from error


def read_state(connection: DuckDBPyConnection) -> dict[str, str]:
    try:
        return dict(connection.execute("select key, value from store.state").fetchall())
    except duckdb.CatalogException:  # a new file
        return {}


def write_state(connection: DuckDBPyConnection, **values: object) -> None:
    for key, value in values.items():
        connection.execute(
            f"delete from store.state where key = {literal(key)};"
            f"insert into store.state values ({literal(key)}, {literal(value)})"
        )


def pending_migrations(state: dict[str, str], path: Path) -> list[Path]:
    """The migrations that the warehouse has not had, or an error if it is from the future."""
    migrations = sorted((built_in("warehouse") / "migrations").glob("*.sql"))
    version = int(state.get("schema_version", 0))
    if version > len(migrations):
        raise CwtkitError(
            f"{path} was written by a newer cwtkit (schema version {version}; this one knows up to "
            f"{len(migrations)}). Upgrade cwtkit. The warehouse was not changed."
        )
    return migrations[version:]


def migrate(connection: DuckDBPyConnection, migrations: list[Path]) -> None:
    for migration in migrations:
        connection.execute(read_text(migration))
        write_state(connection, schema_version=int(migration.name[:3]))
