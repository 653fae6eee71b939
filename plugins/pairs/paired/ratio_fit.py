"""The ratio model's estimates, tables and charts."""

from dataclasses import replace

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Result
from cwtkit.toolkit import counted, estimates, listed

from .. import report
from ..covariates import Formulas, Grid, scale_tables
from ..selection import Pairs
from .ratios import ratio_errors, regress
from .replicates import replicate_tests
from .set_regression import regress_by_set
from .settings import PairedSettings


def fit(pairs: Pairs, formulas: Formulas, grid: Grid | None, settings: PairedSettings) -> Result:
    releases, coefficients = formulas.survival.matrix.shape
    if releases == 1:
        return _ratios(pairs)
    if releases <= coefficients:
        raise CwtkitError(
            f'"{settings.formula}" has {counted(coefficients, "coefficient")}, and a regression '
            f"needs more releases than that; there are {pairs.describe()}. Use fewer terms."
        )
    return _with_regression(_ratios(pairs), pairs, formulas, grid, settings)


def _ratios(pairs: Pairs) -> Result:
    se, lower, upper = ratio_errors(pairs.counts)
    ratios = estimates(
        "ratio", pairs.releases["release"], pairs.counts.ratios(), se=se, lower=lower, upper=upper
    )
    types = listed(name.replace("_", " ") for name in pairs.recovery_types)
    fate = "salvage" if pairs.salvaged else "survival"
    caption = f"{fate.title()} ratios with 95% intervals, from these recoveries: {types}."
    table, chart = report.by_release(
        pairs,
        ratios,
        caption + pairs.note,
        f"{fate.title()} ratios with 95% intervals. Dashed: equal {fate}.",
    )
    return Result(
        ratios.with_columns(table.frame["flag"]),
        tables=[table, *replicate_tests(pairs)],
        charts=[chart],
        warnings=pairs.warnings,
        summary="Each ratio is the share of a release's fish that were recovered, over the same "
        "share for its reference.",
        method=f"{fate.title()} ratios of paired releases are ratios of recovery fractions, with "
        "delta-method standard errors (Newman and Brandes 2010). The members of a pair are "
        "assumed to be equally likely to be recovered once they have passed the reach studied.",
    )


def _with_regression(
    ratios: Result, pairs: Pairs, formulas: Formulas, grid: Grid | None, settings: PairedSettings
) -> Result:
    covariates, counts = formulas.survival, pairs.counts
    log, names = settings.link == "log", covariates.names
    to_ratio, response = (np.exp, "log ratio") if log else (np.asarray, "ratio")
    if settings.by_set:
        line, converged = regress_by_set(counts, covariates.matrix, log=log)
        kind = f"Regression of the {response}, with the pair or release set as the replicate"
        spread = f"Standard deviation among releases {line.sd:.3g}."
    else:
        weighted = settings.weighted is not False
        as_fish = counts._replace(expansion=1.0, reference_expansion=1.0)
        line, converged = regress(as_fish, covariates.matrix, log=log, weighted=weighted), True
        weighting, unit = ("Weighted", " standard errors") if weighted else ("Plain", "")
        kind = f"{weighting} regression of the {response}"
        spread = (
            f"Residual standard deviation {line.sd:.3g}{unit}, on "
            f"{counted(line.df, 'degree')} of freedom."
        )

    value, lower, upper = line.interval(np.eye(len(names)))
    errors = line.errors.of(np.eye(len(names)))
    coefficients = estimates("coefficient", names, value, se=errors.se, lower=lower, upper=upper)
    below = errors.below(value)
    p_values = {"p_value": 2 * np.minimum(below, 1 - below), "p_one_sided": below}
    value, lower, upper = to_ratio(line.interval(covariates.matrix.mean(axis=0, keepdims=True)))
    typical = estimates("typical_ratio", [""], value, lower=np.maximum(lower, 0), upper=upper)

    caption = f"{kind}. {spread}"
    tested = coefficients.with_columns(**p_values)
    tables, charts = [report.coefficient_table(tested, caption, "Coefficient")], [*ratios.charts]
    if grid:
        values = [*line.interval(grid.matrix), *line.interval(grid.matrix, new=True)[1:]]
        columns = ["estimate", "lower", "upper", "prediction_lower", "prediction_upper"]
        predicted = pl.DataFrame(dict(zip(columns, to_ratio(values), strict=True)))
        predicted = predicted.with_columns(pl.col("^.*lower$").clip(lower_bound=0))
        more, drawn = report.curve(pairs, grid, predicted, counts.ratios(), "each ratio")
        tables, charts = tables + more, charts + drawn
    rows = [
        coefficients,
        *(estimates(name, names, p) for name, p in p_values.items()),
        estimates("residual_sd", [""], line.sd),
        estimates("r_squared", [""], line.r_squared),
        typical,
        ratios.estimates,
    ]
    headline = report.headline(pairs, typical, coefficients)
    return replace(
        ratios,
        estimates=pl.concat(rows),
        tables=[*tables, *ratios.tables, *scale_tables(formulas)],
        charts=charts,
        warnings=[
            *ratios.warnings,
            *errors.warnings(names),
            *_warnings(pairs, settings, converged),
        ],
        headline=headline,
        summary=f"{headline} {ratios.summary}",
        method=f"{ratios.method} {kind}, on: {covariates.design.formula}.",
        converged=converged,
    )


def _warnings(pairs: Pairs, settings: PairedSettings, converged: bool) -> list[str]:
    warnings = []
    if not converged:
        warnings.append(
            "The regression did not converge. Use fewer terms, or a hierarchical model."
        )
    halved = []
    if not settings.by_set and (settings.weighted is not False or settings.link == "log"):
        halved.append(pairs.releases)
    if not settings.by_set or settings.link == "identity":
        halved.append(pairs.references)
    none = pl.sum_horizontal(pairs.stages) == 0
    if empty := [name for rows in halved for name in rows.filter(none)["release"]]:
        warnings.append(
            f"The regression counts half a fish for {listed(empty)}, with no recoveries, because "
            "zero has no log and cannot divide. The default regression needs no such device."
        )
    if pairs.releases.height > pairs.references.height and not settings.by_set:
        warnings.append(
            "Releases that share a reference share their year too. The paper's regressions take "
            "them as independent, so the errors may be too small. The default allows for it."
        )
    return warnings
