"""Contributions to fisheries, with the variance of Bernard and Clark (1996).

For m tags of a release in a stratum, with expansion w and tagged share theta, and with G(x) the
squared coefficient of variation of x:

    r = m w / theta
    var(r) = r^2 (1 - (1 - G(p)) (1 - G(N)) (1 - G(1 / theta))),  G(p) = (1 - theta / w) / m

The releases in a stratum share the error of its catch N, and the strata of a release share the
error of its theta, so sums have covariances too.
"""

from collections.abc import Sequence
from statistics import NormalDist

import polars as pl

from ..fisheries import fisheries
from ..settings import VpaSettings

_Z = NormalDist().inv_cdf(0.975)


def contributions(catch: pl.DataFrame, keys: Sequence[str], settings: VpaSettings) -> pl.DataFrame:
    """The landed catch of tagged fish and of all fish, for each of the keys and fishery group."""
    names = [fishery.name for fishery in fisheries(settings)]
    groups = pl.Series(names, dtype=pl.Enum(list(dict.fromkeys(names))))
    keys = [*keys, "fishery"]
    theta, estimated = pl.col("tagged_share"), pl.col("estimated")
    catch = catch.with_columns(
        fishery=groups[catch["fishery_number"]],
        tagged_catch=estimated,
        tagged_catch_variance=pl.col("variance"),
        total_catch=estimated / theta,
        total_catch_variance=(pl.col("variance") + (1 - theta) * estimated) / theta**2,
        unknown_share=theta.is_null(),
    )
    sums = catch.group_by(keys).agg(
        pl.col("^(tagged|total)_catch.*$").sum(), pl.sum("tags"), pl.any("unknown_share")
    )

    g_catch, g_share = settings.errors.sampling_fraction**2, settings.errors.tagged_share**2
    for name, g_theta in (("tagged_catch", 0), ("total_catch", g_share)):
        variance = pl.col(f"{name}_variance") * (1 - g_catch) * (1 - g_theta)
        for weight, sharing in (
            (g_catch, ["stratum"]),
            (g_theta, ["code"]),
            (-g_catch * g_theta, ["stratum", "code"]),
        ):
            if weight:
                squares = "_".join([name, *sharing])
                shared = catch.group_by(*keys, *sharing).agg(pl.sum(name))
                shared = shared.group_by(keys).agg(pl.col(name).pow(2).sum().alias(squares))
                sums = sums.join(shared, on=keys, nulls_equal=True)
                variance += weight * pl.col(squares)
        sums = sums.with_columns(variance.clip(0).sqrt().alias(f"{name}_se"))

    known = pl.when(~pl.col("unknown_share"))
    sums = sums.with_columns(known.then(pl.col("total_catch", "total_catch_se")).name.keep())
    return sums.sort(keys).select(
        *keys[:-1],
        pl.col("fishery").cast(pl.String),
        "tags",
        *_with_limits("tagged_catch"),
        *_with_limits("total_catch"),
    )


def _with_limits(name: str) -> list[pl.Expr]:
    """Log-normal limits, which stay above zero when there are few tags."""
    fish, se = pl.col(name), pl.col(f"{name}_se")
    factor = (_Z * ((se / fish) ** 2).log1p().sqrt()).exp()
    lower, upper = fish / factor, fish * factor
    return [fish, se, lower.alias(f"{name}_lower"), upper.alias(f"{name}_upper")]
