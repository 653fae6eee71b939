"""Readings timed in UTC, moved to the local day on which a fish would have met them."""

import logging

from cwtkit.base.errors import CwtkitError
from cwtkit.readers.series.sheet import Sheet
from cwtkit.readers.spelling import Spelling

log = logging.getLogger(__name__)

UNKNOWN = 0
"""The offset of a reading in UTC whose place the file does not give."""


def to_local_time(sheet: Sheet) -> None:
    """Shift the table `timed`: by the source's `utc_offset`, or else by each reading's own."""
    name, stated = sheet.table.name, sheet.options.utc_offset
    if stated is None and not sheet.may_be_in_utc:
        return
    hours = "utc_offset" if stated is None else str(stated)
    # A reading that names another zone, as 13:00 PST or 13:00-08:00, is local already.
    in_utc = rf"""{hours} is not null and regexp_full_match(time, '\d\d:\d\d:\d\d( UTC| GMT)?')
        and not regexp_matches(date, ':\d\d(\.\d+)? ?[-+](0[1-9]|1\d)(:?\d\d)?$')"""
    day = Spelling(date_order=sheet.options.date_order).date("date")
    unread = rf"{in_utc} and {day} is null and regexp_matches(date, '^\d\d?[/-]\d\d?[/-]')"
    for line, text in sheet.fetch(f"select _line, date from timed where {unread} limit 1"):
        raise CwtkitError(
            f'{name}, line {line}: the date "{text}" has to be moved from UTC to the local day. '
            'Set date_order = "mdy" or "dmy" for the file (--date-order).'
        )
    offsets = sheet.fetch(f"select distinct {hours}::double from timed where {in_utc} order by 1")
    local = f"({day} + try_cast(time[:8] as time) + to_minutes(round(60 * {hours})::integer))"
    sheet.connection.execute(f"""
        update timed set date = strftime({local}, '%Y-%m-%d'), time = strftime({local}, '%H:%M:%S')
        where {in_utc} and {local} is not null
    """)
    if stated is not None:
        return
    for (offset,) in offsets:
        if offset == UNKNOWN:
            log.warning(
                "%s: its times are in UTC, and so are its days. For local days, give the file a "
                "`utc_offset` in `sources`, such as -8.",
                name,
            )
        else:
            log.info(
                "%s: its times are in UTC. Days are counted at UTC%+g, going by where the station "
                "is; `utc_offset` in `sources` sets another.",
                name,
                offset,
            )
