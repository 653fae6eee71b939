"""The sentences of the report."""

import math

import polars as pl

from cwtkit.toolkit import Variable, counted, flags, joined, listed

from .evidence import CLOSURE, DOUBTS
from .model import Model
from .pooling import ALPHA, BROOD
from .strata import Sample


def in_words(column: str) -> str:
    return column.strip("`").replace("_", " ")


def headline(model: Model, factor: Variable, survival: pl.DataFrame) -> str:
    others = survival.filter(pl.col("level") != factor.levels[0], pl.col("estimate").is_not_null())
    if others.is_empty():
        return ""
    closed = others.filter(flags.marked(CLOSURE))["level"]
    closure = ""
    if len(closed):
        closure = (
            f" Closed or very poor fisheries affect {listed(closed, 4)}, where catch does not "
            "measure survival."
        )
    sound = others.remove(flags.marked(*DOUBTS))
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
    within = ""
    if factor.label != "brood_year" and "brood_year" in model.design.formula.variables:
        within = " within broods"
    return (
        f"With {in_words(factor.label)} {factor.levels[0]} taken as 1, relative survival{within} "
        f"{span}{aside}. This compares recoveries per fish released, so it assumes the groups "
        f"were fished alike.{closure}"
        + (" The intervals may be too narrow." if model.suggested_dispersion else "")
    )


def summary(model: Model, drop_one: pl.DataFrame, codes: pl.DataFrame) -> str:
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
    if model.settings.robust:
        sentences.append(_variation(model))
    if len(weak := drop_one.filter(pl.col("p_value") > 0.05)["term"].str.slice(2)):
        sentences.append(f"The data give no clear support (P above 0.05) for {listed(weak)}.")
    if len(codes):
        broods = codes.unique(BROOD)["p_value"]
        sentences.append(
            f"Tag codes differ (P at most {ALPHA}) in {(broods <= ALPHA).sum():,} of "
            f"{counted(len(broods), 'brood')} with several."
        )
    return " ".join(sentences)


def _variation(model: Model) -> str:
    of_releases = [each for each in model.variations if each.between != "counts"]
    if not of_releases:
        return (
            "No releases are replicates in this model, so chance between them is not allowed for."
        )
    found = [
        f"{each.between} (CV {math.sqrt(each.variance):.0%})"
        for each in of_releases
        if math.sqrt(each.variance) >= 0.005
    ]
    if not found:
        return "Releases vary no more than that."
    return f"They also allow for variation between {joined(found)}."


def method(model: Model, sample: Sample) -> str:
    settings = model.settings
    if settings.family == "negative_binomial":
        errors = "negative binomial, with the shape estimated by maximum likelihood"
    elif model.settings.robust:
        errors = (
            "overdispersed Poisson, the scale being Pearson's with Fletcher's (2012) correction, "
            "and at least 1. Each interval also allows for the variation between counts, releases "
            "or broods that widens it most, with Satterthwaite's degrees of freedom"
        )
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
    test = "F, allowing for the same variation" if model.settings.robust else "chi-square"
    sentences.append(f"Terms were tested by their change in deviance over the scale, as {test}.")
    return " ".join(sentences)
