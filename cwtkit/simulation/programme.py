"""A whole tagging programme, from release to recovery, with what was true."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from cwtkit.base.options import validated
from cwtkit.simulation import gaps, life_cycle
from cwtkit.simulation.life_cycle import Array, Fates, Rates
from cwtkit.simulation.rates import daily_flow, flow_after, let_go, life_rates, survival
from cwtkit.simulation.releases import as_reported, tagged_releases
from cwtkit.simulation.sampling import Landings, sample
from cwtkit.simulation.sites import in_order, labelled
from cwtkit.simulation.spec import YEARLING_FIRST_AGE, Spec


@dataclass(frozen=True, eq=False)
class Simulation:
    """What an agency would report, and the truth. The truth runs to the end of every brood."""

    spec: Spec
    releases: pl.DataFrame
    recoveries: pl.DataFrame
    """A row per release and sampled stratum, zeros included."""
    catch_samples: pl.DataFrame
    flow: pl.DataFrame
    truth: pl.DataFrame
    """A row per release: its flow, survival and exploitation_rate, and whether it is complete."""
    truth_by_age: pl.DataFrame
    """A row per release and age: the fish that met each fate, and the rates behind them."""
    truth_by_fishery: pl.DataFrame
    """A row per release, age and fishery: harvest_rate and the tagged fish caught."""
    truth_by_year: pl.DataFrame
    """A row per run year and place: the tags that samplers found, and those that were reported."""
    neighbours: tuple[Simulation, ...] = ()
    """The other rivers. The frames above hold none of their fish."""


def simulate(**settings: Any) -> Simulation:
    """Simulate a programme. The keywords are the settings of `Spec`."""
    return run(validated(Spec, settings, "simulation"))


def run(spec: Spec) -> Simulation:
    # A stream each, so that changing the sampling leaves the river and the fish as they were.
    streams = np.random.default_rng([spec.seed, spec.number] if spec.number else spec.seed).spawn(7)
    river, ocean, fishing, chance, samplers, homing, clerks = streams
    flow = daily_flow(spec, river)
    releases = tagged_releases(spec)
    releases = releases.with_columns(flow=flow_after(spec, flow, releases["release_date"]))
    survivals = survival(spec, releases, ocean)
    rates = life_rates(spec, releases, fishing)
    recruits = chance.binomial(releases["tagged"], survivals).astype(np.float64)
    fates = life_cycle.live(recruits, rates, life_cycle.at_random(chance))
    landings = _landings(spec, releases, fates, homing)
    found, strata = sample(spec, releases, landings, samplers)
    recoveries, catch_samples = gaps.report(spec, found, strata, clerks)
    truth = releases.select(
        *("tag_code", "hatchery", "brood_year", "tagged", "flow"),
        survival=survivals,
        realised_survival=recruits / releases["tagged"].to_numpy(),
        exploitation_rate=life_cycle.exploitation_rate(rates),
        complete=pl.col("brood_year") + spec.ages[-1] <= spec.final_year,
    )
    if spec.has_double_index:
        truth = truth.with_columns(releases["clipped"])
    if spec.has_yearlings:
        minijacks = _counts(landings.minijacks.sum(axis=1))
        truth = truth.with_columns(releases["yearling"], minijacks=minijacks)
    ages = (
        releases.select("tag_code", "hatchery", "brood_year", "yearling")
        .join(pl.DataFrame({"age": spec.ages}), how="cross", maintain_order="left_right")
        .with_columns(run_year=pl.col("brood_year") + pl.col("age"))
    )
    return Simulation(
        spec=spec,
        releases=as_reported(spec, releases),
        recoveries=recoveries,
        catch_samples=catch_samples,
        flow=flow,
        truth=truth,
        truth_by_age=_from_first_age(_by_age(spec, ages, rates, fates, landings)),
        truth_by_fishery=_from_first_age(_by_fishery(spec, ages, rates, fates, landings)),
        truth_by_year=gaps.found_and_reported(found, recoveries),
        neighbours=tuple(map(run, spec.of_neighbours())),
    )


def _landings(
    spec: Spec, releases: pl.DataFrame, fates: Fates, rng: np.random.Generator
) -> Landings:
    catch = [
        np.where(let_go(spec, releases, "ocean"), 0, fates.ocean_catch),
        np.where(let_go(spec, releases, "river"), 0, fates.river_catch),
    ]
    strays = rng.binomial(fates.escapement.astype(np.int64), spec.escapement.stray_share)
    minijacks = np.zeros_like(fates.escapement)
    share = np.where(releases["yearling"], releases["minijack_share"], 0)
    minijacks[:, 0] = rng.binomial(releases["tagged"], share)
    return Landings(
        catch=np.concatenate(catch, axis=-1),
        at_home=fates.escapement - strays,
        strays=strays.astype(np.float64),
        minijacks=minijacks,
    )


def _by_age(
    spec: Spec, ages: pl.DataFrame, rates: Rates, fates: Fates, landings: Landings
) -> pl.DataFrame:
    ocean, river = np.split(landings.catch, [fates.ocean_catch.shape[-1]], axis=-1)
    truth = ages.with_columns(
        cohort=_counts(fates.cohort),
        ocean_catch=_counts(ocean.sum(axis=-1)),
        river_catch=_counts(river.sum(axis=-1)),
        escapement=_counts(fates.escapement),
        natural_mortality=rates.natural_mortality.ravel(),
        ocean_harvest_rate=rates.ocean_harvest.sum(axis=-1).ravel(),
        maturation_rate=rates.maturation.ravel(),
        river_harvest_rate=rates.river_harvest.sum(axis=-1).ravel(),
        adult_equivalent=life_cycle.adult_equivalents(rates).ravel(),
    )
    if spec.has_double_index:
        deaths = _release_deaths(fates, landings).sum(axis=-1)
        truth = truth.with_columns(release_deaths=_counts(deaths))
    if spec.escapement.stray_share:
        truth = truth.with_columns(strays=_counts(landings.strays))
    return truth


def _by_fishery(
    spec: Spec, ages: pl.DataFrame, rates: Rates, fates: Fates, landings: Landings
) -> pl.DataFrame:
    fisheries = pl.DataFrame(
        [(labelled(f.name), f"{f.water}_catch") for f in in_order(spec)],
        schema={"location": pl.String, "recovery_type": pl.String},
        orient="row",
    )
    truth = ages.join(fisheries, how="cross", maintain_order="left_right").with_columns(
        harvest_rate=np.concatenate([rates.ocean_harvest, rates.river_harvest], axis=-1).ravel(),
        caught=_counts(landings.catch),
    )
    if spec.has_double_index:
        truth = truth.with_columns(release_deaths=_counts(_release_deaths(fates, landings)))
    return truth


def _release_deaths(fates: Fates, landings: Landings) -> Array:
    return np.concatenate([fates.ocean_catch, fates.river_catch], axis=-1) - landings.catch


def _from_first_age(truth: pl.DataFrame) -> pl.DataFrame:
    too_young = pl.col("yearling") & (pl.col("age") < YEARLING_FIRST_AGE)
    return truth.filter(~too_young).drop("yearling")


def _counts(fish: Array) -> pl.Series:
    return pl.Series(fish.ravel().astype(np.int64))
