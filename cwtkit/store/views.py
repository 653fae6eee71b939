"""Building the code tables, the staging relations and the described views from their SQL files."""

import json
import logging
from functools import cached_property
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from jinja2 import TemplateError

from cwtkit.base.errors import CwtkitError, reason, suggestion
from cwtkit.base.fingerprint import fingerprint
from cwtkit.base.settings import ProjectSettings
from cwtkit.base.sqltext import literal
from cwtkit.readers.table import path_literal
from cwtkit.store.comments import WITH_COVARIATES, describe
from cwtkit.store.models import Model, quoted, read_models
from cwtkit.store.own_names import as_written
from cwtkit.store.parsing import tables_in, tables_in_ours
from cwtkit.store.queries import built_in
from cwtkit.store.read_files import anchored, patterns_in
from cwtkit.store.recipes import Recipe, write_recipes
from cwtkit.store.templating import SqlTemplates, columns_of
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
_MISTAKES = (duckdb.ParserException, duckdb.ProgrammingError, duckdb.DataError, TemplateError)


def drop_relations(connection: DuckDBPyConnection, only_own: bool) -> None:
    """Drop what was built: all of it, or what the project's own files made."""
    built = json.loads(read_state(connection).get("built", "{}")) if only_own else {}
    built = {name: entry for name, entry in built.items() if not entry["is_own"]}
    kept = {name for entry in built.values() for name, _ in entry["relations"]}
    for name, kind in connection.execute("from store.relations").fetchall():
        if name not in kept:
            connection.execute(
                f"drop {kind} if exists {name};"
                f"delete from store.relations where name = {literal(name)}"
            )
    write_state(connection, built=json.dumps(built))


class ViewBuilder:
    """Makes each relation once, after those that it reads.

    A built-in view holds no data, so it is kept while its SQL, and the columns that it reads, are
    as they were. A table is kept while no SQL behind it has changed and there are no `new_records`.
    """

    def __init__(
        self,
        connection: DuckDBPyConnection,
        root: Path,
        settings: ProjectSettings,
        new_records: bool,
    ) -> None:
        self.connection, self.root, self._new_records = connection, root, new_records
        self.templates = SqlTemplates(connection, settings, self.build)
        loaded = connection.execute("select stored_in from store.sources").fetchall()
        self._models = read_models(root, {table for (table,) in loaded})
        self._before = json.loads(read_state(connection).get("built", "{}"))
        self._built: dict[str, dict[str, object]] = {}
        self._waiting: list[str] = []
        self._recipes: list[Recipe] = []
        self._dated: set[str] = set()
        """The relations that a run year would cut."""
        self.changed: set[str] = set()
        """The relations whose SQL, or that of something behind them, is not what it was."""
        self._redefined: set[str] = set()
        self._reshaped: set[str] = set()
        """The relations whose columns may not be what they were."""
        self.files_read: set[str] = set()
        """The paths and patterns of the files that the project's SQL reads."""
        if not self._before:
            for schema in ("standard", "bare", "all_years"):
                connection.execute(f"create schema if not exists {schema}")
            _load_codes(connection)
        self._drop_outdated()

    def build_all(self) -> None:
        # The parser names no macros, so they come first.
        for model in sorted(self._models.values(), key=lambda model: model.type != "macro"):
            self.build(model.name)
        made = (relation for model in self._models.values() for relation in model.relations)
        rows = ", ".join(f"({literal(name)}, '{kind}')" for name, kind in made)
        self.connection.execute(
            f"delete from store.relations; insert into store.relations values {rows}"
        )
        write_state(self.connection, built=json.dumps(self._built))
        write_recipes(self.connection, self._recipes)
        new = [model for name, model in self._models.items() if name in self._redefined]
        describe(self.connection, new, self.templates.settings)
        self._warn_of_unknown_programs()

    def build(self, name: str) -> None:
        """Make a relation, unless it is made already or is not one of the SQL files'."""
        name = name.lower()
        if name not in self._models or name in self._built:
            return
        if name in self._waiting:
            cycle = " needs ".join([*self._waiting[self._waiting.index(name) :], name])
            raise CwtkitError(f"queries/: the views need each other: {cycle}. Break the circle.")
        self._waiting.append(name)
        model = self._models[name]
        is_users = model.is_own or name in _SETTINGS_IN
        try:
            self._create(name, model, is_users)
        except (*_MISTAKES, duckdb.IOException) as error:
            if isinstance(error, duckdb.IOException) and "No files found" not in str(error):
                raise
            why = reason(error) if isinstance(error, duckdb.Error) else str(error)
            place = str(model.path)
            if name in _SETTINGS_IN and not model.is_own:
                place = f"cwtkit.toml, [{_SETTINGS_IN[name]}]"
            raise CwtkitError(f"{place}: {why}. Correct the SQL.") from None
        self._waiting.pop()

    def _create(self, name: str, model: Model, is_users: bool) -> None:
        sql = self.templates.render(model.template)
        patterns = patterns_in(sql) if is_users else []
        if patterns:
            self.files_read.update(patterns)
            sql = anchored(sql, self.root)
        # Their columns' comments come from the settings.
        now = fingerprint(sql, name in WITH_COVARIATES and self.templates.settings.covariates)
        before = self._before.get(name, {})
        is_same = before.get("sql") == now and not patterns
        reads = before["reads"] if is_same else self._relations_in(model, sql, is_users)
        for read in reads:
            self.build(read)
        if model.is_own or not is_same or self.changed.intersection(reads):
            self.changed.add(name)
        if model.is_own:
            sql = as_written(self.connection, sql)
        is_new = model.is_own or not is_same or bool(self._reshaped.intersection(reads))
        self._make(name, model, sql, is_new)
        self._built[name] = {
            "sql": now,
            "reads": reads,
            "relations": model.relations,
            "is_own": model.is_own,
        }
        self._keep_recipe(name, model, sql, reads)

    def _make(self, name: str, model: Model, sql: str, is_new: bool) -> None:
        """`is_new` says that its SQL has changed, or the columns that it reads."""
        columns = self._columns_before.get(name) if is_new and self._before else None
        if (self._new_records or name in self.changed) and (filling := model.filling(sql)):
            self.connection.execute(filling)
        if not is_new:
            return
        if defining := model.defining(sql):
            self.connection.execute(defining)
        self._redefined.add(name)
        if (
            model.is_own
            or columns is None
            or columns != columns_of(self.connection, quoted(model.name))
        ):
            self._reshaped.add(name)

    @cached_property
    def _columns_before(self) -> dict[str, list[tuple[str, str]]]:
        """First asked for before any relation's columns are changed."""
        rows = self.connection.execute("""
            select
                replace(schema_name || '.', 'main.', '') || table_name,
                list((column_name, data_type) order by column_index)
            from duckdb_columns()
            where not internal and schema_name in ('main', 'bare', 'staging', 'standard')
            group by all
        """)
        return {name: columns for name, columns in rows.fetchall() if name in self._before}

    def _keep_recipe(self, name: str, model: Model, sql: str, reads: list[str]) -> None:
        is_cut_later = model.type == "table" and (model.replaces == "table" or not model.is_own)
        if not is_cut_later and ("getvariable" in sql.lower() or self._dated.intersection(reads)):
            self._dated.add(name)
        recipe = Recipe(
            model.name,
            sql,
            is_own=model.is_new,
            is_table=model.type == "table",
            is_evidence=model.is_stored and not model.is_own,
            is_dated=name in self._dated,
        )
        if recipe.is_own or recipe.is_evidence or recipe.is_pooled or name == "strata":
            self._recipes.append(recipe)

    def _relations_in(self, model: Model, sql: str, is_users: bool) -> list[str]:
        names = sorted(tables_in(self.connection, sql) if is_users else tables_in_ours(sql))
        if model.name.startswith("bare."):  # It finds the others in its own schema first.
            return [f"bare.{name}" if f"bare.{name}" in self._models else name for name in names]
        return names

    def _drop_outdated(self) -> None:
        """What a project's file has taken the place of, and may not be able to replace."""
        for name, entry in self._before.items():
            relations = [tuple(relation) for relation in entry["relations"]]
            if name in self._models and self._models[name].relations != relations:
                for relation, kind in relations:
                    self.connection.execute(f"drop {kind} if exists {relation}")
        self._before = {name: e for name, e in self._before.items() if name in self._models}

    def _warn_of_unknown_programs(self) -> None:
        settings = self.templates.settings
        named = {
            *settings.programs,
            *(entry.program for entry in settings.evidence if entry.program),
        }
        rows = self.connection.execute("select program from staging.program_traits").fetchall()
        known = {program for (program,) in rows}
        for name in sorted(named - known) if known else ():
            log.warning(
                'cwtkit.toml: no release is in the program "%s", so its settings do nothing. %s',
                name,
                suggestion(name, known),
            )


def _load_codes(connection: DuckDBPyConnection) -> None:
    for name, about in _CODE_TABLES.items():
        path = path_literal(built_in("warehouse") / "codes" / f"{name}.csv")
        connection.execute(
            f"create or replace table codes.{name} as from read_csv({path}, header = true, "
            "auto_type_candidates = ['integer'], hive_partitioning = false);"
            f"comment on table codes.{name} is {literal(about)}"
        )
