"""Write the annual report, an earlier report, or a single run."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from cwtkit.reporting.analyses import analysis_section
from cwtkit.reporting.conditions import add_conditions
from cwtkit.reporting.contents import Contents
from cwtkit.reporting.document import Report, title_of
from cwtkit.reporting.files import report_files
from cwtkit.reporting.folder import replace_folder
from cwtkit.reporting.provenance import methods_section, provenance_section, run_provenance_section
from cwtkit.reporting.quality import quality_section
from cwtkit.reporting.rates import exploitation_section, survival_section
from cwtkit.reporting.releases import releases_section
from cwtkit.reporting.returns import returns_section
from cwtkit.reporting.revisions import Revision, changes_section
from cwtkit.reporting.side_by_side import side_by_side_section
from cwtkit.reporting.snapshot import Snapshot, read_snapshot, save_snapshot, take_snapshot
from cwtkit.reporting.summary import summary_section
from cwtkit.reporting.totals import Totals
from cwtkit.store.reports import reports_up_to
from cwtkit.store.run import Run


def write_report(
    connection: DuckDBPyConnection,
    root: Path,
    contents: Contents,
    estimator_templates: Mapping[str, Path],
) -> Path:
    """Write reports/<year>/ and record it. The connection's views already stop at that year."""
    snapshot = take_snapshot(connection, root, contents)
    revision = _since_last_report(connection, snapshot)
    if revision:
        record = replace(snapshot.record, compared_with=revision.before.record.report_id)
        snapshot = replace(snapshot, record=record)
    path = _publish(_annual(snapshot, revision), root, str(contents.year), estimator_templates)
    # Recorded last: a report that never reached its folder must not count as written.
    save_snapshot(connection, snapshot)
    return path


def rewrite_report(
    connection: DuckDBPyConnection,
    root: Path,
    report_id: int,
    estimator_templates: Mapping[str, Path],
) -> Path:
    """Write an earlier report, from the data and runs that it had, to reports/report-<id>/."""
    snapshot = read_snapshot(connection, report_id)
    revision = _revision(connection, snapshot.record.compared_with, snapshot)
    return _publish(_annual(snapshot, revision), root, f"report-{report_id}", estimator_templates)


def write_run(root: Path, run: Run, estimator_templates: Mapping[str, Path]) -> Path:
    """Write one run alone to reports/run-<id>/."""
    report = Report(
        title=title_of(run),
        subtitle=f"Run {run.run_id}" + (f", to run year {run.year}" if run.year else ""),
        year=run.year,
        written_at=run.started_at,
        notices=[],
        sections=[
            analysis_section(run, alone=True),
            methods_section([run]),
            run_provenance_section(run),
        ],
    )
    return _publish(report, root, f"run-{run.run_id}", estimator_templates)


def _annual(snapshot: Snapshot, revision: Revision | None) -> Report:
    totals, runs, record = Totals.of(snapshot), snapshot.runs, snapshot.record
    undated = totals.recoveries.height and not totals.recoveries["run_year"].count()
    releases = releases_section(totals)
    add_conditions(releases, snapshot.tables.get("covariate_months"))
    return Report(
        title=record.title,
        subtitle="Coded-wire-tag report" + ("" if undated else f" for {record.year}"),
        year=record.year,
        written_at=record.written_at,
        notices=snapshot.notices,
        sections=[
            summary_section(snapshot, totals, revision.headline if revision else ""),
            changes_section(revision),
            releases,
            returns_section(totals),
            survival_section(totals, runs),
            exploitation_section(totals, runs),
            *map(analysis_section, runs),
            side_by_side_section(runs),
            quality_section(snapshot, totals),
            methods_section(runs, totals),
            provenance_section(snapshot),
        ],
    )


def _publish(report: Report, root: Path, name: str, templates: Mapping[str, Path]) -> Path:
    folder = root / "reports" / name
    replace_folder(folder, report_files(report, root, templates))
    return folder / "report.html"


def _since_last_report(connection: DuckDBPyConnection, snapshot: Snapshot) -> Revision | None:
    """The changes since the latest report for this year or, failing that, for an earlier year."""
    year = snapshot.record.year
    reports = reports_up_to(connection, year)
    if not reports:
        return None
    revision = Revision.between(read_snapshot(connection, reports[0].report_id), snapshot)
    # An analysis that had failed is compared with the last report that held it.
    for report in reports[1:]:
        shared = len(revision.analyses)
        if revision.before.notices and shared < min(len(snapshot.runs), len(report.run_ids)):
            earlier = Revision.between(read_snapshot(connection, report.report_id), snapshot)
            revision = earlier if len(earlier.analyses) > shared else revision
    # Writing the same numbers again keeps their comparison, and so does not wipe the section.
    if revision.before.record.year == year and not revision.moves_numbers:
        return _revision(connection, revision.before.record.compared_with, snapshot)
    return revision


def _revision(
    connection: DuckDBPyConnection, before: int | None, after: Snapshot
) -> Revision | None:
    return None if before is None else Revision.between(read_snapshot(connection, before), after)
