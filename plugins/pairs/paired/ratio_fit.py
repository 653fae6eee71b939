"""The ratio model's estimates, tables and charts."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import stdtr

from cwtkit import Column, CwtkitError, Data, Result, Table
from cwtkit.toolkit import counted, listed

from .. import report
from ..covariates import Covariates, covariates_of, prediction_grid, scale_tables
from ..report import LIMITS, RATIO, estimates
from ..selection import Pairs, select_pairs
from .ratios import Regression, ratio_errors, regress
from .replicates import replicate_tests
from .settings import PairedSettings


def fit(data: Data, settings: PairedSettings) -> Result:
    pairs = select_pairs(data, settings, absolute=False)
    covariates, _ = covariates_of(pairs, settings)
    result = _ratios(pairs)
    releases, coefficients = covariates.matrix.shape
    if releases == 1:
        return pairs.stamp(result)
    if releases <= coefficients:
        raise CwtkitError(
            f'"{settings.formula}" has {counted(coefficients, "coefficient")}, and a regression '
            f"needs more releases than that; there are {pairs.describe()}. Use fewer terms."
        )
    return pairs.stamp(_with_regression(result, pairs, covariates, settings))


def _ratios(pairs: Pairs) -> Result:
    counts = pairs.counts
    ratios = estimates("ratio", pairs.releases["release"], counts.ratios(), **ratio_errors(counts))
    frame = report.by_release(pairs, ratios)
    types = listed(name.replace("_", " ") for name in pairs.recovery_types)
    caption = f"Survival ratios with 95% intervals, from these recoveries: {types}."
    if "adult" in pairs.stages:
        caption += " The errors treat expanded recoveries as counts, so they are too small."
    return Result(
        ratios.with_columns(frame["flag"]),
        tables=[report.release_table("ratios", frame, RATIO, caption), *replicate_tests(pairs)],
        charts=[
            report.release_chart(
                "ratios",
                frame,
                RATIO,
                "Survival ratios with 95% intervals. Dashed: equal survival.",
            )
        ],
        warnings=pairs.warnings,
        summary="Each ratio is the share of a release's fish that were recovered, over the same "
        "share for its reference.",
        method="Survival ratios of paired releases are ratios of recovery fractions, with "
        "delta-method standard errors (Newman and Brandes 2010). The members of a pair are "
        "assumed to be equally likely to be recovered once they have passed the reach studied.",
        left_out=pairs.left_out,
    )


def _with_regression(
    ratios: Result, pairs: Pairs, covariates: Covariates, settings: PairedSettings
) -> Result:
    log = settings.link == "log"
    line = regress(pairs.counts, covariates.matrix, log=log, weighted=settings.weighted)
    to_ratio = np.exp if log else np.asarray
    coefficients = _coefficients(line, covariates.names)
    middle, lower, upper = to_ratio(line.interval(covariates.matrix.mean(axis=0, keepdims=True)))
    typical = estimates("typical_ratio", [""], middle, lower=lower, upper=upper)
    kind = f"{'Weighted' if settings.weighted else 'Plain'} regression of the {'log ' * log}ratio"
    unit = " standard errors" if settings.weighted else ""
    tables = [
        Table(
            "coefficients",
            coefficients.drop("quantity"),
            caption=f"{kind}. Residual standard deviation {line.sd:.3g}{unit}, on "
            f"{counted(line.df, 'degree')} of freedom.",
            columns={
                "term": Column("Term"),
                "estimate": Column("Coefficient", "#.3g", LIMITS),
                "se": Column("Standard error", "#.3g"),
                "p_value": Column("P, two-sided", ".2g"),
                "p_one_sided": Column("P, one-sided (below zero)", ".2g"),
            },
        )
    ]
    charts = list(ratios.charts)
    if grid := prediction_grid(covariates, settings):
        values = [*line.interval(grid.matrix), *line.interval(grid.matrix, new=True)[1:]]
        names = ["estimate", *LIMITS, "prediction_lower", "prediction_upper"]
        predicted = pl.DataFrame(dict(zip(names, to_ratio(values), strict=True)))
        predicted = predicted.with_columns(pl.col("^.*lower$").clip(lower_bound=0))
        more, drawn = report.curve(grid, predicted, pairs.counts.ratios(), RATIO, "each ratio")
        tables, charts = tables + more, charts + drawn
    headline = report.typical_sentence(pairs, typical, RATIO)
    headline += report.effect_sentences(coefficients, "The ratio")
    rows = [
        coefficients.drop("p_value", "p_one_sided"),
        estimates("p_value", covariates.names, coefficients["p_value"]),
        estimates("p_one_sided", covariates.names, coefficients["p_one_sided"]),
        estimates("residual_sd", [""], line.sd),
        estimates("r_squared", [""], line.r_squared),
        typical,
        ratios.estimates,
    ]
    return replace(
        ratios,
        estimates=pl.concat(rows, how="diagonal"),
        tables=[*tables, *ratios.tables, *scale_tables(covariates)],
        charts=charts,
        warnings=[*ratios.warnings, *_warnings(pairs, settings)],
        headline=headline,
        summary=f"{headline} {ratios.summary}",
        method=f"{ratios.method} {kind} on: {covariates.design.formula}.",
    )


def _coefficients(line: Regression, names: list[str]) -> pl.DataFrame:
    value, lower, upper = line.interval(np.eye(len(names)))
    se = np.sqrt(np.diag(line.covariance))
    below = stdtr(line.df, np.divide(value, se, out=np.full_like(se, np.nan), where=se > 0))
    return estimates("coefficient", names, value, se=se, lower=lower, upper=upper).with_columns(
        p_value=2 * np.minimum(below, 1 - below), p_one_sided=below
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
