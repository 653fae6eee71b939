"""New projects, empty or from an example."""

import json
import shutil
from pathlib import Path

from cwtkit.base.errors import CwtkitError, suggestion
from cwtkit.store.queries import built_in
from cwtkit.store.workspace import SETTINGS_FILE, Workspace

_NEW_SETTINGS = """\
title = {title}
sources = ["data/*"]

# Add a table for each analysis. `cwtkit plugins` lists the estimators and their settings.
#
# [analyses.survival]
# estimator = "vpa"
# where = "brood_year >= 1975"
"""


def example_folders() -> dict[str, Path]:
    settings = sorted(built_in("warehouse").glob(f"examples/*/{SETTINGS_FILE}"))
    return {path.parent.name: path.parent for path in settings}


def create_project(root: Path, example: str | None = None) -> None:
    """Make the folder a project. No file that is already there is replaced."""
    examples = example_folders()
    if example is not None and example not in examples:
        raise CwtkitError(f'There is no example "{example}". {suggestion(example, examples)}')
    if (root / SETTINGS_FILE).exists():
        raise CwtkitError(f"{root} is already a project. Name another folder.")
    if example and any(path.is_file() for path in root.rglob("*")):
        raise CwtkitError(f"{root} is not empty. Name a new folder for the example.")
    for folder in ("data", "reports"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    if example:
        shutil.copytree(examples[example], root, copy_function=shutil.copyfile, dirs_exist_ok=True)
        if (spec := root / "simulation.toml").exists():
            from cwtkit.simulation import write_simulated

            write_simulated(spec, root / "data")
    else:
        title = json.dumps(root.name, ensure_ascii=False)
        (root / SETTINGS_FILE).write_text(_NEW_SETTINGS.format(title=title), encoding="utf-8")
    with Workspace(root).writing():
        pass
