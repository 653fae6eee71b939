"""The tags found at each place, and what is known of its total."""

from dataclasses import dataclass

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import flags, listed, read_sql

from .settings import HatcheryShareSettings
from .totals import read_totals


@dataclass(frozen=True, eq=False)
class Sample:
    tags: pl.DataFrame
    """The rows of tags.sql, with the `flag` of each tag's program in that year, and the columns of
    marks.sql if clipped fish were counted."""
    hatcheries: list[str]
    """Those of the selected releases."""
    left_out: dict[str, int]


def gather(data: Data, settings: HatcheryShareSettings) -> Sample:
    evidence = data.sql("""
        select tag_code, program, hatchery, species, run from standard.release_evidence
    """)
    frames = {"evidence": evidence}
    if settings.totals:
        frames["totals"] = read_totals(data, settings.totals)
    tags = data.sql(read_sql(__file__, "tags", own_totals=bool(settings.totals)), None, **frames)
    if not tags["tag_code"].count():
        raise CwtkitError(_no_tags(settings))
    if settings.totals and len(mixed := tags.filter(pl.col("species_found") > 1)["place_id"]):
        raise CwtkitError(
            f'totals: in the table "{settings.totals}", row {listed(mixed.unique().sort())} has '
            "tags of several species. Add a column species."
        )

    years = data.sql("select program, run_year, flag from standard.program_years")
    tags = tags.join(years, on=["program", "run_year"], how="left", maintain_order="left")
    tags = tags.with_columns(
        # A program's escapement is judged by its home, which says nothing of another river.
        flag=pl.when("strayed")
        .then(flags.without(*flags.OF_GAPS, flags.TAGS_LEFT_OUT))
        .when("spawner")
        .then(flags.without(*flags.OF_CATCH, flags.TAGS_LEFT_OUT))
        .otherwise(flags.without(*flags.OF_ESCAPEMENT, flags.TAGS_LEFT_OUT))
    )
    releases = data.sql("from releases")
    if tags["clipped_untagged"].count():
        marks = read_sql(__file__, "marks", stated="untagged_clipped" in releases.columns)
        tags = tags.join(data.sql(marks), on="tag_code", how="left", maintain_order="left")
    wild = releases["rearing_type"].eq_missing("Wild")
    hatcheries = releases.filter(~wild)["hatchery"].drop_nulls().unique().sort().to_list()
    return Sample(tags, hatcheries, {"releases of wild fish": int(wild.sum())})


def _no_tags(settings: HatcheryShareSettings) -> str:
    if not settings.totals:
        return (
            "no adult of a selected hatchery release was recovered in a known run year. Load the "
            "recoveries of the sites or fisheries in question, and the releases of their tag codes."
        )
    return (
        f'totals: no row of the table "{settings.totals}" matches an adult of a selected hatchery '
        "release. See the names in use with: "
        'cwtkit sql "select distinct location, location_code, area, fishery from recoveries"'
    )
