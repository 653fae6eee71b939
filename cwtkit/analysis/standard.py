"""The standard analyses: those that plugins propose for a project that names none."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cwtkit.analysis.registry import Registry
from cwtkit.base.settings import ProjectSettings
from cwtkit.base.textfiles import toml_value

if TYPE_CHECKING:
    from cwtkit.base.result import Result

Tables = dict[str, Mapping[str, Any]]
_NOT_DONE = {"the whole analysis": 1}


def analysis_tables(settings: ProjectSettings, registry: Registry) -> Tables:
    """The `[analyses.x]` tables in force: the project's own, then any standard ones."""
    wanted = settings.standard_analyses
    if wanted is False or (wanted is None and settings.analyses):
        return dict(settings.analyses)
    return {**settings.analyses, **standard_tables(settings, registry)}


def standard_tables(settings: ProjectSettings, registry: Registry) -> Tables:
    """Under names that none of the project's own analyses has."""
    taken = {name.lower().replace("-", "_") for name in settings.analyses}
    tables: Tables = {}
    for name, table in registry.proposals.items():
        while name in taken:
            name = f"standard_{name}"
        tables[name] = {"in_report": "programs", "optional": True, **table}
    return tables


def not_done(why: str) -> Result:
    """The result of an optional analysis that the data do not allow. It is stored like any other,
    so it is not tried again on the same data, and no older estimates pass for its latest."""
    import polars as pl

    from cwtkit.base.result import Result

    nothing = pl.DataFrame(schema=["quantity", "term", "estimate"])
    return Result(nothing, summary=why[:1].upper() + why[1:], left_out=_NOT_DONE)


def why_not_done(result: Result) -> str | None:
    return result.summary if result.left_out == _NOT_DONE else None


def as_toml(tables: Tables) -> str:
    return "\n".join(
        f"[analyses.{name}]\n"
        + "".join(
            f"{key} = {toml_value(value)}\n"
            for key, value in sorted(table.items(), key=lambda item: item[0] != "estimator")
        )
        for name, table in tables.items()
    )
