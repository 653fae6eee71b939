"""What a regression's result says, and how it writes its response."""

import numpy as np
import polars as pl

from cwtkit.toolkit import Variable, counted, listed, year_list

from .fitting import Fit
from .points import Points
from .settings import RegressionSettings


def number_format(rows: pl.DataFrame, settings: RegressionSettings) -> str:
    return ".2%" if is_share(rows) and not settings.control else ".3g"


def is_share(rows: pl.DataFrame) -> bool:
    return bool(rows["survival"].is_between(0, 1).all())


def label(settings: RegressionSettings) -> str:
    if not settings.control:
        return settings.response
    relative = f"{settings.response} relative to the controls"
    return f"odds of {relative}" if settings.scale == "logit" else relative


def modelled(settings: RegressionSettings) -> str:
    if settings.scale == "linear":
        return label(settings)
    return f"the {'log' if settings.control else settings.scale} of {label(settings)}"


def scope(points: Points, settings: RegressionSettings) -> str:
    size = counted(len(points.frame), "point")
    if len(broods := points.frame["brood_year"].drop_nulls().unique()) > 1:
        size += f" from {len(broods)} broods ({year_list(broods)})"
    source = f'the analysis "{settings.analysis}"'
    if settings.column:
        source = f'the releases\' column "{settings.column}"'
    if settings.length_of:
        source = f"the recoveries with {settings.length_of}"
    return f"The fit has {size}, with {settings.response} from {source}."


def line_finding(fit: Fit, rows: pl.DataFrame, settings: RegressionSettings) -> str:
    """What the line says across the usual range of the first covariate."""
    if fit.covariate is None:
        return ""
    values = fit.design.frame[fit.covariate].cast(pl.Float64).to_numpy()
    ends = np.quantile(values, [0.1, 0.9])
    if ends[0] == ends[1]:
        ends = np.array([values.min(), values.max()])
    low, high = fit.rows_at(fit.covariate, ends)
    line = fit.posterior.of(np.array([low, high, high - low]))
    rises = float(line.above(0)[2])
    start, end = (
        format(value, number_format(rows, settings)) for value in fit.natural(line.mean[:2])
    )
    chance = max(rises, 1 - rises)
    sure = "over 99%" if chance > 0.99 else f"{chance:.0%}"
    digits = [np.format_float_positional(x, 4, fractional=False, trim="-") for x in ends]
    return (
        f"As {fit.covariate.replace('_', ' ')} goes from {digits[0]} to {digits[1]}, fitted "
        f"{label(settings)} goes from {start} to {end}. The probability that it truly "
        f"{'rises' if rises >= 0.5 else 'falls'} is {sure}."
    )


def group_finding(
    means: pl.DataFrame, factor: Variable, style: str, settings: RegressionSettings
) -> str:
    low, high = (means.sort("estimate").row(end, named=True) for end in (0, -1))
    text = (
        f"By {factor.label.replace('_', ' ')}, fitted {label(settings)} runs from "
        f"{low['estimate']:{style}} for {low['level']} to {high['estimate']:{style}} for "
        f"{high['level']}."
    )
    clear = means.filter(pl.col("difference_lower") * pl.col("difference_upper") > 0)["level"]
    if clear.is_empty():
        return f"{text} No group differs clearly from {factor.levels[0]}."
    return f"{text} At 95%, {factor.levels[0]} differs from {listed(clear, 4)}."


def method(points: Points, fit: Fit, settings: RegressionSettings) -> str:
    text = (
        f"A linear regression of {modelled(settings)} on {points.formula}, with equal weights "
        "(Hilborn et al. 1992, sections 3.2 and 7.5). "
    )
    if settings.control:
        text += f"The controls ({settings.control}) of each brood are pooled by tagged fish. "
    if fit.effects == "years":
        text += (
            "Releases of a year share a normal random effect, as do those of a stock within it "
            "where there are several. Each follows a first-order autoregression, with uniform "
            "priors on its lag-1 correlation (0 to 1) and on the shares of the variance. "
        )
    elif fit.effects == "broods":
        year = f"the same {settings.shared_year}" if settings.shared_year else "a brood"
        text += (
            f"Releases of {year} share a normal random effect, with a uniform prior on their "
            "correlation. "
        )
    else:
        text += "Points are taken as independent. "
    return text + (
        "Intervals and probabilities are posterior ones, with flat priors on the coefficients "
        "and on the log of the residual standard deviation."
    )
