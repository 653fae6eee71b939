"""schedule."""

import sys
from datetime import datetime
from typing import Annotated, Literal

import typer

from cwtkit.base.errors import CwtkitError

app = typer.Typer()


@app.command()
def schedule(
    context: typer.Context,
    scheduler: Annotated[
        Literal["cron", "systemd", "windows", "github"] | None,
        typer.Argument(help="By default, windows on Windows and cron elsewhere."),
    ] = None,
    every: Annotated[
        Literal["day", "week", "month", "year"], typer.Option(help="How often to run.")
    ] = "month",
    at: Annotated[str, typer.Option(metavar="HH:MM", help="The time of day.")] = "06:00",
) -> None:
    """Print what a scheduler needs to run `annual` for this project. Nothing is installed."""
    from cwtkit.project import scheduling
    from cwtkit.store.workspace import Workspace

    try:
        time = datetime.strptime(at, "%H:%M").time()
    except ValueError:
        raise CwtkitError(f'--at is "{at}"; expected a 24-hour time such as 18:30.') from None
    scheduler = scheduler or ("windows" if sys.platform == "win32" else "cron")
    print(scheduling.schedule(Workspace(context.obj), scheduler, every, time))
