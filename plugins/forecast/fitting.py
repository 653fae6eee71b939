"""Every program's forecast from its last sound year, or what it lacks."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import counted, flags, listed, year_list

from .ensemble import ENSEMBLE, LEAST_YEARS, NAIVE, Ensemble, ensemble
from .returns import History, Returns
from .settings import ForecastSettings

NO_FORECAST = "no forecast"
OLDER_RETURNS = "from older returns"
NO_SIBLINGS = "no siblings"
SHORT_RECORD = "short record"
FEW_FISH = "few fish"

_FURTHEST = 5
"""Years ahead. Beyond this, no brood that is due has been seen."""
_STALE = 10
"""Years after which a program's last returns say little of its next."""
_ENOUGH_ERRORS = 5
_AT_ONCE = 50
"""Programs that are fitted together. It bounds the filter's memory."""


@dataclass(frozen=True)
class Fitted:
    programs: pl.DataFrame
    """A row per program with fish due: its forecast, `years_ahead`, `ages_left_out`, `flag`, and
    what it is `lacking`."""
    forecasts: pl.DataFrame
    """A row per program, run year, model and age, with a null age for the total. The years are
    the one to forecast and the `window` before it."""


def forecast_programs(history: History, settings: ForecastSettings) -> Fitted:
    programs = _programs_due(history, settings)
    lacking = {
        row["program"]: reason
        for row in programs.iter_rows(named=True)
        if (reason := _lacks_years(row, history.year))
    }
    frames = []
    able = programs.filter(~pl.col("program").is_in(list(lacking)))
    for (lead,), group in able.group_by("years_ahead", maintain_order=True):
        for some in group.iter_slices(_AT_ONCE):
            returns = Returns.of(history, some["program"].to_list())
            fit = ensemble(returns, settings, lead)
            lacking |= _lacks_ages(returns, fit)
            frames.append(_as_rows(returns, fit, settings.window))
    if len(lacking) == len(programs):
        reasons = [f"{program}: {lacking[program]}" for program in programs["program"]]
        more = f" So too for {counted(len(reasons) - 3, 'more program')}." if reasons[3:] else ""
        raise CwtkitError(
            f"no program can be forecast for {history.year + 1}. {' '.join(reasons[:3])}{more}"
        )
    forecasts = pl.concat(frames).filter(~pl.col("program").is_in(list(lacking)))
    programs = programs.with_columns(
        lacking=pl.col("program").replace_strict(lacking, default=None, return_dtype=pl.String)
    )
    forecasts = forecasts.sort("program", "run_year", "age", nulls_last=True, maintain_order=True)
    return Fitted(_flagged(programs, forecasts, history.year), forecasts)


def _programs_due(history: History, settings: ForecastSettings) -> pl.DataFrame:
    """The programs with a brood to come back, and how far the records of each are sound."""
    due = history.cells.join(history.programs, on="program").filter(
        pl.col("run_year") > history.year,
        pl.col("age").is_between(settings.youngest_age or 0, "final_age"),
    )
    if due.is_empty():
        older = f" at age {settings.youngest_age} or more" if settings.youngest_age else ""
        raise CwtkitError(
            f"no brood is due back in {history.year + 1}{older}. Load the latest releases, or "
            "forecast from an earlier year with --year."
        )
    known = history.cells.drop_nulls("fish").group_by("program")
    year = pl.col("run_year")
    # The years that are not sound, in an unbroken row up to the last.
    latest = history.gaps.filter(year + year.rank(descending=True).over("program") > history.year)
    return (
        history.programs.join(due, on="program", how="semi")
        .join(known.agg(years=year.n_unique(), last_sound=year.max()), on="program", how="left")
        .join(
            latest.group_by("program").agg(
                years_ahead=pl.len() + 1, gap_flag=pl.col("flag").drop_nulls().str.join("; ")
            ),
            on="program",
            how="left",
        )
        .with_columns(
            pl.col("years").fill_null(0), pl.col("years_ahead").fill_null(1).cast(pl.Int32)
        )
        .sort("program")
    )


def _lacks_years(program: dict[str, int], year: int) -> str | None:
    lead = program["years_ahead"]
    if lead > _FURTHEST:
        return (
            f"Its records for {year_list(range(year - lead + 2, year + 1))} are missing or not "
            f"sound. It takes a sound year among the last {_FURTHEST}: add the returns."
        )
    if program["years"] < LEAST_YEARS:
        return f"It has {counted(program['years'], 'sound run year')}, and takes {LEAST_YEARS}."
    if program["last_sound"] <= year - _STALE:
        return f"Its last sound run year is {program['last_sound']}. It takes a later one."
    return None


def _lacks_ages(returns: Returns, fit: Ensemble) -> dict[str, str]:
    lacking, ages = {}, np.array(returns.ages)
    for place in np.flatnonzero(fit.unseen[-1].any(axis=-1)):
        if len(unknown := ages[np.isnan(returns.size[-1, place])]):
            broods = year_list((returns.years[-1] - unknown).tolist())
            reason = f"It takes the total released of brood {broods}, which is not loaded."
        else:
            reason = (
                f"No earlier brood has a sound return at age {listed(ages[fit.unseen[-1, place]])}."
                " It takes one at each age that is due."
            )
        lacking[returns.programs[place]] = reason
    return lacking


def _as_rows(returns: Returns, fit: Ensemble, window: int) -> pl.DataFrame:
    made = np.isfinite(fit.forecasts[ENSEMBLE])
    made[: -window - 1] = False
    year, program, age = np.nonzero(made)
    shared = pl.DataFrame(
        {
            "program": pl.Series(returns.programs).gather(program),
            "run_year": year + returns.years[0],
            "age": pl.Series([*returns.ages, None]).gather(age),
            "observed": fit.observed[made],
        }
    )
    none = np.full(made.shape, np.nan)
    frames = [
        shared.with_columns(
            model=pl.lit(model),
            forecast=forecast[made],
            weight=fit.weights.get(model, none)[made],
            **{
                name: (values if model == ENSEMBLE else none)[made]
                for name, values in {
                    "lower": fit.lower,
                    "upper": fit.upper,
                    "from_siblings": fit.from_siblings,
                    "naive": fit.forecasts[NAIVE],
                }.items()
            },
        )
        for model, forecast in fit.forecasts.items()
    ]
    return pl.concat(frames).fill_nan(None)


def _flagged(programs: pl.DataFrame, forecasts: pl.DataFrame, year: int) -> pl.DataFrame:
    totals = forecasts.filter(pl.col("age").is_null(), pl.col("model") == ENSEMBLE)
    coming = pl.col("run_year") > year
    figures = totals.group_by("program").agg(
        pl.col("forecast", "lower", "upper", "naive", "from_siblings").filter(coming).first(),
        years_scored=pl.col("observed").count(),
    )
    marks = {
        NO_FORECAST: pl.col("lacking").is_not_null(),
        OLDER_RETURNS: (pl.col("years_ahead") > 1) & pl.col("lacking").is_null(),
        NO_SIBLINGS: pl.col("from_siblings") < flags.TRACE,
        SHORT_RECORD: pl.col("years_scored") < _ENOUGH_ERRORS,
        FEW_FISH: pl.col("forecast") < flags.ENOUGH_TAGS,
    }
    return programs.join(figures, on="program", how="left", maintain_order="left").select(
        "program",
        pl.lit(year + 1).alias("run_year"),
        *figures.columns[1:],
        "years_ahead",
        "ages_left_out",
        flags.merged(
            pl.col("gap_flag"),
            pl.col("flag"),
            *(pl.when(mark).then(pl.lit(flag)) for flag, mark in marks.items()),
        ),
        "lacking",
    )
