"""Power curves."""

import polars as pl

from cwtkit import Chart
from cwtkit.toolkit import line_chart

from .difference import METHODS

_MOST_PANELS, _MOST_LINES = 6, 5


def slope_power(grid: pl.DataFrame, covariate: str) -> Chart:
    lines = grid.with_columns(
        x="effect",
        line=pl.format("CV of survival {}", "cv"),
        panel=pl.format("{} years, alpha {}", "years", "alpha"),
    )
    caption = f"The chance of detecting a slope of survival on {covariate}."
    return _curves("slope", lines, f"Change from low to middle {covariate}", caption)


def difference_power(curves: pl.DataFrame) -> Chart:
    sizes = {size: f"{size:,} fish in each group" for size in curves["tagged"].unique()}
    lines = curves.with_columns(
        x="difference",
        line=pl.col("method").replace_strict(METHODS),
        panel=pl.col("tagged").replace_strict(sizes),
    )
    caption = "The chance of detecting that one group survived less well than another."
    return _curves("difference", lines, "True fall in survival", caption)


def _curves(name: str, lines: pl.DataFrame, title: str, caption: str) -> Chart:
    shown = lines.filter(_some(lines["panel"], _MOST_PANELS), _some(lines["line"], _MOST_LINES))
    if len(shown) < len(lines):
        caption += " Only some of the cases are drawn."
    shown = shown.with_columns(x=100 * pl.col("x"), y="power")
    titles = (f"{title} (%)", "Chance of detection")
    spec = line_chart(shown, titles, format="%", group="line", panel="panel")
    alt = f"Rising curves of the chance of detection against the {title.lower()}."
    return Chart(name, spec, caption=caption, alt=alt)


def _some(names: pl.Series, most: int) -> pl.Series:
    """Which rows have one of an even sample of the names."""
    distinct = names.unique(maintain_order=True)
    return names.is_in(distinct.gather_every(-(-len(distinct) // most)).implode())
