"""Finding, listing and scaffolding plugins, and what a broken one costs."""

import re
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from typing import Literal

import pytest
from pydantic import Field
from small_plugins import add_plugin, copy_of, plugin_text, set_analyses, small_project, write

import cwtkit
from cwtkit.analysis.reference import setting_rows
from cwtkit.analysis.registry import Registry
from cwtkit.base.options import Options
from cwtkit.base.textfiles import read_toml
from support import ROOT, estimate, run_command

MANUAL = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
JACKS, TEST_OF_JACKS, WEIR = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return small_project(tmp_path_factory.mktemp("plugins"))


@pytest.fixture
def project(original, tmp_path):
    return copy_of(original, tmp_path / "project")


@pytest.fixture
def command(project, capsys):
    return lambda *arguments: run_command(capsys, "-C", project.folder, *arguments)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leaves on the path what pip would: a module, and the record of its entry point."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)

    def install(module, text):
        (site / f"{module}.py").write_text(text)
        (record := site / f"{module}-2.0.dist-info").mkdir()
        (record / "METADATA").write_text(f"Name: {module}\nVersion: 2.0\n")
        (record / "entry_points.txt").write_text(f"[cwtkit]\n{module} = {module}\n")

    yield install
    for path in site.glob("*.py"):
        sys.modules.pop(path.stem, None)


def total(project, estimator="total", **settings):
    return estimate(project.fit(estimator, **settings), "total")["estimate"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_project_plugin_sees_only_its_selection_and_an_edit_at_once(project):
    assert total(project, where="brood_year = 2000") == 50
    assert total(project, year=2003) == 20

    add_plugin(project, "total", fit="total += 1")

    assert total(project) == 101


def test_a_folder_is_a_plugin_and_its_own_tables_count_as_code(project):
    fit = "from . import extra; total += extra.read()"
    read = (
        "import pathlib\ndef read(): return int(pathlib.Path(__file__).with_name('n').read_text())"
    )
    write(project, "plugins/kit/__init__.py", plugin_text("kit", fit=fit))
    write(project, "plugins/kit/extra.py", read)
    write(project, "plugins/kit/n", "1")
    before = Registry(project.folder).find("kit").code_fingerprint()

    assert total(project, "kit") == 101
    assert Registry(project.folder).find("kit").code_fingerprint() == before
    write(project, "plugins/kit/n", "2")
    assert Registry(project.folder).find("kit").code_fingerprint() != before


def test_what_a_plugin_prints_stays_out_of_the_results(project, command):
    write(project, "plugins/total.py", "print('hello')" + plugin_text("total", fit="print('hi')"))
    set_analyses(project, count="total")

    status, out, messages = command("run")

    assert (status, out) == (0, "count: total counted 100 fish.\n")
    assert "hello\nhi\n" in messages


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("def (", r"SyntaxError.*bad\.py, line 1"),
        ("\nimport no_such_module", r"no_such_module.*bad\.py, line 2"),
        ("raise SystemExit(0)", "SystemExit"),
        (plugin_text("x").replace("@cwtkit.hookimpl", ""), "it has no hook"),
        (plugin_text("x").replace("register_estimators", "register_estimator"), "unknown hook"),
        (plugin_text("x").replace("Total())", "Total)"), "an instance of cwtkit.Estimator"),
        (plugin_text("x") + "    register(Total())", 'the name "x" twice'),
        (plugin_text("x") + "    1 / 0", "ZeroDivisionError"),
        (plugin_text("x", members="settings = dict"), "must subclass cwtkit.Settings"),
        (plugin_text("vpa"), '"vpa" is taken by cwtkit'),
    ],
    ids=range(10),
)
def test_a_broken_plugin_is_named_and_takes_nothing_else_down(project, command, text, why):
    write(project, "plugins/bad.py", text)
    write(project, "plugins/_helper.py", "raise SystemExit")

    status, out, _ = command("plugins")

    [broken] = [line for line in out.splitlines() if line.startswith("BROKEN")]
    assert status == 0
    assert re.match(f"BROKEN: plugins/bad.py did not load: .*{why}", broken)
    assert "\ntotal (plugins/total.py): Counts the fish." in out
    assert "\nvpa (cwtkit " in out
    assert "\nx (" not in out


def test_an_analysis_of_a_broken_plugin_points_to_it(project):
    write(project, "plugins/bad.py", "def (")

    assert total(project) == 100
    with pytest.raises(cwtkit.CwtkitError, match=r"plugins/bad\.py did not load"):
        project.fit("bad")


def test_overrides_replaces_an_estimator_whatever_the_order_of_the_files(project):
    overriding = {"fit": "total = 7", "members": "overrides = True"}
    write(project, "plugins/a.py", plugin_text("total", **overriding))
    add_plugin(project, "vpa", **overriding)

    assert (total(project), total(project, "vpa")) == (7, 7)
    assert Registry(project.folder).problems == {}

    write(project, "plugins/b.py", plugin_text("total", **overriding))
    assert "already overridden by plugins/a.py" in Registry(project.folder).problems["plugins/b.py"]


def test_a_plugin_keeps_a_name_that_a_later_built_in_took(project):
    names = ("double_index", "unmarked", "forecast", "hatchery_share", "strategies")
    for name in names:
        add_plugin(project, name, fit="total = 7")

    assert [total(project, name) for name in names] == [7] * 5
    assert Registry(project.folder).problems == {}


def test_installed_plugins_are_found_and_a_broken_one_is_named(project, install):
    install("a_kit", plugin_text("kit"))
    install("a_clash", plugin_text("vpa"))
    install("a_wreck", "1 / 0")
    set_analyses(project, count="kit")

    project.run()

    assert '"plugin": "a_kit 2.0"' in project.sql("select versions from results.runs").item()
    assert list(Registry().problems) == ["a_wreck (a_wreck 2.0)", "a_clash (a_clash 2.0)"]


def test_the_estimator_and_its_test_in_the_manual_work(project, monkeypatch):
    write(project, "plugins/jacks.py", JACKS)
    monkeypatch.chdir(project.folder)
    exec(TEST_OF_JACKS, manual := {})

    manual["test_jacks"]()

    assert estimate(project.fit("jacks", jack_age=3), "jack_share", "2000")["estimate"] == 20 / 50


def test_the_reader_in_the_manual_loads_its_format(project, command):
    write(project, "plugins/weir.py", WEIR)
    write(project, "data/weir.log", "WEIR LOG\nA1 2004\nA1 2004\nA3 2004\n")

    assert project.update() == ["data/weir.log"]
    assert total(project) == 103
    assert "weir_log: a reader. A weir's log" in command("plugins")[1]

    write(project, "plugins/weir_again.py", WEIR)
    assert 'the reader name "weir_log" is taken' in command("plugins")[1]


def test_a_reader_that_raises_is_named_and_nothing_is_loaded(project):
    write(project, "plugins/weir.py", WEIR)
    write(project, "data/weir.log", "WEIR LOG\nA1 2004 and more\n")

    with pytest.raises(cwtkit.CwtkitError, match=r"weir\.log: the reader weir_log failed"):
        project.update()
    assert total(project) == 100


def test_plugins_works_outside_a_project_and_explains_nested_settings(tmp_path, capsys):
    _, every, _ = run_command(capsys, "-C", tmp_path, "plugins")
    _, one, _ = run_command(capsys, "-C", tmp_path, "plugins", "vpa")
    status, _, message = run_command(capsys, "-C", tmp_path, "plugins", "glm")

    assert "oldest_age = 6" in every
    assert '  errors.process = "poisson"\n      How tag counts vary' in one
    assert "  fisheries[].name (required)" in one
    assert status == 1
    assert 'Did you mean "glim"?' in message
    assert list(tmp_path.iterdir()) == []


def test_settings_become_rows():
    class Gear(Options):
        mesh: float = Field(default=1.5, gt=0, le=9)
        """The mesh,
        in inches."""
        parts: "list[Gear]" = Field(default_factory=list)

    class Top(Options):
        kind: Literal["a", "b"]
        ages: dict[int, float] | None = {2: 0.5}  # noqa: RUF012
        usual: Gear = Gear(mesh=3)
        named: dict[str, Gear] = Field(default={})

    rows = {row.name: row for row in setting_rows(Top)}

    assert [row.assignment for row in rows.values()] == [
        "kind (required)",
        "ages = { 2 = 0.5 }",
        "usual",
        "usual.mesh = 3.0",
        "usual.parts = []",
        "named = {}",
        "named.<name>.mesh = 1.5",
        "named.<name>.parts = []",
    ]
    assert rows["kind"].takes == '"a" or "b"'
    assert rows["ages"].takes == "a table, each entry a number"
    assert rows["usual.mesh"].takes == "a number (above 0, at most 9)"
    assert rows["usual.mesh"].description == "The mesh, in inches."


def test_a_new_plugin_is_in_the_next_report_with_no_wiring(project, command):
    status, out, _ = command("new-plugin", "return-rate")
    assert (status, out.strip()) == (0, str(project.folder / "plugins" / "return_rate.py"))

    page = project.annual().read_text(encoding="utf-8")

    assert "1.67% of the tagged" in page
    assert "The return rate of each release" in page
    assert "could not be drawn" not in page
    assert estimate(project.result("return-rate"), "return_rate", "A1")["estimate"] == 20 / 1000


@pytest.mark.parametrize(
    ("name", "why"),
    [
        ("vpa", "taken by cwtkit"),
        ("Total", "taken by plugins/total.py"),
        ("count", r"has \[analyses.count\] already"),
        ("draft", "already exists"),
        ("aux", "Windows allows no file"),
        *((name, "cannot name an estimator") for name in ["", "2x", "_x", "../x", "a b", "x" * 31]),
    ],
)
def test_a_name_that_is_taken_or_unusable_changes_nothing(project, command, name, why):
    set_analyses(project, count="total")
    write(project, "plugins/draft.py", "unfinished(")
    before = contents(project.folder)

    status, _, message = command("new-plugin", name)

    assert status == 1
    assert re.search(why, message)
    assert contents(project.folder) == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_settings_file_keeps_its_text_and_encoding(project, command, encoding):
    settings = project.folder / "cwtkit.toml"
    settings.write_bytes(before := '# Río\r\ntitle = "x" # no line end'.encode(encoding))

    assert command("new-plugin", "mine")[0] == 0

    assert settings.read_bytes().startswith(before)
    assert read_toml(settings) == {"title": "x", "analyses": {"mine": {"estimator": "mine"}}}


def test_an_analysis_written_beforehand_is_kept_and_an_inline_table_is_refused(project, command):
    set_analyses(project, early="mine")
    assert command("new-plugin", "mine")[0] == 0
    assert list(read_toml(project.folder / "cwtkit.toml")["analyses"]) == ["early"]

    write(project, "cwtkit.toml", "analyses = {}")
    assert command("new-plugin", "other")[0] == 1
    assert not (project.folder / "plugins" / "other.py").exists()


def test_a_package_needs_no_project_and_its_own_test_passes(tmp_path, capsys, install):
    assert run_command(capsys, "-C", tmp_path, "new-plugin", "class")[0] == 1
    assert run_command(capsys, "-C", tmp_path, "new-plugin", "class", "--package")[0] == 0
    package = tmp_path / "cwtkit-class"
    metadata = tomllib.loads((package / "pyproject.toml").read_text())
    [module] = metadata["project"]["entry-points"]["cwtkit"].values()
    install(module, (package / "src" / module / "__init__.py").read_text())
    exec((package / "tests" / "test_class.py").read_text(), own := {})

    own["test_it_keeps_the_contract"]()


@pytest.mark.skipif(not find_spec("ruff"), reason="needs ruff")
@pytest.mark.parametrize("name", ["x", "a_name_of_thirty_letters_in_it"])
def test_the_code_that_is_written_passes_ruff(tmp_path, capsys, name):
    run_command(capsys, "-C", tmp_path, "new-plugin", name, "--package")

    for task in (["check", "--select", "B,E,F,I,UP,W"], ["format", "--check"]):
        ruff = [sys.executable, "-m", "ruff", *task, "--isolated"]
        done = subprocess.run(ruff, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout
