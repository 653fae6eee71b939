"""The SQL files that become the warehouse's views, tables and macros."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cwtkit.base.added import ALIASES
from cwtkit.base.errors import CwtkitError
from cwtkit.base.sqltext import identifier, literal
from cwtkit.base.textfiles import read_text
from cwtkit.store.queries import FOR_ALL_YEARS, MATERIALIZED, description, query_files


@dataclass(frozen=True)
class Model:
    """A SQL file. It becomes a view, unless one of its lines is:

    - `-- materialized`: a table;
    - `-- materialized for all years`: a view that reads a table, except under a run year;
    - such as `-- macro (a, b)`: a macro of those parameters.
    """

    name: str
    path: Path
    sql: str
    about: str
    is_own: bool = False
    """Whether the file is the project's."""
    replaces: str | None = None
    """The type of the built-in relation that it stands in for, if any."""

    @property
    def is_new(self) -> bool:
        """Whether it is a project's view or table in `main`, under a name of its own."""
        return self.is_own and not self.replaces and "." not in self.name

    @property
    def template(self) -> str | Path:
        """What to render: the path of a built-in file, whose compiled form is kept, or the SQL."""
        is_alias = self.path.parent.name == "standard" and "." not in self.name
        return self.sql if self.is_own or is_alias else self.path

    @cached_property
    def type(self) -> str:
        if self.name.startswith("standard.") and "\n-- macro (" in self.sql:
            return "macro table" if "\nselect " in self.sql else "macro"
        return "table" if MATERIALIZED in self.sql.splitlines() and not self.is_stored else "view"

    @cached_property
    def is_stored(self) -> bool:
        """Whether it is a view with a table behind it.

        So is a project's materialized copy of a view, since other views count on its being cut.
        """
        lines = self.sql.splitlines()
        is_copy = self.is_own and not self.is_new and self.replaces != "table"
        return FOR_ALL_YEARS in lines or (is_copy and MATERIALIZED in lines)

    @property
    def relations(self) -> list[tuple[str, str]]:
        """The quoted name and the type of each thing that it makes."""
        made = [(quoted(self.name), self.type)]
        return [*made, (all_years_table(self.name), "table")] if self.is_stored else made

    def filling(self, sql: str) -> str | None:
        """The statement that stores its rows, if it has any."""
        name, kind = self.relations[-1]
        return f"create or replace table {name} as\n{sql}" if kind == "table" else None

    def defining(self, sql: str) -> str | None:
        """The statement that makes its view or macro, if it is one."""
        name = quoted(self.name)
        if self.type == "table":
            return None
        if self.type == "view":
            return (
                f"create or replace view {name} as\n{self._choice(sql) if self.is_stored else sql}"
            )
        parameters = self.sql.partition("\n-- macro ")[2].splitlines()[0]
        returns = "table" if self.type == "macro table" else ""
        return f"create or replace macro {name}{parameters} as {returns}\n{sql}"

    def _choice(self, sql: str) -> str:
        """DuckDB chooses before it binds, so the query that is not chosen costs nothing."""
        year = "getvariable('run_year')"
        choices = {f"{year} is null": all_years_table(self.name)}
        if not self.is_own:
            choices[f"{year} = getvariable('held_year')"] = held_table(self.name)
        whens = (f"when {case} then {literal(f'from {table}')}" for case, table in choices.items())
        return f"from query(case {' '.join(whens)} else {literal(sql)} end)"


def quoted(name: str) -> str:
    return ".".join(map(identifier, name.split(".")))


def all_years_table(name: str) -> str:
    return f"all_years.{identifier(name.replace('.', '_'))}"


def held_table(name: str) -> str:
    """Where `hold_evidence` puts a view's rows as they stood in one run year."""
    return f"temp.main.{identifier('_' + name.replace('.', '_'))}"


def read_models(root: Path, loaded_tables: set[str]) -> dict[str, Model]:
    """By their names in lower case, as SQL finds them."""

    def read(name: str, path: Path, ours: Path | None) -> Model:
        sql, is_own = read_text(path), path != ours
        replaces = read(name, ours, ours).type if ours and is_own else None
        return Model(name, path, sql, description(sql), is_own, replaces)

    ours = query_files(None, "staging")
    models = [
        read(f"staging.{name}", path, ours.get(name))
        for name, path in query_files(root, "staging").items()
    ]
    loaded = {table.lower() for table in loaded_tables}
    for name, path in query_files(None, "standard").items():
        models.append(standard := read(f"standard.{name}", path, path))
        if name in ALIASES and f"main.{identifier(name)}" not in loaded:
            models.append(Model(name, path, f"from {standard.name}", standard.about))
    added, ours = query_files(None, "added"), query_files(None, "views")
    for name, path in query_files(root, "views").items():
        if f"main.{identifier(name.lower())}" in loaded:
            raise CwtkitError(
                f"the table name {name} is taken by a view. Load the table under another name"
                + ("." if name in ours else f", or rename {path}.")
            )
        model = read(name, path, ours.get(name))
        if name in added:
            # Laid over the view, so that a project's own copy of it gains the columns too.
            models.append(Model(name, added[name], read_text(added[name]), model.about))
            model = read(f"bare.{name}", path, ours.get(name))
        models.append(model)
    return {model.name.lower(): model for model in models}
