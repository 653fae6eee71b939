"""The commands, from a new project to a report."""

import json
import subprocess
import sys

import polars as pl
import pytest

import cwtkit
from support import run_command


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    project = cwtkit.Project.init(tmp_path_factory.mktemp("example"), "priest-rapids")
    project.run("survival")
    return project


def test_sql_prints_and_exports(example, capsys, tmp_path):
    def sql(*arguments):
        status, output, _ = run_command(capsys, "-C", example.folder, "sql", *arguments)
        assert status == 0
        return output

    query = "select tag_code, tagged, '=1+1' as note from releases where brood_year = $brood"
    (tmp_path / "query.sql").write_text(query, encoding="utf-16")
    asked = [query, "-p", "brood=1975"]
    assert "152412" in sql(tmp_path / "query.sql", *asked[1:])
    assert sql(*asked, "--format", "csv") == "tag_code,tagged,note\n131202,152412,'=1+1\n"
    rows = [{"tag_code": "131202", "tagged": 152412, "note": "=1+1"}]
    assert json.loads(sql(*asked, "--format", "json")) == rows
    for name, read in [("out.parquet", pl.read_parquet), ("out.xlsx", pl.read_excel)]:
        sql(*asked, "-o", tmp_path / name)
        assert read(tmp_path / name).to_dicts() == rows


def test_sql_starts_without_the_heavy_libraries(example):
    command = [sys.executable, "-X", "importtime", "-m", "cwtkit", "-C", example.folder]
    done = subprocess.run([*command, "sql", "select 1"], capture_output=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert "duckdb" in imported
    assert not imported & {"jax", "scipy", "altair", "polars", "pandas"}


def test_runs_are_stored_with_their_provenance_and_can_be_compared(example, capsys):
    first = example.sql("from results.runs where analysis = 'survival'").row(0, named=True)
    assert json.loads(first["settings"])["where"] == "tag_code = '131202'"
    assert json.loads(first["inputs"]).keys() == {"data/releases.csv", "data/recoveries.csv"}
    assert json.loads(first["versions"])["cwtkit"] == cwtkit.__version__

    status, output, _ = run_command(capsys, "-C", example.folder, "run", "survival", "--year", 1979)
    assert (status, output[:9]) == (0, "survival:")
    latest = example.sql("select distinct run_id from results.estimates").item()
    assert latest == first["run_id"] + 1
    changes = example.compare(first["run_id"], "survival").filter(quantity="survival")
    assert changes["before"].item() == pytest.approx(0.06181, abs=5e-6)  # Hilborn et al., Table 3.2
    assert "survival" in run_command(capsys, "-C", example.folder, "runs")[1]
    assert example.render(run=first["run_id"]).is_file()


def test_the_public_names_are_these():
    assert dir(cwtkit) == [
        *("Chart", "Column", "CwtkitError", "Data", "Estimator", "Project", "Quantity"),
        *("Reader", "Result", "Settings", "Table", "__version__", "hookimpl"),
    ]
    assert all(getattr(cwtkit, name) for name in cwtkit.__all__)
