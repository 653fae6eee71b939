"""The views, on a few records whose answers are worked out by hand."""

import math
from datetime import date

import duckdb
import pytest

import cwtkit
from rmis_rows import as_csv, catch_sample, recovery, release
from support import make_project

RELEASES = [
    release(cwt_2nd_mark="0000", cwt_2nd_mark_count="2000"),
    release(tag_code_or_release_id="CeTb", first_release_date="200105", cwt_1st_mark="9009"),
    release(tag_code_or_release_id="##LA", brood_year="2003", first_release_date="2004"),
    release(tag_code_or_release_id="!0700000001", record_code="N", cwt_1st_mark_count=""),
]
FRESH = {"recovery_location_code": "3F42001  290159 H", "catch_sample_id": "0"}
RECOVERIES = [
    recovery(1),
    recovery(2),
    recovery(3, estimated_number=""),
    recovery(4, fishery="23", estimated_number="4", **FRESH),
    recovery(5, fishery="23", estimated_number="0.5", catch_sample_id="9"),
    recovery(
        6, fishery="50", run_year="2004", recovery_date="200501", estimated_number="1", **FRESH
    ),
    recovery(7, fishery="75", run_year="2001", recovery_date="2001", estimated_number="", **FRESH),
    recovery(8, sample_type="5", estimated_number="0"),
    recovery(9, tag_status="7", estimated_number="9"),
    recovery(10, tag_status="2", tag_code=""),
    recovery(11, tag_code="637215", catch_sample_id="12", estimated_number="5"),
    recovery(12, fishery="98"),
    recovery(1, reporting_agency="NIFC", tag_code="CeTb", catch_sample_id=""),
    recovery(1, run_year="2002", tag_code="CeTb"),
]
CATCH_SAMPLES = [
    catch_sample(),
    catch_sample(catch_sample_id="418", period="30", number_sampled="100"),
    catch_sample(catch_sample_id="419", period="31", number_sampled="", number_estimated=""),
]
LOCATIONS = """location_code,location_type,name,psc_basin,psc_region
3F42001^^290159^H,3,MADE-UP HATCHERY,WIND,CECR
3F42001^^290159^H,1,MADE-UP LADDER,WIND,CECR
3F42001^290159^H,3,ONE BLANK FEWER,,
"""


def build(folder, settings=""):
    return make_project(
        folder,
        settings,
        releases=as_csv(RELEASES),
        recoveries=as_csv(RECOVERIES),
        samples=as_csv(CATCH_SAMPLES),
        locations=LOCATIONS,
    )


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    return build(tmp_path_factory.mktemp("views"))


def one(project, query, **options):
    return project.sql(query, **options).row(0, named=True)


def test_tagged_is_both_marks_with_no_further_tag_loss(loaded):
    row = one(loaded, "from releases where tag_code = '050101'")
    assert (row["tagged"], row["tagged_clipped"], row["total_released"]) == (52000, 50000, 202000)
    assert (row["species"], row["run"], row["hatchery"]) == ("Chinook", "Fall", "MADE-UP HATCHERY")


def test_odd_tag_codes_and_partial_dates_are_kept_as_they_are(loaded):
    query = "select tag_code, tagged, tagged_clipped, release_date, release_date_precision"
    assert loaded.sql(f"{query} from releases order by 1").rows() == [
        ("!0700000001", 0, 0, date(2001, 5, 15), "day"),
        ("##LA", 50000, 50000, date(2004, 1, 1), "year"),
        ("050101", 52000, 50000, date(2001, 5, 15), "day"),
        ("CeTb", 50000, 0, date(2001, 5, 1), "month"),
    ]


def test_every_record_is_used_or_has_a_reason(loaded):
    counts = loaded.sql("select outcome, records from record_counts where kind = 'recoveries'")
    assert dict(counts.rows()) == {
        "used": 10,
        "sample type 5: other records stand for it": 1,
        "not decoded: tag unresolved": 1,
        "not decoded: no tag": 1,
        "fishery of unknown recovery type (add it to [recovery_types])": 1,
    }
    assert loaded.sql("select count(*) from recovery_records").item() == len(RECOVERIES)


def test_type_comes_from_fishery_and_water_and_age_from_run_year(loaded):
    query = "select recovery_id, recovery_type, age, month from recoveries where recovery_id"
    assert loaded.sql(f"{query} in ('4', '5', '6', '7', '11') order by 1").rows() == [
        ("11", "ocean_catch", None, 7),
        ("4", "river_catch", 3, 7),
        ("5", "ocean_catch", 3, 7),
        ("6", "escapement", 4, 1),
        ("7", "juvenile", 1, None),
    ]


def test_a_location_code_of_two_types_does_not_multiply_rows(loaded):
    found = loaded.sql("select location, basin, area from recoveries where recovery_id = '6'")
    assert found.rows() == [("MADE-UP LADDER", "WIND", "Washington")]
    assert loaded.sql("select count(*) from locations").item() == 3


def test_renamed_agency_is_recorded(loaded):
    assert loaded.sql("from recoveries where reporting_agency = 'NWIFC'").height == 1
    assert one(loaded, "from repairs where field = 'reporting_agency'")["example"] == "NWIFC"


def test_strata_take_their_fraction_from_catch_samples_or_else_from_tags(loaded):
    query = """select observed, estimated, unexpanded, expansion_factor, sampling_fraction,
        sampling_fraction_basis from recovery_strata where tag_code = '050101' and recovery_type"""
    assert loaded.sql(f"{query} = 'ocean_catch' and fishery_code = 10").rows() == [
        (3, 5, 1, 2.5, 0.42, "catch/sample")
    ]
    assert loaded.sql(f"{query} = 'river_catch'").rows() == [(1, 4, 0, 4, 0.25, "tags")]
    empty = loaded.sql("select period, sampling_fraction from strata where observed = 0")
    assert empty.rows() == [("week 30", 0.1)]


def test_returns_and_their_standard_error(loaded):
    row = one(loaded, "from release_returns where tag_code = '050101'")
    assert (row["estimated_ocean_catch"], row["estimated_river_catch"]) == (5.5, 4)
    assert (row["observed_juvenile"], row["estimated_juvenile"]) == (1, None)
    assert (row["observed"], row["estimated"], row["unexpanded"]) == (6, 10.5, 1)
    sampling = 2 * 2.5 * 1.5 + 4 * 3  # the estimate of 0.5 adds nothing
    assert row["sar"] == pytest.approx(10.5 / 52000)
    assert row["sar_se"] == pytest.approx(math.sqrt(10.5 * (1 - 10.5 / 52000) + sampling) / 52000)
    assert one(loaded, "from release_returns where tag_code = '##LA'")["sar"] == 0


def test_views_stop_at_a_run_year(loaded):
    returns = one(loaded, "from release_returns where tag_code = '050101'", year=2003)
    assert returns["estimated"] == 9.5
    assert "##LA" not in loaded.sql("from releases", year=2003)["tag_code"]
    later = "select sum(records) from record_counts where outcome = 'after the run year'"
    assert loaded.sql(later, year=2003).item() == 2


@pytest.mark.parametrize(("rule", "estimate"), [("one", 1), ("stratum_mean", 2.5)])
def test_missing_estimates_can_be_counted(tmp_path, rule, estimate):
    project = build(tmp_path, f'missing_estimates = "{rule}"')
    filled = project.sql(
        "select estimated from recoveries where estimate_missing order by run_year"
    )
    assert filled["estimated"].to_list() == [None, estimate]  # a trawl catch stays a count
    total = one(project, "from release_returns where tag_code = '050101'")["estimated"]
    assert total == 10.5 + estimate


def test_settings_and_a_projects_own_views_take_effect_without_a_load(tmp_path):
    project = build(tmp_path)
    with (tmp_path / "cwtkit.toml").open("a") as settings:
        settings.write('[recovery_types]\n98 = "catch"\n"23 3F42001^^29" = "escapement"\n')
    (tmp_path / "queries" / "views").mkdir(parents=True)
    (tmp_path / "queries" / "views" / "a_types.sql").write_text(
        "-- Types by id.\nselect recovery_id, recovery_type from recoveries;"
    )
    types = dict(project.sql("from a_types").rows())
    assert (types["12"], types["4"], types["5"]) == ("ocean_catch", "escapement", "ocean_catch")

    (tmp_path / "queries" / "views" / "a_types.sql").write_text("select nothing from recoveries")
    with pytest.raises(cwtkit.CwtkitError, match=r"a_types\.sql.*nothing"):
        project.sql("select 1")


def test_every_view_and_column_is_described_and_needs_only_duckdb(loaded):
    with duckdb.connect(loaded.folder / "cwtkit.duckdb", read_only=True) as connection:
        public = "where schema_name in ('main', 'results') and not internal"
        views = connection.sql(
            f"select schema_name, view_name, comment from duckdb_views() {public}"
        )
        assert len(views) >= 20
        for schema, view, comment in views.fetchall():
            assert comment.startswith("One row per"), view
            connection.sql(f"from {schema}.{view}").fetchall()
        assert not connection.sql(f"from duckdb_columns() {public} and comment is null").fetchall()
        [(tags,)] = connection.sql(
            "select tags from duckdb_databases() where path is not null"
        ).fetchall()
        assert tags["storage_version"].startswith("v1.0.0")


def test_plain_format(project, save):
    save(
        "releases.csv",
        "tag_code,tagged,brood_year,release_date,species,release_group,flow,set,trawl_effort\n"
        "6-62-5,1000,1978,1979-06,chinook,A,10,066206,0.1\n"
        "66206,3000,1978,1979-06,1,A,20,066206,0.3\n"
        "7,500,,1979,,,,,\n",
    )
    save(
        "recoveries.csv",
        "tag_code,age,fishery,observed,estimated,sampling_fraction\n"
        "066205,3,40,0,0,20%\n066205,3,Hatchery,,12,\n066206,2,sport,2,8,0.25\n",
    )
    project.update()
    query = "select tag_code, run_year, recovery_type, observed, sampling_fraction"
    assert project.sql(f"{query} from recovery_strata order by all").rows() == [
        ("066205", 1981, "escapement", None, None),
        ("066205", 1981, "ocean_catch", 0, 0.2),
        ("066206", 1980, "catch", 2, 0.25),
    ]
    query = 'select release_group, tagged, species, flow, "set", trawl_effort from release_groups'
    assert project.sql(f"{query} order by 1").rows() == [
        ("7", 500, None, None, None, None),
        ("A", 4000, "Chinook", 17.5, "066206", 0.3),
    ]
    assert one(project, "from release_returns where tag_code = '066205'")["sar_se"] is None


def test_release_details_add_to_rmis_releases(project, save):
    project.load(save("releases.csv", as_csv(RELEASES)))
    details = save("pairs.csv", "tag_code,pair,release_site\n50101,1,Ryde\n999999,2,Ryde\n")
    project.load(details, kind="release_details")
    project.update()  # which keeps the options that the file was loaded with
    query = (
        "select tagged, release_site, pair from releases join release_covariates using (tag_code)"
    )
    assert project.sql(f"{query} where pair is not null").rows() == [(52000, "Ryde", 1)]


def test_any_table_loads_under_a_name(project, save):
    limits = save(
        "limits.csv", "Run Year;Site;Limit;Tag code;Opens\n2003;007;26,5;50101;2003-05-01\n"
    )
    project.load(limits, table="size_limits")
    assert project.sql("from size_limits").to_dicts() == [
        {
            "run_year": 2003,
            "site": "007",
            "limit": 26.5,
            "tag_code": "050101",
            "opens": date(2003, 5, 1),
        }
    ]
    with pytest.raises(cwtkit.CwtkitError, match="name releases is taken"):
        project.load(limits, table="releases")
    project.remove(limits)
    with pytest.raises(cwtkit.CwtkitError, match="size_limits"):
        project.sql("from size_limits")
