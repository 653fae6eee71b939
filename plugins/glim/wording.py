"""The sentences of the report."""

import math

import polars as pl

from cwtkit.toolkit import Variable, counted, flags, listed

from .model import Model
from .strata import Sample


def in_words(column: str) -> str:
    return column.strip("`").replace("_", " ")


def headline(model: Model, factor: Variable, survival: pl.DataFrame) -> str:
    others = survival.filter(pl.col("level") != factor.levels[0], pl.col("estimate").is_not_null())
    if others.is_empty():
        return ""
    sound = others.remove(flags.marked(*flags.OF_BROODS))
    aside = ""
    if 0 < sound.height < others.height:
        aside = f", leaving aside {counted(others.height - sound.height, 'flagged group')}"
        others = sound

    def described(row: int) -> str:
        level = others.sort("estimate").row(row, named=True)
        text = f"{level['estimate']:.3g} for {level['level']}"
        notes = [level["flag"]] if level["flag"] else []
        if level["upper"] is not None:
            notes.insert(0, f"95% interval {level['lower']:.3g} to {level['upper']:.3g}")
        return f"{text} ({'; '.join(notes)})" if notes else text

    span = f"was {described(0)}"
    if others.height > 1:
        span = f"ranged from {described(0)} to {described(-1)}"
    return (
        f"With {in_words(factor.label)} {factor.levels[0]} taken as 1, relative survival {span}"
        f"{aside}. This compares recoveries per fish released, so it assumes the groups were "
        "fished alike."
        + (" The intervals may be too narrow." if model.suggested_dispersion else "")
    )


def summary(model: Model, drop_one: pl.DataFrame) -> str:
    cells = model.design.frame
    sentences = [
        f"The model {model.design.formula} was fitted to "
        f"{counted(round(model.observed.sum()), 'tag')} from "
        f"{counted(cells['tag_code'].n_unique(), 'release')}, in {counted(cells.height, 'count')}."
    ]
    if math.isfinite(model.shape):
        sentences.append(f"The negative binomial shape is {model.shape:.3g}.")
    elif model.estimates_dispersion:
        sentences.append(
            f"Intervals and tests allow for counts with {model.dispersion:.3g} times the variance "
            "of chance alone."
        )
    if len(weak := drop_one.filter(pl.col("p_value") > 0.05)["term"].str.slice(2)):
        sentences.append(f"The data give no clear support (P above 0.05) for {listed(weak)}.")
    return " ".join(sentences)


def method(model: Model, sample: Sample) -> str:
    settings = model.settings
    if settings.family == "negative_binomial":
        errors = "negative binomial, with the shape estimated by maximum likelihood"
    elif model.estimates_dispersion:
        misfit = "the deviance" if settings.dispersion == "deviance" else "Pearson's statistic"
        errors = f"overdispersed Poisson, the scale being {misfit} over its degrees of freedom"
    else:
        errors = f"Poisson, with the scale fixed at {model.dispersion:g}"
    sentences = [
        "Tags observed were fitted with a log-linear model (Hilborn et al. 1992, chapter 5), "
        f"offset by the log of tagged fish times the sampling fraction, with the terms "
        f"{model.design.formula}. Counts were taken as {errors}."
    ]
    if baselines := [f"{in_words(v.label)} {v.levels[0]}" for v in model.variables if v.levels]:
        sentences.append(f"Coefficients are relative to {', '.join(baselines)}.")
    if not sample.all_plain:
        sentences.append(
            "RMIS strata were pooled, and a zero was entered for each release in each sampled "
            "stratum where it was not found."
        )
    if settings.stepwise:
        sentences.append(
            f"Terms were selected stepwise at a level of {settings.stepwise.alpha:g}; intervals "
            "and tests do not allow for that selection."
        )
    sentences.append("Terms were tested by their change in deviance over the scale, as chi-square.")
    return " ".join(sentences)
