"""The fitted mean of each level of a factor, and its difference from the baseline's."""

import numpy as np
import polars as pl

from cwtkit.toolkit import Variable, columns_of

from .fitting import Fit


def compared_factor(fit: Fit) -> Variable | None:
    """The factor that the formula is about: its first term, passing over factors of years.

    It must be made from one column that nothing else reads, or the rest could not be held alike.
    """
    variables = [fit.design.variables[name] for name in fit.design.formula.variables]
    wanted = [v for v in variables if not (v.levels and v.label.endswith("_year"))] or variables
    if not wanted or not wanted[0].levels:
        return None
    factor, columns = wanted[0], columns_of(wanted[0].name)
    of_others = {name for v in variables if v is not factor for name in columns_of(v.name)}
    return factor if len(columns) == 1 and columns[0] not in of_others else None


def group_means(fit: Fit, factor: Variable) -> pl.DataFrame:
    """Each level's mean had every point been of that level, so that other terms are held alike."""
    frame, (column,) = fit.design.frame, columns_of(factor.name)
    level = factor.values(frame).astype(np.intp)
    examples = frame[column].gather(np.unique(level, return_index=True)[1])
    rows = fit.rows_at(column, examples)
    means, differences = fit.posterior.of(rows), fit.posterior.of(rows - rows[0])
    lower, upper = map(fit.natural, means.limits)
    least, most = differences.limits
    contrast = pl.col("difference", "difference_lower", "difference_upper")
    return (
        pl.DataFrame({"level": factor.levels, "points": np.bincount(level)})
        .with_columns(estimate=fit.natural(means.mean), lower=lower, upper=upper)
        .with_columns(difference=differences.mean, difference_lower=least, difference_upper=most)
        .with_columns(pl.when(pl.col("level") != factor.levels[0]).then(contrast))
    )
