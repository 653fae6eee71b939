"""A report's tables as two workbooks: one for readers, and one for programs."""

import re
from collections.abc import Callable, Container
from functools import cache
from itertools import count

import polars as pl
import polars.selectors as cs

from cwtkit.base.result import Column, Table
from cwtkit.base.wording import SIGNIFICANT, formatter, is_identifier, words
from cwtkit.reporting.document import Report
from cwtkit.reporting.export import flattened
from cwtkit.reporting.tables import BY_ROW, ShownTable
from cwtkit.reporting.workbook import Sheet, misfit, workbook_bytes

MOST_READ = 5_000
"""A table of more rows than this is for programs, and is not written twice."""

_SHEET_NAME = 31
_CONTENTS = dict.fromkeys(("table", "sheet", "caption"), pl.String)
_NUMBER = re.compile(r"(\+?)-?([\d,]+)(\.\d+)?(e[+-]\d+)?(%?)")
_ZEROS = str.maketrans("123456789", "0" * 9)
_LIMITS = ("lower 95% limit", "upper 95% limit")
_USUAL = {"flag": "Note", "se": "Standard error", "cv": "CV", "sha256": "SHA-256"}
_COMPANIONS = {"se": "standard error", "lower": _LIMITS[0], "upper": _LIMITS[1]}
"""The endings of columns that go with another, as `sar_se` with `sar`."""


def tables_workbook(report: Report) -> bytes:
    """tables.xlsx: sheets named as the CSV files are, headed by the columns' names."""

    def sheet(table: ShownTable) -> Sheet | str:
        frame = flattened(table.source.frame)
        reason = misfit(frame)
        return f"Only in tables/{table.name}.csv: {reason}" if reason else Sheet(frame)

    contents, links, sheets = _sheets(report, "contents", lambda table: table.name, sheet)
    return workbook_bytes({"contents": Sheet(contents, links=links), **sheets})


def readers_workbook(report: Report) -> bytes:
    """report.xlsx: sheets numbered, headed and formatted as the report's tables are."""

    def name(table: ShownTable) -> str:
        subject = re.sub("^(program|data)_", "", table.source.name)
        return f"{table.label.removeprefix('Table ')} {words(subject)}"

    def sheet(table: ShownTable) -> Sheet | str:
        if table.height > MOST_READ or misfit(flattened(table.source.frame)):
            return f"Too large to read. It is in tables/{table.name}.csv"
        return _readable(table.source)

    contents, links, sheets = _sheets(report, "Contents", name, sheet)
    titles = {
        item.name: s.title
        for s in report.sections
        for item in (*s.items, *s.details)
        if isinstance(item, ShownTable)
    }
    contents.insert_column(
        1, pl.Series("section", [titles[key] for key in report.tables], pl.String)
    )
    index = Sheet(contents, {key: words(key) for key in contents.columns}, links=links)
    return workbook_bytes({"Contents": index, **sheets})


def _sheets(
    report: Report,
    first: str,
    name_of: Callable[[ShownTable], str],
    sheet_of: Callable[[ShownTable], Sheet | str],
) -> tuple[pl.DataFrame, list[str | None], dict[str, Sheet]]:
    """The list of tables, with each one's sheet or why it has none; their links; and the sheets."""
    sheets: dict[str, Sheet] = {}
    contents, links = [], []
    for table in report.tables.values():
        sheet = sheet_of(table)
        if isinstance(sheet, str):
            name = sheet
        else:
            name = _free_name(name_of(table), {first, *sheets})
            sheets[name] = sheet
        contents.append((table.label, name, table.caption))
        links.append(name if name in sheets else None)
    return pl.DataFrame(contents, _CONTENTS, orient="row"), links, sheets


def _free_name(name: str, taken: Container[str]) -> str:
    others = (f"{name[: _SHEET_NAME - 4]}~{number}" for number in count(2))
    free = name[:_SHEET_NAME].rstrip()
    while free in taken:
        free = next(others)
    return free


def _readable(table: Table) -> Sheet:
    """The report's columns, each followed by its limits; then the flag; then all the others."""
    yes_or_no = cs.boolean().replace_strict({True: "yes", False: "no"}, return_dtype=pl.String)
    whole = flattened(table.frame).with_columns(yes_or_no)
    columns: dict[str, Column] = {}
    for name, column in table.columns.items():
        columns[name] = column
        for limit, which in zip(column.interval or (), _LIMITS, strict=False):
            columns.setdefault(limit, Column(f"{column.label}: {which}", column.format))
    by_row = any(column.format == BY_ROW for column in columns.values())
    others = [name for name in whole.columns if name not in columns]
    for name in sorted(others, key=lambda name: bool(table.columns) and name != "flag"):
        if not (by_row and name == "format"):
            columns[name] = _unlabelled(name, table)
    has_flags = whole.schema.get("flag") == pl.String
    return Sheet(
        pl.DataFrame([whole[name] for name in columns]),
        {name: column.label for name, column in columns.items()},
        {
            name: _formats(whole, name, column)
            for name, column in columns.items()
            if whole.schema[name].is_numeric()
        },
        shaded=[bool(flag) for flag in whole["flag"]] if has_flags else (),
    )


def _unlabelled(name: str, table: Table) -> Column:
    """For a column that the report does not show."""
    stem, _, ending = name.rpartition("_")
    if ending in _COMPANIONS and (main := table.columns.get(stem or "estimate")):
        return Column(f"{main.label}: {_COMPANIONS[ending]}", main.format)
    return Column(_USUAL.get(name, words(name)))


def _formats(frame: pl.DataFrame, name: str, column: Column) -> list[str]:
    """Excel's formats that show the numbers as the report writes them."""
    values = frame[name].to_list()
    writers = [formatter(name, values, column.format)] * len(values)
    if column.format == BY_ROW:
        writers = [formatter(name, (), spec or SIGNIFICANT) for spec in frame["format"]]
    is_count = not is_identifier(name)
    return [
        _format_like(write(value).translate(_ZEROS), is_count)
        for write, value in zip(writers, values, strict=True)
    ]


@cache
def _format_like(text: str, is_count: bool) -> str:
    if not (parts := _NUMBER.fullmatch(text)):
        return "General"
    plus, digits, decimals, power, percent = parts.groups("")
    grouped = "," in digits or (is_count and len(digits) < 4 and not (power or percent))
    plain = ("#,##0" if grouped else "0") + decimals + ("E+00" if power else "") + percent
    return f"+{plain};-{plain}" if plus else plain
