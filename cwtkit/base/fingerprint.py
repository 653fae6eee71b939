"""Hashes that tell whether work has to be done again."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path


def fingerprint(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_fingerprint(paths: Iterable[Path]) -> str:
    """Of the files' names and contents, wherever the project or cwtkit has been moved to."""
    return fingerprint(sorted((path.name, file_hash(path)) for path in paths if path.is_file()))
