"""Limits for rates, and for their means over a program's broods."""

import polars as pl
from scipy.special import ndtri, stdtrit

Z = float(ndtri(0.975))


def student(replicates: pl.Expr) -> pl.Expr:
    """The multiplier for the 95% limits of a mean. It is NaN for a single replicate."""
    return replicates.map_batches(
        lambda n: pl.Series(stdtrit(n.to_numpy() - 1.0, 0.975)), return_dtype=pl.Float64
    )


def rate_limits(name: str, multiplier: pl.Expr | float = Z) -> list[pl.Expr]:
    """`<name>_lower` and `<name>_upper` from `<name>_se`, on the scale of log odds."""
    rate = pl.col(name)
    spread = (multiplier * pl.col(f"{name}_se") / (rate * (1 - rate))).exp()
    return [
        (rate / (rate + (1 - rate) * spread)).alias(f"{name}_lower"),
        (rate / (rate + (1 - rate) / spread)).alias(f"{name}_upper"),
    ]


def mean_of(name: str) -> list[pl.Expr]:
    """For an aggregation: a mean, and its error from the scatter, or from counting if larger."""
    scatter = pl.col(name).std() / pl.len().sqrt()
    counting = (pl.col(f"{name}_se") ** 2).sum().sqrt() / pl.len()
    return [pl.mean(name), pl.max_horizontal(scatter, counting).alias(f"{name}_se")]
