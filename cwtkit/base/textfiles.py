"""The files that users write by hand, in whatever Notepad or PowerShell saved them as."""

import tomllib
from pathlib import Path
from typing import Any

from cwtkit.base.errors import CwtkitError


def read_text(path: Path) -> str:
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise CwtkitError(f"{path.name}, line {line}: not UTF-8. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise CwtkitError(
            f"{path.name}: {error}. Check that text is in quotes, that no name is given twice, "
            "and that paths use / rather than \\."
        ) from None
