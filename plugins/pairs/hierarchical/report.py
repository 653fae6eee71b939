"""What the relative and the absolute model both report."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import altair as alt
import numpy as np
import polars as pl
from scipy.ndimage import gaussian_filter1d

from cwtkit import Chart, Column, Data, Result, Table
from cwtkit.toolkit import INTERCEPT, listed

from ..covariates import Covariates, Grid
from ..release_sets import Floats
from ..report import LIMITS, estimates
from . import mcmc
from .checks import Fit
from .comparison import model_table, ranking
from .posterior import Posterior, Quantity
from .settings import HierarchicalSettings

_MOST_PANELS = 16
_BINS = 80


def finish(
    result: Result,
    posterior: Posterior,
    fit: Fit,
    description: str,
    data: Data,
    settings: HierarchicalSettings,
) -> Result:
    """A model's own results, with the posterior, its checks and the comparison added."""
    coefficients, dic = posterior["coefficient"], fit.dic()
    negative = (coefficients.draws < 0).mean(axis=(0, 1))
    rows = pl.concat(
        [
            posterior.estimates(),
            estimates("probability_negative", coefficients.terms, negative),
            dic,
            result.estimates,
        ],
        how="diagonal",
    )
    converged = result.converged and not posterior.failures
    if posterior.failures:
        rows = rows.with_columns(flag=pl.lit("not converged"))
    sampling = settings.sampling
    result = replace(
        result,
        estimates=rows,
        tables=[
            *result.tables,
            *posterior.tables(),
            *fit.p_values(np.random.default_rng(settings.seed).spawn(1)[0]),
            model_table(description, rows, converged),
        ],
        warnings=[*posterior.failures, *fit.pairs.warnings, *result.warnings],
        summary=f"{result.summary}{_signs(coefficients)} DIC is {dic['estimate'][0]:,.1f}.",
        method=f"{result.method} The posterior was sampled with NumPyro's NUTS: {sampling.chains} "
        f"chains of {sampling.draws:,} draws, after {sampling.warmup:,} of warm-up. Estimates are "
        "posterior means, with central 95% credible intervals.",
        left_out=fit.pairs.left_out,
        converged=converged,
    )
    if settings.compare:
        ranked = ranking(result, {name: data.result(name) for name in settings.compare})
        result = replace(result, tables=[ranked, *result.tables])
    return fit.pairs.stamp(result)


def _signs(coefficients: Quantity) -> str:
    """The probability of a negative effect, if there are few enough covariates for a sentence."""
    negative = zip(coefficients.terms, (coefficients.draws < 0).mean(axis=(0, 1)), strict=True)
    each = [f"{_percentage(share)} for {term}" for term, share in negative if term != INTERCEPT]
    if not 0 < len(each) <= 3:
        return ""
    return f" The probability that the coefficient is negative is {listed(each)}."


def _percentage(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def parameter_table(parts: Sequence[tuple[str, Quantity]], caption: str) -> Table:
    """The main parameters, each under the name of the part of the model that it belongs to."""
    frame = pl.concat(
        quantity.summary.select(
            pl.lit(part).alias("part"),
            pl.exclude("quantity"),
            probability_negative=pl.when(pl.lit(quantity.name.endswith("coefficient"))).then(
                pl.Series((quantity.draws < 0).mean(axis=(0, 1)))
            ),
        )
        for part, quantity in parts
    )
    return Table(
        "coefficients",
        frame,
        caption=f"Posterior means and 95% credible intervals. {caption}",
        columns={
            "part": Column("Of"),
            "term": Column("Term"),
            "estimate": Column("Mean", "#.3g", LIMITS),
            "se": Column("Standard deviation", "#.3g"),
            "probability_negative": Column("Probability negative", ".2f"),
        },
    )


def typical(
    name: str,
    posterior: Posterior,
    covariates: Covariates,
    inverse_link: Callable[[Floats], Floats],
) -> pl.DataFrame:
    """The median release at the mean of the covariates. Its estimate is the posterior median."""
    draws = inverse_link(posterior["coefficient"].draws @ covariates.matrix.mean(axis=0))
    return estimates(name, [""], **(mcmc.summary(draws) | {"estimate": np.median(draws)}))


def predictions(
    grid: Grid, posterior: Posterior, inverse_link: Callable[[Floats], Floats], seed: int
) -> pl.DataFrame:
    """The median release along a covariate, and the mean and 95% range of new releases."""
    line = mcmc.pooled(posterior["coefficient"].draws) @ grid.matrix.T
    lower, middle, upper = inverse_link(np.quantile(line, [0.025, 0.5, 0.975], axis=0))
    columns = {"estimate": middle, "lower": lower, "upper": upper}
    for sds in posterior.among("random_effect_sd"):
        sd = mcmc.pooled(sds.draws)[:, :1]
        scatter = sd * np.random.default_rng(seed).standard_normal(sd.shape)
        new = inverse_link(np.concatenate([line + scatter, line - scatter]))
        lower, upper = np.quantile(new, [0.025, 0.975], axis=0)
        columns |= {"mean": new.mean(axis=0), "prediction_lower": lower, "prediction_upper": upper}
    return pl.DataFrame(columns)


def densities(quantities: Sequence[Quantity]) -> Chart:
    """A panel for each of the first few parameters."""
    labels = {"coefficient": "{}", "random_effect_sd": "Random effect SD: {}", "shock": "Shock"}
    parameters = [
        (labels[quantity.name].format(term), quantity.draws[..., position].ravel())
        for quantity in quantities
        for position, term in enumerate(quantity.terms)
    ]
    shown = parameters[:_MOST_PANELS]
    frame = pl.concat(_density(draws).with_columns(parameter=pl.lit(name)) for name, draws in shown)
    area = (
        alt.Chart(frame, width=260, height=80)
        .mark_area(opacity=0.35, line=True)
        .encode(
            alt.X("value:Q", title=None, scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=5)),
            alt.Y("density:Q", axis=None),
            alt.Facet("parameter:N", columns=2, sort=[name for name, _ in shown], title=None),
        )
        .resolve_scale(x="independent", y="independent")
    )
    some = f"the first {len(shown)} of " * (len(shown) < len(parameters))
    return Chart(
        "densities",
        area,
        caption=f"Posterior densities of {some}the coefficients and random effect standard "
        "deviations.",
        alt="A density curve for each parameter. The table of posterior means gives their ranges.",
    )


def _density(draws: Floats) -> pl.DataFrame:
    """A smoothed histogram of all but the most extreme draws."""
    low, high = np.quantile(draws, [0.001, 0.999])
    density, edges = np.histogram(draws, _BINS, (low, high), density=True)
    middles = (edges[1:] + edges[:-1]) / 2
    smooth = pl.Series(gaussian_filter1d(density, 2.5)).round_sig_figs(3)
    return pl.DataFrame({"value": pl.Series(middles).round_sig_figs(6), "density": smooth})


def against_limit(quantity: Quantity, limit: float, setting: str) -> list[str]:
    """A warning if a uniform prior's upper limit cuts off part of a posterior."""
    pressed = quantity.summary.filter(pl.col("upper") > 0.95 * limit)["term"]
    if pressed.is_empty():
        return []
    return [
        f"The prior's upper limit of {limit:g} holds down {quantity.name} for {listed(pressed)}, "
        f"which can bias the other estimates. Raise priors.{setting} if higher values are possible."
    ]
