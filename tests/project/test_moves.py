"""Files that are edited, renamed, taken out or gone, and projects that are moved."""

import os
import shutil
import time
from dataclasses import replace

import pytest
from project_life import Log

from cwtkit.project import loading
from cwtkit.store import file_changes
from cwtkit.store.workspace import Workspace

HEAD = "tag_code,run_year,recovery_type,estimated\n"


def project_log(root, sources='"data/*"', **files):
    log = Log(root)
    log.write("cwtkit.toml", f"sources = [{sources}]")
    for name, text in files.items():
        log.write(f"data/{name}", text)
    return log


def as_version_1_wrote_it(log):
    """With the full path of a file outside the project, and nothing of how it came."""
    files, log.files = log.files, {}
    for name, file in files.items():
        full = (log.root / name).resolve().as_posix() if name.startswith("..") else name
        log.files[full] = replace(file, by_hand=None, place=None, read_by=None)


@pytest.mark.parametrize("large", [False, True])
def test_an_edit_that_keeps_size_and_time_is_seen(tmp_path, monkeypatch, large):
    if large and os.name == "nt":
        pytest.skip("Windows keeps no time that a program cannot set")
    log = project_log(tmp_path, a="1")
    log.update()
    stat = (tmp_path / "data/a").stat()
    if large:
        monkeypatch.setattr(file_changes, "ALWAYS_HASHED", 0)
        with monkeypatch.context() as patch:
            patch.setattr(file_changes, "file_hash", lambda path: pytest.fail("it was read"))
            assert log.update() == []
    time.sleep(0.02)  # the clock of a file system ticks slowly
    log.write("data/a", "2")
    os.utime(tmp_path / "data/a", ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert log.update() == ["data/a"]


def test_options_follow_the_content_through_a_rename_and_a_swap(tmp_path):
    log = project_log(tmp_path, a="1", b="2")
    log.load("data/a", mode="add")
    log.update()
    log.write("data/a", "2")
    log.write("data/b", "1")
    log.update()
    assert list(log.kept()) == ["data/b"]
    (tmp_path / "data/b").rename(tmp_path / "data/c")
    log.update()
    assert {n: f.remembered for n, f in log.files.items()} == {
        "data/a": {},
        "data/c": {"mode": "add"},
    }

    entry = log.kept()["data/c"].partition("`sources`: ")[2]
    log.write("cwtkit.toml", f'sources = ["data/*", {entry}]')
    assert (log.update(), log.kept()) == ([], {})


def test_a_file_loaded_by_hand_is_kept_until_it_comes_into_the_project(tmp_path):
    log = project_log(tmp_path / "project")
    log.write("../mail/a", "1")
    [name] = log.load("../mail/a")
    log.update()
    assert "loaded by hand" in log.kept()[name]
    log.write("data/a", "1")
    assert (log.update(), list(log.files), log.kept()) == (["data/a"], ["data/a"], {})


def test_only_a_file_taken_out_on_purpose_loses_its_last_copy(tmp_path):
    named = '{path = "side/named", mode = "add"}'
    log = project_log(
        tmp_path, f'"data/*", {named}, {{path = "weir/*", mode = "add"}}', a="1", b="2"
    )
    log.write("side/named", "3")
    log.write("weir/c", "4")
    log.update()
    for name in ("data/a", "side/named", "weir/c"):
        (tmp_path / name).unlink()
    log.write("cwtkit.toml", 'sources = ["dta/*", {path = "weir/*", mode = "add"}]')
    log.update()
    assert list(log.files) == list(log.kept()) == ["data/a", "weir/c"]


@pytest.mark.parametrize("by", [shutil.move, shutil.copytree])
@pytest.mark.parametrize("how", ["listed", "listed by version 1", "by hand"])
def test_a_file_beside_a_moved_project_is_the_same_file(tmp_path, by, how):
    log = project_log(tmp_path / "2024" / "project", "" if how == "by hand" else '"../shared/*"')
    log.write("../shared/a", "900")
    log.load("../shared/a")
    if how == "listed by version 1":
        as_version_1_wrote_it(log)
    by(tmp_path / "2024", tmp_path / "2025")
    log.root = tmp_path / "2025" / "project"
    log.write("../shared/a", "9500")

    if how == "by hand":
        log.load("../shared/a")
    log.update()

    assert [file.bytes for file in log.files.values()] == [4]


def test_what_version_1_loaded_is_read_again_and_its_clutter_dropped(tmp_path):
    log = project_log(tmp_path, '"data/*", "data/a~", "other/b"', **{"a": "1", "a~": "2"})
    log.write("other/b", "3")
    log.update()
    as_version_1_wrote_it(log)
    log.write("cwtkit.toml", 'sources = ["data/*"]')

    assert log.update() == ["data/a"]
    assert (set(log.files), list(log.kept())) == ({"data/a", "other/b"}, ["other/b"])


def test_files_are_read_again_when_a_reader_changes_but_not_an_estimator(tmp_path):
    log = project_log(tmp_path, a="1")
    log.update()
    log.write("plugins/total.py", "def register_estimators(register): ...")
    assert log.update() == []
    for helper in ("UNIT = 1", "UNIT = 2"):
        log.write("plugins/forms.py", "def register_readers(register): ...")
        log.write("plugins/_units.py", helper)
        assert log.update() == ["data/a"]


def test_the_warehouse_follows_and_the_user_is_told(project, save, configure, caplog):
    def total():
        return project.sql("select sum(estimated) from recoveries").item()

    for number, name in enumerate(["gone.csv", "moved.csv", "out.txt", "edited.csv"]):
        save(name, f"{HEAD}A{number},2003,catch,{10**number}\n")
    project.update()
    (project.folder / "data/gone.csv").unlink()
    (project.folder / "data/moved.csv").rename(project.folder / "data/here.csv")
    save("edited.csv", f"{HEAD}A3,2003,catch,2000\n")
    save("new.csv", f"{HEAD}A4,2003,catch,10000\n")
    configure('sources = ["data/*.csv"]')
    assert set(loading.discrepancies(Workspace(project.folder))) >= {
        "data/edited.csv",
        "data/new.csv",
    }
    caplog.clear()

    assert project.update() == ["data/edited.csv", "data/here.csv", "data/new.csv"]

    assert total() == 1 + 10 + 2000 + 10000
    warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    assert [warning.partition(":")[0] for warning in warnings] == ["data/out.txt", "data/gone.csv"]
    assert list(loading.discrepancies(Workspace(project.folder))) == ["data/gone.csv"]
