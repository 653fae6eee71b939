"""The return-rate test, its pooling over groups, and exploitation of the unclipped side.

Each function gives expressions on a frame with a row per group. For each side it has `released`,
`escapement` and `sampling_variance`, named as in `released_clipped` and `released_unclipped`.
"""

import polars as pl
from scipy.special import chdtrc, ndtr

from ..intervals import Z, rate_limits, student

METHODS = ("paired_release", "paired_escapement", "equal_survival")


def return_rate(side: str) -> tuple[pl.Expr, pl.Expr]:
    """p = E/R, and its variance: p(1 - p)/R for survival, and Σw(w - 1)/R² for sampling."""
    released = pl.col(f"released_{side}").cast(pl.Float64)
    rate = pl.col(f"escapement_{side}") / released
    return rate, rate * (1 - rate) / released + pl.col(f"sampling_variance_{side}") / released**2


def return_test(groups: pl.DataFrame) -> pl.DataFrame:
    """The z test of equal return rates, and their ratio where both sides have spawners."""
    (p_m, v_m), (p_u, v_u) = return_rate("clipped"), return_rate("unclipped")
    both = (p_m > 0) & (p_u > 0)
    tail = (-pl.col("z").abs()).map_batches(lambda z: pl.Series(ndtr(z.to_numpy())), pl.Float64)
    return groups.with_columns(
        return_clipped=p_m,
        return_unclipped=p_u,
        lambda_release=pl.col("released_unclipped") / pl.col("released_clipped"),
        lambda_escapement=pl.when(both).then(
            pl.col("escapement_unclipped") / pl.col("escapement_clipped")
        ),
        z=(p_u - p_m) / (v_u + v_m).sqrt(),
        ratio=pl.when(both).then(p_u / p_m),
        log_se=pl.when(both).then((v_u / p_u**2 + v_m / p_m**2).sqrt()),
    ).with_columns(*_ratio_limits("ratio", "log_se", Z), p_value=2 * tail)


def pooled_ratios(groups: pl.DataFrame) -> pl.DataFrame:
    """Each program's mean log ratio, weighted by inverse variance, and with random effects.

    The variance between groups, τ², is DerSimonian and Laird's, from Cochran's Q. The
    random-effects error is Hartung and Knapp's, but never under the usual one, with Student's t.
    """
    y, n = pl.col("ratio").log(), pl.len()
    counting = 1 / pl.col("log_se") ** 2

    def mean(weight: pl.Expr) -> pl.Expr:
        return (weight * y).sum() / weight.sum()

    def scatter(weight: pl.Expr) -> pl.Expr:
        return (weight * (y - mean(weight)) ** 2).sum()

    excess = (scatter(counting) - (n - 1)) / (counting.sum() - (counting**2).sum() / counting.sum())
    between = pl.when(n > 1).then(excess.clip(0))
    random = 1 / (pl.col("log_se") ** 2 + pl.col("between"))
    return (
        groups.with_columns(between=between.over("program"))
        .group_by("program")
        .agg(
            groups=n,
            pooled=mean(counting).exp(),
            pooled_log_se=counting.sum() ** -0.5,
            q=pl.when(n > 1).then(scatter(counting)),
            between_sd=pl.first("between").sqrt(),
            random=mean(random).exp(),
            random_log_se=((scatter(random) / (n - 1)).clip(1) / random.sum()).sqrt(),
        )
        .with_columns(
            *_ratio_limits("pooled", "pooled_log_se", Z),
            *_ratio_limits("random", "random_log_se", student(pl.col("groups"))),
            q_p_value=pl.struct("groups", "q").map_batches(_chance_of_q, return_dtype=pl.Float64),
        )
    )


def exploitation(groups: pl.DataFrame) -> pl.DataFrame:
    """Exploitation of the clipped side, and of the unclipped by each method.

    `catch` is the clipped catch, and `deaths` is that with only the release mortality of its
    selective part. The paired ratio λ turns `deaths` into unclipped fish. Errors are by the delta
    method, from the `_variance` of each.
    """
    catch, deaths = pl.col("catch"), pl.col("deaths")
    e_m, e_u = pl.col("escapement_clipped"), pl.col("escapement_unclipped")
    v_m, v_u = (
        e_m + pl.col("sampling_variance_clipped"),
        e_u + pl.col("sampling_variance_unclipped"),
    )
    v_catch, v_deaths = pl.col("catch_variance"), pl.col("deaths_variance")
    at_release, recovered = pl.col("lambda_release"), pl.col("catch_unclipped")

    def rate(name: str, dead: pl.Expr, v_dead: pl.Expr, live: pl.Expr, v: pl.Expr) -> list[pl.Expr]:
        se = (live**2 * v_dead + dead**2 * v).sqrt() / (dead + live) ** 2
        return [(dead / (dead + live)).alias(name), se.alias(f"{name}_se")]

    spared = e_u / (at_release * (catch + e_m))
    log_se = (v_u / e_u**2 + (v_catch + v_m) / (catch + e_m) ** 2).sqrt()
    return groups.with_columns(
        *rate("clipped_rate", catch, v_catch, e_m, v_m),
        *rate("paired_release", at_release * deaths, at_release**2 * v_deaths, e_u, v_u),
        # With λ = E_u/E_m, the unclipped spawners cancel.
        *rate("paired_escapement", deaths, v_deaths, e_m, v_m),
        equal_survival=1 - spared,
        equal_survival_se=spared * log_se,
        face_value=recovered / (recovered + e_u),
    ).with_columns(exploitation_limits(Z))


def exploitation_limits(multiplier: pl.Expr | float) -> list[pl.Expr]:
    """The equal-survival rate can be negative, so its limits are on the scale of log(1 - rate)."""
    spared = 1 - pl.col("equal_survival")
    spread = (multiplier * pl.col("equal_survival_se") / spared).exp()
    return [
        *rate_limits("clipped_rate", multiplier),
        *rate_limits("paired_release", multiplier),
        *rate_limits("paired_escapement", multiplier),
        (1 - spared * spread).alias("equal_survival_lower"),
        (1 - spared / spread).alias("equal_survival_upper"),
    ]


def _ratio_limits(name: str, log_se: str, multiplier: pl.Expr | float) -> list[pl.Expr]:
    ratio, spread = pl.col(name), (multiplier * pl.col(log_se)).exp()
    return [
        (ratio * pl.col(log_se)).alias(f"{name}_se"),
        (ratio / spread).alias(f"{name}_lower"),
        (ratio * spread).alias(f"{name}_upper"),
    ]


def _chance_of_q(rows: pl.Series) -> pl.Series:
    groups, q = (rows.struct.field(name).to_numpy() for name in ("groups", "q"))
    return pl.Series(chdtrc(groups - 1.0, q))
