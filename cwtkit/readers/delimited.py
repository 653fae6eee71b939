"""CSV and its relatives: finding the separator and the header, and numbering the lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path

from cwtkit.base.errors import CwtkitError
from cwtkit.base.sqltext import literal
from cwtkit.readers import limits
from cwtkit.readers.aligned import aligned_header, write_as_csv
from cwtkit.readers.encoding import Text
from cwtkit.readers.table import (
    EMPTY,
    Bulk,
    Reject,
    Rows,
    TextTable,
    column_names,
    path_literal,
    snake_case,
)
from cwtkit.readers.unpack import scratch_file

BULK_FROM_BYTES = 8 * 10**6
_HEAD_LINES = 300
_SEPARATORS = ",\t;|"


@dataclass(frozen=True)
class _Header:
    separator: str
    line: int
    headings: list[str]
    known: int
    """How many of the headings are names that cwtkit knows."""


def read_delimited(text: Text, name: str, scratch: Path, known: Collection[str]) -> TextTable:
    """The table in a text file. `known` column names tell the header from the titles above it."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    with text.path.open(encoding="utf-8-sig") as file:
        head = [line.rstrip("\n") for line in islice(file, _HEAD_LINES)]
    squeezed = {word.replace("_", "") for word in known}
    headers = [header for mark in _SEPARATORS if (header := _find_header(head, mark, squeezed))]
    if not headers:
        raise CwtkitError(f"{name}: the file is empty. Download or save it again.")
    header = max(headers, key=_likelihood)
    if aligned := aligned_header(head):
        header, with_commas = _Header(",", *aligned, known=0), scratch_file(scratch)
        write_as_csv(text.path, with_commas, *aligned)
        text = replace(text, path=with_commas, newline=None)
    columns = column_names(name, header.headings, known)

    bulk = None
    if text.newline and text.path.stat().st_size >= BULK_FROM_BYTES:
        sql = _read_csv(
            text.path,
            dict.fromkeys(columns, "varchar"),
            f"delim = {literal(header.separator)}, new_line = '{text.newline}', "
            f"skip = {header.line}, ignore_errors = true",
        )
        bulk = Bulk(sql, text.lines - header.line)

    @cache
    def rows() -> Rows:
        copy = scratch_file(scratch)
        malformed = _number_lines(text.path, copy, name, header)
        types = {"_line": "bigint", **dict.fromkeys(columns, "varchar")}
        return Rows(_read_csv(copy, types, "delim = ',', new_line = '\\r\\n'"), malformed)

    return TextTable(
        name,
        header.headings,
        columns,
        rows,
        bulk=bulk,
        preamble=head[: header.line - 1],
        point_is_usual=header.separator == ",",
    )


def _likelihood(header: _Header) -> tuple[int, bool, int]:
    """A row of numbers, split at its decimal commas (2013;-1 and 05), is no header."""
    is_numbers = any(re.search(r"\d[;\t|][-−\d]", heading) for heading in header.headings)
    return header.known, not is_numbers, len(header.headings)


def _find_header(head: Sequence[str], separator: str, known: Collection[str]) -> _Header | None:
    """The first line with two known names, or else a full one with one, or else mostly filled."""
    lines = {
        number: cells
        for number, line in enumerate(head, 1)
        if not line.startswith(("# ", "#\t", "sep=")) and line != "#"
        if _filled(cells := next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
    }
    if not lines:
        return None
    hits = {
        number: len({snake_case(cell).replace("_", "") for cell in cells}.intersection(known))
        for number, cells in lines.items()
    }
    usual = Counter(_filled(cells) for cells in lines.values()).most_common(1)[0][0]
    wide = next(number for number, cells in lines.items() if _filled(cells) > usual / 2)
    near = [number for number in lines if number <= wide + 20]
    likely = [number for number in near if hits[number] >= 2]
    likely += [number for number in near if hits[number] and _filled(lines[number]) >= usual]
    number = likely[0] if likely else wide
    headings = [cell.strip() for cell in lines[number]]

    # R's write.table gives its row numbers no heading at all.
    below = [cells for line, cells in lines.items() if line > number]
    one_more = below and all(len(cells) == len(headings) + 1 for cells in below)
    if one_more and all(line.startswith('"') for line in head[number : number + len(below)]):
        numbers = {cells[0] for cells in below if cells[0].isdigit()}
        if len(numbers) == len(below) and any(cells[-1] for cells in below):
            headings.insert(0, "")
    return _Header(separator, number, headings, hits[number])


def _filled(cells: Iterable[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _number_lines(path: Path, copy: Path, name: str, header: _Header) -> list[Reject]:
    """Copy the records with the line that each starts on, which DuckDB cannot tell."""
    width = len(header.headings)
    named = max(place for place, heading in enumerate(header.headings, 1) if heading or place == 1)
    malformed = []
    with (
        path.open(encoding="utf-8-sig") as source,
        copy.open("w", encoding="utf-8", newline="") as target,
    ):
        lines = islice(source, header.line, None)
        reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
        writer = csv.writer(target)
        end = header.line
        try:
            for cells in reader:
                line, end = end + 1, header.line + reader.line_num
                cells = list(map(str.strip, cells))
                if not any(cells) or cells[1:] == header.headings[1:] != []:
                    continue  # a blank row, or the header again where two files were joined
                fits = len(cells) >= named and not any(cells[width:])
                swallowed = end > line and any(
                    "\n" in cell and cell.count(header.separator) >= width - 1 for cell in cells
                )
                if swallowed or (end > line and not fits):
                    raise _open_quote(name, line)
                if fits:
                    writer.writerow([line, *cells[:width], *[""] * (width - len(cells))])
                else:
                    reason = (
                        f"the line has {len(cells)} fields and the header has {width}; "
                        "look for a stray separator, or a line that is cut short"
                    )
                    malformed.append(Reject(line, reason, header.separator.join(cells)))
        except csv.Error:
            raise _open_quote(name, end + 1) from None
    return malformed


def _open_quote(name: str, line: int) -> CwtkitError:
    return CwtkitError(
        f"{name}, line {line}: a quote mark opens and does not close. Close or delete it."
    )


def _read_csv(path: Path, types: dict[str, str], options: str) -> str:
    columns = ", ".join(f"{literal(name)}: '{kind}'" for name, kind in types.items())
    return (
        f"select * from read_csv({path_literal(path)}, columns = {{{columns}}}, {options}, "
        f"""auto_detect = false, header = false, quote = '"', escape = '"', """
        f"nullstr = [{', '.join(map(literal, EMPTY))}], compression = 'none', "
        f"hive_partitioning = false, max_line_size = {2 * limits.LINE_BYTES})"
    )
