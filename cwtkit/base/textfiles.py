"""The files that users write by hand, in whatever Notepad or PowerShell saved them as."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cwtkit.base.errors import CwtkitError

WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
"""Names that Windows allows no file or folder."""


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


def toml_value(value: object) -> str:
    """As it would be written after the = of a setting. TOML has no null, so a table skips those."""
    if isinstance(value, Mapping):
        pairs = [f"{_key(str(k))} = {toml_value(v)}" for k, v in value.items() if v is not None]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
