"""The command line. Commands import what they need as they run, so that `sql` starts quickly."""

import io
import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from cwtkit import __version__
from cwtkit.base.errors import CwtkitError
from cwtkit.cli import analyses, data, plugins, projects, queries, reports, schedule

app = typer.Typer(
    help="Pacific salmon coded-wire-tag data, from RMIS downloads to annual reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group in (projects, data, queries, analyses, reports, schedule, plugins):
    app.add_typer(group.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cwtkit {__version__}")
        raise typer.Exit


@app.callback()
def _choose_project(
    context: typer.Context,
    project: Annotated[
        Path, typer.Option("-C", "--project", metavar="DIR", help="The project's folder.")
    ] = Path(),
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    context.obj = project.expanduser().resolve()


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Results go to standard output, and messages to standard error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe would use a code page
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    logger, handler = logging.getLogger("cwtkit"), _Messages(logging.INFO)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        # Otherwise Windows would expand the * in "select *" into file names.
        app(arguments, prog_name="cwtkit", windows_expand_args=False)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except CwtkitError as error:
        logger.error("%s", error)
        sys.exit(getattr(error, "exit_status", 1))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        mend = "Check the path and its permissions, and that no other program has the file open."
        logger.error("%s%s. %s", place, error.strerror or error, mend)
        sys.exit(1)
    finally:
        logger.removeHandler(handler)
