"""plugins and new-plugin."""

from __future__ import annotations

import logging
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from cwtkit.base.errors import CwtkitError

if TYPE_CHECKING:
    from cwtkit.analysis.registry import Registered

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command()
def plugins(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(help="An estimator whose settings to explain.")
    ] = None,
) -> None:
    """List the estimators with their settings and defaults, the readers, and broken plugins."""
    from cwtkit.analysis.registry import Registry, summary
    from cwtkit.store.workspace import SETTINGS_FILE

    registry = Registry(context.obj if (context.obj / SETTINGS_FILE).is_file() else None)
    if name:
        registry.warn_of_problems()
        if name not in registry.estimators and name in registry.readers:
            print(f"{name}: a reader. {summary(registry.readers[name])}")
            return
        try:
            _show(registry.find(name), explained=True)
        except CwtkitError as error:
            raise CwtkitError(f"plugins: {error}") from None
        return
    for _, plugin in sorted(registry.estimators.items()):
        _show(plugin, explained=False)
        print()
    for reader in registry.readers.values():
        print(f"{reader.name}: a reader. {summary(reader)}\n")
    for broken, why in registry.problems.items():
        print(f"BROKEN: {broken} did not load: {why}\n")
    log.info("For what each setting means: cwtkit plugins NAME")


@app.command()
def new_plugin(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="The new estimator's name.")],
    package: Annotated[
        bool, typer.Option("--package", help="Write an installable package, with a test.")
    ] = False,
) -> None:
    """Write a small working estimator to edit, and add an analysis that uses it."""
    from cwtkit.analysis.scaffold import write_plugin

    print(write_plugin(context.obj, name, package=package))


def _show(plugin: Registered, *, explained: bool) -> None:
    from cwtkit.analysis.reference import setting_rows
    from cwtkit.analysis.registry import summary

    print(f"{plugin.estimator.name} ({plugin.origin}): {summary(plugin.estimator)}")
    rows = setting_rows(plugin.estimator.settings)
    if not explained:
        # No-break spaces keep each setting on one line with its default.
        _wrap(", ".join(row.assignment.replace(" ", "\xa0") for row in rows), 4)
        return
    for row in rows:
        print(f"\n  {row.assignment}")
        _wrap(f"{row.description} Takes {row.takes}.".strip(), 6)


def _wrap(text: str, indent: int) -> None:
    width = min(shutil.get_terminal_size((100, 24)).columns, 100) - indent
    lines = textwrap.wrap(text, max(width, 20), break_long_words=False, break_on_hyphens=False)
    print(textwrap.indent("\n".join(lines).replace("\xa0", " "), " " * indent))
