"""Flags and phrases that both methods use."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from cwtkit import Column
from cwtkit.toolkit import counted, flags, listed, percent, year_list

Row = Mapping[str, Any]

FEW_TAGS = "few tags"
FEW_SPAWNERS = "few spawners"
NO_TAG_COUNT = "no tag count"
MEANINGS = {
    FEW_TAGS: f"the figure rests on under {flags.ENOUGH_TAGS} tags",
    FEW_SPAWNERS: f"spawners are under {flags.FEW_SPAWNERS:.0%} of the recoveries",
    NO_TAG_COUNT: "a file gave estimates without the tags observed, so there is no interval",
}
FAULTS = (*flags.OF_BROODS, FEW_SPAWNERS)
"""An exploitation rate with one of these flags is in no mean."""

MOST_IN_HEADLINE = 3
MOST_IN_CHART = 6


def when(condition: pl.Expr, flag: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(flag))


def every_flag(column: str = "flag") -> pl.Expr:
    """For an aggregation: all the rows' flags, each once."""
    return flags.merged(pl.col(column).str.join("; ").replace("", None))


def rate_column(label: str, name: str) -> Column:
    return Column(label, ".1%", interval=(f"{name}_lower", f"{name}_upper"))


def stated(row: Row, name: str, form: Callable[[float], str] = percent) -> str:
    """A figure with its limits, if it has any."""
    lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
    if lower is None or upper is None:
        return form(row[name])
    return f"{form(row[name])} (95% interval {form(lower)} to {form(upper)})"


def headline(programs: pl.DataFrame, sentences: Callable[[Row], str]) -> str:
    """Sentences on the first programs, and a count of the rest."""
    said = [sentences(row) for row in programs.head(MOST_IN_HEADLINE).iter_rows(named=True)]
    if (rest := len(programs) - len(said)) > 0:
        said.append(f"The tables have {counted(rest, 'more program')}.")
    return " ".join(said)


def charted(rows: pl.DataFrame, programs: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """The rows of the first programs, and what a caption should add if there are others."""
    first = programs["program"].head(MOST_IN_CHART).to_list()
    note = f" The first {len(first)} programs are drawn." if len(programs) > len(first) else ""
    return rows.filter(pl.col("program").is_in(first)), note


def flag_warnings(
    frame: pl.DataFrame, noun: str, among: Sequence[str], consequence: str
) -> list[str]:
    """Which finished broods have each flag. That the latest are unfinished is no surprise."""
    finished = frame.filter(~flags.marked(flags.UNFINISHED))
    warnings = []
    for flag in among:
        if len(rows := finished.filter(flags.marked(flag))):
            broods = rows.group_by("program", maintain_order=True).agg(
                pl.col("brood_year").drop_nulls().unique()
            )
            named = [f"{program} ({year_list(years)})" for program, years in broods.iter_rows()]
            warnings.append(
                f'Marked "{flag}", and {consequence}: {counted(len(rows), noun)} of '
                f"{listed(named, MOST_IN_HEADLINE)}."
            )
    return warnings
