"""prune."""

from datetime import datetime
from typing import Annotated

import typer

from cwtkit.base.errors import CwtkitError, WarehouseError, counted

app = typer.Typer()


@app.command()
def prune(
    context: typer.Context,
    keep: Annotated[
        int,
        typer.Option(
            min=1,
            metavar="N",
            help="How many runs of each analysis, and reports of each year, stay.",
        ),
    ] = 1,
    before: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="Drop only what is older than this day.",
        ),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Go ahead. This cannot be undone.")] = False,
) -> None:
    """Drop old runs and reports, and give their space back. Without --yes, only list them.

    A report that stays keeps its runs, and the report that it is compared with. The files in
    reports/ are left alone.
    """
    from cwtkit.base.wording import spells
    from cwtkit.store.pruning import compact, drop, prunable
    from cwtkit.store.workspace import Workspace

    workspace = Workspace(context.obj)
    with workspace.reading():  # which brings it up to date
        size = workspace.path.stat().st_size
    with workspace.writing() if yes else workspace.reading() as connection:
        old = prunable(connection, keep, before)
        for noun, numbers in (("report", old.reports), ("run", old.runs)):
            which = ": " + ", ".join(spells(numbers)).replace("–", "-") if numbers else ""
            print(f"{'Dropping' if yes else 'Would drop'} {counted(len(numbers), noun)}{which}.")
        if not yes:
            print("Nothing was dropped. To go ahead, and to give free space back, add --yes.")
            return
        drop(connection, old)
    try:
        compact(workspace.path)
    except CwtkitError as error:
        raise WarehouseError(
            f"They were dropped, but their space was not given back. {error}"
        ) from None
    now = workspace.path.stat().st_size
    print(f"The warehouse went from {size / 1e6:,.1f} to {now / 1e6:,.1f} MB.")
