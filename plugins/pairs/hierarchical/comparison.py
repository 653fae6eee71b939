"""Which model the data favour: by DIC, and by the probability that a term belongs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import expit

from cwtkit import Column, CwtkitError, Result, Table
from cwtkit.toolkit import INTERCEPT, Floats, estimates

from ..covariates import Covariates
from .mcmc import log_bayes_factor

_PRIOR_SDS = (0.1, 0.3, 1.0, 3.0, 10.0, 100.0)


def with_inclusion(
    result: Result,
    covariates: Covariates,
    set_of: NDArray[np.intp],
    draws: Mapping[str, Floats],
    prior_variance: float,
) -> Result:
    """The result with the posterior probability that each term belongs, from even prior odds, for
    the model's prior and for narrower ones. `draws` have their chains end to end."""
    means, covariances = _conditional_normals(covariates.matrix, set_of, draws, prior_variance)
    widths = [sd for sd in _PRIOR_SDS if sd**2 < prior_variance] + [prior_variance**0.5]
    rows = []
    for term, j in covariates.design.terms.items():
        if term != INTERCEPT:
            own = means[:, j], covariances[:, j][..., j]
            rows += [(term, sd, log_bayes_factor(*own, prior_variance, sd**2)) for sd in widths]
    if not rows:
        return result
    schema = {"term": pl.String, "prior_sd": pl.Float64, "log_bayes_factor": pl.Float64}
    frame = pl.DataFrame(rows, schema, orient="row")
    frame = frame.with_columns(probability=expit(frame["log_bayes_factor"].to_numpy()))
    table = Table(
        "inclusion",
        frame,
        caption="The model with each term against the model without it, from even prior odds. "
        "A prior much wider than the effect favours leaving the term out, so read the row "
        "whose width is a plausible size of effect. A term's last row is the prior of this fit.",
        columns={
            "term": Column("Term"),
            "prior_sd": Column("Prior standard deviation", ",.6g"),
            "probability": Column("Probability that the term belongs", ".2%"),
        },
    )
    as_fitted = frame.unique("term", keep="last", maintain_order=True)
    belongs = estimates("inclusion_probability", as_fitted["term"], as_fitted["probability"])
    return replace(
        result, estimates=pl.concat([result.estimates, belongs]), tables=[*result.tables, table]
    )


def _conditional_normals(
    matrix: Floats, set_of: NDArray[np.intp], draws: Mapping[str, Floats], prior_variance: float
) -> tuple[Floats, Floats]:
    """Normal distributions whose mixture is the coefficients' posterior.

    Given the random effects and their variance, the coefficients are those of a linear regression.
    Without random effects the counts alone decide, and the posterior is close to one normal.
    """
    coefficients = draws["coefficient"]
    if "deviation" not in draws:
        return coefficients.mean(axis=0)[None], np.atleast_2d(np.cov(coefficients.T))[None]
    effects = coefficients @ matrix.T + draws["deviation"]
    variance = draws["loadings"][:, -1:, -1:] ** 2
    information, score = matrix.T @ matrix / variance, (effects @ matrix)[..., None] / variance
    if "set_sd" in draws:  # take out what the releases of a set have in common
        member = (set_of[:, None] == np.unique(set_of)).astype(float)
        among, sums = draws["set_sd"][..., None] ** 2, matrix.T @ member
        common = sums * among / (variance + member.sum(axis=0) * among) / variance
        information = information - common @ sums.T
        score = score - common @ (effects @ member)[..., None]
    prior = np.eye(matrix.shape[1]) / prior_variance
    covariances = np.linalg.inv(information + prior).astype(float)
    return (covariances @ score)[..., 0], covariances


def ranking(own: Result, others: Mapping[str, Result]) -> Table:
    """Analyses in order of DIC, as in Table 3 of Newman and Brandes (2010)."""
    rows = [_table(own, "model").with_columns(analysis=pl.lit("this analysis"))]
    for name, other in others.items():
        if not {"model", "p_values"} <= {table.name for table in other.tables}:
            raise CwtkitError(f'compare names "{name}", which is not a hierarchical analysis.')
        if not _counts(other).equals(_counts(own)):
            raise CwtkitError(
                f'compare names "{name}", which was fitted to other recoveries, so its DIC says '
                "nothing about this model. Give both the same releases and recovery_types, "
                "and count tags in both or in neither."
            )
        rows.append(_table(other, "model").with_columns(analysis=pl.lit(name)))
    frame = pl.concat(rows, how="vertical_relaxed").sort("dic", maintain_order=True)
    return Table(
        "comparison",
        frame.with_columns(dic_above_best=pl.col("dic") - pl.col("dic").min()),
        caption="Models by DIC. Lower is better, and a difference under about 2 is no evidence. "
        "The coefficient is that of each formula's first covariate.",
        columns={
            "analysis": Column("Analysis"),
            "model": Column("Model"),
            "coefficient": Column("Coefficient", "#.3g"),
            "probability_negative": Column("Probability negative", ".2f"),
            "sd": Column("Random effect SD", ".2f"),
            "dic": Column("DIC", ",.1f"),
            "dic_above_best": Column("Above best", ",.1f"),
        },
    )


def model_table(description: str, rows: pl.DataFrame, converged: bool) -> Table:
    """This model's row in a comparison."""

    def first(quantity: str) -> pl.Expr:
        wanted = (pl.col("quantity") == quantity) & (pl.col("term") != INTERCEPT)
        return pl.col("estimate").filter(wanted).first()

    row = rows.select(
        model=pl.lit(description),
        coefficient=first("coefficient"),
        probability_negative=first("probability_negative"),
        sd=first("random_effect_sd"),
        dic=first("dic"),
        flag=pl.lit(None if converged else "not converged", pl.String),
    )
    return Table("model", row, section=None)


def _table(result: Result, name: str) -> pl.DataFrame:
    return next(table.frame for table in result.tables if table.name == name)


def _counts(result: Result) -> pl.DataFrame:
    cells = _table(result, "p_values")
    tags = cells.get_column("tags", default=cells["recovered"].alias("tags"))
    counts = cells.select("release", "stage", "tagged", "recovered", tags)
    return counts.sort(pl.all())
