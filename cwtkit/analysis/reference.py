"""A settings class as rows, for `cwtkit plugins` and the settings reference."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from cwtkit.base.textfiles import toml_value

Schema = Mapping[str, Any]

_KINDS = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "array": "a list",
    "object": "a table",
}
_LIMITS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


@dataclass(frozen=True)
class SettingRow:
    name: str
    """With its tables: `errors.count`, `fisheries[].name` or `scenarios.<name>.tagged`."""
    takes: str
    """The values that it takes, in words."""
    default: str | None
    """As TOML writes it. None if there is none, or if it is a table whose own rows follow."""
    required: bool
    description: str

    @property
    def assignment(self) -> str:
        if self.default is None:
            return f"{self.name} (required)" if self.required else self.name
        return f"{self.name} = {self.default}"


def setting_rows(settings: type[BaseModel]) -> list[SettingRow]:
    """Every setting in order, each table followed by the settings in it."""
    schema = settings.model_json_schema(schema_generator=_WithEveryDefault)
    definitions = schema.get("$defs", {})
    return list(_rows(_choices(schema, definitions)[0], definitions, "", {}, ()))


class _WithEveryDefault(GenerateJsonSchema):
    def get_default_value(self, schema: Any) -> Any:
        if "default_factory" in schema and not schema.get("default_factory_takes_data"):
            return schema["default_factory"]()
        return super().get_default_value(schema)

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> dict[str, Any]:
        return {}


def _rows(
    table: Schema, definitions: Schema, prefix: str, defaults: Schema, above: tuple[Schema, ...]
) -> Iterator[SettingRow]:
    for name, field in table["properties"].items():
        default = defaults.get(name, field.get("default"))
        inner = dict(_tables_in(field, definitions))
        # pydantic leaves out a field's description if its table has the same one.
        description = field.get("description") or inner.get("", {}).get("description", "")
        yield SettingRow(
            prefix + name,
            _in_words(field, definitions),
            None
            if default is None or ("" in inner and isinstance(default, dict))
            else toml_value(default),
            name in table.get("required", ()) and name not in defaults,
            " ".join(description.split()),
        )
        for step, nested in inner.items():
            if nested not in (table, *above):
                given = default if isinstance(default, dict) and not step else {}
                path = f"{prefix}{name}{step}."
                yield from _rows(nested, definitions, path, given, (table, *above))


def _choices(field: Schema, definitions: Schema) -> list[Schema]:
    """The kinds of value that a field takes. TOML has no null."""
    if "$ref" in field:
        return [definitions[field["$ref"].rpartition("/")[2]]]
    if options := field.get("anyOf") or field.get("oneOf"):
        return [choice for option in options for choice in _choices(option, definitions)]
    return [] if field.get("type") == "null" else [field]


def _members(choice: Schema) -> Schema | None:
    """What a list holds, or a table whose keys are the user's."""
    members = [
        choice.get("items"),
        *choice.get("prefixItems", ()),
        *choice.get("patternProperties", {}).values(),
        choice.get("additionalProperties"),
    ]
    return next((member for member in members if isinstance(member, dict) and member), None)


def _tables_in(field: Schema, definitions: Schema) -> Iterator[tuple[str, Schema]]:
    for choice in _choices(field, definitions):
        if "properties" in choice:
            yield "", choice
        elif members := _members(choice):
            step = "[]" if choice["type"] == "array" else ".<name>"
            yield from ((step + rest, table) for rest, table in _tables_in(members, definitions))


def _in_words(field: Schema, definitions: Schema) -> str:
    phrases: list[str] = []
    for choice in _choices(field, definitions):
        if values := choice.get("enum") or ([choice["const"]] if "const" in choice else []):
            phrases += map(toml_value, values)
            continue
        phrase = _KINDS.get(choice.get("type", ""), "any value")
        if limits := [
            f"{word} {choice[key]:,.12g}" for key, word in _LIMITS.items() if key in choice
        ]:
            phrase += f" ({', '.join(limits)})"
        if "prefixItems" in choice:
            phrase += f" of {len(choice['prefixItems'])}"
        if "properties" not in choice and (members := _members(choice)):
            phrase += f", each entry {_in_words(members, definitions)}"
        phrases.append(phrase)
    return " or ".join(dict.fromkeys(phrases))
