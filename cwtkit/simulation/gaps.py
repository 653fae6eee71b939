"""Reporting: which of the tags that samplers found reach the files."""

from __future__ import annotations

import numpy as np
import polars as pl

from cwtkit.simulation.sites import HATCHERY, labelled
from cwtkit.simulation.spec import Gap, Spec

_KINDS = {
    "escapement": pl.col("recovery_type") == "escapement",
    "hatchery returns": pl.col("fishery") == HATCHERY,
    "catch": pl.col("recovery_type") != "escapement",
}


def report(
    spec: Spec, recoveries: pl.DataFrame, catch_samples: pl.DataFrame, rng: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The recoveries and strata as reported. A stratum in a gap has no catch/sample record."""
    for gap in spec.gaps:
        within = _within(spec, gap)
        catch_samples = catch_samples.filter(~within)
        if gap.lacks == "estimates":
            estimates = pl.col("expansion", "estimated", "sampling_fraction")
            recoveries = recoveries.with_columns(pl.when(~within).then(estimates).name.keep())
        elif gap.reported:
            some = pl.Series(rng.binomial(recoveries["observed"], gap.reported))
            observed = pl.when(within).then(some).otherwise("observed")
            recoveries = recoveries.with_columns(
                observed=observed, estimated=(observed * pl.col("expansion")).round(2)
            )
        else:
            recoveries = recoveries.filter(~within)
    return recoveries, catch_samples


def found_and_reported(found: pl.DataFrame, reported: pl.DataFrame) -> pl.DataFrame:
    """A row per run year and place: the tags found and their estimate, and what the files have."""
    keys = ["run_year", "recovery_type", "location"]
    totals = pl.col("observed", "estimated").sum().round(2)
    in_files = reported.group_by(keys).agg(totals.name.suffix("_reported"))
    return found.group_by(keys).agg(totals).join(in_files, keys, "left").fill_null(0).sort(keys)


def _within(spec: Spec, gap: Gap) -> pl.Expr:
    records = _KINDS.get(gap.records, pl.col("location") == labelled(gap.records))
    if gap.last_years:
        return records & (pl.col("run_year") > spec.final_year - gap.last_years)
    return records & pl.col("run_year").is_in(gap.years)
