"""The Jinja in SQL files: what a view needs to know of the settings and the data."""

import csv
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, get_args

from duckdb import DuckDBPyConnection
from jinja2 import Environment, FileSystemLoader, Template

from cwtkit.base.added import ADDED
from cwtkit.base.bytecode import Pycache
from cwtkit.base.errors import CwtkitError, suggestion
from cwtkit.base.settings import ProjectSettings
from cwtkit.base.sources import RecoveryType
from cwtkit.base.textfiles import read_text
from cwtkit.store.parsing import columns_in, parsed
from cwtkit.store.queries import built_in
from cwtkit.toolkit.flags import ENOUGH_TAGS, FEW_SPAWNERS, REPORTING_LAG, TRACE
from cwtkit.toolkit.sql import compiled

log = logging.getLogger(__name__)

NO_TYPE = "fishery of unknown recovery type (add it to [recovery_types])"
_CODED_RELEASE_COLUMNS = """species run release_stage rearing_type study_type study_integrity
    release_strategy related_group_type"""


@dataclass(frozen=True)
class TypeRule:
    """An entry of `[recovery_types]`."""

    name: str
    code: int | None
    location: str
    type: str


@dataclass(frozen=True)
class Extra:
    """A further column of the release files."""

    key: str
    column: str
    is_number: bool


class SqlTemplates:
    def __init__(
        self,
        connection: DuckDBPyConnection,
        settings: ProjectSettings,
        build: Callable[[str], None],
    ) -> None:
        """`build` makes a relation that a template is about to look at."""
        self.connection, self.settings, self._build = connection, settings, build
        self._series_in: dict[str, list[str]] = {}
        self._columns_of: dict[str, list[tuple[str, str]]] = {}
        self._names: dict[str, Any] = {
            "labels": _labels(),
            "coded_release_columns": _CODED_RELEASE_COLUMNS.split(),
            "recovery_types": list(get_args(RecoveryType)),
            "no_type": NO_TYPE,
            "type_rules": _type_rules(settings),
            "missing_estimates": settings.missing_estimates,
            "covariates": settings.covariates,
            "programs": settings.programs,
            "ocean_regions": settings.ocean_regions,
            "code_table": _code_table,
            "terminal_areas": settings.terminal_areas,
            "evidence": settings.evidence,
            "TRACE": TRACE,
            "FEW_SPAWNERS": FEW_SPAWNERS,
            "ENOUGH_TAGS": ENOUGH_TAGS,
            "REPORTING_LAG": REPORTING_LAG,
            "has_column": self.has_column,
            "unless_own": self.unless_own,
            "added_columns": self.added_columns,
            "expression": self.expression,
            "series_in": self.series_in,
            "is_monthly": self.is_monthly,
            "release_extras": cache(self.release_extras),
            "columns_of": self.columns_of,
            "has_rows": self.has_rows,
            "has_undated": cache(self.has_undated),
        }
        macros = _built_in(built_in("queries") / "macros.sql").make_module(self._names)
        self._names |= {name: macro for name, macro in vars(macros).items() if callable(macro)}

    def render(self, sql: str | Path, /, **values: object) -> str:
        """A user's SQL, or a built-in file."""
        template = _built_in(sql) if isinstance(sql, Path) else compiled(sql)
        return template.render(self._names | values)

    def has_undated(self) -> bool:
        """Whether any recovery lacks a run year. Only a plain file's can."""
        return self.has_rows("staging.plain_recoveries", "run_year is null")

    def has_rows(self, table: str, where: str = "true") -> bool:
        self._build(table)
        query = f"select 1 from {table} where {where} limit 1"
        return bool(self.connection.execute(query).fetchall())

    def columns_of(self, view: str) -> list[tuple[str, str]]:
        if view not in self._columns_of:
            self._build(view)
            self._columns_of[view] = columns_of(self.connection, view)
        return self._columns_of[view]

    def has_column(self, view: str, column: str) -> bool:
        """Whether a view, or the project's copy of it, has a column before any are added."""
        return column in (name.lower() for name, _ in self.columns_of(f"bare.{view}"))

    def unless_own(self, view: str, columns: Mapping[str, str]) -> str:
        """A select list of those columns that the view does not have already."""
        own = {name.lower() for name, _ in self.columns_of(f"bare.{view}")}
        return "".join(f"{sql} as {name}, " for name, sql in columns.items() if name not in own)

    def added_columns(self, view: str, but: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        taken = {name.lower() for name, _ in (*but, *self.columns_of(f"bare.{view}"))}
        return [(name, "VARCHAR") for name in ADDED[view] if name not in taken]

    def release_extras(self) -> list[Extra]:
        """A column is numeric if every value is a number, and none has a leading zero."""
        own = {name for name, _ in self.columns_of("bare.releases")} | {"tag_codes"}
        if clash := own.intersection(self.settings.covariates):
            raise CwtkitError(
                f"cwtkit.toml: the covariate {min(clash)} has the name of a column of `releases`. "
                "Rename it."
            )
        self._build("staging.releases")
        found = self.connection.execute(r"""
            select entry.key, coalesce(bool_and(
                coalesce(isfinite(try_cast(entry.value as double)), false)
                and not regexp_matches(entry.value, '^0\d|_')
            ) filter (entry.value is not null), true)
            from (select unnest(map_entries(extras)) as entry from staging.releases)
            group by all order by all
        """).fetchall()
        taken = own | set(self.settings.covariates)
        return [Extra(key, f"file_{key}" if key in taken else key, number) for key, number in found]

    def expression(self, covariate: str) -> str:
        return f"({self.settings.covariates[covariate].series}\n)"

    def series_in(self, covariate: str) -> list[str]:
        """The series that a covariate's expression names."""
        if covariate not in self._series_in:
            self._series_in[covariate] = self._named_series(covariate)
            self._check_series(covariate)
        return self._series_in[covariate]

    def is_monthly(self, covariate: str) -> bool:
        """Whether a covariate is worked out month by month, and not day by day."""
        monthly = any(map(self._loaded_series.get, self.series_in(covariate)))
        return monthly and self.settings.covariates[covariate].months is not None

    @cached_property
    def _loaded_series(self) -> dict[str, bool]:
        """Whether each is monthly."""
        self._build("staging.series_periods")
        periods = "select series, monthly from staging.series_periods"
        return dict(self.connection.execute(periods).fetchall())

    def _named_series(self, covariate: str) -> list[str]:
        tree = parsed(self.connection, f"select {self.expression(covariate)}")
        names = sorted({name.lower() for name in columns_in(tree)})
        if tree["error"] or len(tree["statements"]) != 1 or not names:
            raise CwtkitError(
                f"cwtkit.toml, [covariates.{covariate}]: `series` must be a series or an "
                f"expression such as (SWP + CVP) / TOT. {tree.get('error_message', '')}"
            )
        return names

    def _check_series(self, covariate: str) -> None:
        place, loaded = f"cwtkit.toml, [covariates.{covariate}]", self._loaded_series
        names = self._series_in[covariate]
        for name in names:
            if loaded and name not in loaded:
                mend = suggestion(name, [each for each in loaded if name in each] or loaded)
                log.warning('%s: no series "%s" is loaded, so it is missing. %s', place, name, mend)
        monthly = [name for name in names if loaded.get(name)]
        daily = [name for name in names if name in loaded and not loaded[name]]
        if monthly and not self.settings.covariates[covariate].months:
            log.warning(
                "%s: %s has one value a month, which cannot fill a window of days. Give a window "
                "of months, such as months = [5, 9].",
                place,
                monthly[0],
            )
        elif monthly and daily:
            raise CwtkitError(
                f"{place}: {monthly[0]} is monthly and {daily[0]} is daily, so one expression "
                "cannot hold both. Make a covariate of each."
            )


def columns_of(connection: DuckDBPyConnection, view: str) -> list[tuple[str, str]]:
    """Each one's name and type."""
    relation = connection.sql(f"from {view}")
    return list(zip(relation.columns, map(str, relation.types), strict=True))


def _built_in(path: Path) -> Template:
    return _environment().get_template(path.relative_to(built_in("queries")).as_posix())


@cache
def _environment() -> Environment:
    folder = built_in("queries")
    return compiled("").environment.overlay(
        loader=FileSystemLoader(folder), bytecode_cache=Pycache(folder, "sql"), cache_size=-1
    )


def _code_table(name: str) -> list[dict[str, str]]:
    lines = read_text(built_in("warehouse") / "codes" / f"{name}.csv").splitlines()
    return list(csv.DictReader(lines))


def _labels() -> dict[str, dict[str, str]]:
    labels: dict[str, dict[str, str]] = {}
    for row in _code_table("labels"):
        labels.setdefault(row["field"], {})[row["code"]] = row["label"]
    return labels


def _type_rules(settings: ProjectSettings) -> list[TypeRule]:
    """The rule with the longest location comes first."""
    rules = []
    for key, recovery_type in settings.recovery_types.items():
        if coded := re.fullmatch(r"(\d+)(?: (\d.*))?", key):
            location = (coded[2] or "").replace("^", " ")
            rules.append(TypeRule(key, int(coded[1]), location, recovery_type))
        else:
            rules.append(TypeRule(key, None, "", recovery_type))
    return sorted(rules, key=lambda rule: -len(rule.location))
