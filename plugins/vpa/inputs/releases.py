"""The releases to analyse, sorted into the user's groups and into the broods of stocks.

A stock is a program, unless `stock_by` says otherwise. All share one axis of ages, on which a
stock has the positions `first` to `end`, and a brood has been seen up to `last`.

The model runs on cohorts: the releases of one group, stock and brood year. Most groups are one
cohort. Frames point into each other by row number, in the columns `cohort`, `group` and `brood`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import Floats, flags, identifier, listed, read_sql, suggestion

from ..draws.replicates import replicate_variation
from ..settings import VpaSettings
from . import corrections
from .programs import program_evidence, program_members

ALL = "All releases"
INHERITED = tuple(flag for flag in flags.OF_BROODS if flag != flags.UNFINISHED)
"""An unfinished brood is marked as projected or incomplete instead."""


@dataclass(frozen=True)
class Releases:
    codes: pl.DataFrame
    """In the order of their cohorts."""
    cohorts: pl.DataFrame
    """In the order of their broods."""
    groups: pl.DataFrame
    """The `by` columns as by_0, by_1 and so on; term, brood_year, tag_codes and tagged."""
    broods: pl.DataFrame
    """In the order of stock and year."""
    run_years: pl.DataFrame
    """The evidence for each `program` and `run_year`."""
    ages: range
    last_run_year: int | None
    left_out: Counter[str]
    variation: pl.DataFrame | None
    """Between each hatchery's replicate codes, if the draws include it."""

    def inherited(self, level: str, among: Sequence[str] = INHERITED) -> pl.Series:
        """The flags that each value of a column of `codes` has from its programs' broods."""
        return flags.group_flags(self.codes, [level], among).sort(level)["flag"]

    def mortality(self) -> Floats:
        """Natural mortality by brood and age. There is none before a stock's youngest age."""
        shares = self.broods["mortality"].list
        first = self.broods["first"].to_numpy()
        since = np.arange(len(self.ages)) - first[:, None]
        place = np.clip(since, 0, shares.len().to_numpy().astype(np.int64)[:, None] - 1)
        return np.where(since < 0, 0, np.array([shares.get(pl.Series(p)) for p in place.T]).T)


def select_releases(data: Data, settings: VpaSettings) -> Releases:
    codes, stock_keys = _codes(data, settings)
    last_year = _last_run_year(data, settings)
    members = program_members(data)
    known, run_years = program_evidence(data, settings, members)
    stock = ["program"] if settings.stock_by is None else stock_keys
    codes = _with_ages(codes.join(known, on="tag_code"), stock, last_year, settings)

    youngest = " or ".join(codes["youngest"].unique().sort().cast(pl.String))
    left_out: Counter[str] = Counter()
    old_enough = pl.col("last_age") >= pl.col("youngest")
    for reason, usable in {
        "releases with no clipped fish": pl.col("tagged") > 0,
        f"releases too young to have reached age {youngest}": old_enough,
    }.items():
        before, codes = len(codes), codes.filter(usable)
        left_out[reason] = before - len(codes)
        if codes.is_empty():
            raise CwtkitError(
                f"there are only {reason}, with recoveries up to run year {last_year}. "
                "Select other releases or load later recoveries."
            )

    keys = [f"by_{place}" for place in range(len(settings.by))]
    low, high = codes.select(pl.min("youngest"), pl.max("oldest")).row(0)
    codes = _stock_names(codes, stock_keys, settings)
    codes = (
        _numbered(_numbered(codes, "group", keys), "stock_number", stock)
        .sort("stock_number", "brood_year", "group", "tag_code")
        .with_columns(
            brood=pl.struct("stock_number", "brood_year").rle_id(),
            cohort=pl.struct("stock_number", "brood_year", "group").rle_id(),
            first=pl.col("youngest") - low,
            last=pl.col("last_age") - low,
            end=pl.col("oldest") - low,
        )
    )
    variation = None
    if settings.draws and settings.errors.replicates:
        variation = replicate_variation(data, settings, members, codes["hatchery"])
        of_codes = variation.select("hatchery", "dispersion", replicate_cv="cv")
        codes = codes.join(of_codes, on="hatchery", maintain_order="left")
    return Releases(
        codes=codes.drop(*keys, *stock_keys),
        cohorts=codes.filter(pl.col("cohort").is_first_distinct()).select("group", "brood"),
        groups=_groups(codes, keys),
        broods=_broods(codes, run_years, last_year),
        run_years=run_years,
        ages=range(low, high + 1),
        last_run_year=last_year,
        left_out=left_out,
        variation=variation,
    )


def _with_ages(
    codes: pl.DataFrame, stock: Sequence[str], last_year: int | None, settings: VpaSettings
) -> pl.DataFrame:
    """With the ages and natural mortality to model, and how far each brood has got."""
    if settings.ages_by_program:
        # A stock of several programs has the ages of them all.
        earliest = pl.col("natural_mortality").sort_by("youngest_age", "program").first()
        keys = [pl.col(key) for key in stock] or [pl.lit(0)]
        codes = codes.with_columns(
            youngest=pl.min("youngest_age").over(keys),
            oldest=pl.max("oldest_age").over(keys),
            mortality=earliest.over(keys),
        )
    else:
        codes = codes.with_columns(
            youngest=pl.lit(settings.youngest_age, pl.Int32),
            oldest=pl.lit(settings.oldest_age, pl.Int32),
            mortality=pl.lit(settings.mortality, pl.List(pl.Float64)),
        )
    reached = pl.lit(last_year, pl.Int32) - pl.col("brood_year")
    finished = pl.col("finished")
    if settings.last_run_year is not None:
        finished = reached >= pl.col("final_age")
    return codes.with_columns(
        last_age=pl.min_horizontal(reached, "oldest"),
        finished=(finished | (reached >= pl.col("oldest"))).fill_null(True),
    )


def _stock_names(codes: pl.DataFrame, keys: Sequence[str], settings: VpaSettings) -> pl.DataFrame:
    """With each stock's `name`. A hatchery's only program goes by the hatchery, with its run and
    species if these vary."""
    varied = [key for key in keys if codes[key].n_unique() > 1]
    named = [key for key in keys[:1] if key not in varied and codes[key][0] is not None]
    codes = codes.with_columns(name=_label(codes, named + varied)).with_columns(whole="name")
    if settings.stock_by is not None:
        return codes
    program, name = pl.col("program"), pl.col("name")
    alone = (program.n_unique().over(name) == 1) & (name.n_unique().over(program) == 1)
    taken = name.is_in(program.unique().implode()) & (name != program)
    return codes.with_columns(name=pl.when(alone & ~taken).then(name).otherwise(program))


def _broods(codes: pl.DataFrame, run_years: pl.DataFrame, last_year: int | None) -> pl.DataFrame:
    short = run_years.filter(
        pl.col("run_year") == pl.lit(last_year, pl.Int32), flags.marked(*flags.OF_ESCAPEMENT)
    )
    unreported = pl.col("tagged") * pl.col("program").is_in(short["program"].to_list())
    broods = codes.group_by("brood").agg(
        pl.first("stock_number", "brood_year", "last_age", "first", "last", "end", "mortality"),
        pl.all("finished", "failed"),
        pl.sum("tagged"),
        stock=pl.first("name"),
        survival_age=pl.first("youngest"),
        programs=pl.col("program").unique(),
        wholes=pl.col("whole").unique(),
        tag_codes=pl.len(),
        last_year_reported=unreported.sum() <= flags.TRACE * pl.sum("tagged"),
    )
    return broods.join(flags.group_flags(codes, ["brood"], INHERITED), on="brood").sort("brood")


def _codes(data: Data, settings: VpaSettings) -> tuple[pl.DataFrame, list[str]]:
    known = data.sql("select * from releases limit 0").columns
    for setting, names in (("by", settings.by), ("stock_by", settings.stock_by or ())):
        for name in names:
            if name not in known:
                raise CwtkitError(
                    f'{setting}: releases have no column "{name}". {suggestion(name, known)}'
                )
            if names.count(name) > 1:
                raise CwtkitError(f'{setting} lists "{name}" twice; list it once.')
    stock = ["coalesce(hatchery, stock)", "run", "species"]
    if settings.stock_by is not None:
        stock = [identifier(name) for name in settings.stock_by]
    tagged = "tagged_clipped" if settings.tagged_fish == "clipped" else "tagged"
    codes = data.sql(read_sql(__file__, "codes", tagged=tagged, by=settings.by, stock=stock))
    _require(codes, pl.col("tagged").is_not_null(), 'tagged_fish = "clipped" needs tagged_clipped')
    whole = pl.col("total_released") >= pl.col("tagged")
    if settings.production:
        _require(codes, whole, "production needs a total_released no smaller than tagged")
    booked = pl.col("total_released" if settings.production else "tagged").cast(pl.Float64)
    codes = codes.with_columns(
        tagged_share=pl.when(whole).then(pl.col("tagged") / pl.col("total_released")),
        released=booked * corrections.of_releases(settings).factor,
    )
    return codes, [f"stock_{n}" for n in range(len(stock))]


def _require(codes: pl.DataFrame, condition: pl.Expr, need: str) -> None:
    lacking = codes.filter(~condition.fill_null(False))["tag_code"].sort()
    if len(lacking):
        raise CwtkitError(
            f"{need}, which is lacking for {listed(lacking)}. "
            "Add it to the release file, or leave these releases out with `where`."
        )


def _last_run_year(data: Data, settings: VpaSettings) -> int | None:
    """Plain files may have ages and no years."""
    # Smolts are caught and reported in spring, long before that year's adults.
    records, latest = data.sql("""
        select count(*), max(run_year)
        from all_recovery_totals where recovery_type not in ('juvenile', 'salvage')
    """).row(0)
    last: int | None = latest
    if not records:
        until = "" if data.year is None else f" up to run year {data.year}"
        raise CwtkitError(f"there are no adult recoveries{until}. Load some, or try a later year.")
    if settings.last_run_year is None:
        return last
    return min(settings.last_run_year, data.year or settings.last_run_year)


def _numbered(codes: pl.DataFrame, name: str, keys: Sequence[str]) -> pl.DataFrame:
    if not keys:
        return codes.with_columns(pl.lit(0, pl.UInt32).alias(name))
    return codes.sort(keys, nulls_last=True).with_columns(pl.struct(keys).rle_id().alias(name))


def _groups(codes: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    brood_year = pl.col("brood_year")
    groups = (
        codes.sort("group", "tag_code")
        .group_by("group", maintain_order=True)
        .agg(
            *(pl.first(key) for key in by),
            brood_year.first(),
            pl.col("tag_code").alias("tag_codes"),
            pl.sum("tagged"),
            survival_age=pl.min("youngest"),
            one_brood=(brood_year.min() == brood_year.max()) & (brood_year.null_count() == 0),
        )
        .with_columns(brood_year=pl.when("one_brood").then(brood_year))
    )
    names = ("brood_year", "tag_codes", "tagged", "survival_age")
    return groups.select(*by, _label(groups, by).alias("term"), *names)


def _label(frame: pl.DataFrame, keys: Sequence[str]) -> pl.Expr:
    """The values of the keys as one name: "PRIEST RAPIDS, 1985"."""
    words = [
        pl.col(key).cast(pl.String).str.strip_suffix(".0")
        if frame.schema[key].is_float()
        else pl.col(key).cast(pl.String)
        for key in keys
    ]
    if not words:
        return pl.lit(ALL)
    return pl.concat_str([word.fill_null("(not given)") for word in words], separator=", ")
