"""SQL files: the built-in ones, and a project's own, which add to them or override them."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from cwtkit.base.textfiles import read_text

MATERIALIZED = "-- materialized"
FOR_ALL_YEARS = "-- materialized for all years"


@cache
def built_in(package: str) -> Path:
    """The folder of `queries`, `templates` or `warehouse`."""
    return Path(str(files(f"cwtkit.{package}")))


def query_files(root: Path | None, folder: str) -> dict[str, Path]:
    """The .sql files of one folder of queries, by name. Hidden ones are editors' and systems'."""
    homes = [built_in("queries"), *([root / "queries"] if root else [])]
    paths = (path for home in homes for path in sorted((home / folder).glob("*.sql")))
    return {path.stem: path for path in paths if not path.name.startswith(".")}


def query_text(root: Path | None, name: str) -> str:
    """The SQL of a query such as "reports/releases"."""
    folder, _, stem = name.rpartition("/")
    return read_text(query_files(root, folder)[stem])


def description(sql: str) -> str:
    """The first paragraph of the comment that opens a SQL file."""
    words: list[str] = []
    for line in sql.splitlines():
        if not line.startswith("-- ") or line in (MATERIALIZED, FOR_ALL_YEARS):
            break
        words += line[3:].split()
    return " ".join(words)
