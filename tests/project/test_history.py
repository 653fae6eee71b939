"""A project's results depend on what it holds and not on its past, or it says what it kept.

To run these at length, set CWTKIT_LIVES to a number of lives, such as 6, and add -s for the counts.
"""

import json
import os
from collections import Counter
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import duckdb
import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test
from no_pictures import no_pictures  # noqa: F401
from project_life import FILE_STEPS, OTHER_STEPS, Life, Log

import cwtkit
from cwtkit.project import loading
from cwtkit.store.file_log import logged_files
from cwtkit.store.workspace import Workspace

LIVES = int(os.environ.get("CWTKIT_LIVES", 0))
SEED = int(os.environ.get("CWTKIT_SEED", 15))


def fresh_project(life, folder, logged, kept):
    """A clone, in which what is said to be kept, and nothing else, is made part of the project."""
    root, entries = life.fresh_copy(folder), []
    for name in kept:
        file = logged[name]
        assert life.used_load or not (life.root / name).exists(), "kept for no reason"
        (root / file.place).parent.mkdir(parents=True, exist_ok=True)
        (root / file.place).write_bytes(life.contents[file.sha256].encode())
        entries.append((file.place, json.loads(file.options).get("mode", "fill")))
    if kept:  # a copy is read while its original is gone
        entries += [(name, "fill") for name in logged if "Copy" in name and name not in kept]
    more = [f'{{path = "{path}", mode = "{mode}"}}' for path, mode in entries]
    (root / "cwtkit.toml").write_text(life.toml(more), encoding="utf-8")
    return root


class FileLog(RuleBasedStateMachine):
    """Which files are loaded, with which options. With no warehouse, many lives can be tried."""

    counts = Counter()  # noqa: RUF012

    def __init__(self):
        super().__init__()
        self.scratch, self.clones = TemporaryDirectory(), 0
        self.life = Life(Path(self.scratch.name).resolve(), self.load, self.remove)
        self.log = Log(self.life.root)
        self.counts["lives"] += 1

    def teardown(self):
        self.scratch.cleanup()

    def load(self, root, path, options):
        self.log.root = root
        self.log.load(path, **options)

    def remove(self, root, random):
        if self.log.files:
            del self.log.files[random.choice(sorted(self.log.files))]

    @rule(
        steps=st.lists(st.sampled_from(FILE_STEPS), min_size=1, max_size=3), by=st.integers(0, 999)
    )
    def change_and_update(self, steps, by):
        life, log, random = self.life, self.log, Random(by)
        for step in steps:
            getattr(life, step)(random)
        log.root = life.root
        log.update()
        logged, kept = log.files, log.kept()
        assert (log.update(), log.files) == ([], logged), "a second update does something"
        self.clones += 1
        fresh = Log(fresh_project(life, life.home / f"clone{self.clones}", logged, kept))
        fresh.update()
        assert (held(fresh.files), fresh.kept()) == (held(logged), {})
        self.counts.update(steps=len(steps), comparisons=1, with_kept_files=int(bool(kept)))


def held(logged):
    assert len({file.place for file in logged.values()}) == len(logged)
    return {file.place: (file.sha256, file.options) for file in logged.values()}


def test_the_same_files_are_loaded_as_in_a_fresh_project():
    run_state_machine_as_test(
        seed(SEED)(FileLog),
        settings=settings(
            max_examples=50 * LIVES or 5,
            stateful_step_count=10,
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(dict(FileLog.counts))


def load(root, path, options):
    cwtkit.Project(root).load(path, **options)


def remove(root, random):
    project = cwtkit.Project(root)
    files = project.sql("select file from sources where kind <> 'releases' order by 1")["file"]
    if len(files):
        project.remove(random.choice(files.to_list()))


def contents(root, year):
    """Every public view, but for when and under which name a file was loaded."""
    with Workspace(root).reading(year) as connection:
        places = {name: file.place for name, file in logged_files(connection).items()}
        names = "select table_name from information_schema.tables where table_schema = 'main'"
        queries = {name: f"from {name}" for (name,) in connection.execute(names).fetchall()}
        queries["sources"] = "select * exclude (loaded_at) from sources"
        queries["estimates"] = "select analysis, quantity, term, estimate from results.estimates"

        def comparable(value):
            if isinstance(value, float):
                return f"{value:.9g}"
            return places.get(str(value), str(value))

        return {
            name: sorted([*map(comparable, row)] for row in connection.execute(sql).fetchall())
            for name, sql in queries.items()
        }


def rounds(random):
    """Every kind of step, in a new order. An edit of code or settings comes alone, since a change
    of data would hide that it had been missed."""
    files, others = (random.sample(steps, len(steps)) for steps in (FILE_STEPS, OTHER_STEPS))
    if not LIVES:
        return [files + others[1:], others[:1]]
    return [steps for turn in range(3) for steps in (files[turn::3], [others[turn]])]


@pytest.mark.slow
@pytest.mark.parametrize("number", range(max(LIVES, 1)))
def test_annual_gives_what_a_fresh_project_gives_or_says_what_it_kept(tmp_path, caplog, number):
    random, life = Random(SEED + number), Life(tmp_path.resolve(), load, remove)
    for kind in ("counts", "counts", "rmis", "rmis", "flow", "flow"):
        life.save(random, kind)
    cwtkit.Project(life.root).update()
    year = random.choice([None, None, 2003])
    for turn, steps in enumerate(rounds(random)):
        for step in steps:
            getattr(life, step)(random)
        caplog.clear()

        report = cwtkit.Project(life.root).annual(year).with_suffix(".md").read_text("utf-8")

        report, workspace = report.replace("\\", ""), Workspace(life.root)
        kept = loading.discrepancies(workspace)
        print(f"life {number}: {', '.join(steps)}; kept {list(kept)}")
        for name, sentence in kept.items():
            assert f"{name}: {sentence}".lower() in caplog.text.lower()
            assert any(name in line and sentence[:16] in line for line in report.splitlines())
        with duckdb.connect(workspace.path, read_only=True) as connection:
            logged = logged_files(connection)
        fresh = cwtkit.Project(fresh_project(life, tmp_path / f"clone{turn}", logged, kept))
        fresh.update()
        fresh.run(year=year)
        assert fresh.result("total").summary in report
        found, expected = contents(life.root, year), contents(fresh.folder, year)
        assert found.keys() == expected.keys() >= {"recoveries", "covariates", "mine"}
        for view in expected:
            assert found[view] == expected[view], view
