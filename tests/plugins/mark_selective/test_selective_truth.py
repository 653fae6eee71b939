"""Both methods against the simulator's true exploitation of unclipped fish."""

import polars as pl
import pytest
from pytest import approx

from cwtkit.simulation import simulate, tables
from support import estimate, make_project, table

SOUND = "Sound (simulated) fall Chinook, clipped subyearlings"
GAP = 2010


def fishery(name, code, rates, **more):
    return {"name": name, "code": code, "harvest_rates": rates, **more}


def sound(**changes):
    """Of the fish that meet a sport fishery, three in four meet the selective one."""
    selective = {"mark_selective": True, "release_mortality": 0.15, "detection": "electronic"}
    settings = {
        "first_brood": 1980,
        "broods": 40,
        "last_run_year": 2022,
        "hatcheries": [{"name": "Sound", "codes": 1, "tagged": 80_000, "double_index": True}],
        "fisheries": [
            fishery("Troll", 10, [0.01, 0.06, 0.1, 0.1], area="British Columbia"),
            fishery("Selective sport", 45, [0.03, 0.15, 0.18, 0.18], **selective),
            fishery("Open sport", 45, [0.01, 0.05, 0.06, 0.06], detection="electronic"),
            fishery("River sport", 46, [0.02, 0.1, 0.1, 0.1], water="river", **selective),
        ],
    }
    return simulate(**settings | changes)


@pytest.fixture(scope="module")
def simulation():
    return sound(gaps=[{"records": "escapement", "years": [GAP]}])


@pytest.fixture(scope="module")
def project(simulation, tmp_path_factory):
    """In 1983, samplers of spawners look for a clip."""
    files = tables(simulation)
    by_eye = pl.col("fishery").is_in(["50", "54"]) & (pl.col("run_year") == "1983")
    detection = pl.when(by_eye).then(pl.lit("V")).otherwise("detection_method")
    files["recoveries"] = (
        files["recoveries"]
        .filter(~(by_eye & (pl.col("recorded_mark") == "0000")))
        .with_columns(detection_method=detection)
    )
    return make_project(tmp_path_factory.mktemp("sound"), **files)


@pytest.fixture(scope="module")
def truth(simulation):
    rates = simulation.truth.pivot("clipped", index="brood_year", values="exploitation_rate")
    return rates.rename({"true": "true_clipped", "false": "true_unclipped"}).with_columns(
        true_ratio=(1 - pl.col("true_unclipped")) / (1 - pl.col("true_clipped"))
    )


@pytest.fixture(scope="module")
def twins(project):
    return project.fit("double_index", adult_equivalents=True)


@pytest.fixture(scope="module")
def clipped_alone(project):
    """The simulator hooks no fish twice."""
    return project.fit("unmarked", repeat_encounters=False)


def sound_rows(result, name, truth, on="brood_year"):
    rows = table(result, name).filter(pl.col("flag").is_null()).join(truth, on=on)
    assert len(rows) >= 30
    return rows


def bias(rows, name, true):
    return (rows[name] - rows[true]).mean()


def covered(rows, name, true):
    return rows[true].is_between(rows[f"{name}_lower"], rows[f"{name}_upper"]).mean()


def test_the_return_ratio_is_found_under_the_clipped_programs_name(twins, truth):
    groups = sound_rows(twins, "groups", truth)
    assert covered(groups, "ratio", "true_ratio") >= 0.85
    for quantity in ("pooled_return_ratio", "random_effects_return_ratio"):
        ratio = estimate(twins, quantity, SOUND)
        assert ratio["lower"] < groups["true_ratio"].mean() < ratio["upper"]
        assert "pooled" not in (ratio["flag"] or "")
    assert twins.headline.startswith(SOUND)


def test_the_paired_ratios_bracket_the_truth_and_face_value_is_far_below(twins, truth):
    groups = sound_rows(twins, "exploitation", truth)
    assert bias(groups, "clipped_rate", "true_clipped") == approx(0, abs=0.015)
    assert bias(groups, "paired_release", "true_unclipped") < 0
    assert bias(groups, "paired_escapement", "true_unclipped") > 0
    assert bias(groups, "equal_survival", "true_unclipped") == approx(0, abs=0.03)
    assert covered(groups, "equal_survival", "true_unclipped") >= 0.85
    assert bias(groups, "face_value", "true_unclipped") < -0.1


def test_clipped_tags_alone_give_the_unclipped_rate(clipped_alone, truth):
    broods = sound_rows(clipped_alone, "broods", truth)
    assert bias(broods, "marked", "true_unclipped") > 0.15
    for name, true in {"marked": "true_clipped", "unmarked": "true_unclipped"}.items():
        assert bias(broods, name, true) == approx(0, abs=0.015)
        assert covered(broods, name, true) >= 0.85


def test_calendar_years_match_what_befell_the_unclipped_twins(clipped_alone, simulation):
    unclipped = simulation.truth.filter(~pl.col("clipped")).select("tag_code")
    ages = simulation.truth_by_age.join(unclipped, on="tag_code")
    worth = pl.when(recovery_type="ocean_catch").then("adult_equivalent").otherwise(1)
    deaths = (
        simulation.truth_by_fishery.join(ages, on=["tag_code", "age"])
        .group_by("run_year")
        .agg(deaths=(worth * (pl.col("caught") + pl.col("release_deaths"))).sum())
    )
    true = deaths.join(ages.group_by("run_year").agg(pl.sum("escapement")), on="run_year").select(
        "run_year", true=pl.col("deaths") / (pl.col("deaths") + pl.col("escapement"))
    )
    years = sound_rows(clipped_alone, "calendar_years", true, on="run_year")
    assert bias(years, "unmarked", "true") == approx(0, abs=0.015)
    assert years["run_year"].max() == 2019  # Brood 2018 is unfinished, and was caught in 2020.


def test_the_clipped_rate_is_that_of_cohort_analysis(project, clipped_alone):
    cohorts = project.fit("vpa", where="clip = 'clipped'", by=["brood_year"], draws=0)
    broods = table(clipped_alone, "broods").filter(pl.col("flag").is_null())
    theirs = [
        estimate(cohorts, "exploitation_rate", str(b))["estimate"] for b in broods["brood_year"]
    ]
    assert broods["marked"].to_list() == approx(theirs)


def test_creel_shares_mend_a_mixed_fishery_that_is_reported_as_selective(project, truth):
    creel = project.folder / "creel.csv"
    creel.write_text(
        "fishery_code,kept_marked,released_marked,kept_unmarked,released_unmarked\n45,900,0,100,300"
    )
    project.load(creel, table="creel")

    result = project.fit(
        "unmarked", selective="gear = 'Sport'", creel="creel", repeat_encounters=False
    )

    broods = sound_rows(result, "broods", truth)
    assert bias(broods, "unmarked", "true_unclipped") == approx(0, abs=0.015)
    assert bias(broods, "single_index", "true_unclipped") < -0.04


def test_unfinished_broods_and_missing_spawners_are_flagged_and_in_no_mean(twins, clipped_alone):
    for result, name, rate in (
        (twins, "exploitation", "paired_release"),
        (clipped_alone, "broods", "unmarked"),
    ):
        rows = {row["brood_year"]: row for row in table(result, name).iter_rows(named=True)}
        assert "escapement" in rows[GAP - 4]["flag"]
        assert "unfinished" in rows[2019]["flag"]
        assert rows[2019][rate] is None
        assert any("escapement" in warning for warning in result.warnings)
    sound = table(twins, "exploitation").filter(pl.col("flag").is_null())
    mean = estimate(twins, "mean_unmarked_paired_release", SOUND)
    assert mean["estimate"] == approx(sound["paired_release"].mean())
    recent = table(clipped_alone, "broods").filter(
        pl.col("flag").is_null(), pl.col("brood_year") > 2007
    )
    mean = estimate(clipped_alone, "mean_unmarked_exploitation_rate", SOUND)
    assert mean["estimate"] == approx(recent["unmarked"].mean())


def test_naming_the_clipped_program_brings_its_twins(project, twins):
    result = project.fit("double_index", where=f"program = '{SOUND}' and brood_year < 1990")
    assert table(result, "groups")["ratio"].to_list() == approx(
        table(twins, "groups")["ratio"].head(10).to_list()
    )


def test_spawners_sampled_by_eye_are_noticed(twins):
    assert "sampled by eye" in table(twins, "groups")["flag"][0]
    assert table(twins, "programs")["first_brood"].item() > 1980
