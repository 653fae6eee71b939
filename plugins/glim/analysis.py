"""One analysis from start to end: table, selection, fit and result."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import polars as pl

from cwtkit import CwtkitError, Result
from cwtkit.toolkit import Variable, caveats, level_names

from . import charts, evidence, rates, tables, terms, wording
from .cautions import cautions
from .cells import tabulate
from .deviance import Comparisons
from .model import Model
from .settings import GlimSettings
from .strata import select

if TYPE_CHECKING:
    from cwtkit import Data


def analyse(data: Data, settings: GlimSettings) -> Result:
    sample = select(data, settings)
    terms.check_named_columns(sample, settings)
    start = terms.starting_formula(sample, settings)
    scope = terms.scope(start, settings)
    cells = tabulate(sample, settings, [*scope.columns, *filter(None, [settings.against])])
    design = terms.with_baselines(scope, cells, sample, settings)

    comparisons = Comparisons(design, settings)
    chosen = terms.resolved(start, cells)
    model = comparisons.model(chosen)
    _check_degrees_of_freedom(model)
    selection = []
    if settings.stepwise:
        data.progress("selecting terms")
        keep = terms.kept(chosen, cells, settings)
        picked, steps = comparisons.stepwise(chosen, design.formula.terms, keep, settings.stepwise)
        model = comparisons.model(picked)
        selection = [tables.selection(steps, settings.stepwise)]

    factor = terms.compared_factor(model.design, sample, settings)
    column = factor.label.strip("`") if factor else None
    coefficients = rates.coefficients(model)
    survival = _survival(model, factor, settings.against) if factor else None
    contributions = rates.contribution_rates(model, column)
    fitted = rates.fitted(model)
    data.progress("analysing deviance")
    sequential = comparisons.sequential(model.design.formula.terms)
    drop_one = comparisons.drop_one(model.design.formula.terms)

    absent = sample.releases.join(cells, on="tag_code", how="anti")["tag_code"]
    left_out = {"release with no strata to model": len(absent)} if len(absent) else {}
    cautioned = list(cautions(model, sample, survival, comparisons.unconverged))
    releases = evidence.release_flags(data, model, sample, factor)
    own = {"release_rates": releases.select("tag_code", "flag")}
    if "flag" not in model.design.frame.columns:  # else it is a covariate of the user's
        own["fitted"] = own["release_rates"]
    if factor and survival is not None:
        levels = caveats.flags_by(releases, "level")
        own["contribution_rate"] = own["contribution_rates"] = levels
        own["relative_survival"] = evidence.against_baseline(levels, factor, model)
        survival = caveats.with_flags(survival, own["relative_survival"])
    result = Result(
        _estimates(model, coefficients, survival, contributions),
        tables=[
            *tables.survival(survival, factor, model, settings.against),
            *tables.contributions(
                contributions, rates.contribution_rates(model, "tag_code"), column
            ),
            *selection,
            *tables.deviance(sequential, drop_one),
            tables.coefficients(coefficients),
            *tables.residuals(fitted, model),
        ],
        charts=[
            *charts.survival(survival, factor, settings.against),
            *charts.residuals(fitted, model, settings.against),
        ],
        warnings=[*sample.warnings, *cautioned],
        summary=wording.summary(model, factor, survival, drop_one),
        headline=wording.headline(model, factor, survival),
        method=wording.method(model, sample),
        left_out=sample.left_out | left_out,
        converged=not comparisons.unconverged,
    )
    return caveats.stamped(result, releases, own)


def _check_degrees_of_freedom(model: Model) -> None:
    """A model that fits every row exactly leaves nothing to estimate overdispersion from."""
    if model.df_residual or isinstance(model.settings.dispersion, float):
        return
    design = model.design
    widest = max(design.terms, key=lambda term: len(design.terms[term]))
    raise CwtkitError(
        f"the model {design.formula} has {len(design.columns):,} parameters for "
        f"{len(model.mean):,} rows, which leaves none to estimate the dispersion. Remove a term "
        f"({widest} has {len(design.terms[widest]):,}), keep more columns apart with `strata`, "
        "or set `dispersion` to a number."
    )


def _survival(model: Model, factor: Variable, against: str | None) -> pl.DataFrame:
    """Relative survival, with each level's mean of the covariate over its tagged fish."""
    survival = rates.relative_survival(model, factor)
    if against is None:
        return survival
    releases = model.design.frame.unique("tag_code", maintain_order=True)
    covariate, tagged = pl.col(against), pl.col("tagged")
    means = releases.group_by(level=level_names(releases[factor.label.strip("`")])).agg(
        covariate=pl.when(~covariate.has_nulls()).then((covariate * tagged / tagged.sum()).sum())
    )
    return survival.join(means, on="level", how="left", maintain_order="left")


def _estimates(
    model: Model,
    coefficients: pl.DataFrame,
    survival: pl.DataFrame | None,
    contributions: pl.DataFrame,
) -> pl.DataFrame:
    whole = {
        "deviance": model.deviance,
        "df_residual": float(model.df_residual),
        "dispersion": model.dispersion,
    }
    if math.isfinite(model.shape):
        whole["shape"] = model.shape
    by_term = {
        "relative_survival": survival,
        "contribution_rate": contributions,
        "coefficient": coefficients.rename({"term": "level"}),
    }
    parts = [
        frame.select(
            pl.lit(quantity).alias("quantity"),
            pl.col("level").alias("term"),
            pl.col("^(estimate|se|lower|upper|flag)$"),
        )
        for quantity, frame in by_term.items()
        if frame is not None
    ]
    singles = pl.DataFrame({"quantity": list(whole), "estimate": list(whole.values())})
    return pl.concat([*parts, singles], how="diagonal_relaxed")
