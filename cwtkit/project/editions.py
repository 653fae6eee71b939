"""`[reports.NAME]`: which releases each further report holds, and how it gets its analyses."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from cwtkit.analysis.plan import Analysis
from cwtkit.analysis.runner import Runner
from cwtkit.analysis.standard import Tables
from cwtkit.base.errors import CwtkitError, suggestion
from cwtkit.base.fingerprint import fingerprint
from cwtkit.base.settings import NamedReport
from cwtkit.base.sqltext import identifier, literal
from cwtkit.base.textfiles import WINDOWS_DEVICE
from cwtkit.store.frames import fetch
from cwtkit.store.narrowing import picking

MOST_REPORTS = 1000
"""Of one `each`. More are surely the wrong column."""
_RESERVED = re.compile(f"{WINDOWS_DEVICE.pattern}|figures|tables")
"""A report keeps the last two for its own folders."""


@dataclass(frozen=True, eq=False)
class Edition:
    """One report on some of the releases."""

    name: str
    """Such as "coho", or "hatcheries/soos-creek"."""
    title: str | None
    where: str
    releases: pl.DataFrame
    """The `tag_code` and `program` of its tagged releases."""
    formats: Sequence[str] | None

    def folder(self, year: int) -> str:
        name, _, value = self.name.partition("/")
        return f"{name}/{year}/{value}".rstrip("/")


@dataclass(frozen=True)
class Shares:
    """How a report comes by the project's analyses."""

    whole: list[str]
    """Those whose releases are all the report's."""
    borrowed: list[str]
    """Those of which it takes some whole programs' results."""
    refitted: Tables
    """Those that must be fitted to its releases alone, under names of their own."""


class Editions:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._picked: dict[str | None, pl.DataFrame] = {}

    def of(self, name: str, report: NamedReport) -> Iterator[Edition]:
        try:
            releases = self._releases(report.where, report.each)
        except CwtkitError as error:
            raise CwtkitError(f"cwtkit.toml, [reports.{name}]: {error}") from error.__cause__
        where = f"({report.where}\n)" if report.where else "true"
        if releases.is_empty():
            raise CwtkitError(
                f"cwtkit.toml, [reports.{name}]: it selects no tagged release. See what there is "
                'with: cwtkit sql "from releases"'
            )
        if report.each is None:
            yield Edition(name, report.title, where, releases, report.formats)
            return
        parts = releases.sort("value", maintain_order=True).partition_by("value")
        if len(parts) > MOST_REPORTS:
            raise CwtkitError(
                f'cwtkit.toml, [reports.{name}]: each = "{report.each}" would make {len(parts):,} '
                f"reports, and the limit is {MOST_REPORTS:,}. Narrow it with `where`."
            )
        values = [part["value"][0] for part in parts]
        for value, folder, part in zip(values, _folder_names(values), parts, strict=True):
            test = "is null" if value is None else f"= {literal(value)}"
            condition = f"{where} and {identifier(report.each)}::varchar {test}"
            title = _title(report, value)
            yield Edition(f"{name}/{folder}", title, condition, part, report.formats)

    def shares(self, edition: Edition, analyses: Sequence[Analysis]) -> Shares:
        shares = Shares([], [], {})
        for analysis in analyses:
            name, where = analysis.name, analysis.settings.where
            if not (analysis.needs_releases and analysis.handling.in_report):
                continue
            try:
                picked = self._releases(where)
            except CwtkitError:  # The analysis has failed, and that is told.
                shares.whole.append(name)
                continue
            inside = pl.col("tag_code").is_in(edition.releases["tag_code"].implode())
            own, others = picked.filter(inside), picked.filter(~inside)
            is_split = others["program"].is_in(own["program"].implode()).any()
            if own.is_empty():
                continue
            if others.is_empty():
                shares.whole.append(name)
            elif analysis.handling.in_report == "programs" and not is_split:
                shares.borrowed.append(name)
            else:
                narrower = f"({where}\n) and {edition.where}" if where else edition.where
                shares.refitted[f"{name}-for-{edition.name.replace('/', '-')}"] = {
                    "title": name.replace("_", " ").capitalize(),
                    **self._runner.tables[name],
                    "where": narrower,
                    **({"optional": True} if "optional" in analysis.host_keys else {}),
                }
        return shares

    @cached_property
    def _programs(self) -> pl.DataFrame:
        with self._runner.workspace.reading() as connection:
            query = "select tag_code, program from staging.release_programs"
            return fetch(connection, query)

    def _releases(self, where: str | None, each: str | None = None) -> pl.DataFrame:
        if each is None and where in self._picked:
            return self._picked[where]
        programs, runner = self._programs, self._runner
        with picking(runner.workspace.path, where, runner.cut_off) as picked:
            columns = picked.connection.sql("from memory._picked").columns
            if each is not None and each not in columns:
                mend = suggestion(each, columns)
                raise CwtkitError(f'each: the releases have no column "{each}". {mend}')
            value = f"{identifier(each)}::varchar" if each else "null::varchar"
            query = f"select tag_code, {value} as value from memory._picked where tagged > 0"
            releases = fetch(picked.connection, query).join(programs, on="tag_code")
        if each is None:
            self._picked[where] = releases
        return releases


def _title(report: NamedReport, value: str | None) -> str:
    from cwtkit.reporting.titles import place_name

    assert report.each
    name = f"No {report.each.replace('_', ' ')} given" if value is None else place_name(value)
    if report.title is None:
        return name
    return report.title.replace("{}", name) if "{}" in report.title else f"{report.title}: {name}"


def _folder_names(values: Sequence[str | None]) -> list[str]:
    """Names that any system takes for a folder, and that no two values share."""

    def plain(value: str | None) -> str:
        text = unicodedata.normalize("NFKD", value or "").encode("ascii", "ignore").decode()
        return re.sub("[^a-z0-9]+", "-", text.lower())[:48].strip("-")

    names = ["not-given" if value is None else plain(value) for value in values]
    counts = Counter(names)
    return [
        name
        if name and counts[name] == 1 and not _RESERVED.fullmatch(name)
        else f"{name or 'report'}-{fingerprint(value)[:6]}"
        for name, value in zip(names, values, strict=True)
    ]
