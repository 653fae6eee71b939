"""A plugin's SQL: its own files, and the conditions that users give it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import duckdb
from jinja2 import Environment, StrictUndefined

from cwtkit.base.added import ADDED
from cwtkit.base.errors import CwtkitError, reason
from cwtkit.base.sqltext import identifier, literal
from cwtkit.base.textfiles import read_text

_JINJA = Environment(undefined=StrictUndefined)
_JINJA.filters.update(literal=literal, identifier=identifier)
compiled = lru_cache(maxsize=256)(_JINJA.from_string)


def read_sql(beside: str, name: str, /, **values: object) -> str:
    """The query in `<name>.sql`, in the folder of the module whose `__file__` is `beside`.

    The file is a Jinja template of the `values`, with the filters `identifier` and `literal`.
    """
    return compiled(read_text(Path(beside).with_name(f"{name}.sql"))).render(values)


@contextmanager
def blamed_on(setting: str, mend: str = "Mend its SQL.") -> Iterator[None]:
    """For queries that hold a user's SQL: a failure within names the setting to mend."""
    try:
        yield
    except (duckdb.ParserException, duckdb.ProgrammingError, duckdb.DataError) as error:
        raise CwtkitError(f"{setting}: {reason(error)}. {mend}") from None


def added_columns(*views: str) -> set[str]:
    """The columns that some views, or else all of them, have gained since cwtkit 1.0.

    Where a plugin joins these views to a user's own columns, the user's must win.
    """
    return {name for view in views or ADDED for name in ADDED[view]}
