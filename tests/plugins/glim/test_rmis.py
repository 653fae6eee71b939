"""Zero cells, pooling and sampling fractions for RMIS data."""

import re

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from pandas import DataFrame
from statsmodels.genmod.families import Poisson

from cwtkit import CwtkitError
from support import OUTSIDE, estimate, make_project, needs_outside, table

TROLL, SPORT, HATCHERY = 10, 40, 50
RELEASES = [("630001", 2000, 1000), ("630002", 2000, 2000), ("630003", 2001, 1000)]
# Name, year, month, fishery, caught, sampled.
STRATA = [
    ("A", 2003, 5, TROLL, 1000, 200),
    ("B", 2003, 8, TROLL, 1000, 500),
    ("C", 2003, 7, SPORT, 100, 10),
    ("D", 2003, 8, SPORT, 300, 90),
    ("E", 2004, 8, TROLL, 1000, 250),
    ("F", 2003, 10, HATCHERY, 50, 50),
    ("G", 2005, 8, TROLL, 1000, 250),  # later than any recovery
    ("H", 2003, 9, TROLL, 400, 0),  # fished but not sampled
]
# Release, stratum, tags. Stratum X has no catch/sample record.
TAGS = [
    ("630001", "A", 2),
    ("630002", "B", 5),
    ("630002", "E", 1),
    ("630003", "E", 3),
    ("630003", "X", 2),
    ("630001", "F", 4),
]
UNLISTED = ("X", 2004, 7, SPORT, 800, 100)
FIXED = {"formula": "1", "dispersion": 1}


def rmis_files(releases, strata, tags, unlisted=()):
    """The three RMIS tables, with as few columns as will load."""
    common = {"format_version": pl.lit("4.1"), "reporting_agency": pl.lit("WDFW"), "species": 1}
    names = ["catch_sample_id", "run_year", "period", "fishery", "number_caught", "number_sampled"]
    samples = pl.DataFrame([*strata, *unlisted], schema=names, orient="row").with_columns(
        **common, period_type=4, sample_type=1
    )
    found = pl.DataFrame(tags, schema=["tag_code", "catch_sample_id", "tags"], orient="row")
    recoveries = (
        found.select(pl.exclude("tags").repeat_by("tags"))
        .explode(pl.all())
        .join(samples, on="catch_sample_id", maintain_order="left")
        .with_row_index("recovery_id")
        .with_columns(
            tag_status=1,
            recovery_location_code=pl.lit("3M32202"),
            recovery_date=pl.col("run_year") * 10_000 + pl.col("period") * 100 + 15,
            estimated_number=pl.col("number_caught") / pl.col("number_sampled"),
        )
    )
    columns = ["tag_code_or_release_id", "brood_year", "cwt_1st_mark_count"]
    return {
        "releases": pl.DataFrame(releases, schema=columns, orient="row").with_columns(**common),
        "recoveries": recoveries.drop("number_caught", "number_sampled"),
        "catch_sample": samples.head(len(strata))
        .rename({"run_year": "catch_year"})
        .with_columns(catch_location_code=pl.lit("3M32202")),
    }


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    files = rmis_files(RELEASES, STRATA, TAGS, [UNLISTED])
    return make_project(tmp_path_factory.mktemp("rmis"), **files)


def cells(result, *keys):
    rows = table(result, "fitted").select("tag_code", *keys, "observed", "sampling_fraction")
    return {row[:-2]: (row[-2], round(row[-1], 6)) for row in rows.iter_rows()}


def test_every_sampled_stratum_gives_each_release_of_a_modelled_age_a_row(project):
    result = project.fit("glim", strata=["month", "gear"], **FIXED)
    assert cells(result, "run_year", "gear", "month") == {
        ("630001", 2003, "Troll", 5): (2, 0.2),
        ("630001", 2003, "Troll", 8): (0, 0.5),
        ("630001", 2003, "Sport", 7): (0, 0.1),
        ("630001", 2003, "Sport", 8): (0, 0.3),
        ("630001", 2004, "Troll", 8): (0, 0.25),
        ("630001", 2004, "Sport", 7): (0, 0.125),
        ("630002", 2003, "Troll", 5): (0, 0.2),
        ("630002", 2003, "Troll", 8): (5, 0.5),
        ("630002", 2003, "Sport", 7): (0, 0.1),
        ("630002", 2003, "Sport", 8): (0, 0.3),
        ("630002", 2004, "Troll", 8): (1, 0.25),
        ("630002", 2004, "Sport", 7): (0, 0.125),
        ("630003", 2004, "Troll", 8): (3, 0.25),
        ("630003", 2004, "Sport", 7): (2, 0.125),
    }
    exposure = 3000 * (1.1 + 0.375) + 1000 * 0.375
    intercept = estimate(result, "coefficient", "intercept")["estimate"]
    assert intercept == pytest.approx(np.log(13 / exposure))
    assert list(result.left_out.values()) == [1]  # the hatchery's tags


def test_pooled_fractions_follow_the_tagged_fish_or_else_the_catch(project):
    pooled = cells(project.fit("glim", formula="gear", dispersion=1), "run_year", "gear")
    assert pooled["630001", 2003, "Troll"] == (2, 7 / (2 / 0.2 + 5 / 0.5))
    assert pooled["630001", 2003, "Sport"] == (0, 100 / 400)
    assert len(pooled) == 10


def test_strata_pool_to_a_defined_level(project):
    season = {"season": "if(month <= 6, 'spring', 'summer')"}
    result = project.fit("glim", define=season, strata=["season"], ages=[3], **FIXED)
    assert cells(result, "season") == {
        ("630001", "spring"): (2, 0.2),
        ("630001", "summer"): (0, 0.5),
        ("630002", "spring"): (0, 0.2),
        ("630002", "summer"): (5, 0.5),
        ("630003", "summer"): (5, round(5 / (3 / 0.25 + 2 / 0.125), 6)),
    }
    assert result.left_out["age not among those set"] == 1


def test_a_release_keeps_strata_known_only_from_other_releases(project):
    result = project.fit("glim", where="tag_code = '630002'", strata=["gear"], **FIXED)
    assert cells(result, "run_year", "gear")["630002", 2004, "Sport"] == (0, 0.125)


def test_fisheries_can_be_left_out_and_escapement_put_in(project):
    result = project.fit(
        "glim",
        recovery_types=["ocean_catch", "escapement"],
        strata_where="gear <> 'Sport'",
        strata=["gear"],
        **FIXED,
    )
    fitted = table(result, "fitted")
    assert set(fitted["gear"]) == {"Troll", "Escapement"}
    assert fitted["observed"].sum() == 15
    assert result.left_out == {"not picked by strata_where": 1}


def test_an_earlier_year_has_no_zeros_from_later_ones(project):
    result = project.fit("glim", year=2003, strata=["gear"], **FIXED)
    assert set(table(result, "fitted")["run_year"]) == {2003}
    assert result.left_out["release with no strata to model"] == 1


def test_a_stratum_column_with_gaps_is_named(project):
    with pytest.raises(CwtkitError, match='strata_where = "season is not null"'):
        project.fit("glim", formula="season", define={"season": "if(month = 7, null, month)"})


def test_without_catch_sample_records_there_is_a_warning(tmp_path):
    files = rmis_files([*RELEASES, ("630004", 2000, 500)], STRATA, TAGS, [UNLISTED])
    del files["catch_sample"]
    result = make_project(tmp_path, **files).fit("glim", strata=["stratum"], **FIXED)
    assert table(result, "fitted").height == 3 * 4 + 2
    assert any("No catch/sample records" in warning for warning in result.warnings)
    assert any("No tags were found of 630004" in warning for warning in result.warnings)


def test_a_fishery_replaced_by_a_side_file_gets_no_zeros(tmp_path):
    sources = """
        sources = [
            "data/releases.csv", "data/recoveries.csv", "data/catch_sample.csv",
            { path = "data/rack.csv", mode = "replace", fisheries = [50] },
        ]"""
    rack = "tag_code,run_year,fishery,observed,sampling_fraction\n630001,2003,50,9,0.9\n"
    project = make_project(tmp_path, sources, rack=rack, **rmis_files(RELEASES, STRATA, TAGS))
    types = ["ocean_catch", "escapement"]
    fitted = cells(project.fit("glim", formula="gear", recovery_types=types), "run_year", "gear")
    assert {key: row for key, row in fitted.items() if "Escapement" in key} == {
        ("630001", 2003, "Escapement"): (9, 0.9)
    }
    assert fitted["630001", 2004, "Troll"] == (0, 0.25)


def test_simulated_contribution_rates_are_recovered_from_pooled_strata(tmp_path):
    """Half the release-by-stratum counts are zero, so a fit without them would be far too high."""
    rng = np.random.default_rng(3)
    releases = [(f"63{n:04}", 2000 + n % 3, 40_000) for n in range(150)]
    truth = rng.uniform(0.001, 0.004, len(releases))
    strata = [
        (f"{year}{month:02}{fishery}", year, month, fishery, 1000, int(rng.integers(100, 400)))
        for year in range(2003, 2007)
        for month in range(1, 11)
        for fishery in (TROLL, SPORT)
    ]
    tags = [
        (code, name, count)
        for (code, brood, tagged), rate in zip(releases, truth, strict=True)
        for name, year, _, _, caught, sampled in strata
        if year - brood in (3, 4) and (count := rng.poisson(tagged * rate / 40 * sampled / caught))
    ]
    project = make_project(tmp_path, **rmis_files(releases, strata, tags))

    rates = table(project.fit("glim", formula="tag_code + age + gear"), "release_rates")

    assert len(tags) < 0.5 * 150 * 40
    assert np.mean(rates["estimate"].to_numpy() / truth) == pytest.approx(1, abs=0.05)
    covered = (rates["lower"].to_numpy() < truth) & (truth < rates["upper"].to_numpy())
    assert covered.mean() == pytest.approx(0.95, abs=0.04)


@needs_outside
def test_columbia_agrees_with_statsmodels(tmp_path):
    project = make_project(tmp_path, files=(OUTSIDE / "rmis" / "columbia").glob("*.csv"))
    formula = "hatchery + brood_year + age + gear + area + hatchery:age"
    coastal = "strata.gear <> 'High seas'"  # which is nearly the same as the area of that name
    result = project.fit(
        "glim", formula=formula, ages=[2, 3, 4], strata_where=coastal, dispersion="deviance"
    )
    fitted = table(result, "fitted")
    peer = smf.glm(
        "observed ~ hatchery * C(age) + C(brood_year) + gear + area",
        DataFrame(fitted.to_dict(as_series=False)),
        family=Poisson(),
        exposure=(fitted["tagged"] * fitted["sampling_fraction"]).to_numpy(),
    ).fit(scale="dev", tol=1e-12)
    (tags,) = project.sql(
        "select sum(recoveries.observed) from recoveries join strata using (stratum) "
        "where age between 2 and 4 and strata.sampling_fraction > 0 "
        f"and strata.recovery_type like '%catch' and {coastal}"
    ).row(0)

    assert fitted["observed"].sum() == tags
    assert (fitted["observed"] == 0).mean() > 0.5
    assert estimate(result, "deviance")["estimate"] == pytest.approx(peer.deviance, rel=1e-9)
    assert estimate(result, "df_residual")["estimate"] == peer.df_resid
    assert fitted["fitted"].to_numpy() == pytest.approx(peer.mu, rel=1e-6, abs=1e-6)
    ours = table(result, "coefficients")
    assert ours["estimate"].count() == ours.height == len(peer.params)
    for name in peer.params.index:
        term = re.sub(r"C\((\w+)\)", r"\1", name).replace("[T.", "[").replace("Inter", "inter")
        found = ours.filter(term=term).select("estimate", "se").row(0)
        assert found == pytest.approx((peer.params[name], peer.bse[name]), abs=1e-6), name
