"""The query that sorts recoveries into ages and fisheries by the user's rules."""

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import added_columns, blamed_on, listed, read_sql

from ..fisheries import ESCAPED, STRAYED, fisheries
from ..settings import VpaSettings
from .lookups import SUPPLIED, columns_of, with_lookup


def classified_recoveries(data: Data, settings: VpaSettings, codes: pl.DataFrame) -> pl.DataFrame:
    """A row for each release, stratum and expansion, in the order of `codes`."""
    conditions = _conditions(settings)
    source, supplied = None, []
    if conditions or _needs_strata(data, settings):
        source = _records(data, settings)
        for setting, condition in conditions.items():
            columns_of(data, f"select 1 from ({source}) where ({condition}\n)", setting)
        columns = columns_of(data, source, "lookups")
        supplied = [name for name in SUPPLIED if f"lookup.{name}" in columns]
        if words := [name for name in supplied if not columns[f"lookup.{name}"].is_numeric()]:
            raise CwtkitError(f"lookups: {listed(words)} must hold numbers only.")
    fates = {"fisheries": fisheries(settings), "escaped": ESCAPED, "strayed": STRAYED}
    query = read_sql(
        __file__, "classified", source=source, supplied=supplied, settings=settings, **fates
    )
    # A value that will not convert shows only once the conditions meet the rows.
    with blamed_on(" or ".join([*conditions, "lookups"])):
        return data.sql(query, codes=codes.select("tag_code").with_row_index("code"))


def _conditions(settings: VpaSettings) -> dict[str, str]:
    given = settings.model_dump(include={"exclude", "strays", "incidental", "count_as_one"})
    for number, fishery in enumerate(settings.fisheries, 1):
        given[f"fisheries.{number}.where ({fishery.name})"] = fishery.where
    return {setting: condition for setting, condition in given.items() if condition is not None}


def _needs_strata(data: Data, settings: VpaSettings) -> bool:
    """Yearly point estimates need only totals, if every estimate has its count of tags."""
    errors = settings.errors
    if settings.lookups or settings.draws or errors.sampling_fraction or settings.step == "month":
        return True
    return len(data.sql("select 1 from recovery_totals where variance is null limit 1")) > 0


def _records(data: Data, settings: VpaSettings) -> str:
    """The recoveries as the user's conditions see them: with their releases and the lookups."""

    def columns(view: str) -> set[str]:
        return set(data.sql(f"select * from {view} limit 0").columns)

    # Columns that cwtkit added give way to a release's or a lookup's of the same name.
    of_recoveries, of_releases = columns("recoveries"), columns("releases")
    added = (added_columns() & of_recoveries) - columns("warehouse.bare.recoveries")
    hidden = added & of_releases
    of_releases -= of_recoveries - hidden
    theirs = columns("warehouse.bare.releases") | columns("release_covariates")
    yielding = (added - hidden) | ((added_columns() & of_releases) - theirs)
    names = {"added": added, "hidden": sorted(hidden), "of_releases": sorted(of_releases)}
    source = read_sql(__file__, "records", settings=settings, **names)
    for number, lookup in enumerate(settings.lookups, 1):
        source, yielding = with_lookup(data, source, lookup, f"lookups.{number}", yielding)
    return source
