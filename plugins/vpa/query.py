"""The SQL that sorts recoveries into ages and fisheries by the user's rules."""

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.store.own_names import ADDED
from cwtkit.toolkit import identifier, listed

from .fisheries import ESCAPED, STRAYED, fisheries
from .lookups import blamed_on, columns_of, joined
from .settings import VpaSettings

SUPPLIED = ("size_limit", "mean_length", "sd_length", "release_mortality", "drop_off")
"""The columns that the model reads from lookups."""

_SPAWNER = "recovery_type in ('escapement', 'inland')"


def classified_recoveries(data: Data, settings: VpaSettings, codes: pl.DataFrame) -> pl.DataFrame:
    """A row for each release, stratum and expansion, in the order of `codes`.

    Point estimates by the standard rules need no strata, and come from the much smaller totals.
    """
    conditions = _conditions(settings)
    errors = settings.errors
    detailed = bool(conditions or settings.lookups or settings.draws or errors.sampling_fraction)
    if detailed or settings.step == "month" or _has_uncounted_tags(data):
        source = _records(data, settings)
        for setting, condition in conditions.items():
            columns_of(data, f"select 1 from ({source}) where ({condition}\n)", setting)
        columns = columns_of(data, source, "lookups")
        supplied = [name for name in SUPPLIED if name in columns]
        if words := [name for name in supplied if not columns[name].is_numeric()]:
            raise CwtkitError(f"lookups: {listed(words)} must hold numbers only.")
        query = _from_records(source, supplied, settings)
    else:
        query = _from_totals(settings)
    # A value that will not convert shows only once the conditions meet the rows.
    with blamed_on(" or ".join([*conditions, "lookups"])):
        return data.sql(query, codes=codes.select("tag_code").with_row_index("code"))


def _conditions(settings: VpaSettings) -> dict[str, str]:
    given = {
        "exclude": settings.exclude,
        "strays": settings.strays,
        "incidental": settings.incidental,
        "count_as_one": settings.count_as_one,
    }
    for number, fishery in enumerate(settings.fisheries, 1):
        given[f"fisheries.{number}.where ({fishery.name})"] = fishery.where
    return {setting: condition for setting, condition in given.items() if condition is not None}


def _has_uncounted_tags(data: Data) -> bool:
    return len(data.sql("select 1 from recovery_totals where variance is null limit 1")) > 0


def _holds(condition: str | None) -> str:
    return "false" if condition is None else f"coalesce(({condition}\n)::boolean, false)"


def _fishery(settings: VpaSettings) -> str:
    """The columns `fishery_number` and `mature`, which is true of spawners and terminal catch."""
    known = fisheries(settings)
    numbers = " ".join(f"when ({f.where}\n) then {number}" for number, f in enumerate(known))
    stated = " ".join(
        f"when fishery_number = {number} then {fishery.terminal}"
        for number, fishery in enumerate(known)
        if fishery.terminal is not None
    )
    return f"""
        (case
            when {_SPAWNER} then if({_holds(settings.strays)}, {STRAYED}, {ESCAPED}) {numbers}
        end)::smallint as fishery_number,
        case when {_SPAWNER} then true {stated} else _terminal end as mature
    """


def _from_totals(settings: VpaSettings) -> str:
    return f"""
        with classified as (
            select *, {_fishery(settings)}
            from (select *, terminal as _terminal from standard.site_totals)
            join codes using (tag_code)
        )
        select
            code, age::integer as age, run_year, fishery_number, mature,
            recovery_type in ('juvenile', 'salvage') as juvenile,
            recovery_type = 'inland' as inland,
            false as at_home,  -- It matters only with a condition on strays.
            false as excluded, false as incidental, false as uncounted, false as assumed,
            sum(records)::bigint as records,
            coalesce(sum(estimated), 0) as estimated,
            coalesce(sum(unexpanded), 0) as unexpanded,
            coalesce(sum(observed) - coalesce(sum(unexpanded), 0), 0) as tags,
            sum(variance) as variance
        from classified
        group by all
        order by all
    """


def _records(data: Data, settings: VpaSettings) -> str:
    """The recoveries as the user's conditions see them: with their releases and the lookups."""

    def columns(view: str) -> list[str]:
        return data.sql(f"select * from {view} limit 0").columns

    # Columns that cwtkit added give way to a release's or a lookup's of the same name.
    of_releases = columns("releases")
    added = set(ADDED["recoveries"]) - set(columns("warehouse.bare.recoveries"))
    hidden = sorted(added.intersection(of_releases))
    own = set(columns("recoveries")) - set(hidden)
    more = [name for name in of_releases if name not in own]
    theirs = {*columns("warehouse.bare.releases"), *columns("release_covariates")}
    yielding = (added - set(hidden)) | (set(ADDED["releases"]) - theirs - own)
    classes = ", ".join(f"{_standard(name, added)} as _{name}" for name in ("terminal", "at_home"))
    excluded = f"exclude ({', '.join(hidden)})" if hidden else ""
    age = "age"
    if settings.step == "month":
        age = f"if(recovery_type in ('ocean_catch', 'catch'), {_age_at_sea(settings, 'age')}, age)"
    source = f"""
        select
            found.* {excluded} replace ({age} as age), found.age as _run_age, {classes},
            {", ".join(f"releases.{identifier(name)}" for name in more)}
        from recoveries as found join releases using (tag_code)
    """
    for number, lookup in enumerate(settings.lookups, 1):
        source, yielding = joined(data, source, lookup, f"lookups.{number}", yielding)
    return source


def _standard(name: str, added: set[str]) -> str:
    """cwtkit's class of a recovery, even where the project's view has its own of that name."""
    if name in added:
        return f"found.{name}"
    return f"""exists (
        from standard.site_totals as site
        where site.{name} and site.tag_code = found.tag_code
            and site.recovery_type = found.recovery_type
            and (found.recovery_type = 'river_catch' or (site.location_code, site.location)
                is not distinct from (found.location_code, found.location))
    )"""


def _age_at_sea(settings: VpaSettings, age: str) -> str:
    """By month, a fish at sea has the age at which it could next mature."""
    years = f"{age} + coalesce(year(recovery_date) - run_year, 0)"
    return f"{years} + coalesce(month > {settings.maturation_month}, false)::integer"


def _from_records(source: str, supplied: list[str], settings: VpaSettings) -> str:
    early = " ".join(
        f"when fishery_number = {number} and month >= {fishery.next_run_from} "
        "and coalesce(year(recovery_date) <= run_year, true) then 1"
        for number, fishery in enumerate(settings.fisheries)
        if fishery.next_run_from
    )
    monthly, assumed = settings.step == "month", settings.errors.assumed_fraction
    at_sea = _age_at_sea(settings, "_run_age") if monthly else "_run_age"
    details = [*(f"{name}::double as {name}" for name in supplied), *["month"] * monthly]
    if "size_limit" in supplied:
        details.append("coalesce(gear = 'Sport', false) as sport")
    return f"""
        with classified as (
            select
                *, {_fishery(settings)},
                coalesce(if({_holds(settings.count_as_one)}, observed, null), estimated) as _fish,
                coalesce(_fish > 0 and not coalesce(observed, 0) > 0, false) as _uncounted,
                if(_uncounted, _fish * coalesce(sampling_fraction, {assumed}), observed) as _tags,
                {_holds(settings.exclude)} as _excluded,
                {_holds(settings.incidental)} and not {_SPAWNER} as _incidental
            from ({source})
        )
        select
            codes.code,
            (case when not mature then {at_sea} - _run_age {early} else 0 end + _run_age)::integer
                as age,
            run_year, fishery_number, mature,
            recovery_type in ('juvenile', 'salvage') as juvenile,
            recovery_type = 'inland' as inland,
            coalesce(_at_home, false) as at_home,
            _excluded as excluded,
            _incidental as incidental,
            _uncounted as uncounted,
            _uncounted and sampling_fraction is null as assumed,
            hash(stratum) as stratum,
            round(_fish / nullif(_tags, 0), 9) as expansion,
            {"".join(f"{detail}, " for detail in details)}
            count(*) as records,
            coalesce(sum(_fish), 0) as estimated,
            coalesce(sum(observed) filter (_fish is null), 0) as unexpanded,
            coalesce(sum(_tags) filter (_fish is not null), 0) as tags,
            coalesce(sum(_fish * greatest(_fish / nullif(_tags, 0) - 1, 0)), 0) as variance
        from classified join codes using (tag_code)
        group by all
        order by all
    """
