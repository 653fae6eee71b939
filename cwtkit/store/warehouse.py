"""Opening the warehouse file, waiting for it, and bringing its schema up to date."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import duckdb
from duckdb import DuckDBPyConnection

from cwtkit.base.errors import DAMAGED, CwtkitError, WarehouseError, raise_accident, reason
from cwtkit.base.sqltext import literal
from cwtkit.base.textfiles import read_text
from cwtkit.store.queries import built_in

FILE_NAME = "cwtkit.duckdb"
WAIT_SECONDS = 5.0

_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",  # so that R and DBeaver with DuckDB 1.x can open it
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}
_IN_USE = re.compile(
    "could not set lock|conflicting lock|another process|already open|different configuration"
    "|file handle conflict|already attached",
    re.IGNORECASE,
)
_DENIED = re.compile("permission denied|access is denied|not permitted", re.IGNORECASE)
_NOT_ALLOWED = (
    "The file or its folder is read-only for you. Change its permissions, or copy the project to a "
    "folder that you can write to."
)
_open: list[DuckDBPyConnection] = []


@contextmanager
def connect(path: Path, *, write: bool = False) -> Iterator[DuckDBPyConnection]:
    def opening() -> DuckDBPyConnection:
        if write and not path.exists():
            _create(path)
        return duckdb.connect(path, read_only=not write, config=_CONFIG)

    with _minding_accidents(), _when_free(path, opening) as connection, _in_use(connection):
        yield connection


@contextmanager
def attach(path: Path) -> Iterator[DuckDBPyConnection]:
    """An empty database in memory, with the file attached read-only as `warehouse`."""
    config = {**_CONFIG, "temp_directory": f"{path}.tmp"}
    with _minding_accidents(), duckdb.connect(config=config) as connection, _in_use(connection):
        attaching = f"attach {literal(path)} as warehouse (read_only)"
        yield _when_free(path, lambda: connection.execute(attaching))


@contextmanager
def _in_use(connection: DuckDBPyConnection) -> Iterator[None]:
    _open.append(connection)
    try:
        yield
    finally:
        _open.remove(connection)


def interrupt_queries() -> None:
    """After Ctrl-C, DuckDB's own threads would finish their part of a query before it closes."""
    for connection in list(_open):
        connection.interrupt()


def journal(path: Path) -> Path:
    """Where DuckDB keeps changes until it has written them to the file itself."""
    return path.with_name(f"{path.name}.wal")


def _create(path: Path) -> None:
    """Under another name at first: a kill or a full disk would leave a file that seems damaged."""
    path = path.resolve()
    new = path.with_name(f"{path.name}.{uuid4().hex[:8]}")
    try:
        duckdb.connect(new, config=_CONFIG).close()
        if not path.exists():
            journal(path).unlink(missing_ok=True)  # of a warehouse that was moved aside
            new.rename(path)
    finally:
        if new.exists():
            new.unlink()


@contextmanager
def _minding_accidents() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise_accident(error)
        raise


def _when_free(path: Path, opening: Callable[[], DuckDBPyConnection]) -> DuckDBPyConnection:
    _refuse_question_mark(path)
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            return opening().execute("set enable_progress_bar_print = false")
        except (duckdb.Error, UnicodeDecodeError) as error:  # its message may quote damaged bytes
            if not _IN_USE.search(why := reason(error)):
                mend = _NOT_ALLOWED if _DENIED.search(why) else f"It may be damaged. {DAMAGED}"
                raise WarehouseError(f"{path} cannot be opened: {why}. {mend}") from None
        if time.monotonic() > deadline:
            raise WarehouseError(
                f"{path} is open in another program, such as R, DBeaver, a notebook or another "
                "cwtkit. Close it there, or let that finish, and try again."
            )
        time.sleep(0.2)


def _refuse_question_mark(path: Path) -> None:
    """DuckDB takes what follows one for the query of a web address, and misplaces its journal."""
    for name in path.resolve().parts[1:]:  # A long path on Windows has one in its first part.
        if "?" in name:
            raise WarehouseError(
                f'The warehouse cannot be kept under the folder "{name}", as DuckDB does not work '
                'with a "?" in a path. Rename that folder, or move the project.'
            )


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
            with suppress(duckdb.Error):  # After an accident there may be nothing to roll back.
                connection.rollback()
            raise
        connection.commit()
    except duckdb.Error as error:
        why = reason(error)
        mend = _NOT_ALLOWED if _DENIED.search(why) else "It is as it was before this step."
        raise CwtkitError(f"The warehouse could not be changed: {why}. {mend}") from error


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
        raise WarehouseError(
            f"{path} was written by a newer cwtkit (schema version {version}; this one knows up to "
            f"{len(migrations)}). Upgrade cwtkit. The warehouse was not changed."
        )
    return migrations[version:]


def migrate(connection: DuckDBPyConnection, migrations: list[Path]) -> None:
    for migration in migrations:
        connection.execute(read_text(migration))
        write_state(connection, schema_version=int(migration.name[:3]))
