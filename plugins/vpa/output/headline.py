"""What page 1 says: each main program's latest figure that can be trusted, and what is awaited."""

from typing import Any

import polars as pl

from cwtkit.toolkit import counted, year_list
from cwtkit.toolkit import flags as shared

from ..inputs.releases import INHERITED, Releases
from ..settings import VpaSettings
from . import coverage, flags
from .flags import doubtful, marked, unfinished, unsound

RECENT_BROODS = 5
WIDEST_PROJECTION = 10
"""The most that a headline projection's upper limit may be, as a multiple of its lower."""
_HEADLINE_STOCKS = 3
_INTERVAL = "95% interval"

_NO_RATE = {flags.NO_ESCAPEMENT, flags.HARDLY_ANY_SPAWNERS, flags.FALSE_STRAYS, flags.MOSTLY_STRAYS}
_UNCLIPPED = (
    "Samplers miss unclipped tags in catch, so that is too low and exploitation is not given; the "
    "double_index and unmarked estimators give it."
)
_GAPS = {"escapement": shared.OF_ESCAPEMENT, "catch": shared.OF_CATCH}


def _sizes(broods: pl.DataFrame) -> pl.DataFrame:
    """The stocks, led by those with enough recoveries that have tagged the most fish lately."""
    lately = pl.col("brood_year") > pl.col("brood_year").max() - 2 * RECENT_BROODS
    sizes = broods.with_columns(
        recent=pl.when(lately).then("tagged").otherwise(0),
        seen=~marked(flags.FEW_RECOVERIES, shared.NO_RECOVERIES),
    )
    sizes = sizes.group_by("stock").agg(pl.any("seen"), pl.sum("recent", "tagged"))
    return sizes.sort("seen", "recent", "tagged", "stock", descending=[True, True, True, False])


def leading_stocks(broods: pl.DataFrame) -> list[str]:
    return _sizes(broods)["stock"].to_list()


def headline_stocks(broods: pl.DataFrame) -> list[str]:
    """The leading stock, and the next ones that are more than a trace of it."""
    large = pl.col("recent") >= shared.TRACE * pl.first("recent")
    main = _sizes(broods).filter((pl.col("seen") & large) | (pl.int_range(pl.len()) == 0))
    return main["stock"].head(_HEADLINE_STOCKS).to_list()


def survival_in_words(row: dict[str, Any]) -> str:
    """The estimate, with its interval and any doubts."""
    notes = []
    if row["upper"] is not None:
        notes.append(f"{_INTERVAL} {100 * row['lower']:.2f}–{row['upper']:.2%}")
    doubts = (row["flag"] or "").split("; ")
    notes += [flag for flag in doubts if flag not in ("", flags.PROJECTED, flags.INCOMPLETE)]
    return f"{row['survival']:.2%}" + (f" ({'; '.join(notes)})" if notes else "")


def headline(broods: pl.DataFrame, releases: Releases, settings: VpaSettings) -> str:
    broods = broods.drop_nulls("survival")
    if broods.is_empty():
        return ""
    stocks, named, lines = broods["stock"].n_unique(), headline_stocks(broods), []
    for stock in named:
        own = broods.filter(pl.col("stock") == stock)
        known = releases.broods.filter(pl.col("stock") == stock)
        programs = known["programs"].explode().unique()
        years = releases.run_years.filter(pl.col("program").is_in(programs.to_list()))
        years = years.sort("run_year", "program")
        sentences = [*_finished(own, years, settings), *_projected(own), *_awaited(years)]
        name = stock if settings.stock_by is not None else programs[0]
        lines.append(f"{name}: {' '.join(sentences)}")
    if any(_INTERVAL in line for line in lines):
        lines.append(coverage.covered(releases.variation, settings))
    if stocks > len(named):
        others = "other program" if settings.stock_by is None else "other stock"
        lines.append(f"The survival section has {counted(stocks - len(named), others)}.")
    return "\n".join(lines)


def _broods(years: pl.Series) -> str:
    return f"{'brood' if len(years) == 1 else 'broods'} {year_list(years)}"


def _finished(broods: pl.DataFrame, years: pl.DataFrame, settings: VpaSettings) -> list[str]:
    finished, to_age = broods.filter(~unfinished()), f"to age {broods['survival_age'][0]}"
    if finished.is_empty():
        sentences = ["No brood is finished yet."]
        if len(seen := broods.filter(marked(flags.INCOMPLETE), ~unsound())):
            oldest = seen.row(0, named=True)
            sentences.append(
                f"Survival {to_age} of brood {oldest['brood_year']} is at least "
                f"{survival_in_words(oldest)}."
            )
        return sentences
    trusted = finished.filter(~unsound())
    if trusted.is_empty():
        return [f"No finished brood can be trusted: {_why(finished, settings)}.", *_evidence(years)]

    latest = trusted.row(-1, named=True)
    later = finished.filter(pl.col("brood_year") > pl.lit(latest["brood_year"], pl.Int32))
    text = f"Survival {to_age} was {survival_in_words(latest)}"
    if latest["brood_year"] is not None:
        text += f" for brood {latest['brood_year']}"
        if len(broods) > 1:
            text += ", the latest that can be trusted" if len(later) else ", the latest finished"
    before = trusted[:-1].drop_nulls("brood_year").tail(RECENT_BROODS)
    if len(before):
        mean = f"{before.select(pl.mean('survival')).item():.2%}"
        mean = mean if len(before) == 1 else f"a mean of {mean}"
        text += f", against {mean} for {_broods(before['brood_year'])}"
    sentences, rate = [f"{text}."], latest["exploitation_rate"]
    marks = (latest["flag"] or "").split("; ")
    if flags.UNCLIPPED in marks:
        sentences.append(_UNCLIPPED)
    elif rate is not None and _NO_RATE.isdisjoint(marks):
        few = ", going by those few" if flags.FEW_RECOVERIES in marks else ""
        sentences.append(f"Fisheries took {rate:.1%} of its adult equivalents{few}.")
    if len(later):
        sentences.append(f"For {_broods(later['brood_year'])}, {_why(later, settings)}.")
    return sentences


def _why(broods: pl.DataFrame, settings: VpaSettings) -> str:
    """The meanings of the two faults that most of these broods have."""
    meanings = shared.MEANINGS | flags.meanings(settings)
    faults = (*INHERITED, flags.CAPPED, flags.NO_ESCAPEMENT, flags.HARDLY_ANY_SPAWNERS)
    counts = broods.select(marked(fault).sum().alias(fault) for fault in faults).row(0, named=True)
    if counts[shared.ESCAPEMENT_MISSING]:
        counts[flags.NO_ESCAPEMENT] = 0  # It would say the same again.
    commonest = sorted(filter(counts.get, faults), key=lambda fault: -counts[fault])[:2]
    return ", or ".join(meanings[fault] for fault in commonest)


def _evidence(years: pl.DataFrame) -> list[str]:
    """What the views found in the latest year that is short for good."""
    for kind, names in _GAPS.items():
        if len(short := years.filter(marked(*names), ~pl.col("awaited"))):
            latest = short.row(-1, named=True)
            return [f"{kind.capitalize()} in {latest['run_year']}: {latest[f'{kind}_evidence']}"]
    return []


def _projected(broods: pl.DataFrame) -> list[str]:
    """The latest projection that is sound, and narrow enough to mean something."""
    wide = (pl.col("upper") > WIDEST_PROJECTION * pl.col("lower")).fill_null(False)
    projected = broods.filter(
        marked(flags.PROJECTED), ~doubtful(), ~wide, pl.col("last_age") > pl.col("survival_age")
    )
    if projected.is_empty():
        return []
    latest = projected.row(-1, named=True)
    return [
        f"Brood {latest['brood_year']}, seen only to age {latest['last_age']}, is projected at "
        f"{survival_in_words(latest)}."
    ]


def _awaited(years: pl.DataFrame) -> list[str]:
    records = [
        f"{kind} for {year_list(late)}"
        for kind, names in _GAPS.items()
        if len(late := years.filter("awaited", marked(*names))["run_year"])
    ]
    return [f"Still awaited: {'; '.join(records)}."] if records else []
