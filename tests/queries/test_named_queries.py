"""The named queries, on a few records whose answers can be worked out on paper."""

import polars as pl
import pytest

import cwtkit
from cwtkit.store.queries import description
from cwtkit.store.query import named_queries, parameter_names
from rmis_rows import as_csv, catch_sample, recovery, release
from support import ROOT, make_project, run_command

QUERIES = named_queries(None)
HOME, AWAY, UNKNOWN = "3F42001  290159 H", "3F42001  270002 H", "3F4"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    def tagged(code, brood, **fields):
        dates = {"first_release_date": f"{brood + 1}0515", "last_release_date": ""}
        usual = release(tag_code_or_release_id=code, brood_year=brood, study_type="P", **dates)
        return usual | fields

    def spawner(place, estimate, **fields):
        return {
            "fishery": "50",
            "recovery_location_code": place,
            "estimated_number": estimate,
        } | fields

    kinds = [
        (4, {}),
        (1, {"estimated_number": ""}),
        (2, {"fishery": "40", "estimated_number": "5", "run_year": "2004"}),
        (15, spawner(HOME, "1")),
        (1, spawner(AWAY, "5", tag_code="050102")),
        (2, spawner(UNKNOWN, "5", run_year="2004")),
        (3, {"fishery": "75", "run_year": "2001"}),
        (1, {"tag_code": "050201", "run_year": "2004"}),
    ]
    rows = [fields for count, fields in kinds for _ in range(count)]
    return make_project(
        tmp_path_factory.mktemp("named"),
        releases=as_csv(
            [
                tagged("050101", 2000),
                tagged("050102", 2000),
                tagged("050201", 2001),
                tagged("050202", 2001, study_type="E"),
                tagged("050203", 2001, cwt_1st_mark_count="20000"),
                tagged("050204", 2001),
            ]
        ),
        recoveries=as_csv([recovery(f"R{n}", **fields) for n, fields in enumerate(rows)]),
        samples=as_csv([catch_sample()]),
        locations="location_code,location_type,name,rmis_basin\n"
        f"{HOME},3,Home Creek,WIND\n{HOME},1,Home Creek,WIND\n{AWAY},1,Away Creek,LEWI\n",
    )


def test_returns_by_brood(project):
    first, second = project.sql("returns_by_brood").to_dicts()

    assert (first["tagged"], first["observed"], first["unexpanded"]) == (100_000, 25, 1)
    assert (first["estimated"], first["sar"], first["oldest_age"]) == (50, 50 / 100_000, 4)
    # Binomial variance for each code, and w(w - 1) for each tag.
    variance = 45 * (1 - 45 / 50_000) + 5 * (1 - 5 / 50_000) + 4 * 2.5 * 1.5 + 5 * 5 * 4
    assert first["sar_se"] == pytest.approx(variance**0.5 / 100_000)
    assert (second["tag_codes"], second["estimated"], second["oldest_age"]) == (4, 2.5, 3)


def test_returns_by_run_year(project):
    rows = project.sql("returns_by_run_year", {"run_year": "2004"})

    assert rows.select("recovery_type", "estimated").rows() == [
        ("escapement", 10),
        ("ocean_catch", 12.5),
    ]


def test_catch_distribution(project):
    rows = project.sql("catch_distribution", {"last_brood": "2000"})

    assert rows.select("fishery", "share", "share_of_catch").rows() == [
        ("Hatchery", 0.6, None),
        ("Ocean sport", 0.2, 0.5),
        ("Ocean troll, non-treaty", 0.2, 0.5),
    ]


def test_age_composition(project):
    rows = project.sql("age_composition", {"recovery_type": "Escapement"})

    assert rows.select("age", "share").rows() == [(3, 20 / 30), (4, 10 / 30)]


def test_strays_are_not_guessed_where_the_basin_is_unknown(project):
    rows = project.sql("strays").select("place", "basin", "estimated", "share")
    elsewhere = project.sql("strays", {"home_basin": "lewi"}).filter(place="away")

    assert rows.rows() == [("away", "LEWI", 5, 5 / 20), ("not known", None, 10, None)]
    assert elsewhere.select("location", "share").rows() == [("Home Creek", 15 / 20)]


def test_select_groups_gives_the_reason_for_each_code_left_out(project):
    def reasons(**params):
        return dict(project.sql("select_groups", params).select("tag_code", "reason").rows())

    assert reasons(min_broods="1") == {
        "050101": None,
        "050102": None,
        "050201": "too few replicates",
        "050202": "experimental",
        "050203": "too few tagged",
        "050204": "too few recoveries",
    }
    assert reasons()["050101"] == "too few broods"
    assert reasons(min_broods="2", min_recoveries="0", min_tagged="20000")["050203"] is None


def test_releases_by_brood(project):
    rows = project.sql("releases_by_brood", {"first_brood": "2001"})

    assert rows.select("tag_codes", "tagged", "total_released", "tagged_share").rows() == [
        (4, 170_000, 770_000, 170 / 770)
    ]


def test_sampling_rates(project):
    rows = project.sql("sampling_rates", {"run_year": "2003", "fishery": "TROLL"})

    assert rows.select("sampling_fraction", "tag_fraction", "unexpanded").rows() == [(0.42, 0.4, 1)]


@pytest.mark.parametrize("name", QUERIES)
def test_each_is_described_and_takes_every_parameter_as_text(project, name):
    words = {
        "program": "fall",
        "hatchery": "home",
        "species": "chinook",
        "tag_code": "050101",
        "area": "wash",
    }
    words |= {"fishery": "troll", "recovery_type": "escapement", "home_basin": "WIND"}
    words |= {"first_year": "2000", "last_year": "2010"}
    words |= {"first_brood": "2000", "last_brood": "2000", "run_year": "2004"}
    params = {word: words.get(word, "1") for word in parameter_names(QUERIES[name])}

    assert description(QUERIES[name]).endswith(".")
    assert f"| `{name}` |" in (ROOT / "docs" / "checks.md").read_text(encoding="utf-8")
    # A trend needs five broods.
    assert project.sql(name, params).is_empty() == (name == "spawner_trends")


def test_a_parameter_stays_text_and_a_misspelt_one_is_refused(project):
    assert project.sql("returns_by_brood", {"hatchery": "' or true --"}).is_empty()
    assert project.sql("returns_by_brood", {"hatchery": "%"}).is_empty()
    with pytest.raises(cwtkit.CwtkitError, match='Did you mean "hatchery"'):
        project.sql("returns_by_brood", {"hatchry": "Home"})


def test_the_command_takes_parameters_a_year_and_a_file(project, capsys, tmp_path):
    output = tmp_path / "returns.parquet"
    options = ["-p", "tag_code=050101", "--year", 2003, "-o", output]

    status, *_ = run_command(capsys, "-C", project.folder, "sql", "returns-by-brood", *options)

    assert status == 0
    assert pl.read_parquet(output).select("estimated", "oldest_age").rows() == [(25, 3)]


def test_queries_lists_them_with_their_parameters(project, capsys):
    _, out, _ = run_command(capsys, "-C", project.folder, "queries")

    assert all(f"{name}\n" in out for name in QUERIES)
    assert "min_replicates" in out


def test_parameters_are_found_outside_comments_and_quotes_only():
    sql = "/* it's $a */ select '$b', \"$c\", $$ $d $$, $e -- don't $f\n, $g, 'x'"

    assert parameter_names(sql) == ["e", "g"]
