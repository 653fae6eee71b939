"""Projects from released versions open whole, and what was public then is public now."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cwtkit
from released.interface import ROOT, public_interface
from released.make import write

KEY = ["quantity", "term"]
EVERY_ESTIMATOR = sorted(Path(__file__).parent.glob("schema-*-estimators.zip"))
ARCHIVES = sorted(set(Path(__file__).parent.glob("schema-*.zip")) - set(EVERY_ESTIMATOR))


@pytest.fixture(params=ARCHIVES, ids=lambda archive: archive.stem)
def released(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


@pytest.fixture
def project(released):
    return opened(released)


def opened(released):
    """With a view of its own added, so that all the views are built again by today's SQL."""
    project = cwtkit.Project(released / "project")
    write(project, "queries/views/added.sql", "select 1 as one")
    return project


def test_the_present_schema_has_an_archive():
    version = len(list((ROOT / "warehouse" / "migrations").glob("*.sql")))
    assert f"schema-{version}" in [archive.stem for archive in ARCHIVES], "see make.py"


def test_the_warehouse_holds_what_it_held_without_its_files(released, project):
    shutil.rmtree(project.folder / "data")
    assert_views_kept(project, "*.sql")


def assert_views_kept(project, pattern):
    queries = list((project.folder.parent / "views").glob(pattern))
    assert queries
    for query in queries:
        kept = pl.read_parquet(query.with_suffix(".parquet"))
        assert kept.height, query.stem
        assert_frame_equal(project.sql(query), kept, check_row_order=False)


def test_its_reports_can_be_written_again_and_the_next_is_compared_with_them(project):
    assert "What changed" in project.render(report=2).read_text("utf-8")
    weir = (project.folder / "data" / "weir.csv").read_text("utf-8")
    write(project, "data/weir.csv", weir.replace("4,4", "40,40"))
    before = project.result("survival").estimates.filter(quantity="survival", term="SIM001")

    report = project.annual().with_suffix(".md").read_text("utf-8")

    after = project.result("survival").estimates.filter(quantity="survival", term="SIM001")
    tagged = project.sql("select tagged from releases where tag_code = 'SIM001'").item()
    gain = 36 / (1 - 0.4) / (1 - 0.3) / tagged  # spawners at age 3, before two years' mortality
    assert after["estimate"].item() - before["estimate"].item() == pytest.approx(gain)
    assert project.sql("select compared_with from results.reports where report_id = 3").item() == 2
    assert "total counted" in report
    assert "Prepared for the" in report


def test_nothing_public_has_gone(released, project):
    project.run()
    then = set((released / "interface.txt").read_text("utf-8").splitlines())
    assert not then - public_interface(project)


@pytest.fixture(scope="module", params=EVERY_ESTIMATOR, ids=lambda archive: archive.stem)
def archive(request):
    return request.param


@pytest.fixture(scope="module")
def stored(archive, tmp_path_factory):
    """A project with a run of every estimator, and without its files."""
    shutil.unpack_archive(archive, folder := tmp_path_factory.mktemp("stored"))
    shutil.rmtree(folder / "project" / "data")
    return opened(folder)


@pytest.fixture(scope="module")
def rerun(archive, tmp_path_factory):
    """The same project after today's annual run, with a late recovery of the youngest brood."""
    shutil.unpack_archive(archive, folder := tmp_path_factory.mktemp("rerun"))
    project = opened(folder)
    youngest = project.sql("select max(tag_code) from releases where tag_code like 'SIM%'").item()
    late = f"tag_code,age,fishery,recovery_type,observed,estimated\n{youngest},2,52,escapement,9,9"
    write(project, "data/late.csv", late)
    project.annual()
    return project


def runs(project):
    return project.sql("select run_id, analysis, estimator from results.runs order by 1").rows()


def test_the_views_and_the_projects_own_names_hold_what_they_held(stored):
    assert_views_kept(stored, "*.sql")


def test_its_own_names_keep_their_meaning_after_a_run(rerun):
    for name in ("own_columns", "own_table", "own_join", "own_table_in_a_view"):
        assert_views_kept(rerun, f"{name}.sql")
    assert set(rerun.sql("select clip from program_releases")["clip"]) == {"AD", "none"}
    assert "Alaska" not in rerun.sql("select area from recoveries where not spawner")["area"]


def test_every_estimators_stored_run_and_the_report_are_written_again(stored):
    estimators = {"vpa", "glim", "eql", "paired", "hierarchical", "regression", "power"}
    assert {estimator for _, _, estimator in runs(stored)} >= estimators
    report = stored.render(report=1).with_suffix(".md").read_text("utf-8")
    for run_id, analysis, _ in runs(stored):
        page = stored.render(run=run_id).with_suffix(".md").read_text("utf-8")
        for text in (report, page):
            assert f"Kept {analysis.replace('_', ' ')}" in text
            assert "could not be drawn" not in text
            assert "Shown in the standard layout" not in text


def test_no_quantity_table_or_column_of_any_estimator_has_gone(stored, rerun):
    assert len(runs(rerun)) == 2 * len(runs(stored)), "every analysis is fitted again"
    then = set((rerun.folder.parent / "interface.txt").read_text("utf-8").splitlines())
    assert {"cwtkit.Data.year", "cwtkit.Estimator.name", "cwtkit.Reader.name"} <= then
    assert not then - public_interface(rerun)


def test_todays_runs_and_report_are_compared_with_the_stored_ones(stored, rerun):
    assert rerun.sql("select compared_with from results.reports where report_id = 2").item() == 1
    for run_id, analysis, _ in runs(stored):
        changes = rerun.compare(run_id, analysis)
        assert changes.filter(status="dropped").join(settled(stored, analysis), on=KEY).is_empty()


def settled(project, analysis):
    """The estimates, but for those of broods that were still at sea."""
    estimates = project.result(analysis).estimates.drop_nulls("estimate")
    return estimates.filter(~pl.col("flag").fill_null("").str.contains("projected|incomplete"))


def test_the_stated_settings_give_the_same_point_estimates(stored, rerun):
    for _, analysis, estimator in runs(stored):
        then = settled(stored, analysis)
        allowed = 1e-8 + 1e-5 * pl.col("estimate").abs()
        if estimator == "vpa":
            # A calendar year's rate also rests on broods that are not finished.
            then = then.filter(pl.col("quantity").is_in(["survival", "exploitation_rate"]))
        if estimator == "hierarchical":
            # Chains differ between machines. With 100 effective draws, two means differ by
            # 0.14 posterior standard deviations, and this is five times that.
            then, allowed = then.drop_nulls("se"), 0.7 * pl.col("se")
        assert then.height, analysis
        now = rerun.result(analysis).estimates.select(*KEY, now="estimate")
        both = then.join(now, on=KEY, how="left", nulls_equal=True)
        same = (pl.col("now") == pl.col("estimate")) | (
            (pl.col("now") - pl.col("estimate")).abs() <= allowed
        )
        moved = both.filter(~same.fill_null(False))
        assert moved.select(*KEY, "estimate", "now").rows() == [], analysis
