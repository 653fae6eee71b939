"""Daily series that come from several files: whether the files agree."""

import logging

from duckdb import DuckDBPyConnection

from cwtkit.base.errors import CwtkitError, counted, listed

log = logging.getLogger(__name__)


def compare_series(connection: DuckDBPyConnection) -> None:
    """Refuse a series that is in two units, and warn where one file overrules another."""
    _refuse_mixed_units(connection)
    _warn_of_disagreements(connection)


def _refuse_mixed_units(connection: DuckDBPyConnection) -> None:
    mixed = connection.execute("""
        with units as (
            select series, min(unit) as unit, min(source) as source
            from staging.series inner join store.sources using (source_id)
            where unit is not null and value is not null
            group by series, lower(unit)
        )
        select series, list('in ' || unit || ' in ' || source order by source)
        from units group by series having count(*) > 1 order by series
    """).fetchall()
    if mixed:
        series, units = mixed[0]
        raise CwtkitError(
            f"The series {series} is {', but '.join(units)}. Convert one file, or keep them apart "
            "by giving one a `prefix` (--prefix)."
        )


def _warn_of_disagreements(connection: DuckDBPyConnection) -> None:
    """A revised download and a second station look alike, so the user has to tell which it is."""
    disagreements = connection.execute("""
        with readings as (
            select * from staging.series inner join store.sources using (source_id)
        )
        select
            used.source, other.source, list(distinct series order by series),
            count(distinct date), min(date)
        from readings as used
        inner join readings as other using (series, date)
        where used.outcome = 'used' and other.outcome = 'replaced by a newer download'
            and used.time is not distinct from other.time
            and not starts_with(coalesce(used.time, ''), '01:')  -- may come twice in autumn
            and used.value <> other.value
        group by all order by all
    """).fetchall()
    for used, other, series, days, first in disagreements:
        log.warning(
            "%s and %s differ on %s for %s, from %s. The first was saved later, so it is used. "
            "If they are two stations, give one file a `prefix` (--prefix).",
            used,
            other,
            listed(series),
            counted(days, "day"),
            first,
        )
