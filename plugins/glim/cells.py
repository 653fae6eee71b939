"""The table that is fitted: a row for each release in each pooled stratum, zeros included."""

from collections.abc import Sequence

import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import counted, listed, suggestion

from .settings import GlimSettings
from .strata import IS_PLAIN, Sample

MOST_CELLS = 3_000_000

_COUNTS = ("observed", "sampling_fraction")


def tabulate(sample: Sample, settings: GlimSettings, columns: Sequence[str]) -> pl.DataFrame:
    """The table, with the `columns` of releases and strata that the analysis reads."""
    of_strata = ["age", *sample.descriptors]
    choices = {*of_strata, *sample.releases.columns} - set(_COUNTS)
    for name in columns:
        if name not in choices:
            raise CwtkitError(
                f'the formula names "{name}", which is not a column of releases or strata. '
                + suggestion(name, choices)
            )
    apart = {"run_year", "age", *columns, *(settings.strata or ())}
    keys = [name for name in of_strata if name in apart]

    # A stratum's weight in a pooled sampling fraction: the tagged fish estimated to be in it.
    fish = (pl.col("observed") / pl.col("sampling_fraction")).sum().over("stratum")
    found = sample.found.with_columns(_fish=fish)
    plain = found.filter(IS_PLAIN)
    if settings.strata is None:
        given = [name for name in of_strata if name != "stratum" and plain[name].count()]
        plain = plain.select("tag_code", *dict.fromkeys([*keys, *given]), *_COUNTS)
    else:
        plain = plain.group_by("tag_code", *keys, maintain_order=True).agg(
            pl.col("observed").sum(), sampling_fraction=_pooled_fraction()
        )
    cells = pl.concat([plain, _with_zeros(sample, found, keys)], how="diagonal_relaxed")

    for name in columns:
        if name in of_strata and (missing := cells.filter(pl.col(name).is_null())).height:
            mend = "`ages`" if name == "age" else f'strata_where = "{name} is not null"'
            raise CwtkitError(
                f"{name} is missing for {counted(missing.height, 'row')}, of "
                f"{listed(missing['tag_code'].unique().sort())}. Supply it, remove the term, or "
                f"leave those rows out with {mend}."
            )
    named = [name for name in (*columns, "brood_year") if name not in of_strata]
    of_releases = dict.fromkeys(["tag_code", "tagged", *named])
    return (
        sample.releases.select(*of_releases)
        .join(cells, on="tag_code")
        .select(pl.exclude(_COUNTS), pl.col(_COUNTS).cast(pl.Float64))
        .sort(pl.all())
    )


def _with_zeros(sample: Sample, found: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """RMIS lists only the tags found. Cross releases with the strata they could have been in."""
    tags, plain = found.filter(~IS_PLAIN), found.filter(IS_PLAIN)
    if tags.is_empty():
        return tags.select("tag_code", *keys, *_COUNTS)
    places = [name for name in keys if name != "age"]
    pools = (
        _not_replaced(sample.strata, tags, plain)
        .join(tags.select("stratum", "_fish").unique("stratum"), on="stratum", how="left")
        .sort("stratum")
        .group_by("species", *places)
        .agg(sampling_fraction=_pooled_fraction())
    )
    from_plain_files = set(plain["tag_code"]) - set(tags["tag_code"])
    releases = sample.releases.filter(~pl.col("tag_code").is_in(from_plain_files))
    if (unaged := releases.filter(pl.col("brood_year").is_null())).height:
        raise CwtkitError(
            f"brood_year is missing for {listed(unaged['tag_code'])}, so the strata they could "
            "have been caught in are not known. Supply it, or leave them out with `where`."
        )
    # A release of unknown species is looked for among the species that the others were found in.
    species = tags.select("species").unique()
    at_large = (
        releases.select("tag_code", "brood_year", _species="species")
        .join(tags.select("age").unique(), how="cross")
        .with_columns(run_year=pl.col("brood_year") + pl.col("age"))
        .cast({"run_year": pools.schema["run_year"]})
        .join(species, how="cross")
        .filter((pl.col("species") == pl.col("_species")).fill_null(True))
    )
    season = ["species", "run_year"]
    size = at_large.join(pools.group_by(season).len(), on=season, nulls_equal=True)["len"]
    if (rows := int(size.cast(pl.Int64).sum())) > MOST_CELLS:
        raise CwtkitError(
            f"the table would have {rows:,} rows with its zero cells. Pool further (fewer columns "
            "in `strata` and the formula), or pick fewer releases with `where`."
        )
    cell = ["tag_code", "species", *keys]
    observed = tags.group_by(cell).agg(pl.col("observed").sum())
    return (
        at_large.join(pools, on=season, nulls_equal=True)
        .join(observed, on=cell, how="left", nulls_equal=True)
        .select("tag_code", *keys, pl.col("observed").fill_null(0.0), "sampling_fraction")
    )


def _not_replaced(strata: pl.DataFrame, tags: pl.DataFrame, plain: pl.DataFrame) -> pl.DataFrame:
    """Without the empty RMIS strata of a fishery and year that a plain file reports instead."""
    fishery = ["run_year", "recovery_type", "fishery_code"]
    empty = strata.join(tags, on="stratum", how="anti")
    replaced = empty.join(plain, on=fishery, how="semi")
    return strata.join(replaced, on="stratum", how="anti")


def _pooled_fraction() -> pl.Expr:
    """The strata's sampling fractions, weighted by tagged fish, else by catch, else equally."""
    fraction, fish, caught = pl.col("sampling_fraction"), pl.col("_fish"), pl.col("caught")
    return (
        pl.when(fish.sum() > 0)
        .then((fraction * fish).sum() / fish.sum())
        .when((caught.sum() > 0) & ~caught.has_nulls())
        .then((fraction * caught).sum() / caught.sum())
        .otherwise(fraction.mean())
    )
