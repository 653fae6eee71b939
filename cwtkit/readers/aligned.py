"""Tables of numbers whose columns are set apart by blanks, as climate centres publish them."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_NUMBER = re.compile(r"[-+−]?\.?\d[\d-]*([.,]\d*)?([eE][-+]?\d+)?|NaN|NA")
_RUN_TOGETHER = re.compile(r"(\d)(?=-\d+[.,]\d)")  # -1.25-99.99


def aligned_header(head: Sequence[str]) -> tuple[int, list[str]] | None:
    """The header's line and headings, if most lines are numbers with only blanks between them."""
    lines = {number: line for number, line in enumerate(head, 1) if line.strip()}
    rows = {number: _cells(line) for number, line in lines.items() if _is_numbers(line)}
    if 2 * len(rows) < sum(not _is_comment(line) for line in lines.values()) - 2 or not rows:
        return None
    width = Counter(map(len, rows.values())).most_common(1)[0][0]
    first = min(number for number, cells in rows.items() if len(cells) == width)
    above = [number for number in lines if number < first and number not in rows]
    if not above:
        return None
    # The header may be the last of the comments, and a heading may be two words.
    header = lines[above[-1]].strip().lstrip("#%").strip()
    for headings in (header.split(), re.split(r"\s{2,}", header)):
        if len(headings) == width and not re.search(r"[,;|\t]", header):
            return above[-1], headings
    return None


def write_as_csv(path: Path, copy: Path, header_line: int, headings: Sequence[str]) -> None:
    """Copy the file with commas between its cells, and every line where it was."""
    lines = path.read_text(encoding="utf-8-sig").split("\n")
    rows = [
        [] if number <= header_line or _is_comment(line) else _cells(line)
        for number, line in enumerate(lines, 1)
    ]
    # A table of months ends in mid-year. A last line with no line end may be a download cut short.
    last = max(place for place, cells in enumerate(rows) if cells)
    if headings[-1].lower().startswith("dec") and last < len(lines) - 1:
        rows[last] += [""] * (len(headings) - len(rows[last]))
    with copy.open("w", encoding="utf-8", newline="") as target:
        csv.writer(target).writerows(rows)


def _cells(line: str) -> list[str]:
    return _RUN_TOGETHER.sub(r"\1 ", line).split()


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def _is_numbers(line: str) -> bool:
    if " " not in line.strip() or "\t" in line or _is_comment(line):
        return False
    cells = _cells(line)
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)
