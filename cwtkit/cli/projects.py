"""demo, init and simulate."""

import logging
from pathlib import Path
from typing import Annotated, Literal

import typer

from cwtkit.base.errors import CwtkitError

app = typer.Typer()
log = logging.getLogger(__name__)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")]


@app.command()
def demo(context: typer.Context, folder: Folder = Path("cwtkit-demo")) -> None:
    """Build and run every example, and print the path of an index to their reports."""
    from cwtkit.project.api import Project
    from cwtkit.project.examples import example_folders
    from cwtkit.reporting.index import write_index
    from cwtkit.store.workspace import SETTINGS_FILE, Workspace

    home = context.obj / folder
    index = home / "index.html"
    if index.exists() and not any((home / name).is_dir() for name in example_folders()):
        raise CwtkitError(f"{index} would be replaced. Name another folder for the demo.")
    reports = []
    for name in example_folders():
        log.info("Example %s", name)
        root = home / name
        project = Project(root) if (root / SETTINGS_FILE).exists() else Project.init(root, name)
        reports.append((Workspace(project.folder).settings.title or name, project.annual()))
    about = "Each comes from a project folder beside this page, which you can copy and change."
    print(write_index(home, "Example reports", about, reports, {}))


@app.command()
def init(
    context: typer.Context,
    folder: Folder,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Start from an example's data and analyses.")
    ] = None,
) -> None:
    """Make a new project."""
    from cwtkit.project.examples import create_project

    root = (context.obj / folder).expanduser().resolve()
    create_project(root, example)
    first = "Next" if example else f"Copy your files to {root / 'data'}, then"
    log.info('%s: cwtkit -C "%s" annual', first, root)
    print(root)


@app.command()
def simulate(
    context: typer.Context,
    folder: Folder,
    spec: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file of true rates.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The seed, in place of the spec's.")
    ] = None,
    file_format: Annotated[
        Literal["rmis", "plain"] | None, typer.Option("--format", help="The files' format.")
    ] = None,
) -> None:
    """Write simulated releases, recoveries and flows, with the truth behind them."""
    from cwtkit.simulation import write_simulated

    for path in write_simulated(spec, context.obj / folder, seed=seed, format=file_format):
        print(path)
