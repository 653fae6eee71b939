"""What a double-index analysis shows and says."""

import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import (
    Finding,
    caveats,
    counted,
    estimates_in,
    findings_table,
    flags,
    interval_chart,
    listed,
    percent,
    year_list,
)

from .. import wording
from ..intervals import Z
from ..settings import DoubleIndexSettings
from ..wording import Row, rate_column, stated
from .analysis import EMPTY_SIDE, NOT_AVERAGED, NOT_POOLED, OF_RATES, SPAWNERS_BY_EYE, Findings
from .groups import MIXED_MARKS, SEVERAL_PROGRAMS
from .model import METHODS

ENOUGH_GROUPS = 3
"""With fewer, the scatter between groups is too poorly known for a headline."""

MEANINGS = wording.MEANINGS | {
    MIXED_MARKS: f"over {flags.TRACE:.0%} of a tag code's fish have the other side's mark",
    SEVERAL_PROGRAMS: "the clipped side is of more than one program",
    SPAWNERS_BY_EYE: "samplers who looked for a clip seem to have missed unclipped spawners",
    EMPTY_SIDE: "there is no ratio without tags from both sides",
}
LABELS = {
    "clipped_rate": "Clipped",
    "paired_release": "Unclipped: paired ratio at release",
    "paired_escapement": "Unclipped: paired ratio at escapement",
    "equal_survival": "Unclipped: equal survival",
}
RATE_QUANTITIES = {"marked_exploitation_rate": "clipped_rate"} | {
    f"unmarked_{method}": method for method in METHODS
}
QUANTITIES = {
    "return_ratio": Quantity("Unclipped over clipped return", ".2f"),
    "pooled_return_ratio": Quantity("Return ratio, pooled", ".2f", importance="main"),
    "random_effects_return_ratio": Quantity(
        "Return ratio, with random effects", ".2f", importance="main"
    ),
    **{
        f"{prefix}{quantity}": Quantity(f"{title}. {LABELS[column]}", ".1%")
        for prefix, title in (("", "Exploitation"), ("mean_", "Mean exploitation"))
        for quantity, column in RATE_QUANTITIES.items()
    },
}
_RATE_COLUMNS = {name: rate_column(label, name) for name, label in LABELS.items()} | {
    "face_value": Column("Unclipped tags at face value", ".1%"),
    "flag": Column("Flag"),
}
_GROUP_COLUMNS = {
    "program": Column("Program"),
    "brood_year": Column("Brood"),
    "related_group_id": Column("Group"),
}


def describe(findings: Findings, settings: DoubleIndexSettings) -> Result:
    groups = findings.groups.rename({"term": "related_group_id"})
    programs = findings.programs
    rates, means = (frame.with_columns(flag="rate_flag") for frame in (groups, programs))
    estimates = [
        estimates_in(groups, "return_ratio", "related_group_id", "ratio"),
        estimates_in(programs, "pooled_return_ratio", "program", "pooled"),
        estimates_in(programs, "random_effects_return_ratio", "program", "random"),
    ]
    for quantity, column in RATE_QUANTITIES.items():
        estimates.append(estimates_in(rates, quantity, "related_group_id", column))
        estimates.append(estimates_in(means, f"mean_{quantity}", "program", column))
    return Result(
        pl.concat(estimates),
        quantities=QUANTITIES,
        tables=[
            *(_programs(programs), _means(means, settings), _groups(groups), _rates(rates)),
            findings_table(map(_finding, programs.iter_rows(named=True)), "program_comparisons"),
        ],
        charts=_charts(groups, programs),
        headline=wording.headline(programs, _sentences),
        summary=_summary(groups),
        method=_method(settings),
        warnings=_warnings(findings),
        left_out={reason: len(names) for reason, names in findings.unusable.items()},
    )


def _ratio_column(label: str, name: str) -> Column:
    return Column(label, ".2f", interval=(f"{name}_lower", f"{name}_upper"))


def _programs(programs: pl.DataFrame) -> Table:
    frame = programs.select(
        *("program", "groups"),
        pl.col("broods").list.min().alias("first_brood"),
        pl.col("broods").list.max().alias("last_brood"),
        pl.selectors.starts_with("pooled", "random"),
        *("between_sd", "q", "q_p_value", "flag"),
    )
    return Table(
        "programs",
        frame,
        caption="Unclipped over clipped return to escapement. The pooled ratio allows for counting "
        "error alone. A small P for Cochran's Q says that groups differ by more than that: then "
        "use the random-effects ratio." + flags.key_to(frame["flag"], MEANINGS),
        columns={
            "program": Column("Program"),
            "groups": Column("Groups pooled"),
            "pooled": _ratio_column("Pooled ratio", "pooled"),
            "random": _ratio_column("Random-effects ratio", "random"),
            "q": Column("Q", ".1f"),
            "q_p_value": Column("P", ".3f"),
            "flag": Column("Flag"),
        },
    )


def _means(means: pl.DataFrame, settings: DoubleIndexSettings) -> Table:
    frame = means.select("program", pl.col("rated_groups").alias("groups"), OF_RATES, "flag")
    return Table(
        "mean_exploitation",
        frame,
        caption=f"Mean exploitation of the groups with sound records, {_unit(settings)}. The two "
        "paired ratios bracket the unclipped rate. Face value is too low: it lacks the fish that "
        "died after release, and those that samplers passed over for want of a clip."
        + flags.key_to(frame["flag"], MEANINGS),
        columns={"program": Column("Program"), "groups": Column("Groups"), **_RATE_COLUMNS},
    )


def _groups(groups: pl.DataFrame) -> Table:
    frame = groups.select(
        *_GROUP_COLUMNS,
        pl.selectors.starts_with("codes", "released", "tags", "escapement", "sampling_variance"),
        pl.selectors.starts_with("return", "lambda", "ratio"),
        *("log_se", "z", "p_value", "flag"),
    )
    return Table(
        "groups",
        frame,
        caption="Each double-index group's tagged spawners, and the test that both sides returned "
        "at the same rate." + flags.key_to(frame["flag"], MEANINGS),
        columns={
            **_GROUP_COLUMNS,
            "escapement_clipped": Column("Clipped spawners", ",.0f"),
            "escapement_unclipped": Column("Unclipped spawners", ",.0f"),
            "ratio": _ratio_column("Return ratio", "ratio"),
            "z": Column("z", ".2f"),
            "p_value": Column("P", ".3f"),
            "flag": Column("Flag"),
        },
    )


def _rates(rates: pl.DataFrame) -> Table:
    frame = rates.select(
        *_GROUP_COLUMNS, "catch", "catch_selective", "catch_unclipped", OF_RATES, "flag"
    )
    return Table(
        "exploitation",
        frame,
        caption="Exploitation of each finished group. By chance, the equal-survival rate can be "
        "negative." + flags.key_to(frame["flag"], MEANINGS),
        columns=_GROUP_COLUMNS | _RATE_COLUMNS,
    )


def _charts(groups: pl.DataFrame, programs: pl.DataFrame) -> list[Chart]:
    points, some = wording.charted(groups.drop_nulls(["ratio", "brood_year"]), programs)
    if points.is_empty():
        return []
    points = points.rename({"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"})
    titles = ("Brood year", "Unclipped over clipped return")
    return [
        Chart(
            "return_ratio",
            interval_chart(points, "brood_year", titles, log=True, reference=1, panel="program"),
            caption="Each group's return ratio, with its 95% interval. Above the line, more "
            f"unclipped fish came back than clipped.{some}",
            alt="Return ratios with intervals by brood year, about a line at one.",
        )
    ]


def _finding(program: Row) -> Finding:
    text = _account(program, in_full=False)
    lead = ""
    if program["rated_groups"] >= ENOUGH_GROUPS:
        lead = f"In its double-index groups{_of(program['rated_broods'])}, {_took(program)}."
    return Finding(program["program"], text[0].upper() + text[1:], lead=lead)


def _of(broods: list[int]) -> str:
    return f" of {year_list(broods)}" if broods else ""


def _took(program: Row) -> str:
    low, high = sorted(program[method] for method in ("paired_release", "paired_escapement"))
    paired = " to ".join(dict.fromkeys([percent(low), percent(high)]))
    clipped = percent(program["clipped_rate"])
    return f"fishing took {clipped} of the clipped fish, and {paired} of the unclipped"


def _sentences(program: Row) -> str:
    return f"{program['program']}: {_account(program)}"


def _account(program: Row, in_full: bool = True) -> str:
    if not program["groups"]:
        return (
            "no return ratio can be given. It takes a finished double-index group with "
            f"spawners counted alike on both sides, and these are flagged: {program['flag']}."
        )
    kind = "random" if program["groups"] >= ENOUGH_GROUPS else "pooled"
    broods = _of(program["broods"])
    text = (
        f"in {counted(program['groups'], 'double-index group')}{broods}, unclipped fish "
        f"came back to spawn at {stated(program, kind, '{:.2f}'.format)} times the clipped rate"
    )
    if program[f"{kind}_upper"] < 1:
        text += ", which selective fishing cannot explain"
    elif program[f"{kind}_lower"] <= 1:
        text += ", which is no clear difference"
    if kind == "pooled":
        text += "; with so few groups, the interval allows for counting error alone"
    text += "."
    if not program["rated_groups"]:
        return text + caveats.caution(program["flag"])
    took = _took(program)
    if in_full:
        took += f" by the paired ratios ({program['equal_survival']:z.0%} by equal survival)"
    # A group with faults in its catch has a ratio, but is not in the mean rates.
    if program["rated_broods"] != program["broods"]:
        text += f" In those{_of(program['rated_broods'])}, {took}."
    elif in_full:
        text += f" {took.capitalize()}."
    else:
        text += f" Over those broods, {took}."
    return text + caveats.caution(program["flag"])


def _summary(groups: pl.DataFrame) -> str:
    text = (
        "A return ratio above 1 means that selective fishing spared unclipped fish, if both sides "
        "survive and are sampled alike."
    )
    z = groups.filter(~flags.marked(*NOT_POOLED))["z"]
    if z.is_empty():
        return text
    return (
        f"{text} Of {counted(len(z), 'finished group')} that can be tested, the unclipped side "
        f"returned clearly better in {(z > Z).sum()} and clearly worse in {(z < -Z).sum()}. Chance "
        "alone would give one in forty of each."
    )


def _unit(settings: DoubleIndexSettings) -> str:
    if settings.adult_equivalents:
        return "in adult equivalents"
    return "counting a fish of any age as one, so a little above rates in adult equivalents"


def _method(settings: DoubleIndexSettings) -> str:
    return (
        "Each double-index group's clipped and unclipped return rates to escapement were compared "
        "by a z test, with binomial and sampling variance. A program's log ratios were pooled by "
        "inverse variance, and with DerSimonian and Laird's random effects and Hartung and "
        "Knapp's interval. Unclipped deaths were the clipped catch times the ratio of unclipped "
        f"to clipped fish at release or at escapement, with {settings.release_mortality:.0%} "
        "assumed to die after release in selective fisheries. The equal-survival method instead "
        f"takes both sides to have met the fisheries in equal shares. Rates are {_unit(settings)}."
    )


def _warnings(findings: Findings) -> list[str]:
    groups = findings.groups
    others = [flag for flag in NOT_AVERAGED if flag not in NOT_POOLED]
    pooled = groups.filter(~flags.marked(*NOT_POOLED)).with_columns(flag="rate_flag")
    return [
        *(f"Left out: {why} ({listed(names, 4)})." for why, names in findings.unusable.items()),
        *wording.flag_warnings(groups, "group", NOT_POOLED, "in none of the programs' figures"),
        *wording.flag_warnings(pooled, "group", others, "not in mean exploitation"),
        *findings.warnings,
    ]
