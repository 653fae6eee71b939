"""New projects, empty or from an example."""

import shutil
from pathlib import Path

from cwtkit.base.errors import CwtkitError, suggestion
from cwtkit.store.queries import built_in
from cwtkit.store.workspace import SETTINGS_FILE, Workspace


def example_folders() -> dict[str, Path]:
    settings = sorted(built_in("warehouse").glob(f"examples/*/{SETTINGS_FILE}"))
    return {path.parent.name: path.parent for path in settings}


def create_project(root: Path, example: str | None = None) -> None:
    """Make the folder a project, with any example's data loaded. No file is replaced."""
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
        from cwtkit.project import loading

        shutil.copytree(examples[example], root, copy_function=shutil.copyfile, dirs_exist_ok=True)
        if (spec := root / "simulation.toml").exists():
            from cwtkit.simulation import write_simulated

            write_simulated(spec, root / "data")
        loading.update(Workspace(root))
    else:
        settings = built_in("warehouse") / "examples" / "new-project.toml"
        shutil.copyfile(settings, root / SETTINGS_FILE)
        with Workspace(root).writing(views=False):
            pass
