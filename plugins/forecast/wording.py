"""The forecasts in sentences."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from cwtkit.toolkit import Finding, caveats, counted, flags, joined, listed, year_list

from . import fitting
from .ensemble import ENSEMBLE, NAIVE
from .returns import History
from .settings import ForecastSettings
from .tagged import RELEASE_ASSUMED, UNTAGGED_LEFT_OUT

MEANINGS = {
    fitting.OLDER_RETURNS: "the latest returns are not sound, and were not used",
    fitting.NO_SIBLINGS: "few of the fish due are of broods that have returned before, so it "
    "rests on the numbers released and on past survival",
    fitting.SHORT_RECORD: "too few past forecasts can be checked to know this program's own error",
    fitting.FEW_FISH: "so few are expected that chance decides the number",
    UNTAGGED_LEFT_OUT: "the program also released fish that no tag stands for",
    RELEASE_ASSUMED: "the youngest brood is not yet released, and is taken to be like the last",
}
_WEIGHTS = {
    "log_error": "the inverse of their mean squared log error, and averaged on the log scale",
    "mape": "the inverse of their mean absolute percentage error",
    "rmse": "the inverse of their root mean squared error",
    "msa": "the inverse of their mean symmetric error",
    "aicc": "Akaike weights, and averaged on the log scale",
}
_IN_HEADLINE = 3
_IN_WARNINGS = 5


def subject(settings: ForecastSettings) -> str:
    """What is forecast."""
    older = f" from age {settings.youngest_age}" if settings.youngest_age else ""
    if settings.brood_table:
        return f"return{older}"
    returns = settings.returns.replace("_", " ")
    if settings.total_production:
        return f"{returns} of tagged releases{older}"
    return f"tagged {returns}{older}"


def headline(programs: pl.DataFrame, settings: ForecastSettings) -> str:
    made = programs.drop_nulls("forecast").sort("forecast", descending=True, maintain_order=True)
    sentences = [_sentence(row, settings) for row in made.head(_IN_HEADLINE).iter_rows(named=True)]
    if len(made) > _IN_HEADLINE:
        sentences.append(f"The table has {counted(len(made) - _IN_HEADLINE, 'smaller forecast')}.")
    if len(made) < len(programs):
        sentences.append(f"{counted(len(programs) - len(made), 'program')} cannot be forecast.")
    return " ".join(sentences)


def _sentence(row: dict[str, Any], settings: ForecastSettings) -> str:
    usual = f", against a recent mean of {_fish(row['naive'])}"
    return f"{row['program']}: the {_forecast(row, settings, usual)}{caveats.caution(row['flag'])}"


def findings(programs: pl.DataFrame, settings: ForecastSettings) -> Iterator[Finding]:
    # The sentence names the years that were not used and the ages left out.
    told = (*flags.OF_GAPS, flags.MAIN_AGE_MISSING)
    meanings = {flag: why for flag, why in (flags.MEANINGS | MEANINGS).items() if flag not in told}
    for row in programs.iter_rows(named=True):
        if row["forecast"] is None:
            yield Finding(row["program"], f"There is no forecast. {row['lacking']}")
            continue
        sentence = f"The {_forecast(row, settings, '')}"
        without = f"without {_ages(row['ages_left_out'])}" if row["ages_left_out"] else ""
        doubts = [meanings[flag] for flag in meanings if flag in (row["flag"] or "")]
        yield Finding(
            row["program"],
            sentence + (f" Read it with care: {'; '.join(doubts)}." if doubts else ""),
            lead=sentence + (f" Read it with care: {doubts[-1]}." if doubts else ""),
            label="Forecast",
            value=_fish(row["forecast"]),
            of=f"{row['run_year']} {subject(settings)}",
            comparison="; ".join(filter(None, [_limits(row), without])),
            flag=row["flag"],
        )


def _limits(row: dict[str, Any]) -> str:
    if row["upper"] is None:
        return ""
    return f"95% interval {_fish(row['lower'])} to {_fish(row['upper'])}"


def _forecast(row: dict[str, Any], settings: ForecastSettings, ending: str) -> str:
    limits = f" ({_limits(row)})" if _limits(row) else ""
    sentence = (
        f"{row['run_year']} {subject(settings)} is forecast at "
        f"{_fish(row['forecast'])} fish{limits}{ending}."
    )
    if row["years_ahead"] > 1:
        sentence += f" It uses no returns after {row['run_year'] - row['years_ahead']}."
    if ages := row["ages_left_out"]:
        broods = year_list(row["run_year"] - age for age in ages)
        sentence += (
            f" It leaves out {_ages(ages)}, as no tagged fish of "
            f"{'brood' if len(ages) == 1 else 'broods'} {broods} are loaded."
        )
    return sentence


def _ages(ages: list[int]) -> str:
    return f"{'age' if len(ages) == 1 else 'ages'} {joined([str(age) for age in ages])}"


def _fish(number: float) -> str:
    return f"{round(float(f'{number:.2g}')):,}"


def summary(programs: pl.DataFrame, scores: pl.DataFrame, settings: ForecastSettings) -> str:
    made = programs.drop_nulls("forecast")
    text = (
        f"The {subject(settings)} of {counted(len(made), 'program')} is forecast for "
        f"{made['run_year'][0]}. A forecast is a middle value: the return is about as likely to be "
        "above it as below."
    )
    if settings.total_production:
        text += " It is of all fish in the tagged releases, and none from wholly untagged ones."
    elif not settings.brood_table:
        text += " It counts tagged fish only, so it moves with the number tagged in each brood."
    if not (settings.brood_table or settings.with_catch):
        text += " It takes fishing to go on as it has."
    if scores.is_empty():
        return text + " The record is too short to check any past forecast."
    years = pl.col("years")
    ours, naive = (
        scores.filter(model=model).select(((pl.col("log_error") * years).sum() / years.sum()).exp())
        for model in (ENSEMBLE, NAIVE)
    )
    checked = counted(int(scores.filter(model=ENSEMBLE)["years"].sum()), "past forecast")
    return (
        f"{text} In {checked} it was typically out by a factor of {ours.item():.1f}, and the mean "
        f"of the last three years by {naive.item():.1f}."
    )


def warnings(history: History, programs: pl.DataFrame) -> list[str]:
    said = []
    older = programs.filter(flags.marked(fitting.OLDER_RETURNS))
    for (lead,), some in older.group_by("years_ahead", maintain_order=True):
        unused = range(history.year - lead + 2, history.year + 1)
        gaps = history.gaps.join(some, on="program", how="semi")
        why = gaps.filter(pl.col("run_year") >= unused[0])["flag"].str.split("; ").explode()
        said.append(
            f"The returns of {year_list(unused)} were not used "
            f"({listed(why.drop_nulls().unique().sort())}) for {_names(some)}. The forecast is "
            f"from {unused[0] - 1}, {lead} years ahead, and its interval allows for that. Load the "
            "rest of those returns or, if they are whole, declare them complete."
        )
    lacking = programs.drop_nulls("lacking")
    if len(lacking) > _IN_WARNINGS:
        return [*said, f"There is no forecast for {_names(lacking)}. A table says what each lacks."]
    reasons = lacking.select("program", "lacking").iter_rows()
    return said + [f"There is no forecast for {program}. {reason}" for program, reason in reasons]


def _names(programs: pl.DataFrame) -> str:
    return listed((f'"{name}"' for name in programs["program"]), _IN_WARNINGS)


def method(settings: ForecastSettings) -> str:
    text = "Each age was forecast apart, and the ages added. "
    if not settings.brood_table:
        text += (
            "Returns were modelled per fish released, leaving out the run years whose records look "
            "incomplete. "
        )
    if len(settings.models) == 1:
        text += f"The model was {settings.models[0]}. "
    else:
        text += f"The models ({joined(settings.models)}) were weighted by "
        text += f"{_WEIGHTS[settings.weights]}. "
    text += (
        f"Intervals come from the log errors of forecasts for the last {settings.window} years, "
        "each made from earlier returns alone"
    )
    if settings.interval == "moderated":
        text += ", pooled with the usual error of such forecasts, on Student's t"
    return text + ". The models follow ForecastR and WDFW's sibregresr."
