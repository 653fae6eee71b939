"""The shares as estimates, tables, a chart and words."""

from typing import Any

import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import (
    caveats,
    counted,
    estimates_in,
    flags,
    interval_chart,
    listed,
    percent,
    rounded,
)

from .shares import HINRICHSEN, MEANINGS, NO_TAGS, OVER_ALL, SOME_SOURCES, Shares
from .tags import Sample

_HEADLINE_PLACES = 3
_PLACES_DRAWN = 6
_MOST_ROWS = 40
_QUANTITIES = {
    "hatchery_share": Quantity("Share of hatchery fish", ".1%", importance="main"),
    "hatchery_fish": Quantity("Hatchery fish", ",.0f", unit="fish"),
}
_EXPANSION = (
    "Each tag of a hatchery release is expanded for sampling, and then by its release's fish over "
    "its tagged fish. The sum is divided by the place's total. The 95% intervals allow for which "
    "fish were tagged and sampled, but not for error in the total."
)
_HINRICHSEN = (
    " Where clipped fish with no tag were counted, they are shared among the sources by "
    "generalised least squares (Hinrichsen, Sharma and Fisher 2012)."
)


def describe(shares: Shares, sample: Sample) -> Result:
    places = _named(shares.places)
    names = places.select("place_id", "term", "place")
    sources = names.join(shares.sources, on="place_id", maintain_order="right")
    with_total = places.filter(pl.col("share").is_not_null())
    # The latest year of the main places, with spawners before catch.
    shown = places if with_total.is_empty() else with_total
    is_last = pl.col("run_year") == pl.max("run_year")
    main = (
        shown.filter(pl.col("hatchery_fish") > 0)
        .sort("run_year")
        .group_by("place", maintain_order=True)
        .last()
        .with_columns(is_last=is_last)
        .sort("spawner", "is_last", "hatchery_fish", "place", descending=[True, True, True, False])
        .drop("is_last")
        .head(_MOST_ROWS)
    )
    scope = _scope(sample)
    told = main.head(_HEADLINE_PLACES).to_dicts()
    finding = " ".join(_sentence(place, sources, sample.hatcheries) for place in told)
    finding = finding or "No tag has the expansions that an estimate takes."
    return Result(
        pl.concat(
            [
                estimates_in(
                    places.filter(pl.col("total").is_not_null()), "hatchery_share", estimate="share"
                ),
                estimates_in(places, "hatchery_fish", estimate="hatchery_fish"),
            ]
        ),
        tables=[
            _table("latest", main, "The main places, each in its latest year.", {}),
            _table(
                "latest_sources",
                main.head(_PLACES_DRAWN)
                .select("place_id")
                .join(sources, on="place_id", maintain_order="left_right")
                .sort(pl.col("place_id").rle_id(), -pl.col("hatchery_fish"), "program"),
                "The first of those places, by program.",
                {"program": Column("Program")},
            ),
            Table("places", places.drop("place_id"), section=None),
            Table("sources", sources.drop("place_id"), section=None),
        ],
        charts=_charts(shown, main),
        warnings=_warnings(places, sample),
        summary=f"{finding} {scope} Releases with no tags at all cannot be seen.",
        headline=f"{finding} {scope}" if len(sample.hatcheries) == 1 else finding,
        method=_EXPANSION + (_HINRICHSEN if HINRICHSEN in places["method"] else ""),
        left_out={what: count for what, count in sample.left_out.items() if count},
        quantities=_QUANTITIES,
    )


def _named(places: pl.DataFrame) -> pl.DataFrame:
    """With `place`, such as "AMERICAN RIVER (Spawning ground)", and a `term` that has the year."""
    species = ["species"] if places["species"].n_unique() > 1 else []
    kind = pl.concat_str("fishery", "run", *species, separator=", ", ignore_nulls=True)
    name = (
        pl.when(pl.col("site").is_not_null() & (kind != ""))
        .then(pl.format("{} ({})", "site", kind))
        .otherwise(pl.coalesce("site", kind.replace("", None), pl.lit("Unnamed")))
    )
    places = places.with_columns(place=name)
    # Two sites, or a fishery's spawners and catch, can have one name.
    for more in ("site_code", "spawner", "place_id"):
        again = pl.struct("place", "run_year").is_duplicated().any().over("place")
        longer = pl.concat_str("place", more, separator=" ", ignore_nulls=True)
        places = places.with_columns(place=pl.when(again).then(longer).otherwise("place"))
    return places.select(
        pl.format("{}, {}", "place", "run_year").alias("term"), "place", pl.exclude("place")
    )


def _scope(sample: Sample) -> str:
    if len(sample.hatcheries) == 1:
        return (
            f"Only the releases of {sample.hatcheries[0]} are counted, so this is that hatchery's "
            "share, and not that of all hatchery fish."
        )
    return "Only the hatcheries whose releases and recoveries are loaded are counted."


def _sentence(place: dict[str, Any], sources: pl.DataFrame, hatcheries: list[str]) -> str:
    origin = "hatchery fish"
    if len(hatcheries) == 1:
        origin = f"from {hatcheries[0]}"
    elif SOME_SOURCES in (place["flag"] or ""):
        origin = "from the releases that are counted, which are not all the hatchery fish there"
    what = "spawners" if place["spawner"] else "fish caught"
    own = sources.filter(place_id=place["place_id"])
    largest = own.sort("hatchery_fish", "program", descending=True).row(0, named=True)
    text = f"{place['place']}, {place['run_year']}: "
    if place["share"] is None:
        text += f"about {_count(place['hatchery_fish'])} {what} were {origin}"
        limits = [_count(place[f"hatchery_fish_{end}"]) for end in ("lower", "upper")]
    else:
        text += f"{percent(place['share'])} of {place['total']:,.0f} {what} were {origin}"
        limits = [percent(place[f"share_{end}"] or 0) for end in ("lower", "upper")]
    if place["hatchery_fish_se"]:
        text += f" (95% interval {limits[0]} to {limits[1]})"
    part = percent(largest["hatchery_fish"] / place["hatchery_fish"])
    if part == "100%":
        part = "all" if len(own) == 1 else "nearly all"
    return f"{text}, {part} of them {largest['program']}.{caveats.caution(place['flag'])}"


def _count(fish: float | None) -> str:
    return rounded(fish and float(f"{fish:.2g}"), 2)


def _warnings(places: pl.DataFrame, sample: Sample) -> list[str]:
    warnings = []
    if len(sample.hatcheries) == 1:
        warnings.append(
            f"{_scope(sample)} To count them all, download the recoveries by site, and then the "
            "releases of all their tag codes."
        )
    if not places["total"].count():
        warnings.append(
            "No place has a total, so there are numbers of hatchery fish but no shares. Load the "
            "catch/sample records, or a table of site, run_year and total, and name it in `totals`."
        )
    advice = {
        OVER_ALL: "Even the lower limit is over 100% at {}. Check the total and the expansions.",
        NO_TAGS: "No tag matches {}. Check the site's name, and that its recoveries are loaded.",
    }
    # A share whose interval reaches under 100% may be over it by chance.
    doubted = places.filter(~flags.marked(OVER_ALL) | (pl.col("share_lower").fill_null(2) > 1))
    for flag, text in advice.items():
        if len(terms := doubted.filter(flags.marked(flag))["term"]):
            warnings.append(text.format(listed([f'"{term}"' for term in terms], 4)))
    return warnings


def _table(name: str, frame: pl.DataFrame, caption: str, more: dict[str, Column]) -> Table:
    columns = {
        "place": Column("Place"),
        "run_year": Column("Run year", "d"),
        **more,
        "tags": Column("Tags", ",.0f"),
        "hatchery_fish": Column(
            "Hatchery fish", ",.0f", ("hatchery_fish_lower", "hatchery_fish_upper")
        ),
    }
    if frame["share"].count():
        columns["total"] = Column("All fish", ",.0f")
        columns["share"] = Column("Share", ".1%", ("share_lower", "share_upper"))
    if HINRICHSEN in frame["method"]:
        columns["share_by_expansion"] = Column("Share from tags alone", ".1%")
    caption += flags.key_to(frame["flag"], MEANINGS)
    return Table(name, frame.drop("place_id"), caption=caption, columns=columns)


def _charts(places: pl.DataFrame, main: pl.DataFrame) -> list[Chart]:
    column, label, format = "share", "Share of hatchery fish", "~%"
    if not places["share"].count():
        column, label, format = "hatchery_fish", "Hatchery fish", ",~r"
    drawn = (
        main.head(_PLACES_DRAWN)
        .select("place")
        .join(places.drop_nulls(column), on="place", maintain_order="left_right")
        .with_columns(estimate=column, lower=f"{column}_lower", upper=f"{column}_upper")
    )
    if drawn.is_empty():
        return []
    spec = interval_chart(drawn, "run_year", ("Run year", label), format=format, panel="place")
    which = counted(drawn["place"].n_unique(), "main place")
    caption = f"{label} at {which}, with 95% intervals." + flags.key_to(drawn["flag"], MEANINGS)
    return [Chart("by_year", spec, caption=caption, alt=f"{label} by run year, at {which}.")]
