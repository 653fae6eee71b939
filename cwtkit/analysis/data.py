"""What an estimator reads: the views, narrowed to the releases and years of its analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection
from platformdirs import user_cache_path

from cwtkit.base.added import ADDED
from cwtkit.base.errors import CwtkitError
from cwtkit.base.result import Result
from cwtkit.store import warehouse
from cwtkit.store.frames import Parameters, fetch
from cwtkit.toolkit.sql import blamed_on

_BY_RELEASE = (
    "covariate_windows",
    "recoveries",
    "recovery_strata",
    "recovery_totals",
    "release_covariates",
    "release_returns",
)


class Data:
    """The warehouse as one analysis sees it. The host makes it and hands it to `fit`.

    Views with a row per release or recovery hold only the tagged releases that `where` picks, and
    `releases` has the covariates too. `all_releases`, `all_recoveries` and so on hold the rest.
    """

    def __init__(
        self,
        connection: DuckDBPyConnection,
        root: Path,
        year: int | None,
        results: Mapping[str, Result],
        progress: Callable[[str], None],
    ) -> None:
        self._connection, self._root = connection, root
        self._results, self._progress = results, progress
        self.year = year
        """The run year at which the views stop, or None if they hold all the data."""

    def sql(self, query: str, params: Parameters = None, **frames: pl.DataFrame) -> pl.DataFrame:
        """Run a read-only query. Each keyword frame is visible to it as a table."""
        return fetch(self._connection, query, params, **frames)

    @cached_property
    def last_run_year(self) -> int | None:
        """The latest run year among all loaded recoveries, up to `year`."""
        year: int | None = self.sql("select max(run_year) from all_recovery_totals").item()
        return year

    def result(self, analysis: str) -> Result:
        """The result of an analysis that `Estimator.requires` names."""
        if analysis not in self._results:
            raise CwtkitError(f"{analysis} is not among the analyses that this estimator requires.")
        return self._results[analysis]

    def progress(self, text: str) -> None:
        """Say how far a long fit has come. It shows only on a terminal."""
        self._progress(text)

    @property
    def cache(self) -> Path:
        """A folder of the user's that outlives the run. Anything in it may be deleted."""
        try:
            return user_cache_path("cwtkit", appauthor=False, opinion=False, ensure_exists=True)
        except (OSError, RuntimeError):  # a scheduler's account may have no home
            (folder := self._root / ".cwtkit" / "cache").mkdir(parents=True, exist_ok=True)
            return folder


@contextmanager
def narrowed(
    path: Path, where: str | None, year: int | None, needs_releases: bool
) -> Iterator[DuckDBPyConnection]:
    """A read-only connection on which views in memory stand in front of the warehouse's."""
    with warehouse.attach(path) as connection:
        warehouse.stop_at(connection, year)
        _select_releases(connection, where)
        if needs_releases and not connection.execute("from releases limit 1").fetchall():
            by_then = f" up to {year}" if year else ""
            raise CwtkitError(
                f'where = "{where}" selects no tagged release{by_then}. See what there is with: '
                'cwtkit sql "from releases"'
                if where
                else f"no tagged release is loaded{by_then}. Load a file of releases first."
            )
        views = {f"all_{view}": f"warehouse.{view}" for view in (*_BY_RELEASE, "release_groups")}
        for view in _BY_RELEASE:
            views[view] = f"all_{view} semi join memory.releases using (tag_code)"
        steps = [
            f"create view {view} with (defer_binding) as from {source}"  # a fit uses few of them
            for view, source in views.items()
        ]
        # The same SQL, so that replicates are pooled over the selected releases alone.
        [(pooling,)] = connection.execute(
            "select sql from duckdb_views() where view_name = 'release_groups'"
        ).fetchall()
        connection.execute(";".join([*steps, pooling]))
        connection.execute(
            "set search_path = 'memory.main,warehouse.main,warehouse.results,warehouse.standard'"
        )
        yield connection


def _select_releases(connection: DuckDBPyConnection, where: str | None) -> None:
    # A further column of the release files comes before one of the same name that cwtkit added.
    own = connection.sql("from warehouse.release_covariates").columns[1:]
    hidden = ", ".join(name for name in ADDED["releases"] if name in own)
    connection.execute(f"""
        create view all_releases as
        from (select * {f"exclude ({hidden})" if hidden else ""} from warehouse.releases)
        inner join warehouse.release_covariates using (tag_code);
        set search_path = 'memory.main,warehouse.main'
    """)
    sql = f"from all_releases releases where tagged > 0 and ({where or 'true'}\n) order by 1"
    mend = "Write a SQL condition on the columns of `releases`, with text in single quotes."
    with blamed_on(f'where = "{where}"', mend):
        if len(connection.extract_statements(sql)) > 1:
            raise duckdb.ParserException("it must be one condition")
        connection.execute(f"create table memory.releases as {sql}")
