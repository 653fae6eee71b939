"""report, render and annual."""

from typing import Annotated

import typer

from cwtkit.cli.common import Year, open_project

app = typer.Typer()


@app.command()
def report(context: typer.Context, year: Year = None) -> None:
    """Write reports/Y/report.html and report.md from the stored runs."""
    print(open_project(context).report(year))


@app.command()
def render(
    context: typer.Context,
    report: Annotated[int | None, typer.Option(metavar="N", help="The report's number.")] = None,
    run: Annotated[int | None, typer.Option(metavar="N", help="The run's number.")] = None,
) -> None:
    """Write an earlier report or run again, as it was."""
    print(open_project(context).render(report=report, run=run))


@app.command()
def annual(context: typer.Context, year: Year = None) -> None:
    """Update, run what has changed, check and report, without prompting."""
    from cwtkit.project import annual

    try:
        print(annual.annual(context.obj, year))
    except annual.PartlyFailed as failure:
        print(failure.report)
        raise
