"""The section on releases."""

import polars as pl

from cwtkit.base.errors import counted
from cwtkit.base.result import Chart, Column, Table
from cwtkit.base.wording import joined, span, words
from cwtkit.reporting.charts import yearly_bars
from cwtkit.reporting.document import Section
from cwtkit.reporting.tables import flagged_table
from cwtkit.reporting.totals import Totals

_COUNTS = {
    "tag_codes": Column("Tag codes"),
    "tagged": Column("Tagged fish"),
    "total_released": Column("Tagged and untagged"),
    "no_tags": Column("Of those, in releases with no tags"),
}
_MOST_SHOWN = 15


def releases_section(totals: Totals) -> Section:
    section = Section("releases", "Releases")
    releases = totals.releases
    if releases.is_empty():
        section.say("No tagged releases are loaded.")
        return section
    section.say(_opening(totals), _unrepresented(totals))
    _add_programs(section, totals)
    key = "release_year" if releases["release_year"].count() else "brood_year"
    if releases[key].count():
        _add_years(section, totals, key)
    for place in ("hatchery", "release_site"):
        if releases[place].n_unique() > 1:
            frame = totals.releases_by(place).sort("tagged", descending=True, maintain_order=True)
            add = section.show if frame.height <= _MOST_SHOWN else section.fold
            add(_counts(frame, place))
    section.fold(_tag_codes(totals))
    return section


def _opening(totals: Totals) -> str:
    releases = totals.releases
    species = releases["species"].drop_nulls().unique().sort().to_list()
    hatcheries = releases["hatchery"].drop_nulls().unique().to_list()
    broods = releases["brood_year"].drop_nulls().unique().to_list()
    named = species and not releases["species"].has_nulls()
    text = (
        f"The data hold {counted(releases.height, 'tag code')}, on {releases['tagged'].sum():,} "
        f"tagged {joined(species) if named else 'fish'}"
    )
    if broods:
        text += f" of the {span(broods)} brood{'s' if len(broods) > 1 else ''}"
    if hatcheries and not releases["hatchery"].has_nulls():
        text += (
            f", from {hatcheries[0] if len(hatcheries) == 1 else f'{len(hatcheries)} hatcheries'}"
        )
    return text + "."


def _unrepresented(totals: Totals) -> str:
    if not (fish := totals.untagged["total_released"].sum()):
        return ""
    return (
        f"Another {fish:,} fish, in {counted(totals.untagged.height, 'release')} with no tags, "
        "count in the numbers released. No tag represents them, so no return includes them."
    )


def _add_programs(section: Section, totals: Totals) -> None:
    frame = totals.programs.in_order(totals.programs.programs)
    if "first_brood" not in frame.columns:  # A report stored by 1.0.
        return
    columns = {
        "program": Column("Program"),
        "first_brood": Column("First brood"),
        "last_brood": Column("Last brood"),
        **_COUNTS,
        "final_age": Column("Finished at age"),
    }
    shown = {name: c for name, c in columns.items() if name in frame and frame[name].count()}
    caption = "The programs, the largest of recent years first."
    table = Table("data_programs", frame, caption=caption, columns=shown)
    (section.show if frame.height <= _MOST_SHOWN else section.fold)(table)


def _add_years(section: Section, totals: Totals, key: str) -> None:
    years = totals.releases_by(key)
    bars = years.drop_nulls(key).select(year=key, value="tagged")
    if bars.height > 2:
        year, most = bars.sort("value", "year").row(-1)
        section.show(
            Chart(
                "data_releases",
                yearly_bars(bars, words(key), "Tagged fish released"),
                caption=f"Tagged fish released, by {words(key).lower()}.",
                alt=f"Bar chart of tagged fish released, {span(bars['year'])}. "
                f"The most was {most:,}, in {year}.",
            )
        )
    section.show(_counts(years, key))


def _counts(frame: pl.DataFrame, key: str) -> Table:
    columns = {name: column for name, column in _COUNTS.items() if frame[name].sum()}
    return Table(
        f"data_releases_by_{key}",
        frame,
        caption=f"Releases by {words(key).lower()}.",
        columns={key: Column(words(key)), **columns},
    )


def _tag_codes(totals: Totals) -> Table:
    releases = totals.tag_codes
    columns = {
        name: Column(words(name))
        for name in ("tag_code", "program", totals.cohort, "release_site")
        if name == "tag_code" or releases[name].n_unique() > 1
    }
    columns["tagged"] = _COUNTS["tagged"]
    if releases["observed"].sum():
        columns["observed"] = Column("Adult tags observed", ",.0f")
    if totals.has_sar:
        columns["estimated"] = Column("Adult tags estimated", ",.0f")
        columns["sar"] = Column("Return so far", ".2%")
    return flagged_table("data_tag_codes", releases, caption="Each tag code.", columns=columns)
