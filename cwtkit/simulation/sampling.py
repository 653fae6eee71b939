"""Sampling of catch and escapement: which of the tagged fish are seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit.simulation.life_cycle import Array
from cwtkit.simulation.sites import in_order, prefix, sampled_sites
from cwtkit.simulation.spec import Spec

SAMPLING_FIELDS = ("adclip_selective_fishery", "detection_method")


@dataclass(frozen=True)
class Landings:
    """The tagged fish that a sampler could meet. Arrays are release x age, and then fishery."""

    catch: Array
    at_home: Array
    strays: Array
    minijacks: Array


def sample(
    spec: Spec, releases: pl.DataFrame, landings: Landings, rng: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The recoveries of each release in each stratum, zeros included, and the strata.

    Every fish of a stratum has the same chance of being examined, and a tag found stands for
    caught / sampled fish, to the two decimals that RMIS keeps.
    """
    sites = sampled_sites(spec)
    fish = _by_site(spec, releases, landings, rng)
    examined = rng.binomial(fish["fish"], sites["sampling_rate"].gather(fish["site"]))
    by_wand = sites["detection_method"].gather(fish["site"]) == "E"
    observed = np.where(by_wand | releases["clipped"].gather(fish["release"]), examined, 0)
    untagged = (releases["untagged"] / releases["tagged"]).gather(fish["release"]) * fish["fish"]
    fish = fish.with_columns(examined=examined, observed=observed, untagged=untagged)

    strata = (
        fish.group_by("run_year", "site")
        .agg(pl.col("fish", "examined", "observed", "untagged").sum())
        .join(sites, on="site")
        .filter(~pl.col("closed").list.contains(pl.col("run_year")))
        .sort("run_year", "site")
    )
    unmarked = rng.poisson((strata["untagged"] + strata["other_fish"]).round())
    strata = strata.with_columns(
        caught=strata["fish"] + unmarked,
        sampled=strata["examined"] + rng.binomial(unmarked, strata["sampling_rate"]),
        decoded="observed",
    )
    strata = strata.filter(pl.col("run_year") <= spec.final_year, pl.col("caught") > 0).select(
        pl.format(prefix(spec) + "{}", pl.col("site") + 1).alias("catch_sample_id"),
        *("site", "run_year", "recovery_type", "fishery", "area", "location", "month"),
        *("caught", "sampled", "decoded", "reporting_agency", *SAMPLING_FIELDS),
        expansion=pl.when(pl.col("sampled") > 0)
        .then(pl.col("caught") / pl.col("sampled"))
        .round(2),
    )
    recoveries = (
        fish.with_columns(releases["tag_code"].gather(fish["release"]))
        .join(strata.filter(pl.col("sampled") > 0), on=["run_year", "site"])
        .sort("release", "age", "site")
        .select(
            *("tag_code", "run_year", "age", "recovery_type", "fishery", "area", "location"),
            *("month", "catch_sample_id", "observed", "expansion"),
            *("reporting_agency", *SAMPLING_FIELDS),
            estimated=(pl.col("observed") * pl.col("expansion")).round(2),
            sampling_fraction=pl.col("sampled") / pl.col("caught"),
        )
    )
    return recoveries, strata.drop("site")


def _by_site(
    spec: Spec, releases: pl.DataFrame, landings: Landings, rng: np.random.Generator
) -> pl.DataFrame:
    """Tagged fish by release, age and site. A release is only found at its own hatchery."""

    def spread(fish: Array, shares: Sequence[float]) -> Array:
        return rng.multinomial(fish.astype(np.int64), shares).astype(np.float64)

    by_month = [
        spread(landings.catch[..., index], [1 / len(fishery.months)] * len(fishery.months))
        for index, fishery in enumerate(in_order(spec))
    ]
    home = spec.escapement.hatchery_share
    fish = np.concatenate([*by_month, spread(landings.at_home, [1 - home, home])], axis=-1)
    fish[..., -1] += landings.minijacks
    first_hatchery = fish.shape[-1] - 1
    if spec.escapement.stray_share:
        fish = np.concatenate([fish, landings.strays[..., None]], axis=-1)
    release, age, column = np.indices(fish.shape).reshape(3, -1)
    site = np.select(
        [column == first_hatchery, column > first_hatchery],
        [
            first_hatchery + releases["hatchery_index"].to_numpy()[release],
            first_hatchery + len(spec.hatcheries),
        ],
        column,
    )
    return pl.DataFrame(
        {
            "release": release,
            "age": age + spec.first_age,
            "run_year": releases["brood_year"].to_numpy()[release] + age + spec.first_age,
            "site": site,
            "fish": fish.ravel().astype(np.int64),
        }
    )
