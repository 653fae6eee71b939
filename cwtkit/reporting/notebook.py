"""Results, tables and charts as HTML for a notebook, with the report's formats and flags."""

from functools import cache
from typing import Any

import jinja2

from cwtkit.base.result import Chart, Result, Table
from cwtkit.reporting.document import Text, drawn
from cwtkit.reporting.estimates import estimates_table, left_out, warnings_of
from cwtkit.reporting.figures import Drawing, Figure
from cwtkit.reporting.tables import ShownTable, shown_table
from cwtkit.store.queries import built_in


def html(shown: Result | Table | Chart) -> str:
    if not isinstance(shown, Result):
        return _template().render(items=[_item(shown)], folded=[])
    items: list[Any] = [Text(warning, "warning") for warning in warnings_of(shown)]
    items += [Text(text) for text in (shown.summary or shown.headline).split("\n\n") if text]
    if not shown.estimates.is_empty():
        items.append(_item(estimates_table(shown, "Estimates.")))
    if reasons := left_out(shown):
        items.append(Text(f"Left out: {reasons}."))
    items += [_item(chart) for chart in shown.charts if chart.section != "diagnostics"]
    folded = [_item(table) for table in shown.tables if table.section]
    return _template().render(items=items, folded=folded)


def _item(exhibit: Table | Chart) -> ShownTable | Figure | Text:
    if isinstance(exhibit, Table):
        return shown_table(exhibit.name, exhibit)
    return drawn(Drawing(exhibit.name, exhibit))


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(built_in("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("notebook.html.j2")
