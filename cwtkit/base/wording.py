"""Numbers and names as a reader wants to see them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import groupby
from statistics import median
from typing import Any

MISSING = "–"
SIGNIFICANT = ".4g"
"""The format for a column of unlike quantities. It is written out in full, without exponents."""
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
"""In English, which `calendar` gives only in an English locale."""


def rounded(value: float | None, digits: int = 4) -> str:
    """A number to some significant digits, never rounding its whole part: 0.06384, 19,707."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    value = _settled(value)
    if value and not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    if value == round(value):
        return f"{value:z,.0f}"
    return f"{value:,.{_decimals(value, digits)}f}"


def percent(share: float, digits: int = 2) -> str:
    """A share to some significant digits: 0.42%, 37%."""
    share = _settled(share)
    return f"{share:.{min(_decimals(100 * share, digits), 4) if share else 0}%}"


def formatter(name: str, values: Sequence[Any], spec: str | None) -> Callable[[Any], str]:
    """How to write a column of numbers: by its Python format if it has one, else all alike."""
    spec = spec or _common_format(name, values)

    def write(value: Any) -> str:
        if value is None or spec == SIGNIFICANT or not math.isfinite(value):
            return rounded(value)
        try:
            text = format(_settled(value), spec)
        except ValueError:  # Such as "d" for a column of floats.
            return rounded(value)
        return text.lstrip("+-") if not re.search("[1-9]", text) else text

    return write


def is_identifier(name: str) -> bool:
    """Whether a column's numbers name things, as years do, and do not count them."""
    return bool(re.search(r"(^|_)(year|brood|id|code|seed)$|^age$", name)) and "_per_" not in name


def _common_format(name: str, values: Sequence[Any]) -> str:
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    if all(size == round(size) and size < 1e15 for size in sizes):
        return ".0f" if is_identifier(name) else ",.0f"
    typical = median(sizes)
    if not 1e-4 <= typical < 1e15 or min(sizes) < typical / 100:
        return SIGNIFICANT
    return f",.{_decimals(typical, 3)}f"


def _settled(value: float) -> float:
    """Without the last bits, which vary with the order of a sum and would decide a tie."""
    return float(f"{value:.12g}") if isinstance(value, float) and abs(value) < 1e9 else value


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value))))


def span(years: Iterable[int]) -> str:
    """The first and last of some years: "2019–2023", or "2019"."""
    first, *rest = sorted(set(years))
    return f"{first}–{rest[-1]}" if rest else str(first)


def year_list(years: Iterable[int]) -> str:
    """Exactly these years: "2015–2017 and 2019"."""
    return joined(spells(years))


def spells(numbers: Iterable[int]) -> list[str]:
    """The `span` of each unbroken run of them."""
    runs = groupby(enumerate(sorted(set(numbers))), key=lambda pair: pair[1] - pair[0])
    return [span(number for _, number in run) for _, run in runs]


def month_span(first: int, last: int) -> str:
    """Some months by their numbers: "May to September", or "May"."""
    return " to ".join(MONTHS[month - 1] for month in dict.fromkeys([first, last]))


def whole(number: float) -> str:
    return f"{number:,.0f}"


def about(estimate: float) -> str:
    """An estimated number of fish, to the three digits that one can bear at most."""
    return whole(float(f"{estimate:.3g}"))


def day(moment: datetime) -> str:
    return f"{moment.day} {moment:%B %Y}"


def words(name: str) -> str:
    """A column's or an analysis's name as a heading: "run_year" is "Run year"."""
    text = name.replace("_", " ")
    return text[:1].upper() + text[1:]


def joined(phrases: Sequence[str]) -> str:
    """Phrases in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
