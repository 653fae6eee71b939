"""A report as its templates see it: sections of text, tables and figures, in neither format."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from string import ascii_uppercase
from typing import ClassVar, Literal, TypeVar

from cwtkit.base.errors import counted
from cwtkit.base.result import Chart, Table
from cwtkit.base.wording import joined, words
from cwtkit.reporting.contents import Notice
from cwtkit.reporting.converter import NO_CONVERTER, ChartError, NoConverter
from cwtkit.reporting.figures import Drawing, Figure
from cwtkit.reporting.tables import MOST_ROWS, PREVIEW, ShownTable, shown_table
from cwtkit.store.run import Run

_MOST_CELLS = 50_000
"""The table cells that one HTML file holds, which keeps it small enough to email."""


@dataclass(frozen=True)
class Text:
    text: str
    kind: Literal["text", "heading", "warning"] = "text"


@dataclass(frozen=True)
class Point:
    label: str
    text: str
    tone: str = ""
    """The severity of a finding, or "code" for text that is set as code."""

    @property
    def is_finding(self) -> bool:
        return self.tone in ("error", "warning", "note")


@dataclass(frozen=True)
class Points:
    kind: ClassVar[str] = "points"
    points: Sequence[Point]


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    comparison: str
    trend: Sequence[float]
    """Recent years, oldest first and this one last, each as a share of the largest."""


@dataclass(frozen=True)
class KeyFigures:
    kind: ClassVar[str] = "key_figures"
    figures: Sequence[KeyFigure]


_NO_FIGURE = Text(NO_CONVERTER, "warning")
Item = Text | Points | KeyFigures | ShownTable | Drawing | Figure
Exhibit = TypeVar("Exhibit", ShownTable, Figure)


@dataclass(eq=False)
class Section:
    id: str
    title: str
    items: list[Item] = field(default_factory=list)
    details: list[Item] = field(default_factory=list)
    """Folded away at the end of the section."""
    warnings: list[str] = field(default_factory=list)
    run: Run | None = None
    program: str | None = None
    appendix: bool = False
    number: int = 0
    mark: str = ""
    """Its number, or its letter in the appendix."""

    @property
    def details_summary(self) -> str:
        """What is folded away, such as "2 tables and 1 figure"."""
        kinds = Counter(item.kind for item in self.details)
        return joined([counted(number, kind) for kind, number in kinds.items()])

    def say(self, *sentences: str) -> None:
        """Add the sentences that are not empty, as a paragraph unless they hold blank lines."""
        paragraphs = " ".join(filter(None, sentences)).split("\n\n")
        self.items += (Text(text.strip()) for text in paragraphs if text.strip())

    def subheading(self, text: str) -> None:
        self.items.append(Text(text, "heading"))

    def itemise(self, points: Iterable[Point]) -> None:
        if points := tuple(points):
            self.items.append(Points(points))

    def show(
        self, *exhibits: Table | Chart, run: Run | None = None, rows: int | None = None
    ) -> None:
        """`rows` is the most that a table shows."""
        self.items += (_exhibit(exhibit, run, rows) for exhibit in exhibits)

    def fold(
        self, *exhibits: Table | Chart, run: Run | None = None, rows: int | None = None
    ) -> None:
        self.details += (_exhibit(exhibit, run, rows) for exhibit in exhibits)

    def to_appendix(self, *, folded: bool = False) -> "Section":
        """`folded` leaves only its text open."""
        self.appendix = True
        if folded:
            exhibits = [item for item in self.items if isinstance(item, ShownTable | Drawing)]
            self.items = [item for item in self.items if item not in exhibits]
            self.details[:0] = exhibits
        return self


@dataclass(eq=False)
class Report:
    title: str
    subtitle: str
    year: int | None
    written_at: datetime
    notices: Sequence[Notice]
    sections: Sequence[Section]
    """Those with something to show, in order."""
    tables: dict[str, ShownTable] = field(init=False)
    figures: dict[str, Figure] = field(init=False)
    """There are none until `await_figures`."""

    def __post_init__(self) -> None:
        shown = (section for section in self.sections if section.items or section.details)
        self.sections = sorted(shown, key=lambda section: section.appendix)
        main = sum(not section.appendix for section in self.sections)
        for number, section in enumerate(self.sections, start=1):
            section.number = number
            section.mark = _letters(number - main) if section.appendix else str(number)
        self.tables, self.figures = self._labelled(ShownTable), {}
        self._limit_size()

    def await_figures(self) -> None:
        """Put each drawing's figure in its place, or else the reason that there is none."""
        for section in self.sections:
            for items in (section.items, section.details):
                items[:] = (drawn(item) if isinstance(item, Drawing) else item for item in items)
        self._say_once(_NO_FIGURE)
        self.figures = self._labelled(Figure)

    def section(self, id: str) -> Section | None:
        return next((section for section in self.sections if section.id == id), None)

    @property
    def analyses(self) -> list[Section]:
        return [section for section in self.sections if section.run]

    @property
    def programs(self) -> list[Section]:
        return [section for section in self.sections if section.program is not None]

    def _say_once(self, warning: Text) -> None:
        if any(warning is item for s in self.sections for item in (*s.items, *s.details)):
            self.sections[0].warnings.append(warning.text)
        for section in self.sections:
            section.items = [item for item in section.items if item is not warning]
            section.details = [item for item in section.details if item is not warning]

    def _labelled(self, kind: type[Exhibit]) -> dict[str, Exhibit]:
        """Number the exhibits of a kind, give each a name of its own, and list them in order."""

        def within(section: Section) -> list[Exhibit]:
            return [item for item in (*section.items, *section.details) if isinstance(item, kind)]

        taken = set()
        # A program's exhibit gives way to an analysis's of the same name.
        for section in sorted(self.sections, key=lambda section: section.program is not None):
            for number, item in enumerate(within(section), start=1):
                item.label = f"{words(item.kind)} {section.mark}.{number}"
                while item.name in taken:
                    item.name += "_2"
                taken.add(item.name)
        return {item.name: item for section in self.sections for item in within(section)}

    def _limit_size(self) -> None:
        def cells(table: ShownTable) -> int:
            return len(table.rows) * len(table.headings)

        for table in sorted(self.tables.values(), key=cells, reverse=True):
            if sum(map(cells, self.tables.values())) > _MOST_CELLS:
                table.rows = table.rows[:PREVIEW]


def title_of(run: Run) -> str:
    return str(run.settings.get("title") or words(run.analysis))


def slug(name: str) -> str:
    """A name that is safe in a file name and in a link."""
    return re.sub(r"[^a-z0-9_]+", "_", name.lower())[:80]


def _letters(number: int) -> str:
    """A to Z, then AA."""
    rounds, place = divmod(number - 1, len(ascii_uppercase))
    return ascii_uppercase[place] * (rounds + 1)


def _exhibit(exhibit: Table | Chart, run: Run | None, rows: int | None) -> Item:
    name = slug(f"{run.analysis}_{exhibit.name}" if run else exhibit.name)
    if isinstance(exhibit, Table):
        return shown_table(name, exhibit, rows or MOST_ROWS)
    return Drawing(name, exhibit)


def drawn(drawing: Drawing) -> Figure | Text:
    try:
        return drawing.figure()
    except NoConverter:
        return _NO_FIGURE
    except ChartError as error:
        return Text(f'The figure "{drawing.chart.caption}" could not be drawn: {error}', "warning")
