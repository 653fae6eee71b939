"""The report's first page: each main program's latest figures against those before them."""

from collections.abc import Iterator
from datetime import datetime

import polars as pl

from cwtkit.base.errors import counted
from cwtkit.base.result import Column, Table
from cwtkit.base.wording import span, whole, words, year_list
from cwtkit.reporting.analyses import NOT_CONVERGED, add_contributions, caution
from cwtkit.reporting.document import KeyFigure, KeyFigures, Point, Section, title_of
from cwtkit.reporting.headlines import Fact, brood_facts, gaps, leading, year_facts
from cwtkit.reporting.pooled import ALL_FISH
from cwtkit.reporting.programs import OF_RECORDS
from cwtkit.reporting.quality import findings_sentence, rmis_caution
from cwtkit.reporting.series import Series
from cwtkit.reporting.snapshot import Snapshot
from cwtkit.reporting.totals import Totals
from cwtkit.toolkit.flags import (
    CATCH_MISSING,
    ESCAPEMENT_MISSING,
    REPORTING_LAG,
    key_to,
    marked,
    merged,
)

_MOST_LISTED = 10


def summary_section(snapshot: Snapshot, totals: Totals, changes: str) -> Section:
    """`changes` is a sentence on what changed since the last report, if there was one."""
    section = Section("summary", "Summary")
    year, programs = snapshot.record.year, totals.programs
    if totals.releases.is_empty() and totals.adults.is_empty():
        section.say("No releases or recoveries are loaded, so this report has no figures on them.")
    dated = programs.years.height > 0 and totals.adults["run_year"].count() > 0
    count = programs.ranked.height
    section.say(*_opening(snapshot, totals, dated))
    main = programs.main if dated else []
    for program in main:
        if program != ALL_FISH or count > 1:
            section.subheading(program)
        releases = programs.releases.filter(pl.col("tagged") > 0, program=program)
        broods = [*brood_facts(totals, program), *_releases(releases, year)]
        _tell(section, [*year_facts(totals, program)], broods, with_figures=program == main[0])
        section.say(*gaps(programs.years.filter(program=program)), _no_tags(totals, program))
    if not dated:
        facts = [*_undated(totals), *_releases(totals.releases, year)]
        if count == 1:
            facts[1:1] = brood_facts(totals, programs.ranked["program"][0])
        _tell(section, facts, with_figures=True)
    elif count > len(main):
        if main:
            section.subheading("Other programs")
        section.show(_other_programs(totals, main))
    section.itemise(_points(snapshot, totals, changes))
    add_contributions(section, snapshot.runs)
    return section


def _tell(section: Section, *paragraphs: list[Fact], with_figures: bool) -> None:
    facts = [fact for paragraph in paragraphs for fact in paragraph]
    if with_figures and (figures := [fact.figure for fact in facts if fact.figure]):
        section.items.append(KeyFigures(figures))
    for paragraph in paragraphs:
        section.say(*(fact.sentence for fact in paragraph))


def _no_tags(totals: Totals, program: str) -> str:
    untagged = totals.untagged.filter(pl.col("total_released") > 0, program=program)
    if untagged.is_empty():
        return ""
    broods = untagged["brood_year"].drop_nulls()
    return (
        f"No tag represents the {untagged['total_released'].sum():,} fish of its untagged releases"
        f"{f' ({span(broods)})' if len(broods) else ''}, so these returns omit them."
    )


def _opening(snapshot: Snapshot, totals: Totals, dated: bool) -> Iterator[str]:
    if "programs" not in snapshot.tables:
        yield (
            f"This report was stored by cwtkit {snapshot.record.version}, which pooled all "
            "programs and did not judge whether each year's records were complete."
        )
    elif dated and (count := totals.programs.ranked.height) > 1:
        yield (
            f"The tagged fish belong to {count:,} programs. The largest of recent "
            "years come first, each with its latest figures that can be trusted."
        )
    latest = max(totals.adults["run_year"].drop_nulls(), default=None)
    if latest is not None and latest < snapshot.record.year:
        yield f"No adult recoveries are loaded for {snapshot.record.year}."
    yield _lag(latest, snapshot.record.written_at)


def _lag(latest: int | None, today: datetime) -> str:
    if latest is None or today.year - latest > REPORTING_LAG:
        return ""
    return f"Agencies report late, so the figures for {latest} may yet change."


def _undated(totals: Totals) -> Iterator[Fact]:
    """All the adults together, for data that cannot be divided into programs' run years."""
    if totals.adults.is_empty():
        return
    count, flag = whole(float(totals.adults[totals.measure].sum())), totals.programs.overall_flag
    some = "an estimated " if totals.measure == "estimated" else ""
    sentence = f"In all, {some}{count} tagged adults were recovered{f' ({flag})' if flag else ''}."
    if not totals.adult_types.keys() & {"escapement", "inland"}:
        sentence += " That is catch alone."
    yield Fact(sentence, KeyFigure(f"{words(totals.measure)} adult tags", count, "All years", []))


def _releases(releases: pl.DataFrame, year: int) -> Iterator[Fact]:
    if releases.is_empty():
        return
    years = releases.filter(pl.col("release_year") <= year).group_by("release_year")
    tagged = Series.of(years.agg(pl.col("tagged").sum()), "release_year", "tagged", whole)
    if tagged.values:
        yield Fact(
            f"In {tagged.year}, {tagged.latest} tagged fish were released{tagged.against_recent()}",
            tagged.key_figure(f"Tagged fish released, {tagged.year}"),
        )
    else:
        count, codes = whole(float(releases["tagged"].sum())), counted(releases.height, "tag code")
        yield Fact(
            f"In all, {count} tagged fish were released under {codes}.",
            KeyFigure("Tagged fish released", count, codes, []),
        )


def _other_programs(totals: Totals, main: list[str]) -> Table:
    programs = totals.programs
    others = programs.ranked.filter(~pl.col("program").is_in(main))["program"]
    rows = []
    for program in others[:_MOST_LISTED]:
        years = programs.years.filter(program=program)
        year = leading(years) or {}
        brood = leading(programs.broods.filter("finished", program=program)) or {}
        lacking = year_list(years.filter(marked(*OF_RECORDS))["run_year"])
        for part, missing in (("catch", CATCH_MISSING), ("escapement", ESCAPEMENT_MISSING)):
            if missing in (year.get("flag") or ""):
                year[part] = None
        rows.append(
            (
                *(program, year.get("run_year"), year.get("catch"), year.get("escapement")),
                *(brood.get("brood_year"), brood.get("sar"), lacking or None),
                *(year.get("flag"), brood.get("flag")),
            )
        )
    columns = {
        "program": (pl.String, Column("Program")),
        "run_year": (pl.Int32, Column("Run year")),
        "catch": (pl.Float64, Column("Catch", ",.0f")),
        "escapement": (pl.Float64, Column("Escapement", ",.0f")),
        "brood_year": (pl.Int32, Column("Brood")),
        "sar": (pl.Float64, Column("Return", ".2%")),
        "incomplete_years": (pl.String, Column("Incomplete or awaited")),
    }
    schema = {name: kind for name, (kind, _) in columns.items()}
    notes = {"year_flag": pl.String, "brood_flag": pl.String}
    frame = pl.DataFrame(rows, schema | notes, orient="row").select(
        *columns, merged(*map(pl.col, notes))
    )
    caption = "Tagged fish in each program's latest run year and finished brood with no flag."
    if frame["flag"].count():
        caption += " A shaded program lacks such a year or brood, and its figures may be too low."
    if rest := len(others) - frame.height:
        caption += f" Releases lists the {counted(rest, 'smaller program')}."
    return Table(
        "data_other_programs",
        frame,
        caption=caption + key_to(frame["flag"]),
        columns={name: column for name, (_, column) in columns.items() if frame[name].count()},
    )


def _points(snapshot: Snapshot, totals: Totals, changes: str) -> Iterator[Point]:
    for run in snapshot.runs:
        if not run.result.converged:
            yield Point(title_of(run), NOT_CONVERGED, "error")
        elif run.result.headline:
            yield Point(title_of(run), f"{run.result.headline} {caution(run)}".strip())
    if changes:
        yield Point("Since the last report", changes)
    if not snapshot.tables["files"].is_empty():
        findings = snapshot.tables["findings"]
        text = f"{findings_sentence(findings)} {rmis_caution(snapshot, totals)}".strip()
        yield Point("Data quality", text, "error" if "error" in findings["severity"] else "")
