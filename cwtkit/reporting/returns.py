"""The section on returns: tags recovered, by year, age and fishery."""

import polars as pl

from cwtkit.base.result import Chart, Column, Table
from cwtkit.base.wording import span, words, year_list
from cwtkit.reporting.charts import Spec, yearly_bars
from cwtkit.reporting.document import Section
from cwtkit.reporting.programs import OF_YEARS
from cwtkit.reporting.tables import flagged_table
from cwtkit.reporting.totals import TYPES, Totals, total
from cwtkit.toolkit.flags import POOLED, marked

_LARGEST_FISHERIES = 15
_INCOMPLETE = marked(*OF_YEARS)


def returns_section(totals: Totals) -> Section:
    section = Section("returns", "Returns")
    if totals.recoveries.is_empty():
        section.say("No recoveries are loaded.")
        return section
    section.say(*_opening(totals))
    adults = totals.adults
    if adults["run_year"].count():
        years = totals.run_years()
        _add_programs(section, totals)
        if years["run_year"].count() > 1:
            section.show(_year_chart(totals, years))
        section.show(_by_type(totals, years, "run_year"))
    if adults["age"].count():
        ages = totals.adults_by("age").with_columns(_overall(totals))
        section.show(_by_type(totals, ages, "age"))
        if adults["run_year"].count():
            section.fold(_by_year_and_age(totals, years))
    _add_fisheries(section, totals)
    return section


def type_bars(totals: Totals, years: pl.DataFrame, title: str, *, as_shares: bool = False) -> Spec:
    """Stacked bars from a frame with a row per run year and a column per recovery type."""
    types = totals.adult_types
    bars = (
        years.drop_nulls("run_year")
        .select(
            *(pl.col(k).alias(v) for k, v in types.items()), year="run_year", partial=_INCOMPLETE
        )
        .unpivot(index=["year", "partial"], variable_name="group")
    )
    colours = {label: TYPES[name][1] for name, label in types.items()}
    return yearly_bars(bars, "Run year", title, colours, as_shares=as_shares)


def bar_notes(years: pl.DataFrame) -> str:
    """The end of a caption, on the flags of the years drawn."""
    notes = ""
    if (pale := years.filter(_INCOMPLETE)).height:
        notes += f" Pale bars ({year_list(pale['run_year'])}) are flagged: the table says why."
    if years.filter(marked(POOLED)).height:
        notes += " Unlike fish are pooled."
    return notes


def _overall(totals: Totals) -> pl.Expr:
    return pl.lit(totals.programs.overall_flag, pl.String).alias("flag")


def _add_programs(section: Section, totals: Totals) -> None:
    programs = totals.programs
    columns = {
        "catch": Column("Catch, tagged", ",.0f"),
        "escapement": Column("Escapement, tagged", ",.0f"),
        "jacks": Column("Of both, jacks", ",.0f"),
        "total_catch": Column("Catch, all fish", ",.0f"),
        "total_escapement": Column("Escapement, all fish", ",.0f"),
        "total_jacks": Column("Of both, jacks", ",.0f"),
        "minijacks": Column("Minijacks, tagged", ",.0f"),
        "unexpanded": Column("Tags with no estimate", ",.0f"),
    }
    frame = programs.in_order(programs.years.select("program", "run_year", *columns, "flag"))
    if frame.is_empty():
        return
    columns = {name: column for name, column in columns.items() if frame[name].sum()}
    caption = "Adults by program and run year."
    if "total_escapement" in columns or "total_catch" in columns:
        caption += " All fish are the tagged and the untagged that were released with them."
    if "inland" in totals.adult_types:
        caption += " Escapement includes river catch where the data do not part them."
    keys = {"program": Column("Program"), "run_year": Column("Run year")}
    section.fold(flagged_table("data_returns_by_program", frame, caption, keys | columns))


def _opening(totals: Totals) -> list[str]:
    adults, young = totals.adults, totals.recoveries.filter(~pl.col("adult"))
    years = adults["run_year"].drop_nulls().unique().to_list()
    when = f" in run year{'s' if len(years) > 1 else ''} {span(years)}" if years else ""
    observed, estimated = adults["observed"].sum(), adults["estimated"].sum()
    sentences = []
    if adults.is_empty():
        sentences.append("No adult recoveries are loaded.")
    elif not estimated:
        sentences.append(f"Samplers found {observed:,.0f} adult tags{when}.")
        if observed:
            sentences.append("None is expanded for sampling, so the counts are of tags observed.")
    else:
        sentences.append(f"An estimated {estimated:,.0f} tagged adults were recovered{when}.")
        if observed and not adults["observed"].has_nulls():
            sentences.append(
                f"The estimate expands the {observed:,.0f} tags that samplers found for the share "
                "of each catch or escapement that was sampled."
            )
        if unexpanded := round(adults["unexpanded"].sum()):
            sentences.append(f"Tags with no expansion ({unexpanded:,}) add nothing to it.")
    if (count := totals.programs.ranked.height) > 1:
        sentences.append(f"This section adds up {count:,} programs; its detail has each apart.")
    is_minijack = ~pl.col("recovery_type").is_in(["juvenile", "salvage"])
    if minijacks := round(young.filter(is_minijack)[totals.measure].sum()):
        sentences.append(
            f"Tagged minijacks ({minijacks:,}) came back without a winter at sea, and are not "
            "counted as adults."
        )
    if not young.filter(~is_minijack).is_empty():
        sentences.append(
            "Juvenile and salvage recoveries are listed, but are not counted as adults."
        )
    return sentences


def _year_chart(totals: Totals, years: pl.DataFrame) -> Chart:
    measure = totals.measure
    known = years.drop_nulls("run_year").select("run_year", "total")
    (peak, most), (last, latest) = known.sort("total", "run_year").row(-1), known.row(-1)
    return Chart(
        "data_recoveries",
        type_bars(totals, years, f"{words(measure)} adult tags"),
        caption=f"{words(measure)} adult tag recoveries by run year. From the bottom of each bar: "
        f"{'; '.join(totals.adult_types.values()).lower()}.{bar_notes(years)}",
        alt=f"Stacked bar chart of {measure} adult tag recoveries, {span(known['run_year'])}. "
        f"The most was {most:,.0f}, in {peak}. In {last} there were {latest:,.0f}."
        + bar_notes(years),
    )


def _by_type(totals: Totals, frame: pl.DataFrame, key: str) -> Table:
    columns = {key: Column(words(key))}
    if len(totals.adult_types) > 1:
        columns |= {name: Column(label, ",.0f") for name, label in totals.adult_types.items()}
    columns["total"] = Column(f"Total {totals.measure}", ",.0f")
    if totals.measure == "estimated" and frame["tags_observed"].count():
        columns["tags_observed"] = Column("Tags observed", ",.0f")
    unknown = f" A dash is for tags whose {words(key).lower()} is not known."
    caption = f"{words(totals.measure)} adult tag recoveries by {words(key).lower()}."
    caption += unknown if frame[key].has_nulls() else ""
    return flagged_table(f"data_recoveries_by_{key}", frame, caption, columns)


def _by_year_and_age(totals: Totals, years: pl.DataFrame) -> Table:
    ages = totals.adults["age"].unique().sort(nulls_last=True)
    names = {age: f"age_{'not_known' if age is None else age}" for age in ages}
    count = pl.col(totals.measure)
    frame = (
        totals.adults.group_by("run_year")
        .agg(count.filter(pl.col("age").eq_missing(age)).sum().alias(names[age]) for age in ages)
        .join(years.select("run_year", "flag"), on="run_year", how="left")
        .sort("run_year", nulls_last=True)
    )
    return flagged_table(
        "data_recoveries_by_year_and_age",
        frame,
        caption=f"{words(totals.measure)} adult tag recoveries by run year and age.",
        columns={"run_year": Column("Run year")}
        | {name: Column(words(name), ",.0f") for name in names.values()},
    )


def _add_fisheries(section: Section, totals: Totals) -> None:
    keys = ["recovery_type", "fishery", "area"]
    young = [TYPES[name][0] for name in ("juvenile", "salvage")]
    minijacks = ~pl.col("adult") & ~pl.col("recovery_type").is_in(young)
    adult_share = pl.col(totals.measure) / pl.col(totals.measure).filter("adult").sum()
    frame = (
        totals.recoveries.group_by(*keys, "adult")
        .agg(total("observed"), total("estimated"))
        .with_columns(share=pl.when("adult").then(adult_share.fill_nan(None)))
        .sort("share", *keys, descending=[True, False, False, False], nulls_last=True)
        .with_columns(pl.col("recovery_type").replace(totals.types), _overall(totals))
        .with_columns(
            recovery_type=pl.when(minijacks).then(pl.lit("Minijack")).otherwise("recovery_type")
        )
        .drop("adult")
    )
    columns = {
        "recovery_type": Column("Type"),
        "fishery": Column("Fishery"),
        "area": Column("Area"),
        "observed": Column("Tags observed", ",.0f"),
        "estimated": Column("Tags estimated", ",.0f"),
        "share": Column("Share of adults", ".1%"),
    }
    columns = {name: column for name, column in columns.items() if frame[name].count()}
    caption = "Tag recoveries by fishery and area, all years together"
    whole = flagged_table(
        "data_recoveries_by_fishery", frame, caption=f"{caption}.", columns=columns
    )
    if frame.height <= _LARGEST_FISHERIES:
        section.show(whole)
        return
    caption += f": the largest {_LARGEST_FISHERIES} of {frame.height}."
    largest = frame.head(_LARGEST_FISHERIES)
    section.show(flagged_table("data_largest_fisheries", largest, caption=caption, columns=columns))
    section.fold(whole)
