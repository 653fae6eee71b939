"""DAYFLOW, the daily water balance of the Sacramento-San Joaquin Delta."""

from cwtkit.base.sqltext import identifier, literal
from cwtkit.readers.series import general
from cwtkit.readers.series.sheet import Sheet, Values, stacked, text_or_nothing
from cwtkit.readers.table import TextTable

# The headings until water year 1996, and what they have been since.
_RENAMED = {"export": "exports", "dive": "diver", "effect": "effec", "effd": "effdiv"}
_FLOWS = """sac yolo csmr moke misc sjr east tot ccc swp cvp nbaq exports gcd prec misdv cd xgeo
    west rio out effec"""
_UNITS = dict.fromkeys(_FLOWS.split(), "cfs") | {"diver": "%", "effdiv": "%", "x2": "km"}
_WATER_YEAR_TYPE = "y"


def is_dayflow(table: TextTable) -> bool:
    return {"date", "sac", "yolo", "sjr", "swp", "cvp"} <= set(table.columns)


def readings(sheet: Sheet) -> str:
    sheet.has_missing_codes = False
    values = []
    for column, (heading, unit) in general.series_columns(sheet, [_WATER_YEAR_TYPE]).items():
        series = _RENAMED.get(heading, heading)
        unit = unit or _UNITS.get(series)
        values.append(Values(literal(series), identifier(column), text_or_nothing(unit)))
    return stacked(values, general.date(sheet))
