"""What the relative and the absolute model both report."""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import expit

from cwtkit import Chart, Data, Result, Table
from cwtkit.toolkit import INTERCEPT, Floats, estimates, listed

from .. import report
from ..covariates import Formulas, Grid, scale_tables
from ..selection import Pairs
from . import mcmc
from .charts import densities, traces
from .checks import Fit
from .comparison import model_table, ranking
from .posterior import Posterior
from .settings import HierarchicalSettings


def findings(
    posterior: Posterior,
    pairs: Pairs,
    formulas: Formulas,
    grid: Grid | None,
    settings: HierarchicalSettings,
    *,
    warnings: list[str],
    method: str,
) -> Result:
    """What the posterior says of survival."""
    # The typical release is the median one at the mean of the covariates.
    draws = _unlinked(
        posterior.draws["coefficient"] @ formulas.survival.matrix.mean(axis=0), settings
    )
    name = "typical_survival" if pairs.absolute else "typical_ratio"
    typical = mcmc.summary(name, [""], draws).with_columns(estimate=np.median(draws))
    table, chart = _by_release(posterior, pairs)
    tables, charts = [_parameter_table(posterior, settings)], [chart]
    if grid:
        predicted, means = _predictions(grid, posterior, settings), table.frame["estimate"]
        more, drawn = report.curve(pairs, grid, predicted, means, "each release's posterior mean")
        tables, charts = tables + more, charts + drawn
    headline = report.headline(pairs, typical, posterior.summaries["coefficient"])
    return Result(
        typical,
        tables=[*tables, table, *scale_tables(formulas)],
        charts=[*charts, densities(posterior), traces(posterior)],
        warnings=[*posterior.failures, *pairs.warnings, *warnings],
        headline=headline,
        summary=headline,
        method=method,
    )


def checked(
    result: Result,
    posterior: Posterior,
    fit: Fit,
    description: str,
    data: Data,
    settings: HierarchicalSettings,
) -> Result:
    """The findings with the whole posterior, its checks and the comparison of models."""
    terms, dic, sampling = posterior.terms["coefficient"], fit.dic(), settings.sampling
    negative = estimates("probability_negative", terms, posterior.negative("coefficient"))
    rows = pl.concat([posterior.estimates(), negative, dic, result.estimates])
    converged = result.converged and not posterior.failures
    if posterior.failures:
        rows = rows.with_columns(flag=pl.lit("not converged"))
    result = replace(
        result,
        estimates=rows,
        tables=[
            *result.tables,
            *posterior.tables(),
            *fit.p_values(np.random.default_rng(settings.seed).spawn(1)[0]),
            model_table(description, rows, converged),
        ],
        summary=f"{result.summary}{_signs(negative)} DIC is {dic['estimate'][0]:,.1f}.",
        method=f"{result.method} The posterior was sampled with NumPyro's NUTS: {sampling.chains} "
        f"chains of {sampling.draws:,} draws, after {sampling.warmup:,} of warm-up. Estimates are "
        "posterior means, with central 95% credible intervals.",
        converged=converged,
    )
    if settings.compare:
        ranked = ranking(result, {name: data.result(name) for name in settings.compare})
        result = replace(result, tables=[ranked, *result.tables])
    return report.finished(result, fit.pairs)


def _unlinked(values: Floats, settings: HierarchicalSettings) -> Floats:
    logit = settings.model == "absolute" or settings.link == "logit"
    return expit(values) if logit else np.exp(values)


def _by_release(posterior: Posterior, pairs: Pairs) -> tuple[Table, Chart]:
    if not pairs.absolute:
        return report.by_release(
            pairs,
            posterior.summaries["ratio"].with_columns(observed=pairs.counts.ratios()),
            "Posterior mean survival ratios, with 95% credible intervals.",
            "Posterior mean survival ratios with 95% credible intervals. A cross is the ratio of "
            "the pair's own recovery fractions. Dashed: equal survival.",
        )
    shock = float(np.mean(posterior.draws.get("shock", 1)))
    return report.by_release(
        pairs,
        posterior.summaries["survival"].with_columns(
            observed=pairs.counts.absolute_survival(shock),
            capture_rate=posterior.summaries["capture_rate"]["estimate"],
        ),
        "Posterior mean survival of each upstream release, with its 95% credible interval.",
        "Posterior mean survival with 95% credible intervals. A cross is the survival that a "
        "release's own recoveries imply, which chance can put above 1.",
    )


def _signs(negative: pl.DataFrame) -> str:
    """The probability of a negative effect, if there are few enough covariates for a sentence."""
    slopes = negative.filter(pl.col("term") != INTERCEPT).select("term", "estimate")
    if not 0 < slopes.height <= 3:
        return ""
    each = [f"{_chance(share)} for {term}" for term, share in slopes.rows()]
    return f" The probability that the coefficient is negative is {listed(each)}."


def _chance(share: float) -> str:
    """Never 0% or 100%, which a sample of draws cannot show."""
    if share > 0.99:
        return "over 99%"
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def _parameter_table(posterior: Posterior, settings: HierarchicalSettings) -> Table:
    """The main parameters, each under the name of the part of the model that it belongs to."""
    if settings.model == "absolute":
        scale, parts = "logit", report.PARTS | {"random_effect_variance": "random effect variance"}
    else:
        scale = "log or logit"
        parts = {
            "coefficient": f"{settings.link} ratio",
            "rate_mean": "logit of the reference's recovery rate",
            "random_effect_sd": "random effect SD",
            "random_effect_correlation": "random effect correlation",
            "negative_binomial_k": "negative binomial k",
        }
    signed = pl.col("quantity").str.ends_with("coefficient")
    frame = pl.concat(
        summary.select(
            pl.lit(parts[name]).alias("part"),
            pl.all(),
            probability_negative=pl.when(signed).then(pl.Series(posterior.negative(name))),
        )
        for name, summary in posterior.summaries.items()
        if name in parts
    )
    caption = (
        f"Posterior means and 95% credible intervals. Random effects are on the {scale} scale."
    )
    return report.coefficient_table(frame, caption, "Mean", "Standard deviation")


def _predictions(grid: Grid, posterior: Posterior, settings: HierarchicalSettings) -> pl.DataFrame:
    """The median release along a covariate, and the mean and 95% range of new releases."""
    line = posterior.pooled["coefficient"] @ grid.matrix.T
    lower, middle, upper = _unlinked(np.quantile(line, [0.025, 0.5, 0.975], axis=0), settings)
    columns = {"estimate": middle, "lower": lower, "upper": upper}
    if "random_effect_sd" in posterior.draws:
        sd = np.hypot(posterior.pooled["random_effect_sd"][:, :1], posterior.sd("set"))
        scatter = sd * np.random.default_rng(settings.seed).standard_normal(sd.shape)
        new = _unlinked(np.concatenate([line + scatter, line - scatter]), settings)
        lower, upper = np.quantile(new, [0.025, 0.975], axis=0)
        columns |= {"mean": new.mean(axis=0), "prediction_lower": lower, "prediction_upper": upper}
    return pl.DataFrame(columns)
