"""Imports run against the flow of data, and plugins use only what is public."""

import ast
import re

import cwtkit
import cwtkit.toolkit
from cwtkit.analysis.registry import Registry
from support import ROOT

STAGES = [
    "base",
    "toolkit",
    "readers",
    "downloads",
    "store",
    "analysis",
    "reporting",
    "project",
    "cli",
]
MODULES = {"flags": cwtkit.toolkit.flags, "caveats": cwtkit.toolkit.caveats}


def trees(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    return [(file, ast.parse(file.read_text("utf-8"))) for file in files]


def imports(folder, *, at_run_time=False):
    """Each file with the full name of what it imports. A relative import is named from plugins."""
    for file, tree in trees(folder):
        for node in tree.body if at_run_time else ():
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
                node.body = []
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = file.relative_to(ROOT).parts[: -node.level] if node.level else ()
                module = [*package, *filter(None, [node.module])]
                yield from ((file, ".".join([*module, alias.name])) for alias in node.names)


def test_no_stage_imports_a_later_one():
    for place, stage in enumerate(STAGES[:-1], 1):
        later = tuple(f"cwtkit.{name}." for name in [*STAGES[place:], "plugins"])
        found = imports(f"cwtkit/{stage}", at_run_time=True)
        assert not [(file.name, name) for file, name in found if name.startswith(later)]


def test_plugins_import_only_public_names_and_their_own():
    public = {"cwtkit", "cwtkit.toolkit", *(f"cwtkit.{name}" for name in cwtkit.__all__)}
    public |= {f"cwtkit.toolkit.{name}" for name in cwtkit.toolkit.__all__}
    for file, name in imports("plugins"):
        if name.startswith("cwtkit"):
            assert name in public, file
        if name.startswith("plugins"):
            assert name.split(".")[1] == file.relative_to(ROOT).parts[1], file


def test_plugins_use_only_the_public_names_of_the_toolkits_modules():
    for file, tree in trees("plugins"):
        imported = {
            alias.asname or alias.name: MODULES[alias.name]
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom) and node.module == "cwtkit.toolkit"
            for alias in node.names
            if alias.name in MODULES
        }
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and (
                module := imported.get(ast.unparse(node.value))
            ):
                assert node.attr in module.__all__, file


def test_the_host_names_no_estimator():
    quoted = re.compile("|".join(f"[\"`']{name}[\"`']" for name in Registry().estimators))
    for file in [*(ROOT / "cwtkit").rglob("*.py"), *(ROOT / "queries").rglob("*.sql")]:
        # The simulator's hatcheries have a setting double_index, which is a kind of release.
        assert file.parent.name == "simulation" or not quoted.search(file.read_text("utf-8")), file


def test_every_public_name_can_be_imported():
    for module in (cwtkit, cwtkit.toolkit, *MODULES.values()):
        assert [name for name in module.__all__ if not hasattr(module, name)] == []
