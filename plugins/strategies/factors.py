"""Sorting a program's releases into strategies that a biologist can name."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from cwtkit.toolkit import joined, level_names, rounded

MOST_LEVELS = 6
"""A numeric column with more values is split in two. A text column with more is not a strategy,
unless the user says so."""
MOST_SITES = 4
"""A program with more sites has them grouped."""
LEAST_DAYS = 14
LEAST_WEIGHT_RATIO = 1.25
"""A brood whose releases are closer than these made no contrast of date, or of size."""

SITE, DATE, SIZE, STAGE = "site", "date", "size", "stage"
_KINDS = {
    **dict.fromkeys(["release_site", "release_site_code", "release_basin", "release_region"], SITE),
    **dict.fromkeys(["release_date", "release_month", "release_day_of_year"], DATE),
    **dict.fromkeys(["avg_weight", "avg_length"], SIZE),
    **dict.fromkeys(["life_history", "release_stage"], STAGE),
}
_SALT_WATER, _NEAR_HATCHERY = "salt water", "near the hatchery"
_BROOD = "brood_year"


@dataclass(frozen=True, eq=False)
class Factor:
    """One way in which releases differ."""

    column: str
    levels: pl.Series
    """Each release's strategy, or null if it takes no part."""
    phrase: Callable[[str], str]
    """The fish of a level, as a plural noun."""
    details: Callable[[pl.DataFrame], str | None] = lambda releases: None
    """What some releases of one level were, where its name does not say."""
    stated: bool = False
    """Whether the user named it."""

    @property
    def label(self) -> str:
        return {"avg_weight": "size", "avg_length": "length"}.get(
            self.column, self.column.replace("_", " ")
        )

    @property
    def is_allowed_for(self) -> bool:
        """Size and stage follow from a date, a pen or a diet, and so are part of its effect."""
        return self.stated or not (self.kind == SIZE or self.column == "release_stage")

    @property
    def kind(self) -> str:
        """Factors of one kind say the same thing in other words."""
        return _KINDS.get(self.column, self.column)


def varies(releases: pl.DataFrame, levels: pl.Series) -> pl.Series:
    """Whether each release has a level, and its brood another."""
    level = pl.col("level")
    in_contrast = level.is_not_null() & (level.drop_nulls().n_unique().over(_BROOD) > 1)
    return releases.select(_BROOD, level=levels).select(in_contrast).to_series()


def named(releases: pl.DataFrame, column: str) -> Factor:
    """A column's values as they are, unless they are dates or many numbers."""
    values = releases[column]
    many = values.drop_nulls().n_unique() > MOST_LEVELS and column != "release_month"
    if values.dtype.is_temporal():
        days = values.cast(pl.Date).cast(pl.Int32)
        if column == "release_date":
            days = releases.select(pl.when(_known_to("day", "month")).then(days)).to_series()
        return _by_date(releases, column, days, least=1)
    if values.dtype.is_numeric() and many:
        if column == "release_day_of_year":
            return _by_date(releases, column, values, least=1)
        if _KINDS.get(column) == SIZE:
            return _by_size(releases, column, ratio=1)
        return Factor(
            column,
            _halves(releases, values, 0, "lower", "higher"),
            lambda level: f"fish with {level} {column.replace('_', ' ')}",
            lambda some: f"about {_typical(some[column])}",
        )
    phrases: dict[str, Callable[[str], str]] = {
        "release_site": "releases at {}".format,
        "release_month": lambda level: f"releases in month {level}",
        "life_history": "{}s".format,
        "release_stage": lambda level: f"fish of the {level.lower()} stage",
        "release_strategy": lambda level: f"{level.lower()} releases",
    }
    own = f"fish with {column.replace('_', ' ')}"
    return Factor(column, level_names(values), phrases.get(column, lambda x: f'{own} "{x}"'))


def found(releases: pl.DataFrame, own: list[str], *, siblings: bool) -> Iterator[Factor]:
    """What may have been varied, in the order of its likely weight. Between `siblings`, date and
    size are part of the life history."""
    for column in own:
        if releases[column].drop_nulls().n_unique() <= MOST_LEVELS:
            yield named(releases, column)
    yield _by_site(releases)
    if "life_history" not in own:
        yield named(releases, "life_history")
    if siblings:
        return
    yield _by_month(releases)
    if releases["avg_weight"].count() >= releases["avg_length"].count():
        yield _by_size(releases, "avg_weight", LEAST_WEIGHT_RATIO)
    else:
        yield _by_size(releases, "avg_length", LEAST_WEIGHT_RATIO ** (1 / 3))
    if releases["life_history"].n_unique() == 1:
        yield named(releases, "release_stage")
    yield named(releases, "release_strategy")


def _by_site(releases: pl.DataFrame) -> Factor:
    """Each site; or with many, salt water as one; or with still many, each area of fresh water.

    A location code's second character is its water, and its first nine are its area.
    """
    site, code = pl.col("release_site"), pl.col("release_site_code").cast(pl.String)
    area = code.str.pad_end(9).str.head(9)
    is_marine = code.str.slice(1, 1) == "M"
    main_site = site.sort_by(pl.col("tagged").sum().over(site), site).last().over(area)
    by_area = (
        pl.when(code.is_null() | (site.n_unique().over(area) == 1))
        .then(site)
        .when(area == pl.col("hatchery_code").cast(pl.String).str.pad_end(9).str.head(9))
        .then(pl.lit(_NEAR_HATCHERY))
        .otherwise(main_site + " and nearby")
    )
    levels = releases["release_site"]
    for grouping in (site, by_area):
        if levels.filter(varies(releases, levels)).n_unique() <= MOST_SITES:
            break
        grouped = pl.when(is_marine).then(pl.lit(_SALT_WATER)).otherwise(grouping)
        fewer = releases.select(grouped).to_series()
        if varies(releases, fewer).any():
            levels = fewer

    def phrase(level: str) -> str:
        if level == _NEAR_HATCHERY:
            return f"releases {level}"
        return f"releases {'in' if level == _SALT_WATER else 'at'} {level}"

    def sites(some: pl.DataFrame) -> str | None:
        names = some["release_site"].drop_nulls().unique().sort().to_list()
        return None if levels.is_in(names).any() else joined(names)

    return Factor("release_site", levels, phrase, sites)


def _by_month(releases: pl.DataFrame) -> Factor:
    """Months; or earlier and later, where most of the broods' contrasts lie within a month."""
    day = pl.col("release_date").cast(pl.Int32)
    days = releases.select(pl.when(_known_to("day", "month")).then(day)).to_series()
    halves = _by_date(releases, "release_date", days, LEAST_DAYS)
    month = pl.when(halves.levels.is_not_null()).then(pl.col("release_date").dt.strftime("%B"))
    months = releases.select(month).to_series()
    if 2 * varies(releases, months).sum() < halves.levels.count():
        return halves
    return Factor("release_month", months, "{} releases".format)


def _by_date(releases: pl.DataFrame, column: str, days: pl.Series, least: int) -> Factor:
    def usual_day(some: pl.DataFrame) -> str | None:
        dates = some["release_date" if column == "release_day_of_year" else column]
        middle = dates.dt.ordinal_day().drop_nulls().sort()
        day = date(2001, 1, 1) + timedelta(days=middle[len(middle) // 2] - 1)
        return f"about {day.day} {day:%B}"

    levels = _halves(releases, days, least, "earlier", "later")
    return Factor(column, levels, "{} releases".format, usual_day)


def _by_size(releases: pl.DataFrame, column: str, ratio: float) -> Factor:
    size = releases.select(pl.when(pl.col(column) > 0).then(pl.col(column).log())).to_series()
    least = math.log(ratio)
    unit = "g" if column == "avg_weight" else "mm"
    return Factor(
        column,
        _halves(releases, size, least, "smaller", "larger"),
        "{} fish".format,
        lambda some: f"about {_typical(some[column])} {unit}",
    )


def _halves(
    releases: pl.DataFrame, values: pl.Series, least: float, low: str, high: str
) -> pl.Series:
    """Each brood split at the middle of its range, if that is at least so wide."""
    value = pl.col("value")
    top, bottom = value.max().over(_BROOD), value.min().over(_BROOD)
    half = pl.when(value > (top + bottom) / 2).then(pl.lit(high)).otherwise(pl.lit(low))
    is_wide = value.is_not_null() & (top > bottom) & (top - bottom >= least - 1e-9)
    return releases.select(_BROOD, value=values).select(pl.when(is_wide).then(half)).to_series()


def _known_to(*precisions: str) -> pl.Expr:
    return pl.col("release_date_precision").is_in(precisions)


def _typical(values: pl.Series) -> str:
    return rounded(values.to_frame().median().item(), 2)
