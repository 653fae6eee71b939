"""What a fitted model says: coefficients, relative survival, contribution rates and residuals."""

import numpy as np
import polars as pl
from scipy.sparse import csr_array, eye_array

from cwtkit.toolkit import Floats, Variable, columns_of, level_names, unit_deviance

from .model import Model, exposure
from .variation import REPLICATE, SAME_COUNT

NOT_ESTIMABLE = "not estimable"


def coefficients(model: Model) -> pl.DataFrame:
    terms = {column: term for term, columns in model.design.terms.items() for column in columns}
    known = ~(model.aliased | model.infinite)
    estimate = np.where(known, model.coefficients, np.nan)
    se, half_width = np.where(known, model.errors(csr_array(eye_array(len(known)))), np.nan)
    flag = np.select([model.aliased, model.infinite], ["aliased", "not finite"], "")
    frame = pl.DataFrame({"term": model.design.columns, "effect": list(terms.values())})
    return frame.with_columns(
        estimate=estimate,
        se=se,
        lower=estimate - half_width,
        upper=estimate + half_width,
        flag=pl.Series(flag).replace("", None),
    ).fill_nan(None)


def interacts(model: Model, column: str) -> bool:
    """Whether a factor's effect differs between strata."""
    reading = [t for t in model.design.formula.terms if any(column in columns_of(v) for v in t)]
    return [len(term) for term in reading] != [1]


def relative_survival(model: Model, factor: Variable) -> pl.DataFrame:
    """Each level's contribution rate over the baseline's, in the same strata.

    Without interactions this is exp(coefficient), the paper's index. With them that index holds
    only where every other factor is at its baseline, and is kept as `main_effect`.
    """
    design, (column,) = model.design, columns_of(factor.name)
    levels = design.frame.select(pl.col(column).unique().sort()).to_series()
    names = level_names(levels)
    baseline = names.to_list().index(factor.levels[0])

    if interacts(model, column):
        ratio, gradients, partial = _standardised(model, levels, baseline)
    else:
        rows = design.encode(design.frame.head(1).drop(column).join(levels.to_frame(), how="cross"))
        gradients = rows - rows[[baseline] * len(levels)]
        ratio, partial = model.rates(gradients), [False] * len(levels)

    main = coefficients(model).select("term", main_effect=pl.col("estimate").exp())
    is_baseline = pl.col("level") == factor.levels[0]
    estimate = pl.col("estimate")
    return (
        _with_interval(model, ratio, gradients)
        .with_columns(level=names, partial=pl.Series(partial))
        .with_columns(term=pl.lit(f"{factor.label}[") + pl.col("level") + "]")
        .join(main, on="term", how="left", maintain_order="left")
        .select(
            "level",
            "estimate",
            pl.when(~is_baseline).then(pl.col("se", "lower", "upper")),
            main_effect=pl.when(is_baseline)
            .then(1.0)
            .otherwise("main_effect" if design.formula.intercept else None),
            flag=pl.when(estimate.is_null())
            .then(pl.lit(NOT_ESTIMABLE))
            .when(estimate == 0)
            .then(pl.lit("no tags"))
            .when("partial")
            .then(pl.lit("fewer strata")),
        )
    )


def _standardised(
    model: Model, levels: pl.Series, baseline: int
) -> tuple[Floats, csr_array, list[bool]]:
    """Predict every stratum as if all its fish were of each level, and compare the totals.

    A level is compared with the baseline on the strata where the model can predict both.
    """
    design = model.design
    others = [name for name in design.formula.columns if name != levels.name]
    patterns = design.frame.group_by(others or pl.lit(1), maintain_order=True).agg(
        _fish=pl.col("tagged").sum()
    )

    def predict(level: int) -> tuple[csr_array, Floats]:
        rows = design.encode(patterns.join(levels[level : level + 1].to_frame(), how="cross"))
        return rows, model.rates(rows) * patterns["_fish"].to_numpy()

    reference_rows, reference = predict(baseline)
    ratios = np.full(len(levels), np.nan)
    gradients = np.zeros((len(levels), len(model.coefficients)))
    partial = []
    for level in range(len(levels)):
        rows, fish = predict(level)
        shared = ~np.isnan(fish + reference)
        own, other = np.where(shared, fish, 0.0), np.where(shared, reference, 0.0)
        partial.append(bool(np.nansum(fish[~shared]) + np.nansum(reference[~shared]) > 0))
        if other.any():
            ratios[level] = own.sum() / other.sum()
        if other.any() and own.any():
            gradients[level] = rows.T @ own / own.sum() - reference_rows.T @ other / other.sum()
    return ratios, csr_array(gradients), partial


def contribution_rates(model: Model, by: str | None) -> pl.DataFrame:
    """Fish recovered per tagged fish, summed over the strata modelled, for each level of `by`."""
    cells = model.design.frame.with_columns(_level=pl.col(by) if by else pl.lit(""))
    levels = (
        cells.group_by("_level")
        .agg(
            releases=pl.col("tag_code").n_unique(),
            tagged=pl.col("tagged").filter(pl.col("tag_code").is_first_distinct()).sum(),
            observed=pl.col("observed").sum(),
        )
        .sort("_level")
    )
    level = cells["_level"].rank("dense").cast(pl.Int64).to_numpy() - 1
    fish = model.mean / cells["sampling_fraction"].to_numpy()
    totals = np.bincount(level, fish)
    shares = fish / np.where(totals > 0, totals, 1.0)[level]
    gradients = csr_array((shares, (level, np.arange(len(level))))) @ model.design.matrix
    rates = _with_interval(model, totals / levels["tagged"].to_numpy(), gradients)
    names = level_names(levels["_level"]).alias("level")
    return levels.select(names, pl.exclude("_level")).hstack(rates)


def fitted(model: Model) -> pl.DataFrame:
    """The table that was fitted, with each row's fit and residuals."""
    design, mean = model.design, model.mean
    rates = mean / exposure(design)
    log_se = np.where(mean > 0, model.errors(design.matrix)[0], np.nan)
    deviances = np.zeros(len(mean))
    deviances[mean > 0] = unit_deviance(model.observed[mean > 0], mean[mean > 0], model.shape)
    return design.frame.drop(REPLICATE, SAME_COUNT, strict=False).with_columns(
        fitted=mean,
        contribution_rate=rates,
        contribution_rate_se=pl.Series(rates * log_se).fill_nan(None),
        residual=model.observed - mean,
        pearson_residual=model.pearson_residuals,
        deviance_residual=np.sign(model.observed - mean) * np.sqrt(deviances),
    )


def _with_interval(model: Model, estimate: Floats, gradients: csr_array) -> pl.DataFrame:
    """Delta-method errors of positive estimates, from the gradients of their logs."""
    log_se, half_width = np.where(estimate > 0, model.errors(gradients), np.nan)
    with np.errstate(over="ignore"):
        spread = np.exp(half_width)
    upper = estimate * np.where(np.isfinite(spread), spread, np.nan)
    frame = pl.DataFrame({"estimate": estimate, "se": estimate * log_se})
    return frame.with_columns(lower=estimate / spread, upper=upper).fill_nan(None)
