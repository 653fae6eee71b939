"""The California Data Exchange Center's two layouts."""

import re

from cwtkit.base.sqltext import literal
from cwtkit.readers.series.general import clock, moment
from cwtkit.readers.series.sheet import Sheet, Values, stacked, text_or_nothing
from cwtkit.readers.table import TextTable


def is_current(table: TextTable) -> bool:
    return {"station_id", "sensor_number", "date_time", "value"} <= set(table.columns)


def current_readings(sheet: Sheet) -> str:
    """A row is a reading. Its series is the station and the sensor's type: `jer_el_cond`."""
    sensor = f"coalesce({sheet.cell('sensor_type')}, sensor_number)"
    duration = f"upper({sheet.cell('duration')})"
    same_type = f"over (partition by station_id, {sensor})"
    series = f"""station_id || ' ' || concat_ws(
        ' ',
        {sensor},
        if(min(sensor_number) {same_type} < max(sensor_number) {same_type}, sensor_number, null),
        if({duration} = 'M', 'monthly', null))"""
    stamp = rf"regexp_replace({moment('date_time')}, '^(\d{{8}}) (\d\d)(\d\d)$', '\1 \2:\3')"
    # A daily value is stamped with the hour at which it was worked out.
    date = rf"if({duration} = 'D', regexp_replace({stamp}, '[ T]\d\d?:\d\d.*', ''), {stamp})"
    values = Values("_series", "value", sheet.cell("units"))
    return stacked([values], date, rows=f"(select *, {series} as _series from rows)")


def is_old(table: TextTable) -> bool:
    """Its nearest thing to a header is a line such as 11783,PST,'RIVER STAGE (feet)'."""
    return len(table.headings) >= 3 and table.headings[1].upper() in ("PST", "PDT")


def old_readings(sheet: Sheet) -> str:
    """A row is a date, a time and a value. The station is in the title: "SJR.csv"."""
    sensor, _, *words = sheet.table.headings
    description = ", ".join(filter(None, words)).strip("'")
    quantity, _, unit = description.removesuffix(")").partition("(")
    title = re.search(r"(?i)title:\W*(\w+)", " ".join(sheet.table.preamble))
    series = f"{title[1] if title else 'cdec ' + sensor} {quantity}"

    # A comma in the description makes the header wider than the rows.
    sheet.split_lines()
    rows = "(from lines where len(cells) >= 3 and list_count(cells[4:]) = 0)"
    sheet.accept(rows)
    values = Values(literal(series), "cells[3]", text_or_nothing(unit))
    return stacked([values], "cells[1]", clock("cells[2]"), rows)
