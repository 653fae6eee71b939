"""Hatchery fish and their share at each place, in all and by source."""

from dataclasses import dataclass

import polars as pl

from cwtkit.toolkit import caveats, flags

from .model import least_squares
from .tags import Sample

EXPANSION, HINRICHSEN = "production expansion", "Hinrichsen"
OVER_ALL = "over 100%"
SOME_SOURCES = "some sources only"
PART_COVERED = "part has no total or no sample"
NO_TAGS = "no tags found"
CLIPS_UNUSED = "clips not used"
MEANINGS = {
    OVER_ALL: "the tags stand for more fish than the total, by chance or because one is wrong",
    SOME_SOURCES: "over a tenth of the tags read there are of releases that are not counted here",
    PART_COVERED: "over a tenth of the fish were in strata that are left out for that reason",
    NO_TAGS: "no tag of the selected releases matches the place and year",
    CLIPS_UNUSED: "the releases' clips are not known, or cannot explain the untagged clipped fish",
}
PLACE = ("place_id", "run_year", "spawner", "species", "run", "site", "site_code", "fishery")
_Z = 1.959964


@dataclass(frozen=True, eq=False)
class Shares:
    places: pl.DataFrame
    sources: pl.DataFrame
    """By place and program."""


def estimate_shares(sample: Sample) -> Shares:
    # Where there is a total, only the tags of the strata in it count.
    inside = pl.col("counted") | pl.col("total").is_null()
    tags = sample.tags.with_columns(
        fish_outside=pl.when(~inside).then("fish").otherwise(0.0).sum().over("place_id"),
        method=pl.lit(EXPANSION),
        shared=0.0,
    ).with_columns(
        pl.when(inside).then(name).otherwise(0.0).alias(name)
        for name in ("tags", "unexpanded", "fish", "variance")
    )
    tags = tags.with_columns(expanded_fish="fish")
    with_clips = pl.col("clipped_untagged").is_not_null() & pl.col("tag_code").is_not_null()
    counted = tags.filter(with_clips).partition_by("place_id", maintain_order=True)
    tags = pl.concat([tags.filter(~with_clips), *map(_with_clips, counted)])

    found = tags.filter(pl.col("fish") > 0)
    inherited = caveats.flags_by(found.select("place_id", "flag", tagged="fish"), "place_id")
    places = caveats.with_flags(_summed(tags, []), inherited)
    sources = _summed(found, ["hatchery", "program"])
    sources = sources.drop("flag").join(places.select("place_id", "flag"), on="place_id")
    return Shares(places.sort("place_id"), sources.sort("place_id", "program", "hatchery"))


def _with_clips(tags: pl.DataFrame) -> pl.DataFrame:
    """One place by Hinrichsen's estimator. Codes with no clipped tags keep their expansion."""
    seen = tags.filter(pl.col("tags") > 0)
    clipped = tags["tagged_clipped"].gt(0).fill_null(False) & (tags["tags"] > 0)
    some = tags.filter(clipped)
    unknown = some["untagged_clipped"].has_nulls() or some["released"].has_nulls()
    if unknown or seen["tagged_clipped"].has_nulls() or some.is_empty():
        return tags
    sources = least_squares(
        (some["tags"] - some["unclipped_tags"]).to_numpy(),
        ((some["tagged_clipped"] + some["untagged_clipped"]) / some["released"]).to_numpy(),
        (some["untagged_clipped"] / some["tagged_clipped"]).to_numpy(),
        rate=tags["sampled"][0] / tags["total"][0],
        clipped_untagged=tags["clipped_untagged"][0],
    )
    if sources is None:
        return tags
    some = some.with_columns(
        fish=sources.fish, variance=sources.variance, shared=sources.shared, unexpanded=0.0
    )
    return pl.concat([some, tags.filter(~clipped)]).with_columns(method=pl.lit(HINRICHSEN))


def _summed(tags: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    fish, total, sampled = pl.col("hatchery_fish"), pl.col("total"), pl.col("sampled")
    sums = tags.group_by(*PLACE, *by, maintain_order=True).agg(
        pl.first("total", "sampled", "clipped_untagged", "method"),
        pl.first("total_left_out", "fish_outside", "decoded", "tags_loaded", "tags_of_others"),
        pl.sum("tags", "unexpanded", "expanded_fish"),
        hatchery_fish=pl.when(pl.sum("fish") > 0).then(pl.sum("fish")),
        variance=pl.when(~pl.col("variance").has_nulls()).then(
            (pl.sum("variance") - pl.sum("shared") ** 2).clip(0)
        ),
    )
    share, variance = fish / total, pl.col("variance")
    # The sample's size is known, so its chance variation is no part of the share's error.
    of_size = (share**2 * (1 - sampled / total) / sampled).fill_null(0)
    of_fish = variance / total**2
    share_se = pl.when(of_fish > of_size).then(of_fish - of_size).otherwise(of_fish).sqrt()

    read = pl.max_horizontal("decoded", "tags_loaded")
    ours = pl.col("tags_loaded") - pl.col("tags_of_others")
    marks = {
        flags.TAGS_LEFT_OUT: pl.col("unexpanded") > flags.TRACE * pl.col("tags"),
        SOME_SOURCES: ours < (1 - flags.TRACE) * read,
        PART_COVERED: (pl.col("fish_outside") > flags.TRACE * fish.fill_null(0))
        | (pl.col("total_left_out") > flags.TRACE * total),
        OVER_ALL: share > 1,
        NO_TAGS: fish.is_null() & (pl.col("tags") == 0) & (pl.col("fish_outside") == 0),
        CLIPS_UNUSED: (pl.col("clipped_untagged") + fish).is_not_null()
        & (pl.col("method") == EXPANSION),
    }
    lower, upper = _limits(share, share_se)
    fish_lower, fish_upper = _limits(fish, variance.sqrt())
    return sums.select(
        *PLACE,
        *by,
        "method",
        "total",
        "sampled",
        "tags",
        "hatchery_fish",
        pl.when(fish > 0).then(variance.sqrt()).alias("hatchery_fish_se"),
        fish_lower.alias("hatchery_fish_lower"),
        fish_upper.alias("hatchery_fish_upper"),
        share.alias("share"),
        pl.when(fish > 0).then(share_se).alias("share_se"),
        lower.alias("share_lower"),
        pl.when(share <= 1).then(upper.clip(None, 1)).otherwise(upper).alias("share_upper"),
        (pl.col("expanded_fish") / total).replace(0, None).alias("share_by_expansion"),
        flags.merged(*(pl.when(mark).then(pl.lit(flag)) for flag, mark in marks.items())),
    )


def _limits(estimate: pl.Expr, se: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """95% limits on the log scale."""
    reach = (_Z * se / estimate).exp()
    return estimate / reach, estimate * reach
