"""The Water Survey of Canada's historical and real-time downloads."""

import re

from cwtkit.base.sqltext import identifier, literal
from cwtkit.readers.series import general, headings, monthly, zones
from cwtkit.readers.series.names import split_unit
from cwtkit.readers.series.sheet import NOTHING, NotSeries, Sheet, Values, stacked, text_or_nothing
from cwtkit.readers.table import TextTable

HEADINGS = [*(f"date_{zone}" for zone in headings.ZONES), "value_m3_s", "value_m", "param"]

_STATION = r"\d\d[A-Z]{2}[\dX]\d\d"
_PARAMETERS = ("param", "parameter_paramètre", "parameter_parametre", "parameter")
_QUANTITIES = {
    **dict.fromkeys(["1", "6", "47", "discharge"], "discharge"),
    **dict.fromkeys(["2", "3", "46", "water level"], "level"),
    "4": "air temperature",
    "5": "temperature",
}
_UNITS = {"discharge": "m3/s", "level": "m", "temperature": "C", "air temperature": "C"}
_OF_WHOLE_DAYS = ["1", "2", "3", "6", "discharge", "water level"]


def is_datamart(table: TextTable) -> bool:
    return {"id", "date", "water_level_niveau_d_eau_m", "discharge_débit_cms"} <= set(table.columns)


def datamart_readings(sheet: Sheet) -> str:
    """The last month's readings, in local standard time, with a column for each quantity."""
    columns = {"level": "water_level_niveau_d_eau_m", "discharge": "discharge_débit_cms"}
    values = [
        Values(
            f"'wsc ' || id || ' {name}'", identifier(column), literal(_UNITS[name]), "'provisional'"
        )
        for name, column in columns.items()
    ]
    return stacked(values, general.date(sheet))


def is_water_survey(table: TextTable) -> bool:
    columns = set(table.columns)
    if "id" in columns:
        return bool(columns & set(_PARAMETERS[:-1]))
    return "parameter" in columns and bool(_titled_station(table) and _value_column(table))


def has_its_stations(sheet: Sheet) -> bool:
    """Others also have columns called ID and PARAM."""
    [(fits,)] = sheet.fetch(
        f"select bool_or(regexp_full_match({_station(sheet)}, '{_STATION}')) from rows"
    )
    return fits is not False


def readings(sheet: Sheet) -> str:
    """A row gives its quantity as a code. Its values are of a moment, a day or a month."""
    table = sheet.table
    sheet.days_are_marked = sheet.may_be_in_utc = True
    cell = sheet.cell(*_PARAMETERS)
    code = rf"regexp_replace(lower(split_part({cell}, '/', 1)), '[.,]0+$', '')"
    quantity = general.translated(code, _QUANTITIES, code)
    series = f"'wsc ' || {_station(sheet)} || ' ' || {quantity}"
    unit = general.translated(quantity, _UNITS)
    approval = general.approval(sheet)
    if "param" in table.columns:
        approval = "'approved'"
    elif re.search("(?i)real.time|subject to revision", " ".join(table.preamble)):
        approval = f"coalesce({approval}, 'provisional')"
    else:
        approval = (
            f"coalesce({approval}, if({code} in ('discharge', 'water level'), 'approved', null))"
        )

    if not (column := _value_column(table)):
        return _by_month(sheet, series, unit, approval)
    _, own_unit = split_unit(table.headings[table.columns.index(column)])
    value, unit = identifier(column), f"coalesce({unit}, {text_or_nothing(own_unit)})"
    if "mm_yyyy" in table.columns:
        first = r"regexp_replace(mm_yyyy, '^(\d\d?)\W+(\d{4})$', '\2-\1-1')"
        values = Values(f"{series} || ' monthly'", value, unit, approval)
        return stacked([values], first, monthly.WHOLE_MONTH)
    if {"year", "dd"} <= set(table.columns):
        return stacked([Values(series, value, unit, approval)], general.day_of_year("year", "dd"))
    if not sheet.column(*headings.DATES):
        raise _not_daily(sheet)
    stamp = general.date(sheet)
    # Drainage areas 08 and 09 are the Pacific slope and the Yukon.
    offset = f"if({_station(sheet)}[:2] in ('08', '09'), -8, {zones.UNKNOWN})"
    in_utc = rf"regexp_matches({stamp}, '(Z|\+00(:?00)?)$')"
    if any(re.search(r"(?i)date\W+(utc|gmt)", heading) for heading in table.headings):
        in_utc = "true"
    values = Values(series, value, unit, approval, f"if({in_utc}, {offset}, null)")
    return stacked([values], *general.day_and_time(stamp, f"{code} not in {_OF_WHOLE_DAYS}"))


def _by_month(sheet: Sheet, series: str, unit: str, approval: str) -> str:
    """A column for each month, and a row for each year, or for each day of the month in a year."""
    months = monthly.month_columns(sheet.table)
    if not months or "year" not in sheet.table.columns:
        raise _not_daily(sheet)
    year, day, time = general.whole_year("year"), general.whole("dd"), NOTHING
    if "dd" not in sheet.table.columns:
        series, day, time = f"{series} || ' monthly'", "1", monthly.WHOLE_MONTH
    readings = " union all ".join(
        stacked(
            [Values(series, identifier(column), unit, approval)],
            f"concat_ws('-', {year}, {month}, {day})",
            time,
        )
        for column, month in months.items()
    )
    # Every month has 31 rows.
    return f"from ({readings}) where value is not null or try_cast(date as date) is not null"


def _not_daily(sheet: Sheet) -> NotSeries:
    return NotSeries(
        f"{sheet.table.name}: it is from the Water Survey of Canada, but has no daily, monthly or "
        "real-time values. Download those, or load it as a table with a name of its own (--table)."
    )


def _value_column(table: TextTable) -> str | None:
    return next((column for column in table.columns if column.partition("_")[0] == "value"), None)


def _titled_station(table: TextTable) -> str | None:
    found = re.search(rf"\b{_STATION}\b", " ".join(table.preamble))
    return found[0] if found else None


def _station(sheet: Sheet) -> str:
    if "id" in sheet.table.columns:
        return "upper(id)"
    return f"({literal(_titled_station(sheet.table))})"
