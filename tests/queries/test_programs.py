"""Programs, and what each recovery is, on a few made-up records."""

import shutil

import pytest
from small_plugins import write

import cwtkit
from rmis_rows import as_csv, recovery, release
from support import make_project

HATCHERY, CREEK, OTHER_RIVER = "3F10510  090072 H", "3F10510  090001 R", "3F10308  070943 H"


def released(code, brood=2000, **fields):
    usual = {
        "tag_code_or_release_id": code,
        "brood_year": brood,
        "first_release_date": f"{brood + 1}0515",
        "last_release_date": "",
        "run": "3",
        "hatchery_location_code": HATCHERY,
        "hatchery_location_name": "ALDER CR HATCHERY",
        "release_location_code": CREEK,
        "stock_location_code": "3F10510  090072 S",
        "stock_location_name": "ALDER CR     09.0072",
        "cwt_1st_mark": "5000",
        "cwt_1st_mark_count": "10000",
        "non_cwt_1st_mark": "5000",
        "non_cwt_1st_mark_count": "30000",
        "non_cwt_2nd_mark_count": "",
    }
    return release(**usual | fields)


RENAMED = {"stock_location_code": "3F10510  090001 S", "stock_location_name": "GREEN R"}
BESIDE = {"stock_location_code": "3F10308  070943 S", "stock_location_name": "BIRCH R"}
RELEASES = [
    released("000001"),
    released("000002", cwt_1st_mark="0000"),
    released("000003", first_release_date="20020401"),
    released("000004", 2001, run=""),
    released("000005", 2002, **RENAMED),
    released("000006", **BESIDE),
    released("000007", release_location_code="3M10510", non_cwt_1st_mark_count="0"),
    released("!00001", record_code="N", cwt_1st_mark="", cwt_1st_mark_count=""),
    released("000008", species="2", run="", first_release_date="20020401"),
]


def spawner(code, place, year=2003, **fields):
    when = {"run_year": year, "recovery_date": f"{year}1001"}
    where = {"fishery": "50", "recovery_location_code": place}
    return {"tag_code": code, "estimated_number": "1", **when, **where, **fields}


RECOVERIES = {
    "home": spawner(
        "000001", HATCHERY, length_code="0", adclip_selective_fishery="", detection_method=""
    ),
    "river": spawner("000001", CREEK, length_code="1"),
    "stray": spawner("000001", OTHER_RIVER),
    "trucked": spawner("000007", HATCHERY, recovery_date="20031020"),
    "jack": spawner("000001", HATCHERY, 2002),
    "minijack": spawner("000003", HATCHERY, 2002),
    "old jack": spawner("000003", HATCHERY, 2003),
    "coho jack": spawner("000008", HATCHERY, 2002),
    "coho": spawner("000008", HATCHERY, 2003),
    "inlet": {
        "tag_code": "000001",
        "recovery_location_code": "3M10510  X",
        "adclip_selective_fishery": "S",
        "detection_method": "E",
    },
    "sea": {"tag_code": "000001", "adclip_selective_fishery": "N", "detection_method": "V"},
    **{f"stamped {n}": spawner("000004", HATCHERY, 2004) for n in range(30)},
}
MAIN = "Alder Creek fall Chinook (Green River stock), clipped subyearlings"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return make_project(
        tmp_path_factory.mktemp("programs"),
        releases=as_csv(RELEASES),
        recoveries=as_csv([recovery(name, **fields) for name, fields in RECOVERIES.items()]),
    )


@pytest.fixture
def copy(project, tmp_path):
    return cwtkit.Project(shutil.copytree(project.folder, tmp_path / "copy"))


def column(project, name, view="recoveries", key="recovery_id"):
    return dict(project.sql(f"select {key}, {name} from {view}").rows())


def test_unlike_fish_are_apart_and_a_renamed_stock_or_blank_run_is_not(project):
    programs = column(project, "program", "releases", "tag_code")

    assert {code for code in programs if programs[code] == MAIN} == {
        *("000001", "000004", "000005", "000007", "!00001")
    }
    assert programs["000002"] == MAIN.replace("clipped", "unclipped")
    assert programs["000003"] == MAIN.replace("subyearlings", "yearlings")
    assert programs["000006"] == MAIN.replace("Green", "Birch")
    assert programs["000008"] == "Alder Creek coho, clipped yearlings"


def test_ages_follow_the_species_and_life_history(project):
    ages = project.sql("select species, life_history, youngest_age, final_age from programs")
    stages = column(project, "life_stage")

    assert set(ages.rows()) == {
        ("Chinook", "subyearling", 2, 5),
        ("Chinook", "yearling", 3, 6),
        ("Coho", "yearling", 2, 3),
    }
    assert [stages[name] for name in ("jack", "old jack", "coho jack")] == ["jack"] * 3
    assert (stages["minijack"], stages["coho"], stages["home"]) == ("minijack", "adult", "adult")
    assert not column(project, "adult")["minijack"]


def test_home_is_the_river_of_the_hatchery_even_for_trucked_fish(project):
    at_home = column(project, "at_home")

    assert [at_home[name] for name in ("home", "river", "trucked")] == [True] * 3
    assert (at_home["stray"], at_home["sea"]) == (False, None)


def test_recoveries_say_how_they_were_caught_found_dated_and_measured(project):
    rows = column(project, "[mark_selective::text, detection_method, terminal::text]")
    kinds, stamped = column(project, "length_kind"), column(project, "date_placeholder")

    assert rows["inlet"] == ["true", "Electronic", "false"]
    assert rows["sea"] == ["false", "Visual", "false"]
    assert (kinds["home"], kinds["river"]) == ("Fork", "Mid-eye to fork")
    assert {name for name in stamped if stamped[name]} == {f"stamped {n}" for n in range(30)}


def test_totals_are_of_all_fish_and_untagged_groups_count_in_production(project):
    [brood] = project.sql(
        "from program_broods where program = ? and brood_year = 2000", [MAIN]
    ).to_dicts()

    assert (brood["tagged"], brood["represented"]) == (20_000, 50_000)
    assert brood["total_released"] == 80_000
    # A quarter of the first release is tagged, and all of the trucked one.
    assert (brood["escapement"], brood["total_escapement"], brood["strays"]) == (5, 4 * 4 + 1, 1)
    assert (brood["catch"], brood["total_catch"]) == (5, 20)
    assert (brood["sar"], brood["total_sar"]) == (10 / 20_000, 37 / 50_000)


def test_a_project_defines_programs_their_homes_and_terminal_areas(copy, caplog):
    write(
        copy,
        "cwtkit.toml",
        f"""
        [programs."O'Brien's <pens>"]
        where = "release_site_code like '3M%' -- trucked"
        home = ["3F10308"]
        [programs."{MAIN}"]
        terminal_areas = ["3M10510"]
        [programs."Alder Creek coho, clipped yearling"]
        home = ["3F"]
        """,
    )

    assert column(copy, "program", "releases", "tag_code")["000007"] == "O'Brien's <pens>"
    assert column(copy, "at_home")["trucked"] is False
    assert [name for name, yes in column(copy, "terminal").items() if yes] == ["inlet"]
    assert 'Did you mean "Alder Creek coho, clipped yearlings"?' in caplog.text


def test_a_mistake_in_a_programs_condition_names_the_setting(copy):
    write(copy, "cwtkit.toml", '[programs.pens]\nwhere = "no_such_column > 1"')

    with pytest.raises(cwtkit.CwtkitError, match=r"cwtkit.toml, \[programs\].*no_such_column"):
        copy.sql("from programs")


def test_a_projects_own_names_come_first(copy):
    write(copy, "data/details.csv", "tag_code,program,clip\n000001,Index,AD\n000002,Index,none\n")
    write(copy, "data/list.csv", "program,budget\nIndex,5\n")
    copy.load(copy.folder / "data/details.csv", kind="release_details")
    copy.load(copy.folder / "data/list.csv", table="programs")

    assert copy.sql("from programs").rows() == [("Index", 5)]
    assert copy.sql("select tag_codes from standard.programs where program = 'Index'").item() == 2
    assert column(copy, "clip", "releases", "tag_code")["000002"] == "none"
    joined = "select count(program) from releases join release_covariates using (tag_code)"
    assert copy.sql(joined).item() == 2
    aliased = "select species as life_history, count(*) from releases group by life_history"
    assert dict(copy.sql(aliased).rows()) == {"Chinook": 8, "Coho": 1}

    copy.remove("data/list.csv")
    assert "final_age" in copy.sql("from programs").columns


def test_a_view_is_built_after_those_that_it_reads_however_it_names_them(copy):
    write(copy, "queries/views/aa.sql", "select count(*) as n from releases, ZZ")
    write(copy, "queries/views/zz.sql", "with aa as (select 'apart from aa' as note) from aa")

    assert copy.sql("from aa").item() == len(RELEASES)
