"""Saving runs, and reading them back."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from cwtkit.base.errors import CwtkitError
from cwtkit.base.result import Chart, Column, Quantity, Result, Table
from cwtkit.base.sqltext import identifier, literal
from cwtkit.store.frames import fetch
from cwtkit.store.run import Run
from cwtkit.store.warehouse import transaction

_MARK = "From the latest run of {}."
"""How the comment on a view says whose it is."""


def save_run(connection: DuckDBPyConnection, run: Run, analyses: Iterable[str] = ()) -> int:
    """Store a run under the next number, which is returned. `analyses` are the project's."""
    result = run.result
    _refuse_taken_views(connection, run, set(analyses) - {run.analysis})
    with transaction(connection):
        [(run_id,)] = connection.execute(
            "select coalesce(max(run_id), 0) + 1 from store.runs"
        ).fetchall()
        row = {
            "run_id": run_id,
            "analysis": run.analysis,
            "estimator": run.estimator,
            "settings": json.dumps(run.settings),
            "seed": run.settings["seed"],
            "year": run.year,
            "last_run_year": run.last_run_year,
            "started_at": run.started_at,
            "seconds": run.seconds,
            "versions": json.dumps(run.versions),
            "inputs": json.dumps(run.inputs),
            "fingerprint": run.fingerprint,
            "converged": result.converged,
            "warnings": list(result.warnings),
            "presentation": presentation(result),
        }
        frame = pl.DataFrame([row], schema_overrides={"warnings": pl.List(pl.String)})
        fetch(connection, "insert into store.runs by name from run", run=frame)
        fetch(
            connection,
            f"insert into store.estimates by name select {run_id} as run_id, * from estimates",
            estimates=result.estimates.with_row_index("position"),
        )
        _replace_tables(connection, run_id, run.analysis, result)
    return int(run_id)


def _refuse_taken_views(connection: DuckDBPyConnection, run: Run, others: set[str]) -> None:
    """The table b_c of analysis a, and the table c of analysis a_b, would be one view."""
    wanted = {_view_name(run.analysis, table.name).lower() for table in run.result.tables}
    for other in sorted(others):
        if taken := wanted & {view.lower() for view in _views_of(connection, other)}:
            raise CwtkitError(
                f"{run.analysis}: its table results.{min(taken)} would replace one of the analysis "
                f"{other}. Rename one of the two analyses in cwtkit.toml."
            )


def _replace_tables(
    connection: DuckDBPyConnection, run_id: int, analysis: str, result: Result
) -> None:
    """Store the run's tables, and point the analysis's views at them."""
    for view in _views_of(connection, analysis):
        connection.execute(f"drop view results.{identifier(view)}")
    for table in result.tables:
        stored = _stored_name(run_id, table.name)
        view = "results." + identifier(_view_name(analysis, table.name))
        about = f"{_MARK.format(analysis)} {table.caption}".strip()
        fetch(connection, f"create table {stored} as from frame", frame=table.frame)
        connection.execute(
            f"create or replace view {view} as from {stored};"
            f"comment on view {view} is {literal(about)}"
        )


def _views_of(connection: DuckDBPyConnection, analysis: str) -> list[str]:
    views = connection.execute(
        "select view_name from duckdb_views() "
        f"where schema_name = 'results' and starts_with(comment, {literal(_MARK.format(analysis))})"
    ).fetchall()
    return [view for (view,) in views]


def _view_name(analysis: str, table: str) -> str:
    return f"{analysis.replace('-', '_')}_{table}"


def _stored_name(run_id: int, table: str) -> str:
    return "run_tables." + identifier(f"run{run_id}_{table}")


def presentation(result: Result) -> str:
    """All of a result that is not a frame, as JSON."""
    tables = [
        {
            "name": table.name,
            "caption": table.caption,
            "section": table.section,
            "curve": table.curve,
            "columns": {name: asdict(column) for name, column in table.columns.items()},
        }
        for table in result.tables
    ]
    charts = [
        {
            **vars(chart),
            "spec": chart.spec if isinstance(chart.spec, dict) else chart.spec.to_dict(),
        }
        for chart in result.charts
    ]
    sentences = {name: getattr(result, name) for name in ("summary", "headline", "method")}
    left_out = {why: int(rows) for why, rows in result.left_out.items()}
    quantities = {name: asdict(quantity) for name, quantity in result.quantities.items()}
    parts = {"left_out": left_out, "tables": tables, "charts": charts, "quantities": quantities}
    return json.dumps(sentences | parts, default=str)


def read_run(connection: DuckDBPyConnection, run_id: int) -> Run:
    rows = fetch(connection, f"from store.runs where run_id = {int(run_id)}").to_dicts()
    if not rows:
        raise CwtkitError(f"There is no run {run_id}. `cwtkit runs` lists them.")
    [row] = rows
    shown = json.loads(row.pop("presentation"))
    tables = [_table(connection, run_id, **table) for table in shown.pop("tables")]
    charts = [Chart(**chart) for chart in shown.pop("charts")]
    quantities = shown.get("quantities", {})
    shown["quantities"] = {name: Quantity(**quantity) for name, quantity in quantities.items()}
    estimates = fetch(
        connection,
        f"select * exclude (run_id, position) from store.estimates where run_id = {int(run_id)} "
        "order by position",
    )
    flags = {name: row.pop(name) for name in ("warnings", "converged")}
    del row["seed"]
    row |= {name: json.loads(row[name]) for name in ("settings", "versions", "inputs")}
    return Run(**row, result=Result(estimates, tables=tables, charts=charts, **flags, **shown))


def _table(
    connection: DuckDBPyConnection, run_id: int, name: str, columns: dict[str, Any], **shown: Any
) -> Table:
    styles = {
        column: Column(style["label"], style["format"], tuple(style["interval"] or ()) or None)
        for column, style in columns.items()
    }
    frame = fetch(connection, f"from {_stored_name(run_id, name)}")
    curve = tuple(shown.pop("curve", None) or ()) or None
    return Table(name, frame, columns=styles, curve=curve, **shown)
