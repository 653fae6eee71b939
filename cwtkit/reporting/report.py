"""Write the annual report, an earlier report, or a single run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from cwtkit.analysis.standard import why_not_done
from cwtkit.reporting.analyses import analysis_section, appendix_section, contributors
from cwtkit.reporting.conditions import add_conditions
from cwtkit.reporting.contents import Contents
from cwtkit.reporting.document import Report, title_of
from cwtkit.reporting.figures import Drawing
from cwtkit.reporting.files import report_files
from cwtkit.reporting.folder import replace_folder
from cwtkit.reporting.gathering import Tables
from cwtkit.reporting.program import program_sections
from cwtkit.reporting.provenance import methods_section, provenance_section, run_provenance_section
from cwtkit.reporting.quality import quality_section
from cwtkit.reporting.rates import exploitation_section, survival_section
from cwtkit.reporting.releases import releases_section
from cwtkit.reporting.returns import returns_section
from cwtkit.reporting.revisions import Revision, changes_section
from cwtkit.reporting.side_by_side import side_by_side_section
from cwtkit.reporting.snapshot import Snapshot, read_snapshot, save_snapshot, take_snapshot
from cwtkit.reporting.summary import closing_lines, not_done_section, summary_section
from cwtkit.reporting.titles import UNTITLED
from cwtkit.reporting.totals import Totals
from cwtkit.store.reports import reports_up_to
from cwtkit.store.run import Run
from cwtkit.store.runs import read_run


class Publisher:
    """Writes reports, and records them in the warehouse. Each stored run is read once."""

    def __init__(self, root: Path, estimator_templates: Mapping[str, Path]) -> None:
        self.root, self.templates = root, estimator_templates
        self._runs: dict[int, Run] = {}

    def run(self, connection: DuckDBPyConnection, run_id: int) -> Run:
        if run_id not in self._runs:
            self._runs[run_id] = read_run(connection, run_id)
        return self._runs[run_id]

    @staticmethod
    def draw_ahead(runs: Iterable[Run]) -> None:
        """Start on these runs' charts, which the converter keeps until the report asks for them."""
        for run in runs:
            for chart in run.result.charts:
                Drawing(chart.name, chart)

    def write(
        self, connection: DuckDBPyConnection, contents: Contents, tables: Tables
    ) -> tuple[Path, list[str]]:
        """Returns the path of the HTML, and a few lines on what is in it."""
        snapshot = take_snapshot(connection, contents, tables)
        revision = self._since_last_report(connection, snapshot)
        if revision:
            record = replace(snapshot.record, compared_with=revision.before.record.report_id)
            snapshot = replace(snapshot, record=record)
        totals, folder = Totals.of(snapshot), contents.folder or str(contents.year)
        report = _annual(snapshot, totals, revision)
        path = _publish(report, self.root, folder, self.templates, contents.formats)
        # Recorded last: a report that never reached its folder must not count as written.
        save_snapshot(connection, snapshot)
        return path, closing_lines(snapshot, totals)

    def rewrite(
        self, connection: DuckDBPyConnection, report_id: int, formats: Sequence[str]
    ) -> Path:
        """Write an earlier report, from the data and runs that it had, to reports/report-<id>/."""
        snapshot = self._snapshot(connection, report_id)
        revision = self._revision(connection, snapshot.record.compared_with, snapshot)
        report = _annual(snapshot, Totals.of(snapshot), revision)
        return _publish(report, self.root, f"report-{report_id}", self.templates, formats)

    def _snapshot(self, connection: DuckDBPyConnection, report_id: int) -> Snapshot:
        return read_snapshot(connection, report_id, partial(self.run, connection))

    def _revision(
        self, connection: DuckDBPyConnection, before: int | None, after: Snapshot
    ) -> Revision | None:
        if before is None:
            return None
        return Revision.between(self._snapshot(connection, before), after)

    def _since_last_report(
        self, connection: DuckDBPyConnection, snapshot: Snapshot
    ) -> Revision | None:
        """The changes since the latest report for this year or, failing that, an earlier year."""
        year = snapshot.record.year
        reports = reports_up_to(connection, year, snapshot.record.name)
        if not reports:
            return None
        revision = Revision.between(self._snapshot(connection, reports[0].report_id), snapshot)
        # An analysis that had failed is compared with the last report that held it.
        for report in reports[1:]:
            shared = len(revision.analyses)
            if revision.before.notices and shared < min(len(snapshot.runs), len(report.run_ids)):
                earlier = Revision.between(self._snapshot(connection, report.report_id), snapshot)
                revision = earlier if len(earlier.analyses) > shared else revision
        # Writing the same numbers again keeps their comparison, and so does not wipe the section.
        if revision.before.record.year == year and not revision.moves_numbers:
            return self._revision(connection, revision.before.record.compared_with, snapshot)
        return revision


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


def _annual(snapshot: Snapshot, totals: Totals, revision: Revision | None) -> Report:
    record = snapshot.record
    undated = totals.recoveries.height and not totals.recoveries["run_year"].count()
    own, programs = snapshot.own_sections, program_sections(snapshot, totals)
    done = [run for run in snapshot.runs if not why_not_done(run.result)]
    in_full = [run for run in done if snapshot.by_program.get(run.analysis) is False]
    releases = releases_section(totals)
    add_conditions(releases, snapshot.tables.get("covariate_months"))
    of_all_fish = [
        *(releases, returns_section(totals)),
        *(survival_section(totals, own), exploitation_section(totals, own)),
    ]
    # The programs' sections say the same one by one. An analysis's figures stay in the main text.
    for section in of_all_fish:
        if programs and not contributors(section, own):
            section.to_appendix(folded=True)
    appendix = [
        changes_section(revision),
        quality_section(snapshot, totals),
        methods_section(done, totals),
        provenance_section(snapshot),
    ]
    return Report(
        title=record.title,
        subtitle=UNTITLED + ("" if undated else f" for {record.year}"),
        year=record.year,
        written_at=record.written_at,
        notices=snapshot.notices,
        sections=[
            summary_section(snapshot, totals, revision.headline if revision else ""),
            *programs,
            *of_all_fish,
            *map(analysis_section, own),
            side_by_side_section(own),
            not_done_section(snapshot),
            *(
                appendix_section(run, len(programs) == totals.programs.ranked.height)
                for run in in_full
            ),
            *(section.to_appendix() for section in appendix),
        ],
    )


def _publish(
    report: Report,
    root: Path,
    name: str,
    templates: Mapping[str, Path],
    formats: Sequence[str] = (),
) -> Path:
    folder = root / "reports" / name
    replace_folder(folder, report_files(report, root, templates, formats))
    return folder / "report.html"
