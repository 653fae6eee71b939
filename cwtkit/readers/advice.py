"""Why a table cannot be read, and the setting that would mend it."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from typing import get_args

from cwtkit.base.errors import listed
from cwtkit.base.sources import FileOptions, RecoveryType, Source
from cwtkit.base.textfiles import toml_value
from cwtkit.readers import usual_names
from cwtkit.readers.headings import Sample, columns_named
from cwtkit.readers.kinds import Match, free_columns
from cwtkit.readers.layout import Layout
from cwtkit.readers.table import UNNAMED, TextTable, squeezed

BLANK = "?"

_USUAL = {
    "releases": (usual_names.RELEASES, usual_names.MAYBE_RELEASES),
    "recoveries": (usual_names.RECOVERIES, usual_names.MAYBE_RECOVERIES),
}
_WORDS = {
    "tag_code": "tag|cwt|code|wire",
    "tag_code_or_release_id": "tag|cwt|code|wire",
    "fishery": "fishery|gear|method|survey|source|type",
    "run_year": "year|yr",
    "brood_year": "brood|year|yr",
}
_COUNTS = ("tagged", "observed", "cwt_1st_mark_count", "number_cwt_estimated")
# Without these a table loads, but cannot be sorted into broods, years or programs.
_WORTH_ADVICE = {
    "plain_releases": ("brood_year", "release_date", "hatchery", "release_site"),
    "plain_recoveries": ("observed", "estimated", "run_year", "recovery_date"),
}


def lack(table: TextTable, layout: Layout) -> str:
    names = ", nor ".join(" or ".join(group) for group in layout.missing(table.names))
    return f"the header has no column {names}, which {layout.describe()} need"


def refusal(match: Match, file: str, options: FileOptions, alone: bool) -> str:
    """What an incomplete match lacks, on one line. `kind` is offered only for a table `alone`."""
    table, layout = match.table, match.layout
    if layout is None:
        return _unknown(table, file, options)
    missing = layout.missing(table.names)
    if match.in_doubt and not missing:
        name, heading = match.in_doubt[0], table.heading(match.in_doubt[1])
        meaning = "tags found" if name == "observed" else "tagged fish that the row stands for"
        return (
            f'{table.place()}: it has no column {name}, and "{heading}" may be the number of '
            f"{meaning}. If it is, {_setting(file, options, {name: heading})} If not, write "
            f'{name} = "" there.'
        )
    # `fishery` takes codes and names, whereas `recovery_type` takes only cwtkit's words.
    names = ["fishery" if "fishery" in group else group[0] for group in missing]
    columns = [c for c in free_columns(table, layout) if not layout.unused(c)]
    near = {name: _near_matches(table, name, columns) for name in names}
    sentences = [
        f"{table.place()}: {lack(table, layout)}.",
        f"Its headings are {_headings(table)}.",
        f"To say which is meant, {_setting(file, options, dict.fromkeys(names, BLANK))}",
        *(f"Near matches for {name}: {_quoted(table, near[name])}." for name in near if near[name]),
    ]
    if layout.format == "rmis":
        sentences.append("If the file has no such column, download it again with all columns.")
    elif layout.kind == "releases" and "tagged" in names and alone:
        sentences.append(
            'If it only adds columns to releases, set kind = "release_details"; '
            'if it lists fish that were found, kind = "recoveries".'
        )
    if layout.kind == "recoveries":
        sentences += _for_every_row(names, layout)
    return " ".join(sentences)


def _for_every_row(names: Sequence[str], layout: Layout) -> list[str]:
    cases, values = [], {}
    if "fishery" in names and layout.format == "plain":
        cases.append(f"all are of one type ({', '.join(get_args(RecoveryType))})")
        values["recovery_type"] = BLANK
    if {"observed", "number_cwt_estimated"}.intersection(names):
        cases.append("each row is one fish")
    one_each = {"observed": 1} if "each row is one fish" in cases else {}
    setting = toml_value({**values, **one_each})
    return [f"If {' and '.join(cases)}, set every_row = {setting} instead."] if cases else []


def _unknown(table: TextTable, file: str, options: FileOptions) -> str:
    near = _near_matches(table, "tag_code", [c for c in table.columns if not c.startswith(UNNAMED)])
    recoveries = toml_value(dict.fromkeys(["tag_code", "fishery", "run_year", "observed"], BLANK))
    sentences = [
        f"{table.place()}: these are not the columns of releases, recoveries, catch/samples, "
        f"locations or a series: {_headings(table)}.",
        f"For releases, {_setting(file, options, dict.fromkeys(['tag_code', 'tagged'], BLANK))}",
        f"For recoveries, columns = {recoveries}.",
        f"For a series, columns = {toml_value({'date': BLANK})}.",
        *([f"Near matches for tag_code: {_quoted(table, near)}."] if near else []),
        "Or load it as a table with a name of its own (--table), or move it out of `sources`.",
    ]
    return " ".join(sentences)


def mapping_advice(table: TextTable, layout: Layout, others: Sequence[str]) -> str:
    """A sentence on those of a loaded table's other columns that may be fields which it lacks."""
    taken = {column for parts in table.read_as.values() for column in parts}
    free, guesses = [column for column in others if column not in taken], {}
    for name in _WORTH_ADVICE.get(layout.table, ()) if layout.kind in _USUAL else ():
        usual = [heading for names in _USUAL[layout.kind] for heading in names.get(name, ())]
        found = columns_named(table, free, usual) or _spelt_alike(free, [name])
        if found and name not in table.names:
            guesses[name] = table.heading(found[0])
    advice = f" If that is what they are, set columns = {toml_value(guesses)}." if guesses else ""
    is_uncounted = layout.table == "plain_recoveries" and "observed" not in table.names
    if is_uncounted and any(map(usual_names.describes_a_fish, free)):
        advice += " If each row is one fish, set every_row = { observed = 1 }."
    return advice


def _near_matches(table: TextTable, name: str, columns: Sequence[str]) -> list[str]:
    """By their values, their spelling or their words, in that order."""
    sample = Sample(table)
    usual = [h for pair in _USUAL.values() for names in pair for h in names.get(name, ())]
    near = _spelt_alike(columns, [name, *usual])
    if name in _WORDS:
        near += [column for column in columns if re.search(_WORDS[name], column)]
    if name.startswith("tag_code"):
        near = [column for column in columns if sample.has_tag_codes(column)] + near
    if name in _COUNTS:
        near += [c for c in columns if usual_names.may_be_a_count(table.heading(c))]
    if name == "tagged":
        near += columns_named(table, table.columns, usual_names.TAGGED_PARTS["clipped"])
        near += table.read_as.get("total_released", ())
        near += [column for column in columns if sample.has_thousands(column)]
    return list(dict.fromkeys(near))


def _spelt_alike(columns: Sequence[str], names: Sequence[str]) -> list[str]:
    def likeness(column: str) -> float:
        return max(SequenceMatcher(None, squeezed(column), squeezed(n)).ratio() for n in names)

    return sorted((c for c in columns if likeness(c) >= 0.85), key=likeness, reverse=True)


def _setting(file: str, options: FileOptions, columns: Mapping[str, str]) -> str:
    """The file's whole entry, with what it has already."""
    others = {key: value for key, value in options.stated().items() if key != "columns"}
    entry = {**others, "columns": {**options.columns, **columns}}
    verb = "fill in" if BLANK in columns.values() else "write"
    if isinstance(options, Source) and options.path is None:
        return f"{verb} columns = {toml_value(entry['columns'])} in its entry of `sources`."
    return f"{verb} {toml_value({'path': file, **entry})} among `sources` in cwtkit.toml."


def _headings(table: TextTable) -> str:
    return listed((table.heading(c)[:60] for c in table.columns if table.heading(c)), 60)


def _quoted(table: TextTable, columns: Sequence[str]) -> str:
    return listed((f'"{table.heading(column)}"' for column in columns), 5)
