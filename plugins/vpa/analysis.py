"""A cohort analysis from start to finish: select, reconstruct, draw, present."""

import polars as pl

from cwtkit import Data, Result

from . import wording
from .charts import charts
from .frames import LIMITS, Frames, frames
from .headline import headline
from .reconstruction import Reconstruction
from .recoveries import select_recoveries
from .releases import select_releases
from .sensitivity import sensitivity
from .settings import VpaSettings
from .tables import tables


def analyse(data: Data, settings: VpaSettings) -> Result:
    releases = select_releases(data, settings)
    ages = releases.ages  # The one axis of all programs.
    settings = settings.model_copy(update={"youngest_age": ages[0], "oldest_age": ages[-1]})
    recoveries = select_recoveries(data, settings, releases)
    fitted = Reconstruction(releases, recoveries, settings)
    draws = fitted.simulate(settings.errors, data.progress) if settings.draws else {}
    found = frames(fitted, recoveries, draws)
    responses = sensitivity(fitted, found.survival, data.progress) if settings.sensitivity else None
    return Result(
        _estimates(found),
        tables=tables(found, responses, settings),
        charts=charts(found, settings),
        warnings=wording.warnings(found, fitted) + recoveries.warnings,
        summary=wording.summary(found, releases, settings),
        headline=headline(found.broods, releases, settings),
        method=wording.method(found, releases, settings),
        left_out=dict(releases.left_out + recoveries.left_out),
        converged=not found.survival["survival"].has_nulls(),
    )


def _estimates(found: Frames) -> pl.DataFrame:
    def quantity(frame: pl.DataFrame, name: str, column: str, prefix: str) -> pl.DataFrame:
        limits = {limit: prefix + limit for limit in LIMITS}
        return frame.select("term", "flag", quantity=pl.lit(name), estimate=column, **limits)

    years = pl.concat([found.calendar_years, found.hatchery_years])
    years = years.with_columns(term=pl.format("{}, {}", "stock", "run_year"))
    rate = "exploitation_rate"
    return pl.concat(
        [
            quantity(found.survival, "survival", "survival", ""),
            quantity(found.survival, rate, rate, f"{rate}_"),
            quantity(years, f"calendar_year_{rate}", rate, f"{rate}_"),
        ]
    )
