"""Warnings about a fit and the table under it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from cwtkit.toolkit import Mask, Variable, counted, flags, listed

from .evidence import CLOSURE
from .model import Model
from .rates import NOT_ESTIMABLE
from .strata import Sample
from .terms import column_of, enough_for_a_baseline


def cautions(
    model: Model,
    sample: Sample,
    factor: Variable | None,
    survival: pl.DataFrame | None,
    unconverged: Sequence[str],
) -> Iterator[str]:
    if unconverged:
        yield (
            f"The fit did not converge for {listed(dict.fromkeys(unconverged), 3)}. Do not use its "
            "estimates or tests; simplify the formula or pool sparse strata."
        )
    yield from _about_the_table(model, sample)
    yield from _about_the_coefficients(model)
    yield from _about_the_dispersion(model)
    if factor and survival is not None:
        yield from _about_the_comparison(model, factor, survival)


def _about_the_comparison(model: Model, factor: Variable, survival: pl.DataFrame) -> Iterator[str]:
    cells, column = model.design.frame, column_of(factor)
    tags = np.bincount(factor.values(cells).astype(np.int64), model.observed)
    if tags[0] and not enough_for_a_baseline(tags.astype(np.float64))[0]:
        yield (
            f"The baseline, {factor.levels[0]}, has only {counted(round(tags[0]), 'tag')}, so "
            "every relative survival shares its large error. Choose another with `baselines`."
        )
    if not {"brood_year", "release_year"} & set(model.design.formula.columns):
        broods = cells.group_by(level=column).agg(pl.col("brood_year").unique().sort())
        if broods["brood_year"].n_unique() > 1:
            yield (
                f"The levels of {column} are of different broods, so their differences include "
                "those between broods. Where levels share broods, put brood_year in `formula`; "
                "otherwise pick one brood with `where`."
            )
    if len(closed := survival.filter(flags.marked(CLOSURE))):
        yield (
            f"Relative survival is not to be trusted for {listed(closed['level'])}: fishing was "
            "closed or catch unusually low in a main year, theirs or the baseline's, and this fit "
            "sees only catch. Add escapement to `recovery_types`, or use vpa."
        )
    if len(lost := survival.filter(flags.marked(NOT_ESTIMABLE))):
        yield (
            f"Relative survival cannot be estimated for {listed(lost['level'])}: the baseline has "
            "no tags, or the difference from it is confounded with other terms (as brood year is "
            "with age and run year together). Change the baseline or remove a term."
        )


def _about_the_table(model: Model, sample: Sample) -> Iterator[str]:
    cells = model.design.frame
    if len(absent := sample.absent_from(cells)):
        yield f"{counted(len(absent), 'release')} had no strata to model: {listed(absent)}."
    modelled = model.releases.select("tag_code")
    if len(unseen := modelled.join(sample.found, on="tag_code", how="anti")["tag_code"].sort()):
        yield (
            f"No tags were found of {listed(unseen)}, so every count of theirs is zero. If their "
            "recoveries are not loaded, load them or leave the releases out with `where`."
        )
    if not sample.all_plain and not sample.strata["sampled"].count():
        yield (
            "No catch/sample records cover these strata, so a stratum is known only if a tag was "
            "found in it. Rates are too high where tags are few; load the catch/sample files, or "
            "pool strata until each has many tags."
        )
    strata = sample.found["stratum"].n_unique()
    complete = cells.height >= strata * modelled.height
    if sample.all_plain and not complete and not (sample.found["observed"] == 0).any():
        yield (
            "The recoveries have no zero counts, and plain files are used as given. If strata "
            "were sampled where a release was not found, rates are too high, most of all for "
            "releases with few tags; add those rows with observed = 0."
        )
    if against := model.settings.against:
        blank = model.releases.filter(pl.col(against).is_null())["tag_code"].sort()
        if len(blank):
            yield f"{against} is missing for {listed(blank)}, which its figures leave out."


def _about_the_coefficients(model: Model) -> Iterator[str]:
    def names(columns: Mask) -> str:
        return listed(np.array(model.design.columns)[columns], 5)

    if model.aliased.any():
        yield (
            f"Aliased, and so left out of the fit: {names(model.aliased)}. The strata cannot tell "
            "these from earlier terms."
        )
    if model.infinite.any():
        yield (
            f"The model fits {counted(int(np.sum(model.mean == 0)), 'zero count')} as exactly "
            f"zero, which drives these coefficients to minus or plus infinity: "
            f"{names(model.infinite)}. They have no estimate; the fitted values hold. To avoid "
            "this, pool or leave out the levels where no tag was found."
        )


def _about_the_dispersion(model: Model) -> Iterator[str]:
    if model.settings.family == "negative_binomial" and math.isinf(model.shape):
        yield "The counts are not overdispersed, so the negative binomial fit is the Poisson."
    if model.estimates_dispersion and not model.informative_df:
        yield (
            "The model fits every count exactly, so the dispersion, intervals and tests mean "
            "nothing. Remove a term, or set `dispersion` to a number."
        )
    if pearson := model.suggested_dispersion:
        yield (
            f"The dispersion used is {model.dispersion:.3g}, but Pearson residuals suggest "
            f"{pearson:.3g}, so intervals may be too narrow and P values too small. This comes of "
            "many small counts or a missing interaction. Look at the largest residuals, pool "
            f"strata, leave out ages and areas with few tags, or set dispersion = {pearson:.3g}."
        )
