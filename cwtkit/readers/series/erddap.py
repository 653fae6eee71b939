"""NOAA's ERDDAP servers: `time`, any coordinates, and a column for each variable."""

import re

from cwtkit.base.sqltext import identifier
from cwtkit.readers.series import general
from cwtkit.readers.series.places import place_of
from cwtkit.readers.series.sheet import NOTHING, NotSeries, Sheet
from cwtkit.readers.table import TextTable

_TIMES = ("time", "time_utc")
_OF_THE_VARIABLE = ("nobs", "stdev", "error", "se")


def has_time(table: TextTable) -> bool:
    return len(table.columns) > 1 and any(name in table.columns for name in _TIMES)


def readings(sheet: Sheet) -> str:
    """The units are in a row under the header (.csv), in the headings (.csvp), or left out."""
    time = sheet.cell(*_TIMES)
    columns = ", ".join(map(identifier, sheet.table.columns))
    for units in sheet.fetch(f"delete from rows where upper({time}) = 'UTC' returning {columns}"):
        sheet.units = dict(zip(sheet.table.columns, units, strict=True))
    if not sheet.fetch(rf"from rows where regexp_matches({time}, '\d[-/.]\w+[-/.]\d|\d{{5}}')"):
        raise NotSeries(
            f"{sheet.table.name}: its column `time` holds no dates, so it is not a series. Load it "
            "as a table with a name of its own (--table), or move it out of `sources`."
        )
    names = {}
    for column, heading in zip(sheet.table.columns, sheet.table.headings, strict=True):
        if "time_utc" in sheet.table.columns and (
            parts := re.fullmatch(r"(.+?) \((.+)\)", heading)
        ):
            names[column], sheet.units[column] = parts.groups()
    place = place_of(sheet, time)
    variables = general.other_columns(sheet, [*_TIMES, *place.columns])

    def name(series: str) -> str:
        """Every data set may have a `stdev`, so that takes the name of the variable too."""
        series, first = (names.get(each, each) for each in (series, variables[0]))
        return f"{first} {series}" if series in _OF_THE_VARIABLE and series != first else series

    return general.readings_at(sheet, general.moment(time), NOTHING, place, _TIMES, name)
