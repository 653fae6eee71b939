"""The result: estimates, tables and charts."""

import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import estimates_in, findings_table, flags, interval_chart, words

from . import wording
from .ensemble import ENSEMBLE
from .fitting import Fitted
from .returns import History
from .scores import scores
from .settings import ForecastSettings

_FISH = ",.0f"
_PANELS = 6
_PROGRAM, _YEAR, _AGE = Column("Program"), Column("Run year", "d"), Column("Age", "d")
_FORECAST = Column("Forecast, fish", _FISH, ("lower", "upper"))
_NAIVE = Column("Naive: mean of the last three years", _FISH)
_FLAG = Column("Flag")
_TOTAL = pl.col("age").is_null()


def describe(history: History, fitted: Fitted, settings: ForecastSettings) -> Result:
    programs, subject = fitted.programs, wording.subject(settings)
    rows = fitted.forecasts.join(
        programs.select("program", "years_ahead"), on="program", maintain_order="left"
    )
    scored = scores(rows)
    own = rows.filter(_TOTAL, model=ENSEMBLE).select(
        "program", "run_year", "years_ahead", "observed", "forecast", "lower", "upper", "naive"
    )
    coming = rows.filter(pl.col("run_year") > history.year).join(
        programs.select("program", "flag"), on="program", maintain_order="left"
    )
    gaps = history.gaps.join(programs, on="program", how="semi").sort("program", "run_year")
    left_out = {
        "programs with no brood due": len(history.programs) - len(programs),
        "run years of a program whose records are not sound": len(gaps),
    }
    tables = [
        findings_table(wording.findings(programs, settings), "program_outlook"),
        *_forecast_tables(programs, subject),
        *_age_tables(coming, history),
        *_past_tables(own.filter(pl.col("run_year") <= history.year), scored, gaps),
    ]
    return Result(
        estimates_in(programs, "forecast", term="program", estimate="forecast"),
        quantities={
            "forecast": Quantity(
                f"Forecast of the {history.year + 1} {subject}",
                _FISH,
                unit="fish",
                importance="main",
            )
        },
        tables=tables,
        charts=[_chart(own, programs, subject)],
        headline=wording.headline(programs, settings),
        summary=wording.summary(programs, scored.filter(_TOTAL), settings),
        method=wording.method(settings),
        warnings=wording.warnings(history, programs),
        left_out={what: number for what, number in left_out.items() if number},
    )


def _forecast_tables(programs: pl.DataFrame, subject: str) -> list[Table]:
    ages = pl.col("ages_left_out").cast(pl.List(pl.String)).list.join(", ")
    made = programs.drop_nulls("forecast").drop("lacking").with_columns(ages)
    columns = {
        "program": _PROGRAM,
        "forecast": _FORECAST,
        "naive": _NAIVE,
        "years_scored": Column("Past years checked", "d"),
        "ages_left_out": Column("Ages left out"),
        "flag": _FLAG,
    }
    if not made["ages_left_out"].count():
        del columns["ages_left_out"]
    lacking = programs.drop_nulls("lacking").select("program", "lacking", "flag")
    return [
        Table(
            "programs",
            made,
            caption=f"The {subject} forecast for {made['run_year'][0]}, all ages together."
            + flags.key_to(made["flag"], wording.MEANINGS),
            columns=columns,
        ),
        Table(
            "lacking",
            lacking,
            caption="The programs that have fish due, but cannot be forecast.",
            columns={"program": _PROGRAM, "lacking": Column("What is lacking"), "flag": _FLAG},
            section="analysis" if len(lacking) else None,
        ),
    ]


def _age_tables(coming: pl.DataFrame, history: History) -> list[Table]:
    keys = ["program", "run_year", "age"]
    cells = history.cells.cast({"run_year": pl.Int64, "age": pl.Int64})
    siblings = cells.select(
        "program",
        brood_year=pl.col("run_year") - pl.col("age"),
        seen_in="run_year",
        siblings="fish",
    )
    ages = (
        coming.filter(~_TOTAL, model=ENSEMBLE)
        .with_columns(
            brood_year=pl.col("run_year") - pl.col("age"),
            seen_in=pl.col("run_year") - pl.col("years_ahead"),
        )
        .join(cells, on=keys, maintain_order="left")
        .join(siblings, on=["program", "brood_year", "seen_in"], how="left", maintain_order="left")
        .select(
            *keys,
            "brood_year",
            "released",
            "siblings",
            "forecast",
            "lower",
            "upper",
            "naive",
            "flag",
        )
    )
    columns = {
        "program": _PROGRAM,
        "age": _AGE,
        "brood_year": Column("Brood", "d"),
        "released": Column("Released", _FISH),
        "siblings": Column("Siblings in the last sound year", _FISH),
        "forecast": _FORECAST,
        "naive": _NAIVE,
        "flag": _FLAG,
    }
    if not ages["released"].count():
        del columns["released"]
    return [
        Table(
            "ages",
            ages,
            caption="The forecasts by age. They add up to the total, but their limits do not.",
            columns=columns,
            section="program_outlook",
        ),
        Table(
            "models",
            coming.select(*keys, "model", "forecast", "weight", "flag"),
            caption="Each model's forecast and weight. A row with no age is the total. Where a "
            "model cannot be fitted to an age, it has no weight and gives the mean of five years.",
            columns={
                "program": _PROGRAM,
                "age": _AGE,
                "model": Column("Model"),
                "forecast": Column("Forecast, fish", _FISH),
                "weight": Column("Weight", ".0%"),
                "flag": _FLAG,
            },
            section="diagnostics",
        ),
    ]


def _past_tables(past: pl.DataFrame, scored: pl.DataFrame, gaps: pl.DataFrame) -> list[Table]:
    totals = scored.filter(_TOTAL).drop("age")
    past = past.join(
        gaps.select("program", pl.col("run_year").cast(pl.Int64), "flag"),
        on=["program", "run_year"],
        how="left",
        maintain_order="left",
    )
    return [
        Table(
            "scores",
            totals,
            caption="How each model's past forecasts of the total fared. Errors are forecast minus "
            "return. A log error of 0.4 is a factor of 1.5.",
            columns={
                "program": _PROGRAM,
                "model": Column("Model"),
                "years": Column("Years", "d"),
                "log_error": Column("Mean absolute log error", ".2f"),
                "mean_error": Column("Mean error, fish", _FISH),
                "mape": Column("MAPE", ".0%"),
                "rmse": Column("RMSE, fish", _FISH),
                "mase": Column("MASE", ".2f"),
                "mean_rank": Column("Mean rank", ".1f"),
                "covered": Column("Within the interval", ".0%"),
            },
            section="diagnostics" if len(totals) else None,
        ),
        Table("age_scores", scored.filter(~_TOTAL), section=None),
        Table("retrospective", past, section=None),
        Table(
            "years_left_out",
            gaps,
            caption="The run years that no model learned from.",
            columns={
                "program": _PROGRAM,
                "run_year": _YEAR,
                "flag": _FLAG,
                "reason": Column("Why"),
            },
            section="diagnostics" if len(gaps) else None,
        ),
    ]


def _chart(totals: pl.DataFrame, programs: pl.DataFrame, subject: str) -> Chart:
    made = programs.drop_nulls("forecast")
    largest = made.sort("forecast", descending=True, maintain_order=True).head(_PANELS)
    points = (
        largest.select("program", "flag", coming="run_year")
        .join(totals, on="program", maintain_order="left_right")
        .with_columns(
            estimate="forecast", flag=pl.when(pl.col("run_year") == pl.col("coming")).then("flag")
        )
    )
    titles = ("Run year", f"{words(subject)}, fish")
    spec = interval_chart(points, "run_year", titles, panel="program")
    if "facet" in spec:
        spec["resolve"] |= {"scale": {"y": "independent"}}
    caption = (
        "Each year's forecast from the years before it, with its 95% interval. Crosses are the "
        "returns, where they are sound."
    )
    if len(made) > _PANELS:
        caption += f" The {_PANELS} programs with the largest forecasts are drawn."
    alt = "Forecasts with their intervals, and the returns that followed, by run year."
    return Chart("retrospective", spec, caption=caption, alt=alt)
