"""Data-quality findings. Each file in queries/checks/ is one check."""

from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from cwtkit.base.errors import CwtkitError, WarehouseError, reason
from cwtkit.base.textfiles import read_text
from cwtkit.store.frames import as_frame, fetch
from cwtkit.store.queries import built_in, query_files
from cwtkit.store.read_files import anchored
from cwtkit.store.years import hold_evidence

_SEVERITIES = ("error", "warning", "note")
_FINDINGS = pl.Schema(
    {
        "check": pl.String,
        "severity": pl.String,
        "subject": pl.String,
        "finding": pl.String,
        "records": pl.Int64,
        "impact": pl.String,
        "share": pl.Float64,
    }
)


def run_checks(connection: DuckDBPyConnection, root: Path) -> pl.DataFrame:
    """The findings, gravest first."""
    findings, failures = try_checks(connection, root)
    if failures:
        raise CwtkitError("\n".join(failures.values()))
    return findings


def try_checks(connection: DuckDBPyConnection, root: Path) -> tuple[pl.DataFrame, dict[str, str]]:
    """The findings of the checks that work, and why each of the others does not."""
    hold_evidence(connection)
    found, failures = [pl.DataFrame(schema=_FINDINGS)], {}
    for name, path in query_files(root, "checks").items():
        try:
            found.append(_run(connection, name, path, root))
        except WarehouseError:
            raise
        except CwtkitError as error:
            failures[f"check {name}"] = str(error)
    findings = pl.concat(found).with_columns(
        _as_prose(pl.col("finding", "impact")),
        pl.col("subject").fill_null(""),
        # Sums in parallel differ in their last digits from run to run.
        pl.col("share").fill_nan(None).round(9),
    )
    gravity = pl.col("severity").cast(pl.Enum(_SEVERITIES))
    order = [gravity, "check", -pl.col("share"), "subject", "finding"]
    return findings.sort(order, nulls_last=True), failures


def _run(connection: DuckDBPyConnection, name: str, path: Path, root: Path) -> pl.DataFrame:
    columns = ", ".join(list(_FINDINGS)[1:])
    try:
        selected = _selected(connection, path, root)
        findings = selected.select(pl.lit(name).alias("check"), *list(_FINDINGS)[1:]).cast(
            _FINDINGS
        )
    except (duckdb.Error, pl.exceptions.PolarsError) as error:
        why = reason(error) if isinstance(error, duckdb.Error) else str(error).splitlines()[0]
        raise CwtkitError(
            f"queries/checks/{path.name}: {why}. A check is a query with the columns {columns}."
        ) from None
    for severity in set(findings["severity"]).difference(_SEVERITIES):
        raise CwtkitError(
            f"queries/checks/{path.name}: severity is {severity!r}; use error, warning or note."
        )
    return findings


def _selected(connection: DuckDBPyConnection, path: Path, root: Path) -> pl.DataFrame:
    if path.is_relative_to(built_in("queries")):
        return as_frame(connection.sql(read_text(path)))
    query = connection.extract_statements(anchored(read_text(path), root))
    if [statement.type for statement in query] != [duckdb.StatementType.SELECT]:
        raise duckdb.ParserException("it must be one select statement")
    return fetch(connection, query[0].query)


def _as_prose(text: pl.Expr) -> pl.Expr:
    """Spares each check the plurals: "1 tag(s)" becomes "1 tag", and "2 tag(s)" "2 tags"."""
    return (
        text.fill_null("")
        .str.replace_all(r"((?:^| )1 [a-z/ ]+)\(s\)", "${1}")
        .str.replace_all(r"([a-z])\(s\)", "${1}s")
        .str.replace_all(" 0.0%", " under 0.1%", literal=True)
    )
