"""The evidence for each run year, on simulated records whose gaps are known."""

import polars as pl
import pytest
from small_plugins import write

from cwtkit.simulation import simulate, tables
from support import make_project

ONE = {"hatcheries": [{"name": "Creek", "codes": 1}], "first_brood": 2000, "broods": 18}
TROLL = {"name": "Troll", "code": 10, "harvest_rates": [0.02, 0.15, 0.25, 0.25]}
NORTH = TROLL | {"name": "North", "area": "Alaska"}


def simulated(folder, leave_out=None, only=("releases", "recoveries"), **spec):
    files = tables(simulate(**ONE | {"named_agencies": True} | spec), "rmis")
    if leave_out is not None:
        files["recoveries"] = files["recoveries"].remove(leave_out)
    return make_project(folder, **{name: files[name] for name in only})


def doubted(project, kind, year=None):
    query = f"select run_year, {kind}_status from program_years where {kind}_status <> 'complete'"
    return dict(project.sql(query, year=year).rows())


def flags(project):
    query = "select brood_year, flag from program_broods where finished and flag is not null"
    return dict(project.sql(query).rows())


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    return simulated(
        tmp_path_factory.mktemp("gappy"),
        fisheries=[TROLL | {"closed": [2006]}],
        escapement={"stray_share": 0.05},
        gaps=[
            {"records": "hatchery returns", "years": [2010]},
            {"records": "escapement", "years": [2014], "lacks": "estimates"},
            {"records": "escapement", "last_years": 2, "reported": 0.01},
        ],
    )


def test_gaps_are_found_and_only_the_last_are_awaited(gappy):
    assert doubted(gappy, "escapement") == {2010: "partial", 2018: "missing", 2019: "missing"}
    assert doubted(gappy, "expansion") == {2014: "missing"}
    assert gappy.sql("select run_year from program_years where awaited").rows() == [
        (2018,),
        (2019,),
    ]
    why = gappy.sql("select escapement_evidence from program_years where run_year = 2010").item()
    assert "hatchery returns" in why


def test_a_closure_is_a_result(gappy):
    assert doubted(gappy, "catch") == {}
    assert gappy.sql("select run_year, catch from program_years where closure").rows() == [
        (2006, 0)
    ]


def test_broods_inherit_the_flags_of_their_main_years(gappy):
    found = flags(gappy)

    assert found[2006] == found[2007] == "escapement partial"
    assert found[2010] == "tags left out"
    assert found[2014] == "escapement partial"
    assert not found.keys() & {2000, 2001, 2002, 2003, 2004}


def test_the_evidence_is_as_of_the_year_asked_for(gappy):
    assert doubted(gappy, "escapement", 2009) == {}
    assert (
        gappy.sql("select max(brood_year) from program_broods where finished", year=2009).item()
        == 2004
    )


def test_a_project_declares_what_it_knows(gappy):
    before = (gappy.folder / "cwtkit.toml").read_text("utf-8")
    declared = """
        [[evidence]]
        run_years = [2010]
        escapement = "complete"
        [[evidence]]
        run_years = [2006]
        catch = "missing"
        reason = "The samplers' van sank."
    """
    write(gappy, "cwtkit.toml", before + declared)
    try:
        assert 2010 not in doubted(gappy, "escapement")
        assert doubted(gappy, "catch") == {2006: "missing"}
        assert flags(gappy)[2002] == "catch partial"
        why = gappy.sql("select catch_evidence from program_years where run_year = 2006").item()
        assert why.endswith("van sank.")
    finally:
        write(gappy, "cwtkit.toml", before)


@pytest.mark.parametrize("seed", [1, 2])
def test_wild_swings_in_survival_and_fishing_raise_no_flag(tmp_path, seed):
    project = simulated(tmp_path, seed=seed, brood_sd=1.2, harvest_sd=0.4)

    assert doubted(project, "escapement") == doubted(project, "catch") == flags(project) == {}


def test_a_failed_brood_is_a_result(tmp_path):
    project = simulated(tmp_path, pl.col("tag_code") == "SIM008")

    assert doubted(project, "escapement") == flags(project) == {}
    assert project.sql("select sar from program_broods where brood_year = 2007").item() == 0


def test_strays_do_not_stand_for_a_missing_escapement_however_long_it_lasts(tmp_path):
    at_home = pl.col("recovery_location_code").str.starts_with("3FSIM01")
    since_2008 = pl.col("run_year").cast(int) >= 2008
    project = simulated(tmp_path, at_home & since_2008, escapement={"stray_share": 0.15})

    assert doubted(project, "escapement") == dict.fromkeys(range(2008, 2020), "missing")
    assert project.sql("strays")["flag"].to_list() == ["escapement partial"]
    assert project.sql("strays")["share"].item() == pytest.approx(0.15, abs=0.03)


@pytest.mark.parametrize(
    ("left_out", "flag"),
    [
        (pl.col("fishery").cast(int) < 50, "catch missing"),
        (pl.col("recovery_location_code").str.slice(1, 1) == "M", "catch partial"),
        (pl.col("fishery").cast(int) >= 50, "escapement missing"),
    ],
)
def test_a_download_of_one_river_or_fishery_is_no_whole_life(tmp_path, left_out, flag):
    assert flags(simulated(tmp_path, left_out)) == dict.fromkeys(range(2000, 2015), flag)


def test_an_agency_that_has_yet_to_report_is_named(tmp_path):
    late = [{"records": "North", "last_years": 2}]
    project = simulated(tmp_path, fisheries=[TROLL, NORTH], gaps=late)

    assert doubted(project, "catch") == {2018: "partial", 2019: "partial"}
    why = project.sql("select catch_evidence from program_years where run_year = 2019").item()
    assert "ADFG" in why


def test_catch_samples_tell_lost_records_from_a_closure(tmp_path):
    lost = (pl.col("reporting_agency") == "ADFG") & (pl.col("run_year").cast(int) == 2008)
    fisheries = [TROLL, NORTH | {"closed": [2012]}]
    files = ("releases", "recoveries", "catch_sample")

    assert doubted(simulated(tmp_path, lost, files, fisheries=fisheries), "catch") == {
        2008: "partial"
    }
