"""The ratio model's estimates, tables and charts."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import stdtr

from cwtkit import CwtkitError, Result
from cwtkit.toolkit import counted, estimates, listed

from .. import report
from ..covariates import Covariates, covariates_of, prediction_grid, scale_tables
from ..selection import Pairs
from .ratios import ratio_errors, regress
from .replicates import replicate_tests
from .settings import PairedSettings


def fit(pairs: Pairs, settings: PairedSettings) -> Result:
    covariates, _ = covariates_of(pairs, settings)
    releases, coefficients = covariates.matrix.shape
    if releases == 1:
        return _ratios(pairs)
    if releases <= coefficients:
        raise CwtkitError(
            f'"{settings.formula}" has {counted(coefficients, "coefficient")}, and a regression '
            f"needs more releases than that; there are {pairs.describe()}. Use fewer terms."
        )
    return _with_regression(_ratios(pairs), pairs, covariates, settings)


def _ratios(pairs: Pairs) -> Result:
    se, lower, upper = ratio_errors(pairs.counts)
    ratios = estimates(
        "ratio", pairs.releases["release"], pairs.counts.ratios(), se=se, lower=lower, upper=upper
    )
    types = listed(name.replace("_", " ") for name in pairs.recovery_types)
    caption = f"Survival ratios with 95% intervals, from these recoveries: {types}."
    if "adult" in pairs.stages:
        caption += " The errors treat expanded recoveries as counts, so they are too small."
    table, chart = report.by_release(
        pairs, ratios, caption, "Survival ratios with 95% intervals. Dashed: equal survival."
    )
    return Result(
        ratios.with_columns(table.frame["flag"]),
        tables=[table, *replicate_tests(pairs)],
        charts=[chart],
        warnings=pairs.warnings,
        summary="Each ratio is the share of a release's fish that were recovered, over the same "
        "share for its reference.",
        method="Survival ratios of paired releases are ratios of recovery fractions, with "
        "delta-method standard errors (Newman and Brandes 2010). The members of a pair are "
        "assumed to be equally likely to be recovered once they have passed the reach studied.",
    )


def _with_regression(
    ratios: Result, pairs: Pairs, covariates: Covariates, settings: PairedSettings
) -> Result:
    log, names = settings.link == "log", covariates.names
    line = regress(pairs.counts, covariates.matrix, log=log, weighted=settings.weighted)
    to_ratio = np.exp if log else np.asarray

    value, lower, upper = line.interval(np.eye(len(names)))
    se = np.sqrt(np.diag(line.covariance))
    coefficients = estimates("coefficient", names, value, se=se, lower=lower, upper=upper)
    below = stdtr(line.df, np.divide(value, se, out=np.full_like(se, np.nan), where=se > 0))
    p_values = {"p_value": 2 * np.minimum(below, 1 - below), "p_one_sided": below}
    value, lower, upper = to_ratio(line.interval(covariates.matrix.mean(axis=0, keepdims=True)))
    typical = estimates("typical_ratio", [""], value, lower=lower, upper=upper)

    weighting, unit = ("Weighted", " standard errors") if settings.weighted else ("Plain", "")
    kind = f"{weighting} regression of the {'log ratio' if log else 'ratio'}"
    caption = (
        f"{kind}. Residual standard deviation {line.sd:.3g}{unit}, on "
        f"{counted(line.df, 'degree')} of freedom."
    )
    tested = coefficients.with_columns(**p_values)
    tables, charts = [report.coefficient_table(tested, caption, "Coefficient")], [*ratios.charts]
    if grid := prediction_grid(covariates, settings):
        values = [*line.interval(grid.matrix), *line.interval(grid.matrix, new=True)[1:]]
        columns = ["estimate", "lower", "upper", "prediction_lower", "prediction_upper"]
        predicted = pl.DataFrame(dict(zip(columns, to_ratio(values), strict=True)))
        predicted = predicted.with_columns(pl.col("^.*lower$").clip(lower_bound=0))
        more, drawn = report.curve(pairs, grid, predicted, pairs.counts.ratios(), "each ratio")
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
        tables=[*tables, *ratios.tables, *scale_tables(covariates)],
        charts=charts,
        warnings=[*ratios.warnings, *_warnings(pairs, settings)],
        headline=headline,
        summary=f"{headline} {ratios.summary}",
        method=f"{ratios.method} {kind} on: {covariates.design.formula}.",
    )


def _warnings(pairs: Pairs, settings: PairedSettings) -> list[str]:
    warnings = []
    empty = pairs.releases.filter(pl.sum_horizontal(pairs.stages) == 0)["release"]
    if len(empty) and (settings.weighted or settings.link == "log"):
        warnings.append(
            f"The regression counts half a fish for {listed(empty)}, with no recoveries, because "
            "a ratio of zero has no log and no weight. A hierarchical model needs no such device."
        )
    if pairs.releases.height > pairs.references.height and not settings.weighted:
        warnings.append(
            "Releases that share a reference share its sampling error. The plain regression "
            "ignores that, so its errors may be too small; weighted = true allows for it."
        )
    return warnings
