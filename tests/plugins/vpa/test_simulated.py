"""Bias and coverage on simulated programmes, whose true rates are known."""

import polars as pl
import pytest
from pytest import approx

from cwtkit.simulation import simulate, tables
from support import table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted(project_of):
    """300 hatcheries, each simulated on its own, with five finished broods and three unfinished.

    Maturation scatters between broods as it does in the Pacific Salmon Commission's stocks. The
    truth is each code's own, so only counting error applies.
    """
    parts = {"releases": [], "recoveries": [], "truth": [], "by_age": []}
    for seed in range(300):
        hatchery = {"name": f"H{seed}", "codes": 1}
        simulation = simulate(seed=seed, broods=8, hatcheries=[hatchery], maturation_sd=0.7)
        frames = tables(simulation, "plain")
        frames |= {"truth": simulation.truth, "by_age": simulation.truth_by_age}
        for name, frames_so_far in parts.items():
            code = pl.format("{}-{}", "tag_code", pl.lit(seed))
            frames_so_far.append(frames[name].with_columns(tag_code=code))
    data = {name: pl.concat(frames) for name, frames in parts.items()}
    project = project_of(releases=data["releases"], recoveries=data["recoveries"])
    result = project.fit("vpa", oldest_age=5, draws=400, errors={"replicates": False})
    groups = table(result, "survival").join(data["truth"], on="tag_code", suffix="_true")
    ages = table(result, "cohorts").join(
        data["by_age"], left_on=["term", "age"], right_on=["tag_code", "age"], suffix="_true"
    )
    return groups.rename({"lower": "survival_lower", "upper": "survival_upper"}), ages


def bias_and_coverage(rows, name):
    truth = pl.col(f"{name}_true")
    return rows.select(
        bias=(pl.col(name) / truth).mean() - 1,
        coverage=truth.is_between(f"{name}_lower", f"{name}_upper").mean(),
    ).row(0)


@pytest.mark.parametrize("name", ["survival", "exploitation_rate"])
def test_finished_broods_are_unbiased_and_covered(fitted, name):
    bias, coverage = bias_and_coverage(fitted[0].filter("complete"), name)
    assert bias == approx(0, abs=0.01)
    assert 0.92 <= coverage <= 0.98


@pytest.mark.parametrize("name", ["maturation_rate", "adult_equivalent", "ocean_harvest_rate"])
def test_rates_at_age_are_unbiased_and_covered(fitted, name):
    rows = fitted[1].filter(pl.col("age") == 3, pl.col("brood_year") <= 2007)
    bias, coverage = bias_and_coverage(rows, name)
    assert bias == approx(0, abs=0.02)
    assert 0.92 <= coverage <= 0.98


def test_projected_survival_is_covered(fitted):
    rows = fitted[0].filter(~pl.col("complete"))
    assert rows["flag"].str.contains("projected|incomplete").all()
    rows = rows.filter(pl.col("flag").str.contains("projected"))
    bias, coverage = bias_and_coverage(rows, "survival")
    assert bias == approx(0, abs=0.05)
    assert 0.92 <= coverage <= 0.98
    bias, coverage = bias_and_coverage(rows, "exploitation_rate")
    assert bias == approx(0, abs=0.02)
    assert coverage >= 0.92
