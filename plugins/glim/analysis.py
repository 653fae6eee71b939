"""One analysis from start to end: table, selection, fit and result."""

import math
from dataclasses import replace

import polars as pl

from cwtkit import CwtkitError, Data, Quantity, Result, Table
from cwtkit.toolkit import Variable, caveats, estimates, estimates_in, flags, level_names

from . import charts, evidence, pooling, rates, tables, terms, wording
from .cautions import cautions
from .cells import tabulate
from .deviance import Comparisons
from .model import Model
from .settings import GlimSettings
from .strata import Sample, select
from .variation import with_replicates

_QUANTITIES = {
    "relative_survival": Quantity("Relative survival", ".2f", importance="main"),
    "contribution_rate": Quantity("Contribution rate", ".3%", importance="main"),
    "coefficient": Quantity("Coefficient, on the log scale"),
    "deviance": Quantity("Deviance", ",.1f", importance="diagnostic"),
    "df_residual": Quantity("Residual degrees of freedom", ",.0f", importance="diagnostic"),
    "dispersion": Quantity("Dispersion", ".2f", importance="diagnostic"),
    "extra_cv": Quantity(
        "CV between groups, beyond the dispersion", ".0%", importance="diagnostic"
    ),
    "shape": Quantity("Negative binomial shape", importance="diagnostic"),
}


def analyse(data: Data, settings: GlimSettings) -> Result:
    sample = select(data, settings)
    terms.check_named_columns(sample, settings)
    start = terms.starting_formula(sample, settings)
    scope = terms.scope(start, settings)
    cells = tabulate(sample, settings, [*scope.columns, *filter(None, [settings.against])])
    cells = with_replicates(cells, sample.releases)
    broods, among = evidence.brood_evidence(data, sample, settings)
    flagged = (
        broods.filter(flags.marked(*among))["tag_code"] if among else broods["tag_code"].clear()
    )
    design = terms.with_baselines(scope, cells, sample, settings, flagged)

    comparisons = Comparisons(design, settings)
    chosen = terms.resolved(start, cells)
    model = comparisons.model(chosen)
    _check_degrees_of_freedom(model)
    tests = []
    if rule := settings.stepwise:
        data.progress("selecting terms")
        keep = terms.kept(chosen, cells, rule.keep, settings.compare)
        picked, steps = comparisons.stepwise(chosen, design.formula.terms, keep, rule)
        model = comparisons.model(picked)
        tests.append(tables.deviance("selection", steps, rule.alpha))
    factor = terms.compared_factor(model.design, sample, settings)
    data.progress("analysing deviance")
    tests.append(tables.deviance("sequential", comparisons.sequential(model.design.formula.terms)))
    tests.append(tables.deviance("drop_one", comparisons.drop_one(model.design.formula.terms)))
    releases = evidence.release_flags(broods, among, model, sample, factor)
    return _result(model, sample, factor, releases, tests, comparisons.unconverged)


def _result(
    model: Model,
    sample: Sample,
    factor: Variable | None,
    releases: pl.DataFrame,
    tests: list[Table],
    unconverged: list[str],
) -> Result:
    against, column = model.settings.against, terms.column_of(factor) if factor else None
    coefficients, fitted = rates.coefficients(model), rates.fitted(model)
    contributions = rates.contribution_rates(model, column)
    numbers = [
        estimates_in(contributions, "contribution_rate", "level"),
        estimates_in(coefficients, "coefficient"),
        estimates("deviance", [""], model.deviance),
        estimates("df_residual", [""], model.df_residual),
        estimates("dispersion", [""], model.dispersion),
    ]
    if math.isfinite(model.shape):
        numbers.append(estimates("shape", [""], model.shape))
    for variation in model.variations:
        numbers.append(estimates("extra_cv", [variation.between], math.sqrt(variation.variance)))
    codes = pooling.code_groups(model, sample)
    shown = [
        *tables.contributions(contributions, rates.contribution_rates(model, "tag_code"), column),
        *tests,
        tables.coefficients(coefficients),
        tables.largest_residuals(fitted, model),
        *pooling.tables(codes),
    ]
    figures = list(charts.residuals(fitted, model, against))
    own = {"release_rates": releases.select("tag_code", "flag")}
    if len(codes):
        own["code_groups"] = own["release_rates"]
    unstamped = []
    if "flag" in fitted.columns:  # a covariate of the user's, which must keep its values
        unstamped.append(tables.fitted(fitted))
    else:
        shown.append(tables.fitted(fitted))
        own["fitted"] = own["release_rates"]

    survival, headline = None, ""
    if factor:
        levels = caveats.flags_by(releases, "level")
        own["contribution_rate"] = own["contribution_rates"] = levels
        own["relative_survival"] = evidence.against_baseline(levels, factor, model)
        survival = caveats.with_flags(_survival(model, factor), own["relative_survival"])
        numbers.insert(0, estimates_in(survival, "relative_survival", "level"))
        shown.insert(0, tables.survival(survival, factor, model))
        figures = [*charts.survival(survival, factor, against), *figures]
        headline = wording.headline(model, factor, survival)

    absent = len(sample.absent_from(model.design.frame))
    result = Result(
        pl.concat(numbers),
        tables=shown,
        charts=figures,
        warnings=[*sample.warnings, *cautions(model, sample, factor, survival, unconverged)],
        summary=f"{headline} {wording.summary(model, tests[-1].frame, codes)}".strip(),
        headline=headline,
        method=wording.method(model, sample),
        left_out=sample.left_out | ({"release with no strata to model": absent} if absent else {}),
        converged=not unconverged,
        quantities=_QUANTITIES,
    )
    result = caveats.stamped(result, releases, own)
    return replace(result, tables=[*result.tables, *unstamped])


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


def _survival(model: Model, factor: Variable) -> pl.DataFrame:
    """Relative survival, with each level's mean of the covariate over its tagged fish."""
    survival, releases = rates.relative_survival(model, factor), model.releases
    if model.settings.against is None:
        return survival
    covariate, tagged = pl.col(model.settings.against), pl.col("tagged")
    means = releases.group_by(level=level_names(releases[terms.column_of(factor)])).agg(
        covariate=pl.when(~covariate.has_nulls()).then((covariate * tagged / tagged.sum()).sum())
    )
    return survival.join(means, on="level", how="left", maintain_order="left")
