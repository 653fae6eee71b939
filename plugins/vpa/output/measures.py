"""Tables of what was measured beside the cohorts: variation, repeat counts and passage loss."""

import polars as pl

from cwtkit import Column, Table
from cwtkit.toolkit import flags as shared
from cwtkit.toolkit import year_list

from ..cohorts.reconstruction import Reconstruction
from ..fisheries import ESCAPED
from ..inputs import corrections
from ..settings import VpaSettings
from . import flags

_FISH = ",.0f"


def measures(broods: pl.DataFrame, fitted: Reconstruction) -> list[Table]:
    settings = fitted.settings
    listing = [_survival_variation(broods, settings)]
    if fitted.releases.variation is not None:
        listing.append(_replicates(fitted.releases.variation))
    if settings.release_counts:
        listing.append(_release_counts(settings))
    if settings.mark_checks:
        listing.append(_mark_checks(settings))
    if settings.passage:
        listing.append(_passage(broods, fitted))
    return listing


def _survival_variation(broods: pl.DataFrame, settings: VpaSettings) -> Table:
    """Table 4.6 of Hilborn et al. (1992)."""
    survival = pl.col("survival")
    sound = broods.filter(~flags.unfinished(), ~flags.unsound()).drop_nulls("survival")
    frame = (
        sound.drop_nulls("brood_year")
        .group_by("stock", maintain_order=True)
        .agg(
            broods=pl.len(),
            brood_years="brood_year",
            mean=survival.mean().round(15),  # The last bits vary by run.
            variance=survival.var().round(15),
            flag=pl.col("flag").str.join("; "),
        )
        .filter(pl.col("broods") > 1, pl.col("mean") > 0)
        .with_columns(shared.merged(pl.col("flag")), cv=pl.col("variance").sqrt() / pl.col("mean"))
    )
    years = pl.Series([year_list(years) for years in frame["brood_years"]], dtype=pl.String)
    frame = frame.with_columns(shared.without(flags.FEW_RECOVERIES), brood_years=years)
    return Table(
        "survival_variation",
        frame,
        caption="How survival varies between finished broods with whole records, counting error "
        "included." + shared.key_to(frame["flag"], flags.meanings(settings)),
        columns={
            "stock": Column("Program" if settings.stock_by is None else "Stock"),
            "brood_years": Column("Broods"),
            "mean": Column("Mean survival", ".2%"),
            "variance": Column("Variance", ".2g"),
            "cv": Column("CV", ".2f"),
        },
        section="diagnostics" if len(frame) else None,
    )


def _replicates(variation: pl.DataFrame) -> Table:
    return Table(
        "replicate_variation",
        variation,
        caption="The variation between replicate tag codes that the intervals include.",
        columns={
            "hatchery": Column("Hatchery"),
            "cv": Column("CV between codes", ".2f"),
            "dispersion": Column("Variance of counts over their mean", ".2f"),
            "source": Column("Source"),
            "comparisons": Column("Comparisons", ",d"),
        },
        section="diagnostics",
    )


def _release_counts(settings: VpaSettings) -> Table:
    excess = pl.col("booked") - pl.col("counted")
    frame = pl.DataFrame([check.model_dump() for check in settings.release_counts])
    return Table(
        "release_counts",
        frame.with_columns(overcount=excess / pl.col("counted"), loss=excess / pl.col("booked")),
        caption="Ponds counted twice. Numbers released were multiplied by "
        f"{corrections.of_releases(settings).factor:.3f}.",
        columns={
            "booked": Column("On the books", _FISH),
            "counted": Column("Counted", _FISH),
            "overcount": Column("Excess over the count", ".2%"),
            "loss": Column("Share of the books lost", ".1%"),
        },
        section="diagnostics",
    )


def _mark_checks(settings: VpaSettings) -> Table:
    frame = pl.DataFrame([check.model_dump() for check in settings.mark_checks])
    return Table(
        "mark_checks",
        frame.with_columns(missing=pl.col("missed") / pl.col("detected")),
        caption="Spawners looked over twice for marks. Spawners were multiplied by "
        f"{corrections.of_spawners(settings).factor:.3f}.",
        columns={
            "detected": Column("Detected", _FISH),
            "missed": Column("Missed", _FISH),
            "missing": Column("Missed over detected", ".1%"),
        },
        section="diagnostics",
    )


def _passage(broods: pl.DataFrame, fitted: Reconstruction) -> Table:
    entries, arrived = fitted.settings.passage, pl.col("arrived")
    rate = corrections.by_entry([entry.conversion for entry in entries])
    lower, upper = (corrections.by_entry([e.limits[end] for e in entries]) for end in (0, 1))
    rows = fitted.rows.filter(pl.col("fishery_number") == ESCAPED)
    years = (
        rows.with_columns(stock=broods["stock"][rows["brood"]])
        .group_by("stock", "run_year", "passage")
        .agg(arrived=(pl.col("estimated") * pl.col("landed") * rate).sum().round(9))
        .sort("stock", "run_year")
    )
    frame = years.select(
        "stock",
        "run_year",
        arrived,
        conversion=rate,
        lost=arrived * (1 / rate - 1),
        lost_lower=arrived * (1 / upper - 1),
        lost_upper=arrived * (1 / lower - 1),
    )
    return Table(
        "passage",
        frame,
        caption="Fish lost on the way past dams, with limits from those of the conversion rate "
        "alone. In the other tables they are part of the escapement.",
        columns={
            "stock": Column("Program" if fitted.settings.stock_by is None else "Stock"),
            "run_year": Column("Run year"),
            "arrived": Column("Arrived", _FISH),
            "conversion": Column("Conversion rate", ".0%"),
            "lost": Column("Lost", _FISH, ("lost_lower", "lost_upper")),
        },
    )
