"""The comparisons as estimates, tables and charts."""

from dataclasses import replace
from typing import Final

import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import (
    estimates_in,
    findings_table,
    flags,
    interval_chart,
    joined,
    words,
    year_list,
)

from . import wording
from .comparison import MEANINGS, OUTCOMES, Comparison
from .contrasts import Contrast, Found

_MOST_DRAWN = 30
_OVER_USUAL = "Each strategy over the usual one in the same broods, with 95% intervals."
_SECTION: Final = "program_comparisons"
_QUANTITIES = {
    f"relative_{outcome}": Quantity(
        f"{words(outcome)} relative to the usual strategy",
        ".2f",
        importance="main" if outcome == "return" else "supporting",
    )
    for outcome in OUTCOMES
}
_KEYS = ["program", "factor", "strategy"]
_TEXTS = [*_KEYS, "usual", "details", "usual_details", "outcome", "brood_years", "flagged_broods"]
_NUMBERS = ["estimate", "se", "lower", "upper", "rate", "usual_rate"]
_SCHEMA = {
    **dict.fromkeys([*_TEXTS, "allowed_for"], pl.String),
    "broods": pl.Int32,
    **dict.fromkeys(_NUMBERS, pl.Float64),
    "flag": pl.String,
}


def describe(found: Found, comparisons: list[Comparison]) -> Result:
    ratios = _ratios(comparisons)
    # A term names only what tells it from the others.
    named = [key for key in _KEYS[:2] if ratios[key].n_unique() > 1]
    ratios = ratios.select(
        pl.concat_str(*named, "strategy", separator=": ").alias("term"), pl.all()
    )
    of = {outcome: ratios.filter(outcome=outcome) for outcome in OUTCOMES}
    members = pl.concat(_members(contrast) for contrast in found.contrasts)
    return Result(
        pl.concat(estimates_in(rows, f"relative_{outcome}") for outcome, rows in of.items()),
        tables=[
            findings_table(wording.findings(comparisons), _SECTION),
            _by_program(of, comparisons),
            _strategies(of, named),
            _rates(of, named),
            Table("ratios", ratios, section=None),
            Table("broods", _broods(members), section=None),
            Table("releases", members.select(*_KEYS, "brood_year", "tag_code"), section=None),
        ],
        charts=[chart for outcome in ("return", "straying") if (chart := _chart(of[outcome]))],
        warnings=found.warnings + wording.warnings(comparisons),
        summary=wording.summary(found, comparisons),
        headline=wording.headline(comparisons),
        method=wording.METHOD,
        left_out=found.left_out,
        converged=all(
            ratio.converged
            for comparison in comparisons
            for outcomes in comparison.ratios.values()
            for ratio in outcomes.values()
        ),
        quantities=_QUANTITIES,
    )


def _ratios(comparisons: list[Comparison]) -> pl.DataFrame:
    rows = []
    for comparison in comparisons:
        contrast = comparison.contrast
        usual = contrast.compared.usual
        for level, outcomes in comparison.ratios.items():
            shared = {
                "program": contrast.program,
                "factor": contrast.compared.factor.label,
                "strategy": level,
                "usual": usual,
                "details": wording.details(contrast, level),
                "usual_details": wording.details(contrast, usual),
            }
            rows += [
                shared
                | {name: getattr(ratio, name) for name in [*_NUMBERS, "flag"]}
                | {
                    "outcome": outcome,
                    "broods": len(ratio.broods),
                    "brood_years": year_list(ratio.broods) or None,
                    "flagged_broods": year_list(ratio.flagged_broods) or None,
                    "allowed_for": joined(ratio.allowed_for) or None,
                }
                for outcome, ratio in outcomes.items()
            ]
    return pl.DataFrame(rows, schema=_SCHEMA)


def _strategies(of: dict[str, pl.DataFrame], named: list[str]) -> Table:
    frame = of["return"].drop("outcome", *_NUMBERS, "flag")
    columns = _key_columns(named) | {"broods": Column("Broods", "d")}
    for outcome, rows in of.items():
        name = f"relative_{outcome}"
        limits = (f"{name}_lower", f"{name}_upper")
        frame = frame.with_columns(
            rows["estimate"].alias(name),
            rows["lower"].alias(limits[0]),
            rows["upper"].alias(limits[1]),
        )
        if rows["estimate"].count():
            columns[name] = Column(words(outcome), ".2f", limits)
    frame = frame.with_columns(_flags(of))
    return Table(
        "strategies",
        frame,
        caption=_OVER_USUAL + flags.key_to(frame["flag"], MEANINGS),
        columns=columns,
    )


def _by_program(of: dict[str, pl.DataFrame], comparisons: list[Comparison]) -> Table:
    """Return beside straying, in the section of each program that a contrast holds."""
    table = _strategies({outcome: of[outcome] for outcome in ("return", "straying")}, [])
    members = pl.concat(
        each.contrast.returns.select("program", contrast=pl.lit(each.contrast.program))
        for each in comparisons
    ).unique(maintain_order=True)
    frame = table.frame.rename({"program": "contrast"}).drop("term")
    frame = frame.join(members, on="contrast", maintain_order="left_right")
    # Trials of one brood are many, and have no interval. The full table has them.
    replicated = pl.col("broods") > 1
    frame = frame.filter(replicated | ~replicated.any().over("program"))
    caption = _OVER_USUAL + flags.key_to(frame["flag"], MEANINGS)
    return replace(table, name="by_program", frame=frame, caption=caption, section=_SECTION)


def _rates(of: dict[str, pl.DataFrame], named: list[str]) -> Table:
    frame = of["return"].select(
        *_KEYS,
        "usual",
        "details",
        "usual_details",
        "brood_years",
        "flagged_broods",
        "allowed_for",
        _flags(of),
        return_rate="rate",
        usual_return_rate="usual_rate",
        stray_rate=of["straying"]["rate"],
        usual_stray_rate=of["straying"]["usual_rate"],
    )
    shown = {
        "details": Column("Which is"),
        "usual_details": Column("The usual is"),
        "brood_years": Column("Broods"),
        "flagged_broods": Column("Left out"),
        "allowed_for": Column("Ratio allows for"),
        "return_rate": Column("Returned", ".2%"),
        "usual_return_rate": Column("Usual returned", ".2%"),
        "stray_rate": Column("Strayed", ".0%"),
        "usual_stray_rate": Column("Usual strayed", ".0%"),
    }
    columns = _key_columns(named) | {name: shown[name] for name in shown if frame[name].count()}
    caption = (
        "What lies behind the ratios. Rates are as observed in the broods that had both "
        "strategies. They allow for no other factor, and strong broods count for more in them."
    )
    return Table("rates", frame, caption=caption, columns=columns)


def _key_columns(named: list[str]) -> dict[str, Column]:
    keys = dict.fromkeys([*named, "factor", "strategy"])
    return {key: Column(words(key)) for key in keys} | {"usual": Column("Against")}


def _flags(of: dict[str, pl.DataFrame]) -> pl.Series:
    """Each strategy's flags: those of its return, and then any more of the other outcomes that
    have a number, with their names. So "straying: one brood" can stand beside six of returns."""
    merged = []
    for ratios in zip(*(rows.iter_rows(named=True) for rows in of.values()), strict=True):
        outcomes: dict[str, list[str]] = {}
        for ratio in ratios:
            if ratio["flag"] and (ratio["outcome"] == "return" or ratio["estimate"] is not None):
                for flag in ratio["flag"].split("; "):
                    outcomes.setdefault(flag, []).append(ratio["outcome"])
        named = [
            flag if "return" in names else f"{joined(names)}: {flag}"
            for flag, names in outcomes.items()
        ]
        merged.append("; ".join(named) or None)
    return pl.Series("flag", merged, pl.String)


def _members(contrast: Contrast) -> pl.DataFrame:
    factor = contrast.compared.factor
    return contrast.returns.with_columns(
        program=pl.lit(contrast.program), factor=pl.lit(factor.label), strategy=factor.levels
    ).drop_nulls("strategy")


def _broods(members: pl.DataFrame) -> pl.DataFrame:
    keys, spawners = [*_KEYS, "brood_year"], pl.sum("placed_spawners")
    sums = members.group_by(keys).agg(
        pl.len().alias("tag_codes"),
        pl.sum("tagged"),
        catch=pl.sum("catch_fish"),
        escapement=pl.sum("escapement_fish"),
        return_rate=pl.sum("return_fish") / pl.sum("tagged"),
        stray_rate=pl.when(spawners > 0).then(pl.sum("straying_fish") / spawners),
    )
    return sums.join(flags.group_flags(members, keys), on=keys).sort(keys)


def _chart(ratios: pl.DataFrame) -> Chart | None:
    outcome = ratios["outcome"][0]
    known = ratios.filter(pl.col("estimate") > 0)
    if known.is_empty():
        return None
    caption = (
        f"{words(outcome)} of each strategy over that of the usual one in the same broods, with "
        "95% intervals. The dashed line is no difference."
    )
    # A range of many powers of ten would flatten the rest.
    vague = pl.col("upper") > 1000 * pl.col("lower")
    if known.select(vague.any()).item():
        caption += " Intervals that span over a thousandfold are only in the table."
    if len(known) > _MOST_DRAWN:
        caption += f" The first {_MOST_DRAWN} of {len(known):,} are drawn."
    drawn = known.head(_MOST_DRAWN).with_columns(pl.when(~vague).then(pl.col("lower", "upper")))
    if marks := drawn["flag"].drop_nulls().str.split("; ").explode().unique().sort().to_list():
        caption += f" Flags: {'; '.join(marks)}."
    name = pl.format("{} against {}", "strategy", "usual")
    if drawn["program"].n_unique() > 1 or not drawn.select(name.is_unique().all()).item():
        # A long label is cut at its end, so the strategy leads.
        name = pl.format(
            "{}: {}", "strategy", pl.col("term").str.strip_suffix(": " + pl.col("strategy"))
        )
    titles = (None, f"{words(outcome)} relative to the usual strategy")
    spec = interval_chart(
        drawn.with_columns(name=name), "name", titles, log=True, reference=1, sideways=True
    )
    alt = f"Points and intervals of the relative {outcome} of each strategy."
    return Chart(f"relative_{outcome}", spec, caption=caption, alt=alt)
