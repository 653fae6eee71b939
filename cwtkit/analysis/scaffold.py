"""`new-plugin`: a working estimator to edit, as a file in the project or as a package."""

import codecs
import logging
import re
import sys
import tomllib
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cwtkit.analysis.registry import Registry
from cwtkit.base.errors import CwtkitError
from cwtkit.base.textfiles import WINDOWS_DEVICE, read_text
from cwtkit.store.queries import built_in
from cwtkit.store.workspace import SETTINGS_FILE, Workspace

log = logging.getLogger(__name__)

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*")
_LONGEST_NAME = 30


def write_plugin(root: Path, name: str, *, package: bool = False) -> Path:
    """Write the plugin and add its analysis, or change nothing. A package needs no project."""
    in_project = (root / SETTINGS_FILE).is_file() or not package
    _refuse_unusable(name, Registry(root if (root / SETTINGS_FILE).is_file() else None))
    addition = _analysis_table(Workspace(root), name) if in_project else ""
    module = _module(name)
    if package:
        home = root / f"cwtkit-{module.replace('_', '-')}"
        files = {
            home / "pyproject.toml": "pyproject.toml",
            home / "README.md": "README.md",
            home / "src" / f"cwtkit_{module}" / "__init__.py": "estimator.py",
            home / "tests" / f"test_{module}.py": "test_estimator.py",
        }
    else:
        home = root / "plugins" / f"{module}.py"
        files = {home: "estimator.py"}
    for path in (home, home.with_suffix("")):
        if path.exists():
            raise CwtkitError(f"{path} already exists. Choose another name, or move it away.")

    templates = Environment(
        loader=FileSystemLoader(built_in("templates") / "scaffold"),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
    )
    names = {"name": name, "module": module, "Name": module.title().replace("_", "")}
    for path, template in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(templates.get_template(f"{template}.j2").render(names, package=home.name))
    if addition:
        _append(root / SETTINGS_FILE, addition)
        log.info("Added [analyses.%s] to %s.", name, SETTINGS_FILE)
    if package:
        log.info('Install it with: "%s" -m pip install -e "%s"', sys.executable, home)
    if in_project:
        log.info('To see it in the report: cwtkit -C "%s" annual', root)
    return home


def _module(name: str) -> str:
    return name.lower().replace("-", "_")


def _refuse_unusable(name: str, registry: Registry) -> None:
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise CwtkitError(
            f'"{name}" cannot name an estimator. Use up to {_LONGEST_NAME} letters and digits, '
            'starting with a letter, with "_" or "-" between words: return_rate, for example.'
        )
    if WINDOWS_DEVICE.fullmatch(name.lower()):
        raise CwtkitError(f'Windows allows no file named "{name}". Choose another name.')
    for taken, plugin in registry.estimators.items():
        if _module(taken) == _module(name):
            raise CwtkitError(
                f'The estimator name "{taken}" is taken by {plugin.origin}. Choose another name.'
            )


def _analysis_table(workspace: Workspace, name: str) -> str:
    """The lines to add to the settings: none if an analysis already asks for this estimator."""
    analyses = workspace.settings.analyses
    if any(table.get("estimator") == name for table in analyses.values()):
        return ""
    if taken := [analysis for analysis in analyses if _module(analysis) == _module(name)]:
        raise CwtkitError(
            f"{SETTINGS_FILE} has [analyses.{taken[0]}] already. Choose another name."
        )
    table = f'\n[analyses.{name}]\nestimator = "{name}"\n'
    text = read_text(workspace.root / SETTINGS_FILE)
    table = table if text.endswith("\n") else f"\n{table}"
    try:
        tomllib.loads(text + table)
    except tomllib.TOMLDecodeError:
        raise CwtkitError(
            f"{SETTINGS_FILE}: an analysis cannot be added after `analyses = {{...}}`. Write each "
            "as an [analyses.x] table, and try again."
        ) from None
    return table


def _append(path: Path, text: str) -> None:
    """In the file's own encoding and line ends."""
    raw = path.read_bytes()
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(raw[:2], "utf-8")
    newline = "\r\n" if "\r\n".encode(encoding) in raw else "\n"
    with path.open("a", encoding=encoding, newline=newline) as file:
        file.write(text)
