"""`--year` and `where` in a project's own views, and the files that those read."""

import os
import shutil

import duckdb
import pytest
from polars.testing import assert_frame_equal

import cwtkit
from cwtkit.analysis.data import narrowed
from cwtkit.store import years
from cwtkit.store.models import read_models
from cwtkit.store.narrowing import selection
from cwtkit.store.parsing import tables_in, tables_in_ours
from cwtkit.store.read_files import anchored, patterns_in
from cwtkit.store.templating import SqlTemplates
from cwtkit.store.warehouse import read_state
from cwtkit.store.workspace import Workspace
from support import make_project

RELEASES = """tag_code,release_group,hatchery,species,brood_year,release_date,tagged,untagged
602000,A,Alder Creek,Chinook,2000,2001-05-01,50000,0
602001,A,Alder Creek,Chinook,2001,2002-05-01,40000,0
!00001,B,Alder Creek,Chinook,2000,2001-05-01,0,7000
602005,C,Alder Creek,Chinook,2005,2006-05-01,30000,0
602006,D,Alder Creek,Chinook,2001,2003-04-01,20000,0
"""
RECOVERIES = """tag_code,run_year,recovery_type,observed,estimated
602000,2003,escapement,10,10
602000,2004,escapement,20,20
602001,2004,escapement,100,100
602001,2005,escapement,200,200
602000,,ocean_catch,1,1000
602005,,ocean_catch,2,2000
602006,,ocean_catch,4,4000
"""
SPAWNERS = "select * from recoveries where recovery_type = 'escapement'"
VIEWS = {
    "live": SPAWNERS,
    "Kept": f"-- materialized\n{SPAWNERS}",
    "on_kept": "select estimated from main.kept",
    "kept_twice": "-- materialized\nselect estimated from on_kept",
    "by_year": "-- materialized\npivot live on run_year using sum(estimated) group by species",
    "on_pivot": "select list_sum([*columns('^20')]) as estimated from by_year",
    "of_sites": "from standard.site_totals where recovery_type = 'escapement'",
    "of_years": "select escapement as estimated from program_years",
    "of_broods": "select escapement as estimated from standard.program_broods",
    "weighed": "select estimated * weight as estimated from live, 'weights.csv'",
    "groups": "select sum(total_released) as fish from release_groups",
    "recovery_strata": "-- materialized\nselect * from recoveries where run_year is not null",
}
OF_SPAWNERS = [name for name in VIEWS if name not in ("groups", "by_year", "recovery_strata")]


def write(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own views [2024]")
    make_project(folder, releases=RELEASES, recoveries=RECOVERIES)
    for name, sql in VIEWS.items():
        write(folder, f"queries/views/{name}.sql", sql)
    write(folder, "weights.csv", "weight\n1\n")
    cwtkit.Project(folder).update()
    return folder


def one(connection, sql):
    return connection.execute(sql).fetchall()[0][0]


def totals(connection, prefix=""):
    return {one(connection, f"select sum(estimated) from {prefix}{name}") for name in OF_SPAWNERS}


@pytest.mark.parametrize(("year", "spawners"), [(None, 330), (2004, 130), (2003, 10)])
def test_own_views_stop_at_the_year(folder, year, spawners):
    with Workspace(folder).reading(year) as connection:
        assert totals(connection) == {spawners}
        assert one(connection, "select sum(estimated) from recovery_strata") == spawners


@pytest.mark.parametrize(
    ("where", "year", "picked", "whole", "released"),
    [
        ("brood_year = 2000", None, 30, 330, 57_000),
        ("tag_code = '602001'", 2004, 100, 130, 40_000),
        ("tag_code in (select tag_code from kept where estimated = 10)", 2003, 10, 10, 50_000),
        (None, 2004, 130, 130, 117_000),
    ],
)
def test_own_views_hold_the_releases_of_an_analysis(folder, where, year, picked, whole, released):
    with narrowed(folder / "cwtkit.duckdb", where, year, True) as connection:
        assert totals(connection) == {picked}
        assert totals(connection, "all_") == {whole}
        assert one(connection, "from groups") == released  # untagged fish too
        assert one(connection, "select sum(escapement) from standard.program_broods") == whole


def test_a_selection_narrows_the_programs_and_keeps_their_evidence(folder):
    statuses = (
        "select run_year, escapement_status from standard.program_years where run_year = 2004"
    )
    with Workspace(folder).reading() as connection:
        judged = set(connection.execute(statuses).fetchall())
    with selection(folder / "cwtkit.duckdb", "brood_year = 2000", None) as connection:
        assert totals(connection) == {30}
        assert one(connection, "select sum(total_released) from standard.programs") == 57_000
        assert one(connection, "select count(*) from staging.release_programs") == 2
        assert one(connection, "select sum(estimated) from strata") == 1030
        assert set() < set(connection.execute(statuses).fetchall()) <= judged


def test_undated_recoveries_are_cut_with_their_release_and_the_rest_are_named(folder):
    with Workspace(folder).reading(2002) as connection:
        for rows in (
            "recoveries",
            "recovery_totals",
            "release_returns",
            "standard.site_totals",
            "program_broods",
            "record_counts where outcome = 'used'",
        ):
            assert one(connection, f"select sum(estimated) from {rows}") == 1000, rows
        assert "1 recovery record (1,000 estimated fish)" in years.uncut_rows(connection, 2002)
        assert "3 recovery records" in years.uncut_rows(connection, 2010)
        assert years.uncut_rows(connection, 2000) is None
        assert years.uncut_rows(connection, None) is None


def test_evidence_is_the_same_stored_held_or_worked_out(folder):
    def evidence(year, hold=False):
        with Workspace(folder).reading(year) as connection:
            if hold:
                years.hold_evidence(connection)
            views = ("programs", "program_years", "program_broods")
            relations = [connection.sql(f"from {view}") for view in views]
            return [(relation.types, relation.fetchall()) for relation in relations]

    assert evidence(None) == evidence(2100) != evidence(2004)
    assert evidence(2004) == evidence(2004, hold=True) == evidence(2004, hold=True)


def test_a_file_that_a_view_reads_is_part_of_the_data(folder, tmp_path, monkeypatch):
    def state(folder):
        with Workspace(folder).reading() as connection:
            return read_state(connection)["data"], one(
                connection, "select sum(estimated) from weighed"
            )

    before = state(folder)
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copyfile)
    monkeypatch.chdir(folder)  # where there is another weights.csv
    assert state(copy) == before
    write(copy, "weights.csv", "weight\n2\n")
    after = state(copy)
    assert after[0] != before[0]
    assert after[1] == 660
    (copy / "weights.csv").unlink()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cwtkit.CwtkitError, match=r"weighed\.sql.*weights\.csv"):
        state(copy)


@pytest.mark.parametrize(
    ("sql", "patterns"),
    [
        ("from read_csv('a/*.csv', header = true, nullstr = 'x.csv')", ["a/*.csv"]),
        ("from READ_PARQUET (['a', 'it''s']) join \"b.csv\" using (x)", ["a", "it's", "b.csv"]),
        ("from t, 'a.csv.gz', b.parquet where x in ('c.csv', 'd.csv')", ["a.csv.gz", "b.parquet"]),
        ("tag_code in (from read_csv('codes' || '.txt'))", ["codes.txt"]),
        ("pivot 'a.csv' on x", ["a.csv"]),
        ("select 1, 'a.csv' from t where x is distinct from 'b.csv' -- from 'c.csv'", []),
    ],
)
def test_the_files_that_sql_reads(sql, patterns):
    assert patterns_in({"where": [sql]}) == patterns


def test_a_files_name_does_not_show_where_the_project_is(tmp_path):
    write(tmp_path, "flows/1999.csv", "flow\n5\n")
    for option in ("", ", filename = true"):
        sql = f"select filename, f.flow from read_csv('flows/*.csv'{option}) as f"
        [(name, flow)] = duckdb.connect().execute(anchored(sql, tmp_path)).fetchall()
        assert (name.replace(os.sep, "/"), flow) == ("flows/1999.csv", 5)


def test_edits_leave_the_views_of_a_fresh_project(folder, tmp_path):
    project = cwtkit.Project(shutil.copytree(folder, tmp_path / "copy"))
    views = project.folder / "queries" / "views"
    shutil.rmtree(views)
    write(views, "live.sql", "-- materialized\nselect 1 as one")
    write(views, "programs.sql", "-- materialized\nselect 2 as two")
    write(project.folder, "cwtkit.toml", '[programs.Early]\nwhere = "brood_year = 2000"')
    assert project.sql("from live, programs").rows() == [(1, 2)]
    (views / "programs.sql").unlink()
    fresh = shutil.copytree(project.folder, tmp_path / "fresh", ignore=lambda *_: ["cwtkit.duckdb"])
    cwtkit.Project(fresh).load(*(fresh / "data").iterdir())
    for sql in (
        "select * exclude (table_catalog) from information_schema.columns order by all",
        "from program_broods",
        "from recovery_strata order by all",
    ):
        assert_frame_equal(project.sql(sql), cwtkit.Project(fresh).sql(sql))


def test_the_pattern_finds_what_the_parser_does_in_built_in_sql(folder, tmp_path):
    workspace, models = Workspace(folder), read_models(tmp_path, set())
    with workspace.reading() as connection:
        templates = SqlTemplates(connection, workspace.settings, lambda name: None)
        for name, model in models.items():
            if model.type != "macro" and name != "staging.release_programs":
                sql = templates.render(model.template)
                found = tables_in_ours(sql) & models.keys()
                assert found == tables_in(connection, sql) & models.keys(), name
