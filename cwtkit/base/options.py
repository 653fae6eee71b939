"""The base of every table in cwtkit.toml, and its mistakes in plain words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from cwtkit.base.errors import CwtkitError, suggestion

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


class Options(BaseModel):
    """Settings that refuse unknown names, and take their descriptions from docstrings."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
    )


M = TypeVar("M", bound=BaseModel)


def validated(model: type[M], values: Mapping[str, Any], place: str) -> M:
    """The settings, or an error that names `place` and each mistake."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        mistakes = dict.fromkeys(_mistake(model, details) for details in error.errors())
        raise CwtkitError(f"{place}: " + " ".join(mistakes)) from None


def _mistake(model: type[BaseModel], details: ErrorDetails) -> str:
    name = ".".join(str(part + 1 if isinstance(part, int) else part) for part in details["loc"])
    if details["type"] == "extra_forbidden":
        schema = model.model_json_schema()
        tables = list(schema.get("$defs", {}).values()) if len(details["loc"]) > 1 else [schema]
        known = {field for table in tables for field in table.get("properties", {})}
        return f'there is no setting "{name}". {suggestion(str(details["loc"][-1]), known)}'
    if details["type"] == "missing":
        return f'the setting "{name}" is missing; add it.'
    reason = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    reason = reason.rstrip(".") + ("" if reason.endswith("?") else ".")
    if not name or isinstance(details["input"], dict):
        return f"{name}: {reason}" if name else reason
    return f"{name} is {details['input']!r}; {reason}"
