"""The ratio by each type of recovery, and whether catch and escapement agree about it."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from cwtkit.toolkit import Floats

from .expansions import EXPANSION
from .selection import Pairs

# River catch is neither kind: it depends in part on where fish home.
_KINDS = {
    "ocean_catch": "catch",
    "catch": "catch",
    "escapement": "escapement",
    "inland": "escapement",
}
_ALPHA = 0.01
_MATTERS = 1.2  # a smaller factor between the two ratios is passed over


def by_recovery_type(pairs: Pairs) -> pl.DataFrame:
    """A row per type and release, with its recoveries and fraction, its reference's, and ratio."""
    found = pairs.by_type.filter(pl.col("recovered") > 0)
    fish = pl.sum("recovered").cast(pl.Float64)
    own = found.filter(~pl.col("is_reference")).group_by("recovery_type", "release").agg(fish)
    others = found.filter("is_reference").group_by("recovery_type", "pair")
    rows = (
        found.select(pl.col("recovery_type").unique().sort())
        .join(pairs.releases.select("pair", "release", "tagged"), how="cross")
        .join(pairs.references.select("pair", reference_tagged="tagged"), on="pair")
        .join(own, on=["recovery_type", "release"], how="left")
        .join(others.agg(reference_recovered=fish), on=["recovery_type", "pair"], how="left")
        .with_columns(pl.col("recovered", "reference_recovered").fill_null(0))
    )
    order = pl.col("release").cast(pl.Enum(pairs.releases["release"]))
    fraction = pl.col("recovered") / pl.col("tagged")
    reference = pl.col("reference_recovered") / pl.col("reference_tagged")
    return rows.sort("recovery_type", order).with_columns(
        fraction=fraction,
        reference_fraction=reference,
        ratio=pl.when(reference > 0).then(fraction / reference),
    )


def disagreement(pairs: Pairs) -> str:
    """A sentence, if catch and escapement give different ratios."""
    kind = pl.col("recovery_type").replace_strict(_KINDS, default=None, return_dtype=pl.String)
    adults = pairs.by_type.with_columns(kind=kind).filter(pl.col("recovered") > 0)
    if adults["kind"].drop_nulls().n_unique() < 2:
        return ""
    fish = pl.col("recovered").cast(pl.Float64)
    tagged = pairs.releases.group_by("pair").agg(pl.sum("tagged"))
    sets = (
        adults.drop_nulls("kind")
        .group_by("pair", "kind")
        .agg(
            own=fish.filter(~pl.col("is_reference")).sum() / EXPANSION,
            reference=fish.filter("is_reference").sum() / EXPANSION,
        )
        .filter(pl.len().over("pair") == 2)
        .join(tagged, on="pair")
        .join(pairs.references.select("pair", reference_tagged="tagged"), on="pair")
        .sort("pair", "kind")
    )
    if sets.is_empty():
        return ""
    own, reference, size, reference_size = (
        sets[name].to_numpy().reshape(-1, 2)
        for name in ("own", "reference", "tagged", "reference_tagged")
    )
    if (ratios := differing_ratios(own, reference, size / reference_size)) is None:
        return ""
    return (
        f"Catch and escapement disagree: catch gives a ratio of about {ratios[0]:.2f}, and "
        f"escapement {ratios[1]:.2f}."
    )


def differing_ratios(own: Floats, reference: Floats, sizes: Floats) -> Floats | None:
    """The ratios in catch and in escapement if they differ, from tags by set and kind.

    Each set gives the log of one ratio over the other. Their mean is tested against chance in the
    tags and the variation among sets. `sizes` are the releases' over their references'.
    """
    own, reference = own + 0.5, reference + 0.5
    logs = np.log(own / reference / sizes)
    variance, gaps = (1 / own + 1 / reference).sum(axis=1), logs[:, 0] - logs[:, 1]
    among = max(0, gaps.var(ddof=1) - variance.mean()) if len(gaps) > 1 else 0
    weights = 1 / (variance + among)
    means = weights @ logs / weights.sum()
    least = max(np.log(_MATTERS), ndtri(1 - _ALPHA / 2) / np.sqrt(weights.sum()))
    return np.exp(means) if abs(means[0] - means[1]) > least else None
