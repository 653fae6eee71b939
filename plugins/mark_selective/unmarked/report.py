"""What an analysis of unclipped exploitation shows and says."""

import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import caveats, estimates_in, flags, interval_chart, percent, year_list

from .. import wording
from ..settings import UnmarkedSettings
from ..wording import Row, rate_column, stated
from .analysis import NO_SPAWNERS, RECENT_BROODS, Findings

MEANINGS = wording.MEANINGS | {NO_SPAWNERS: "there is no rate without tagged spawners"}
LABELS = {
    "marked": "Clipped",
    "unmarked": "Unclipped",
    "single_index": "Unclipped, by the single index alone",
}


def describe(findings: Findings, settings: UnmarkedSettings) -> Result:
    estimates, quantities = [], {}
    for pattern, title, frame, term in (
        ("mean_{}_exploitation_rate", "Recent mean exploitation", findings.programs, "program"),
        ("{}_exploitation_rate", "Brood-year exploitation", findings.broods, "term"),
        ("{}_calendar_year_rate", "Calendar-year exploitation", findings.years, "term"),
    ):
        for rate in findings.rates:
            quantity = pattern.format(rate)
            estimates.append(estimates_in(frame, quantity, term, rate))
            quantities[quantity] = Quantity(
                f"{title}. {LABELS[rate]}",
                ".1%",
                importance="main" if rate == "unmarked" else "supporting",
            )
    faults = (*wording.FAULTS, NO_SPAWNERS)
    return Result(
        pl.concat(estimates),
        quantities=quantities,
        tables=_tables(findings),
        charts=_charts(findings),
        headline=wording.headline(findings.programs, _sentences),
        summary=_summary(findings, settings),
        method=_method(settings),
        warnings=[
            *wording.flag_warnings(findings.broods, "brood", faults, "in no mean"),
            *findings.warnings,
        ],
        left_out=findings.left_out,
    )


def _tables(findings: Findings) -> list[Table]:
    def table(name: str, frame: pl.DataFrame, first: dict[str, Column], caption: str) -> Table:
        behind = pl.selectors.by_name(
            "tagged", "tags", "escapement", "return_ratio", require_all=False
        )
        frame = frame.select(
            "program",
            *first,
            behind | pl.selectors.starts_with("catch"),
            "selective_share",
            *(pl.selectors.starts_with(rate) for rate in findings.rates),
            "flag",
        )
        columns = {
            "program": Column("Program"),
            **first,
            "selective_share": Column("Selective share of catch", ".0%"),
            **{rate: rate_column(LABELS[rate], rate) for rate in findings.rates},
            "flag": Column("Flag"),
        }
        caption += flags.key_to(frame["flag"], MEANINGS)
        return Table(name, frame, caption=caption, columns=columns)

    years = pl.col("brood_years").list
    return [
        table(
            "programs",
            findings.programs.with_columns(first_brood=years.min(), last_brood=years.max()),
            {
                "broods": Column("Broods"),
                "first_brood": Column("From"),
                "last_brood": Column("To"),
            },
            f"Mean exploitation of the sound broods among the {RECENT_BROODS} that end with each "
            "program's latest sound one, in adult equivalents.",
        ),
        table(
            "broods",
            findings.broods,
            {"brood_year": Column("Brood")},
            "Exploitation of each finished brood, in adult equivalents.",
        ),
        table(
            "calendar_years",
            findings.years,
            {"run_year": Column("Run year")},
            "Exploitation in each run year whose broods are all finished, in adult equivalents.",
        ),
    ]


def _charts(findings: Findings) -> list[Chart]:
    broods, some = wording.charted(findings.broods.drop_nulls("unmarked"), findings.programs)
    if broods.is_empty():
        return []
    points = broods.select(
        *("program", "brood_year", "flag"),
        estimate="unmarked",
        lower="unmarked_lower",
        upper="unmarked_upper",
        observed="marked",
    )
    titles = ("Brood year", "Exploitation rate")
    return [
        Chart(
            "unmarked_exploitation",
            interval_chart(points, "brood_year", titles, format="~%", panel="program"),
            caption="Exploitation of unclipped fish, with 95% intervals. Crosses are the rates of "
            f"the clipped fish.{some}",
            alt="Unclipped and clipped exploitation rates by brood year.",
        )
    ]


def _sentences(program: Row) -> str:
    name = program["program"]
    if not program["broods"]:
        return (
            f"{name}: no rate can be given for unclipped fish. It takes a finished brood with its "
            f"catch and spawners reported, and these are flagged: {program['flag']}."
        )
    broods = f"brood{'s' if program['broods'] > 1 else ''} {year_list(program['brood_years'])}"
    if program["selective_share"]:
        text = (
            f"{name}: in {broods}, fishing took {percent(program['marked'])} of the clipped fish, "
            f"and would have killed {stated(program, 'unmarked')} of unclipped fish like them. "
            f"Mark-selective fisheries had {percent(program['selective_share'])} of the catch."
        )
    else:
        text = (
            f"{name}: no catch of {broods} was reported as mark-selective, so fishing took "
            f"{stated(program, 'unmarked')} of unclipped fish, as of the clipped."
        )
    return text + caveats.caution(program["flag"])


def _summary(findings: Findings, settings: UnmarkedSettings) -> str:
    text = (
        "These are the rates of unclipped fish that share the clipped fish's waters and ages. They "
        f"assume that {settings.release_mortality:.0%} of released fish die, and the intervals do "
        "not allow for error in that."
    )
    if not settings.creel:
        return (
            f"{text} A fishery reported as selective, even in part, is taken to keep every "
            "clipped fish and no unclipped one. Where it keeps some, the unclipped rate is too "
            "low: a `creel` table corrects that."
        )
    selective, covered = findings.broods.select(
        pl.sum("catch_selective", "catch_selective_in_creel")
    ).row(0)
    if covered < selective:
        text += (
            f" The creel table covers {percent(covered / selective)} of the selective catch. The "
            "rest is taken to keep every clipped fish and no unclipped one."
        )
    return text


def _method(settings: UnmarkedSettings) -> str:
    method = "single-index method"
    if settings.creel:
        method = f"mixed-fishery method, with the creel shares in {settings.creel}"
    again = "could" if settings.repeat_encounters else "could not"
    return (
        "Each finished brood's clipped cohort was rebuilt from its catch and escapement. An "
        "unclipped cohort of the same first size and maturation was run forward through the same "
        f"fisheries by the {method}, as in Fisheries and Oceans Canada's fisherySim. Released "
        f"fish {again} be hooked again. Release mortality was {settings.release_mortality:.0%}, "
        f"drop-off {settings.drop_off:.0%} and the sublegal share {settings.sublegal_share:.0%}"
        f"{', unless the creel table gave others' if settings.creel else ''}. Rates are in adult "
        "equivalents. Intervals are by the delta method, for counting error alone; those of means "
        "allow for differences between broods."
    )
