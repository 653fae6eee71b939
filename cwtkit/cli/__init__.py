"""The command line. Commands import what they need as they run, so that `sql` starts quickly."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from cwtkit import __version__
from cwtkit.base.errors import CwtkitError, raise_accident
from cwtkit.cli import analyses, data, plugins, projects, pruning, queries, reports, schedule

app = typer.Typer(
    help="Pacific salmon coded-wire-tag data, from RMIS downloads to annual reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group in (projects, data, queries, analyses, reports, pruning, schedule, plugins):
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
    gc.set_threshold(100_000)  # Python's own would spend a twentieth of a command's time on imports
    atexit.register(gc.freeze)  # and as much in one last collection
    logging.raiseExceptions = False  # or a full disk would print a traceback for each line of a log
    try:
        with _interruptible():
            _run(arguments)
    except KeyboardInterrupt:
        logger.info("Interrupted. The steps that had finished are kept.")
        sys.exit(130)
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


def _run(arguments: list[str] | None) -> None:
    try:
        # Otherwise Windows would expand the * in "select *" into file names.
        app(arguments, prog_name="cwtkit", windows_expand_args=False)
    except Exception as error:
        raise_accident(error)
        raise


@contextmanager
def _interruptible() -> Iterator[None]:
    """After Ctrl-C any failure is an interruption: libraries turn it into errors of their own."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = threading.Event()

    def interrupt(*_: object) -> None:
        pressed.set()
        # Not imported here: the signal may have come in the middle of importing it.
        if stop := getattr(sys.modules.get("cwtkit.store.warehouse"), "interrupt_queries", None):
            stop()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
