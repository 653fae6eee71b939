"""Building the code tables, the staging relations and the described views from their SQL files."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from jinja2 import TemplateError

from cwtkit.base.added import ALIASES
from cwtkit.base.errors import CwtkitError, reason, suggestion
from cwtkit.base.fingerprint import fingerprint
from cwtkit.base.settings import ProjectSettings
from cwtkit.base.sqltext import identifier, literal
from cwtkit.base.textfiles import read_text, read_toml
from cwtkit.readers.table import path_literal
from cwtkit.store.own_names import as_written
from cwtkit.store.parsing import tables_in
from cwtkit.store.queries import built_in, description, query_files
from cwtkit.store.templating import SqlTemplates
from cwtkit.store.warehouse import read_state, write_state

log = logging.getLogger(__name__)

_CODE_TABLES = {
    "fisheries": "One row per RMIS fishery code, with its standard recovery type.",
    "labels": "One row per code of the other coded RMIS fields.",
    "ocean_regions": "One row per standard ocean region, with its place from north to south.",
    "species": "One row per species: its ages, in winters at sea, and its natural mortality.",
    "words": "One row per word of RMIS's place names that a program's name spells out or drops.",
}
_SETTINGS_IN = {"staging.covariate_windows": "covariates", "staging.release_programs": "programs"}
"""The relations that hold SQL from cwtkit.toml."""


@dataclass(frozen=True)
class _Model:
    """A SQL file that becomes a view; a table with the line `-- materialized`; or, with a line such
    as `-- macro (a, b)`, a macro of those parameters."""

    name: str
    path: Path
    sql: str
    about: str

    @property
    def type(self) -> str:
        if self.name.startswith("standard.") and "\n-- macro (" in self.sql:
            return "macro table" if "\nselect " in self.sql else "macro"
        return "table" if "-- materialized" in self.sql.splitlines() else "view"

    def creation(self, sql: str) -> str:
        if not self.type.startswith("macro"):
            return f"create or replace {self.type} {self.quoted} as\n{sql}"
        parameters = self.sql.partition("\n-- macro ")[2].splitlines()[0]
        returns = "table" if self.type == "macro table" else ""
        return f"create or replace macro {self.quoted}{parameters} as {returns}\n{sql}"

    @property
    def quoted(self) -> str:
        return ".".join(map(identifier, self.name.split(".")))


class ViewBuilder:
    """Makes each relation once, after those that it reads.

    Tables are made anew each time. A built-in view holds no data, so it is kept while its SQL, and
    that of all that it reads, is as it was.
    """

    def __init__(
        self, connection: DuckDBPyConnection, root: Path, settings: ProjectSettings, afresh: bool
    ) -> None:
        self.connection, self.root = connection, root
        self.templates = SqlTemplates(connection, settings, self.build)
        loaded = connection.execute("select stored_in from store.sources").fetchall()
        self._models = _models(root, {table for (table,) in loaded})
        self._waiting: list[str] = []
        self._built: dict[str, tuple[str, list[str]]] = {}
        """By name: a hash of its SQL, and what it reads."""
        self._changed: set[str] = set()
        """The relations whose columns may not be what they were."""
        self._before = {} if afresh else json.loads(read_state(connection).get("views", "{}"))
        relations = connection.execute("delete from store.relations returning *").fetchall()
        if not self._before:
            for name, kind in relations:
                connection.execute(f"drop {kind} if exists {name}")
            connection.execute("create schema if not exists standard")
            connection.execute("create schema if not exists bare")
            _load_codes(connection)

    def build_all(self) -> None:
        # The parser names no macros, so they come first.
        for model in sorted(self._models.values(), key=lambda model: model.type != "macro"):
            self.build(model.name)
        rows = (f"({literal(model.quoted)}, '{model.type}')" for model in self._models.values())
        self.connection.execute(f"insert into store.relations values {', '.join(rows)}")
        write_state(self.connection, views=json.dumps(self._built))
        self._describe()
        self._warn_of_unknown_programs()

    def build(self, name: str) -> None:
        """Make a relation, unless it is made already or is not one of the SQL files'."""
        model = self._models.get(name.lower())
        if model is None or model.name in self._built:
            return
        if model.name in self._waiting:
            cycle = " needs ".join([*self._waiting[self._waiting.index(model.name) :], model.name])
            raise CwtkitError(f"queries/: the views need each other: {cycle}. Break the circle.")
        self._waiting.append(model.name)
        self._create(model)
        self._waiting.pop()

    def _create(self, model: _Model) -> None:
        try:
            sql = self.templates.render(model.sql)
            was, reads = self._before.get(model.name, (None, []))
            if was != (now := fingerprint(sql)):
                reads = self._relations_in(model, sql)
            for name in reads:
                self.build(name)
            is_own = model.path.is_relative_to(self.root / "queries")
            if is_own or was != now or self._changed.intersection(reads):
                self._changed.add(model.name.lower())
            if model.type == "table" or model.name.lower() in self._changed:
                sql = as_written(self.connection, sql) if is_own else sql
                self.connection.execute(model.creation(sql))
            self._built[model.name] = now, reads
        except (
            duckdb.ParserException,
            duckdb.ProgrammingError,
            duckdb.DataError,
            TemplateError,
        ) as error:
            why = reason(error) if isinstance(error, duckdb.Error) else str(error)
            place = str(model.path)
            if model.name in _SETTINGS_IN:
                place = f"cwtkit.toml, [{_SETTINGS_IN[model.name]}]"
            raise CwtkitError(f"{place}: {why}. Correct the SQL.") from None

    def _relations_in(self, model: _Model, sql: str) -> list[str]:
        names = sorted(tables_in(self.connection, sql))
        if model.name.startswith("bare."):  # It finds the others in its own schema first.
            return [f"bare.{name}" if f"bare.{name}" in self._models else name for name in names]
        return names

    def _describe(self) -> None:
        """Put each public view's and column's meaning in the warehouse, as comments."""
        columns: dict[str, list[str]] = dict(
            self.connection.execute("""
                select replace(schema_name || '.', 'main.', '') || table_name, list(column_name)
                from duckdb_columns()
                where schema_name in ('main', 'results', 'standard') and not internal
                group by all
            """).fetchall()
        )
        meanings = read_toml(built_in("queries") / "columns.toml")
        covariates = {
            name: _covariate_description(name, self.templates.settings)
            for name in columns["release_covariates"]
            if name != "tag_code"
        }
        comments = []
        for model in self._models.values():
            if model.name not in columns or model.name.lower() not in self._changed:
                continue
            view = model.name.removeprefix("standard.")
            known = meanings | meanings.get(view, {})
            if view in ("release_covariates", "release_groups"):
                known |= covariates
            comments.append(f"comment on {model.type} {model.quoted} is {literal(model.about)}")
            for column in columns[model.name]:
                about = known.get(column)
                if view == "release_returns" and about is None:
                    measure, _, kind = column.partition("_")
                    about = f"{measure.capitalize()} recoveries of type {kind}. NULL if not given."
                if isinstance(about, str):
                    place = f"{model.quoted}.{identifier(column)}"
                    comments.append(f"comment on column {place} is {literal(about)}")
        if comments:
            self.connection.execute(";".join(comments))

    def _warn_of_unknown_programs(self) -> None:
        settings = self.templates.settings
        rows = self.connection.execute("select program from staging.program_traits").fetchall()
        known = {program for (program,) in rows}
        named = {
            *settings.programs,
            *(entry.program for entry in settings.evidence if entry.program),
        }
        for name in sorted(named - known) if known else ():
            log.warning(
                'cwtkit.toml: no release is in the program "%s", so its settings do nothing. %s',
                name,
                suggestion(name, known),
            )


def _models(root: Path, loaded_tables: set[str]) -> dict[str, _Model]:
    """By their names in lower case, as SQL finds them."""

    def read(name: str, path: Path) -> _Model:
        sql = read_text(path)
        return _Model(name, path, sql, description(sql))

    models = [read(f"staging.{name}", path) for name, path in query_files(root, "staging").items()]
    for name, path in query_files(None, "standard").items():
        models.append(standard := read(f"standard.{name}", path))
        if name in ALIASES and f"main.{identifier(name)}" not in loaded_tables:
            models.append(_Model(name, path, f"from {standard.name}", standard.about))
    added = query_files(None, "added")
    for name, path in query_files(root, "views").items():
        model = read(name, path)
        if name in added:
            # Laid over the view, so that a project's own copy of it gains the columns too.
            models.append(_Model(name, added[name], read_text(added[name]), model.about))
            model = read(f"bare.{name}", path)
        models.append(model)
    return {model.name.lower(): model for model in models}


def _load_codes(connection: DuckDBPyConnection) -> None:
    for name, about in _CODE_TABLES.items():
        path = path_literal(built_in("warehouse") / "codes" / f"{name}.csv")
        connection.execute(
            f"create or replace table codes.{name} as from read_csv({path}, header = true, "
            "auto_type_candidates = ['integer'], hive_partitioning = false);"
            f"comment on table codes.{name} is {literal(about)}"
        )


def _covariate_description(column: str, settings: ProjectSettings) -> str:
    if covariate := settings.covariates.get(column):
        return covariate.describe()
    return "A further column of the release files."
