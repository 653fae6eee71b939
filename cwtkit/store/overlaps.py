"""Finding the RMIS recoveries that are one fish, so that overlapping downloads count it once.

RMIS's key is the agency, run year and recovery id. But 0123 and 123 can be two fish, and
spreadsheets drop zeros and turn ids into dates, so a doubtful id needs other traits to agree.
And an agency may send a year again under new ids, when only the traits are left.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from duckdb import DuckDBPyConnection

from cwtkit.store.queries import built_in, query_text
from cwtkit.store.templating import SqlTemplates

log = logging.getLogger(__name__)

_TRAITS = ("tag_code", "fishery", "recovery_date", "recovery_location_code", "length", "sex")
_BARE_ID = """hash(
    reporting_agency, run_year,
    if(starts_with(recovery_id, '0'), ltrim(recovery_id, '0'), recovery_id)  -- ltrim is slow
)"""


def mark_repeats(connection: DuckDBPyConnection, templates: SqlTemplates) -> None:
    """Set `set_aside` from the records alone, so that the order of loading cannot matter."""
    connection.execute("delete from store.overlaps")
    sources = connection.execute(
        "select fields from store.sources where stored_in = 'store.rmis_recoveries'"
    ).fetchall()
    if not sources:
        return
    identified = [fields for (fields,) in sources if "recovery_id" in fields]
    shared = [trait for trait in _TRAITS if all(trait in fields for fields in identified)]
    traits = ", ".join(shared)

    def step(name: str, **values: str) -> None:
        sql = built_in("queries") / "load" / f"{name}.sql"
        connection.execute(templates.render(sql, traits=traits, each_trait=_TRAITS, **values))

    connection.execute("create or replace temporary table repeats (record bigint, outcome varchar)")
    with _shared_ids(connection):
        step("candidates", bare_id=_BARE_ID)
    if templates.has_rows("candidates"):
        sound = "not mangled and not (may_lack_zeros and lost_zeros)"
        step("same_fish", among=sound, trigger="true", key="recovery_id")
        step("reused_ids")
        if templates.has_rows("reused"):
            again = "record in (from reused)"
            step("same_fish", among=again, trigger="true", key="recovery_id, tag_code")
        doubtful = {"among": "not mangled", "trigger": "may_lack_zeros"}
        step("same_fish", **doubtful, key="bare_id, tag_code, fishery")
        if "recovery_date" in shared:  # the tag may have been read again
            step("same_fish", **doubtful, key=", ".join(["bare_id", *shared[1:]]))
        step("same_fish", among="mangled", trigger="true", key=f"recovery_id, {traits}")
    if len(sources) > 1:
        step("mangled_ids")
        step("no_ids")
    step("batches")
    if templates.has_rows("batches"):
        step("contested")
        step("resembling")
        if templates.has_rows("batches", "generation < latest_generation"):
            step("renumbered")
            step("withdrawn")
        step("overlaps")
    connection.execute("""
        update store.rmis_recoveries set set_aside = null
        where set_aside is not null and rowid not in (select record from repeats);
        update store.rmis_recoveries set set_aside = repeats.outcome from repeats
        where rmis_recoveries.rowid = repeats.record and set_aside is distinct from repeats.outcome;
        drop table repeats;
        drop table candidates;
        drop table if exists reused;
        drop table batches
    """)


@contextmanager
def _shared_ids(connection: DuckDBPyConnection) -> Iterator[None]:
    """The table of the ids that come more than once. Grouping millions of ids that are nearly all
    different takes DuckDB four times as long as sorting them takes NumPy."""
    import numpy as np

    found = connection.execute(
        f"select {_BARE_ID} as bare_id from store.rmis_recoveries where recovery_id is not null"
    ).fetchnumpy()
    ids = np.sort(found["bare_id"])
    connection.register("shared_ids", {"bare_id": ids[1:][ids[1:] == ids[:-1]]})
    yield
    connection.unregister("shared_ids")


def report_overlaps(connection: DuckDBPyConnection) -> None:
    """Say at once what the checks will find of files that repeat or contradict each other."""
    [(may_overlap,)] = connection.execute("""
        select count(*) > count(distinct stored_in) or exists (from store.overlaps)
        from store.sources
        where kind in ('releases', 'release_details', 'recoveries', 'catch_samples')
    """).fetchall()
    for check in ("overlapping_downloads", "conflicting_files") if may_overlap else ():
        # compare_series speaks for the series.
        findings = connection.execute(f"""
            select severity, subject, finding from ({query_text(None, f"checks/{check}")})
            where kind <> 'series' order by all
        """).fetchall()
        for severity, subject, finding in findings:
            say = log.info if severity == "note" else log.warning
            say("%s: %s", subject, finding)
