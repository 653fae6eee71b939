"""The sampled strata and the tags found in them, as the settings pick them."""

from dataclasses import dataclass

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import blamed_on, counted, identifier, listed, read_sql, suggestion

from .settings import GlimSettings

_MEASURES = ("caught", "sampled", "observed", "estimated", "sampling_fraction")
_BOOKKEEPING = (*_MEASURES, "sampling_fraction_basis", "format", "species", "_chosen")
_FIXED = (*_BOOKKEEPING, "stratum", "run_year", "recovery_type", "age", "tag_code", "tagged")
_MEND = "Write SQL on the columns of `strata`, with text in single quotes."

IS_PLAIN = pl.col("format") == "plain"


@dataclass(frozen=True, eq=False)
class Sample:
    releases: pl.DataFrame
    strata: pl.DataFrame
    """The RMIS strata that were searched for tags, whether or not any was found."""
    found: pl.DataFrame
    """A release in a stratum, with the stratum's columns. Only plain files have zeros."""
    tags: pl.DataFrame
    """For each tag_code, the `tags` picked, and `tags_lost` for want of a sampling fraction."""
    descriptors: list[str]
    """The columns that describe a stratum."""
    left_out: dict[str, int]
    warnings: list[str]

    @property
    def all_plain(self) -> bool:
        return bool(self.found.select(IS_PLAIN.all()).item())

    @property
    def release_columns(self) -> set[str]:
        """Less those that a stratum's column of the same name hides."""
        return set(self.releases.columns) - {"age", *self.descriptors}

    def absent_from(self, cells: pl.DataFrame) -> pl.Series:
        return self.releases.join(cells, on="tag_code", how="anti")["tag_code"]


def select(data: Data, settings: GlimSettings) -> Sample:
    releases = data.sql("select * from releases order by tag_code")
    strata = _strata(data, settings)
    descriptors = [name for name in strata.columns if name not in _BOOKKEEPING]
    found = (
        data.sql(read_sql(__file__, "found"))
        .join(strata.drop("observed"), on="stratum", maintain_order="left")
        .join(releases.select("tag_code", _species="species"), on="tag_code", maintain_order="left")
        .with_columns(sampling_fraction=pl.coalesce("_given", "sampling_fraction"))
    )
    types = listed(settings.recovery_types)
    present = found["recovery_type"].drop_nulls().unique().sort()
    left_out: dict[str, int] = {}
    warnings = []

    def keep(wanted: pl.Expr, why: str) -> pl.DataFrame:
        """Narrow the rows found, and return those that go."""
        nonlocal found
        gone = found.filter(~wanted.fill_null(False))
        found = found.filter(wanted)
        if gone.height:
            left_out[why] = gone.height
        return gone

    of_type = pl.col("recovery_type").is_in(settings.recovery_types)
    keep(of_type, f"recovery type other than {types}")
    if found.is_empty():
        mend = "Load their recoveries."
        if len(present):
            mend = f"Set `recovery_types` to some of: {listed(present)}."
        raise CwtkitError(f"these releases have no recoveries of type {types}. {mend}")
    keep(pl.col("_chosen"), "not picked by strata_where")
    if settings.ages:
        keep(pl.col("age").is_in(settings.ages), "age not among those set")
    else:
        keep(~pl.col("_minijack").fill_null(False), "minijack")
    keep(IS_PLAIN | pl.col("age").is_not_null(), "no age, for want of a brood year or run year")
    same_species = (pl.col("species") == pl.col("_species")).fill_null(True)
    keep(IS_PLAIN | same_species, "sampled as another species")

    if (gone := keep(pl.col("observed").is_not_null(), "no count of tags observed")).height:
        warnings.append(
            f"The model needs tags observed, so {_rows(gone)} with only an estimate were left out."
        )
    unsampled = IS_PLAIN & pl.col("sampling_fraction").is_null()
    if found.height and found.select(unsampled.all()).item():
        found = found.with_columns(sampling_fraction=1.0)
        warnings.append(
            "No stratum has a sampling fraction, so each was taken as 1: rates are of tags "
            "observed, and differences in sampling look like differences in survival."
        )
    sampled = pl.col("sampling_fraction") > 0
    tags = found.group_by("tag_code").agg(
        tags=pl.sum("observed"),
        tags_lost=pl.col("observed").filter(~sampled.fill_null(False)).sum(),
    )
    if (gone := keep(sampled, "no sampling fraction")).height:
        warnings.append(
            f"For want of a sampling fraction, {_rows(gone)} were left out, with "
            f"{counted(round(gone['observed'].sum()), 'tag')} observed."
        )

    if found.is_empty():
        reasons = "; ".join(f"{why}: {rows:,}" for why, rows in left_out.items())
        raise CwtkitError(
            f"every recovery was left out ({reasons}). The model needs `observed` counts; check "
            "those, `ages` and `strata_where`."
        )
    if not found["observed"].sum():
        raise CwtkitError(
            f"every count is zero for {listed(releases['tag_code'])}, so there is nothing to "
            "estimate. Choose other releases, ages or strata."
        )

    # Catch/sample files often run past the recoveries that are loaded; those years are not zeros.
    reported = (~IS_PLAIN & (pl.col("observed") > 0)).any().over("run_year")
    strata = strata.filter(~IS_PLAIN, reported, of_type, "_chosen", sampled)
    return Sample(releases, strata, found, tags, descriptors, left_out, warnings)


def _strata(data: Data, settings: GlimSettings) -> pl.DataFrame:
    """Every stratum, with the columns in `define`, and whether `strata_where` picks it."""
    known = data.sql("select * from strata limit 0").columns
    columns = {name: identifier(name) for name in known}
    for name, definition in settings.define.items():
        if name.lower() in _FIXED:
            raise CwtkitError(f'define.{name}: the model needs "{name}" as it is; use a new name.')
        columns[name] = f"({definition}\n)"
        with blamed_on(f"define.{name}", _MEND):
            data.sql(f"select {columns[name]} from strata limit 0")
    selection = ", ".join(f"{sql} as {identifier(name)}" for name, sql in columns.items())
    chosen = f"({settings.strata_where or 'true'}\n)::boolean"
    query = f"select *, {chosen} as _chosen from (select {selection} from strata) as strata"
    for name in settings.strata or ():
        if name not in (choices := {*columns, "age"} - set(_BOOKKEEPING)):
            raise CwtkitError(
                f'strata: there is no column "{name}" to keep apart. {suggestion(name, choices)}'
            )
    with blamed_on("strata_where or define" if settings.define else "strata_where", _MEND):
        return data.sql(f"{query} order by stratum")


def _rows(gone: pl.DataFrame) -> str:
    return f"{counted(gone.height, 'row')} of {listed(gone['tag_code'].unique().sort(), 5)}"
