"""The series that covariates use, by season and year (Hilborn and others 1992, figure 2.1)."""

import math

import polars as pl

from cwtkit.base.result import Chart, Column, Table
from cwtkit.base.wording import MONTHS, month_span, rounded, span
from cwtkit.reporting.charts import Spec
from cwtkit.reporting.document import Point, Section, slug

_RUNNING_YEARS = 5
_OF_WINDOWS = 0.9
"""The season of windows of days is the shortest run of months that holds this share of them."""
_COVERAGE = 0.75
_MOST_SHOWN = 4
_COLUMNS = [month[:3].lower() for month in MONTHS]


def add_conditions(section: Section, months: pl.DataFrame | None) -> None:
    """`months` is from covariate_months.sql, which a report stored by 1.0 lacks."""
    if months is None or not months["value"].count():
        return
    section.subheading("Conditions that the releases met")
    covariates = months.select("covariate", "description").unique().sort("covariate")
    section.itemise(Point(name, about) for name, about in covariates.rows())
    section.say("The less a series varies between years, the less the data can say of its effect.")
    seasons: dict[tuple[str, int, int], list[pl.DataFrame]] = {}
    for use in months.partition_by("series", "covariate"):
        seasons.setdefault((use["series"][0], *_season(use)), []).append(use)
    for place, ((series, first, last), uses) in enumerate(seasons.items()):
        of_series = pl.concat(uses).unique(["year", "month"]).sort("year", "month")
        unit = of_series["unit"].drop_nulls().first()
        what = f"{series} ({unit!s})" if unit else series
        years, season = by_year(of_series, first, last), month_span(first, last)
        if first > last:
            season += ", by the year in which it ends"
        if years["mean"].count():
            add = section.show if place < _MOST_SHOWN else section.fold
            add(_chart(years, what, season))
        if of_series["value"].count():
            section.fold(_table(years, what, season))


def by_year(months: pl.DataFrame, first: int, last: int) -> pl.DataFrame:
    """Each year's monthly means, the season's `mean`, and the running `sd` of that."""
    month, found, wanted = pl.col("month"), pl.col("readings_found"), pl.col("readings")
    in_season = month.is_in(
        [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]
    )
    mean = (pl.col("value") * found).sum() / found.sum()
    is_whole = (pl.len() == (last - first) % 12 + 1) & (found.sum() >= _COVERAGE * wanted.sum())
    seasons = (
        months.filter(in_season)
        .group_by(year=pl.col("year") + (month > last))
        .agg(mean=pl.when(is_whole).then(mean))
    )
    columns = months.group_by("year").agg(
        pl.col("value").filter(month == number, found >= _COVERAGE * wanted).first().alias(name)
        for number, name in enumerate(_COLUMNS, 1)
    )
    return (
        columns.join(seasons, on="year", how="left")
        .sort("year")
        .with_columns(sd=pl.col("mean").rolling_std(_RUNNING_YEARS))
        .select(pl.lit(months["series"][0]).alias("series"), "year", "mean", "sd", *_COLUMNS)
    )


def _season(use: pl.DataFrame) -> tuple[int, int]:
    """The first and last month."""
    first, last = use.select("first_month", "last_month").row(0)
    if first is not None:
        return first, last
    days = use.group_by("month").agg(pl.col("window_days").sum()).sort("month")["window_days"]
    twice = days.to_list() * 2
    for length in range(1, 12):
        held, start = max((sum(twice[start : start + length]), start) for start in range(12))
        if held >= _OF_WINDOWS * float(days.sum()):
            return start + 1, (start + length - 1) % 12 + 1
    return 1, 12


def _chart(years: pl.DataFrame, what: str, season: str) -> Chart:
    known = years.drop_nulls("mean").sort("mean")
    year = {
        "field": "year",
        "type": "quantitative",
        "title": "Year",
        "scale": {"zero": False, "nice": False, "padding": 8},
        "axis": {"format": "d", "tickMinStep": 1},
    }

    def panel(column: str, title: str) -> Spec:
        height = {"field": column, "type": "quantitative", "title": title}
        encoding = {"x": year, "y": height | {"scale": {"zero": column == "sd"}}}
        return {"mark": {"type": "line", "point": True}, "encoding": encoding}

    data = {"data": {"values": years.select("year", "mean", "sd").to_dicts()}}
    caption = f"The mean of {what} in {season}"
    spec = panel("mean", what)
    if years["sd"].count() > 1:
        spec = {"hconcat": [spec, panel("sd", "Standard deviation")]}
        caption += f", and its standard deviation over the {_RUNNING_YEARS} years up to each"
    (low_year, low), (high_year, high) = known.select("year", "mean")[[0, -1]].rows()
    alt = (
        f"Over {span(known['year'])} it was lowest in {low_year}, at {rounded(low, 3)}, and "
        f"highest in {high_year}, at {rounded(high, 3)}."
    )
    return Chart(_name(years), data | spec, caption=f"{caption}.", alt=alt)


def _table(years: pl.DataFrame, what: str, season: str) -> Table:
    sizes = years.select(pl.col("mean", *_COLUMNS).abs()).unpivot()["value"].drop_nulls().to_list()
    largest = max(sizes, default=0)
    style = f",.{max(0, 2 - math.floor(math.log10(largest or 1)))}f"
    columns = {"year": Column("Year"), "mean": Column("Season", style), "sd": Column("SD", style)}
    columns |= {name: Column(name.title(), style) for name in _COLUMNS}
    caption = (
        f"The mean of {what} by month and year. The season is {season}, and SD is its standard "
        f"deviation over {_RUNNING_YEARS} years. A mean needs {_COVERAGE:.0%} of its values."
    )
    return Table(_name(years), years, caption=caption, columns=columns)


def _name(years: pl.DataFrame) -> str:
    return slug(f"conditions_{years['series'][0]}")
