"""A report's contents and data, frozen so that it can be compared and rendered again."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from cwtkit import __version__
from cwtkit.base.errors import CwtkitError, listed, reason
from cwtkit.reporting.contents import Contents, Notice
from cwtkit.reporting.programs import TABLES
from cwtkit.store.frames import fetch
from cwtkit.store.queries import query_text
from cwtkit.store.reports import ReportRecord, next_report_id, read_report, save_report
from cwtkit.store.run import Run
from cwtkit.store.runs import read_run

QUERIES = (
    *("releases", "recoveries", "submissions", "files", "records", "repairs"),
    "covariate_months",
    *TABLES,
)
_OWN_BROODS = (
    *("species", "brood_year", "release_year", "tag_codes", "without_recoveries", "tagged"),
    *("observed", "estimated", "sar", "sar_se", "lower", "upper", "final_age", "flag"),
)
"""The columns of a project's broods.sql, which gives the table of smolt-to-adult return."""
_NOTICES = pl.Schema({"subject": pl.String, "message": pl.String, "failed": pl.Boolean})


@dataclass(frozen=True, eq=False)
class Snapshot:
    record: ReportRecord
    runs: Sequence[Run]
    notices: Sequence[Notice]
    tables: Mapping[str, pl.DataFrame]
    """The result of each query in queries/reports/, and `findings`."""


def take_snapshot(connection: DuckDBPyConnection, root: Path, contents: Contents) -> Snapshot:
    record = ReportRecord(
        report_id=next_report_id(connection),
        year=contents.year,
        title=contents.title,
        written_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        run_ids=[run.run_id for run in contents.runs],
        compared_with=None,
        fingerprint=contents.fingerprint,
        version=__version__,
    )
    tables = {name: _query(connection, root, f"reports/{name}") for name in QUERIES}
    if (root / "queries" / "reports" / "broods.sql").is_file():
        tables["broods"] = _query(connection, root, "reports/broods", _OWN_BROODS)
    tables["findings"] = contents.findings
    return Snapshot(record, contents.runs, contents.notices, tables)


def _query(
    connection: DuckDBPyConnection, root: Path, name: str, needed: Sequence[str] = ()
) -> pl.DataFrame:
    """`needed` is by default the columns of the built-in query."""
    sql = query_text(root, name)
    try:
        frame = fetch(connection, sql)
        if not needed and sql != (standard := query_text(None, name)):
            needed = connection.sql(standard).columns
    except duckdb.Error as error:
        raise CwtkitError(f"queries/{name}.sql: {reason(error)}. Correct the SQL.") from error
    if absent := [column for column in needed if column not in frame.columns]:
        raise CwtkitError(f"queries/{name}.sql must also select {listed(absent, 20)}.")
    return frame


def save_snapshot(connection: DuckDBPyConnection, snapshot: Snapshot) -> None:
    notices = pl.DataFrame(list(map(astuple, snapshot.notices)), _NOTICES, orient="row")
    save_report(connection, snapshot.record, {**snapshot.tables, "notices": notices})


def read_snapshot(connection: DuckDBPyConnection, report_id: int) -> Snapshot:
    record, tables = read_report(connection, report_id)
    notices = [Notice(*row) for row in tables.pop("notices").iter_rows()]
    runs = [read_run(connection, run_id) for run_id in record.run_ids]
    return Snapshot(record, runs, notices, tables)
