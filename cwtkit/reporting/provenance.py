"""The sections on methods and provenance: all that is needed to trace and repeat the numbers."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from cwtkit.base.result import Column, Table
from cwtkit.reporting.document import Point, Section, title_of
from cwtkit.reporting.series import RECENT_YEARS
from cwtkit.reporting.snapshot import Snapshot
from cwtkit.reporting.totals import Totals
from cwtkit.store.run import Run

_RECOVERIES = (
    "An observed tag is one that a sampler found and that was read. An estimated recovery is that "
    "tag expanded for the share of the catch or escapement that was sampled. Both count tagged "
    "fish only. A figure for all fish expands each tag again, to the whole of its release; "
    "releases with no tags are not in it. Age is run year minus brood year. Adults include "
    "jacks, but not minijacks, which never spent a winter at sea. Escapement includes strays."
)
_PROGRAMS = (
    "A program is one species, run, hatchery, stock, life history and clip, unless the project "
    "defines its own. Each run year's catch, escapement and expansions are judged against the "
    "stock's other years and the agencies that usually report it, and flagged if they look "
    "incomplete. A brood inherits the flags of its years. A total over unlike fish is flagged as "
    "pooled."
)
_COMPARISONS = (
    "The summary sets a program's latest run year and finished brood with no flag against the mean "
    f"of those with no flag among the {RECENT_YEARS} before, and names them. A closed fishery or a "
    "failed brood is a result, and counts. Returns rise and fall with the number of fish released."
)
_SAR = (
    "Estimated adult recoveries divided by tagged fish released, or for all fish, by the fish "
    "released in tagged groups. The variance adds binomial chance in the number that return to "
    "sampling error, the sum of w(w − 1) over tags with expansion w; the limits are set on the log "
    "scale. A brood is finished once the run years in the data reach the age by which 99% of its "
    "program's fish are recovered, and at least the usual age for its species and life history."
)


def methods_section(runs: Sequence[Run], totals: Totals | None = None) -> Section:
    section = Section("methods", "Methods")
    points = []
    if totals and not totals.recoveries.is_empty():
        points.append(Point("Recoveries", _RECOVERIES))
        if totals.adults["run_year"].count():
            points.append(Point("Programs and flags", _PROGRAMS))
            points.append(Point("Recent years", _COMPARISONS))
        if totals.has_sar:
            points.append(Point("Smolt-to-adult return", _SAR))
    for run in runs:
        method = run.result.method or f'Fitted with the estimator "{run.estimator}".'
        points.append(Point(title_of(run), method))
    section.itemise(points)
    return section


def provenance_section(snapshot: Snapshot) -> Section:
    section = Section("provenance", "Provenance")
    record = snapshot.record
    section.say(
        f"This is report {record.report_id} of the project, written at "
        f"{record.written_at:%Y-%m-%d %H:%M} UTC by cwtkit {record.version} from recoveries up to "
        f"run year {record.year}. Every table is also in tables.xlsx and in the folder tables, "
        "unrounded."
    )
    _add_sources(section, snapshot.tables["files"], snapshot.runs)
    return section


def run_provenance_section(run: Run) -> Section:
    section = Section("provenance", "Provenance")
    files = pl.DataFrame({"source": list(run.inputs), "sha256": list(run.inputs.values())})
    _add_sources(section, files, [run])
    return section


def setting_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, by its dotted name, with the value as text."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from setting_lines(value, f"{prefix}{name}.")
        elif value is not None:
            yield f"{prefix}{name}", json.dumps(value, default=str, ensure_ascii=False)


def _add_sources(section: Section, files: pl.DataFrame, runs: Sequence[Run]) -> None:
    if not files.is_empty():
        labels = {"source": "File", "format": "Format", "records": "Records", "sha256": "SHA-256"}
        columns = {name: Column(label) for name, label in labels.items() if name in files.columns}
        section.show(Table("provenance_files", files, caption="The files loaded.", columns=columns))
    if not runs:
        return
    section.show(_runs(runs))
    versions = sorted(
        {f"{name} {version}" for run in runs for name, version in run.versions.items()}
    )
    section.itemise(
        [
            *(
                Point(
                    f"Settings of {run.analysis}",
                    "; ".join(f"{name} = {value}" for name, value in setting_lines(run.settings)),
                    "code",
                )
                for run in runs
            ),
            Point("Software", ", ".join(versions), "code"),
        ]
    )


def _runs(runs: Sequence[Run]) -> Table:
    frame = pl.DataFrame(
        {
            "analysis": run.analysis,
            "estimator": run.estimator,
            "run_id": run.run_id,
            "started_at": run.started_at.replace(tzinfo=None),
            "last_run_year": run.last_run_year,
            "seed": run.settings.get("seed"),
            "converged": run.result.converged,
            "fingerprint": run.fingerprint,
        }
        for run in runs
    )
    labels = ("Analysis", "Estimator", "Run", "Fitted (UTC)", "Last run year", "Seed", "Converged")
    columns = dict(zip(frame.columns, map(Column, labels), strict=False))
    return Table("provenance_runs", frame, caption="The runs shown.", columns=columns)
