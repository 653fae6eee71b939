"""The data before any model (Newman 2003, Table 1; Newman and Brandes 2010, Figures 2 and 3)."""

from dataclasses import replace

import polars as pl

from cwtkit import Chart, Column, Result, Table
from cwtkit.toolkit import exploration, layered, listed, sampling_note

from ..covariates import Covariates, Grid
from ..recovery_types import by_recovery_type
from ..selection import Pairs

_FRACTION = {"type": "quantitative", "axis": {"format": "~%", "tickCount": 4}}
_SMOOTHABLE = 8  # values of the covariate


def explored(result: Result, pairs: Pairs, covariates: Covariates, grid: Grid | None) -> Result:
    fractions = by_recovery_type(pairs)
    tables, charts = _before_the_model(fractions, pairs, covariates)
    if pairs.absolute:  # a reference is released below the trawl
        fractions = fractions.filter(pl.col("recovery_type") != "juvenile")
    means = _mean_ratios(fractions)
    tables += [means, Table("fractions", fractions, section=None)]
    charts.append(_against_reference(fractions, means.frame))
    salvage = fractions.filter(recovery_type="salvage")
    if grid and salvage.height:
        charts.append(_salvage(salvage, pairs, grid))
    return replace(result, tables=[*result.tables, *tables], charts=[*result.charts, *charts])


def _before_the_model(
    fractions: pl.DataFrame, pairs: Pairs, covariates: Covariates
) -> tuple[list[Table], list[Chart]]:
    key = pl.col("release").alias("release_group")
    own = fractions.select(key, "recovery_type", "recovered", rate="fraction")
    references = fractions.unique(["pair", "recovery_type"], maintain_order=True).select(
        pl.lit(None, pl.String).alias("release_group"),
        recovery_type="reference's " + pl.col("recovery_type"),
        recovered="reference_recovered",
        rate="reference_fraction",
    )
    references = references.filter(pl.col("recovered").sum().over("recovery_type") > 0)
    columns = dict.fromkeys(["release_group", *covariates.design.formula.columns])
    return exploration(pl.concat([own, references]), pairs.covariates.select(*columns))


def _mean_ratios(fractions: pl.DataFrame) -> Table:
    means = fractions.group_by("recovery_type", maintain_order=True).agg(
        mean_ratio=pl.mean("ratio"), ratios=pl.count("ratio"), releases=pl.len()
    )
    return Table(
        "recovery_types",
        means,
        caption="The plain mean of the releases' ratios by each type of recovery. A release has no "
        "ratio where its reference has no such recoveries.",
        columns={
            "recovery_type": Column("Recovery type"),
            "mean_ratio": Column("Mean ratio", "#.3g"),
            "ratios": Column("Ratios"),
            "releases": Column("Releases"),
        },
        section="diagnostics",
    )


def _against_reference(fractions: pl.DataFrame, means: pl.DataFrame) -> Chart:
    shown = fractions.join(means, on="recovery_type", maintain_order="left").select(
        panel=pl.col("recovery_type").str.replace("_", " "),
        x="reference_fraction",
        y="fraction",
        line=pl.col("mean_ratio") * pl.col("reference_fraction"),
    )
    x = _FRACTION | {"field": "x", "title": "Reference's recovery fraction"}
    y = _FRACTION | {"title": "Release's fraction"}
    layers = [
        {"mark": {"type": "line"}, "encoding": {"x": x, "y": y | {"field": "line"}}},
        {"mark": {"type": "point", "filled": True}, "encoding": {"x": x, "y": y | {"field": "y"}}},
    ]
    slopes = means.drop_nulls("mean_ratio").select("recovery_type", "mean_ratio").rows()
    said = listed(f"{kind.replace('_', ' ')} {slope:#.3g}" for kind, slope in slopes)
    return Chart(
        "fractions",
        layered(shown, layers, "panel")
        | {"resolve": {"scale": {"x": "independent", "y": "independent"}}},
        caption="The recovery fraction of each release against its reference's, by type of "
        f"recovery. A line's slope is the mean ratio: {said}.{sampling_note(shown)}",
        alt="A panel for each type of recovery, with a point for each release.",
        section="diagnostics",
    )


def _salvage(salvage: pl.DataFrame, pairs: Pairs, grid: Grid) -> Chart:
    """A reference is drawn at the covariate of the release that it is compared with."""
    along = pairs.releases.select("release", x=grid.observed)
    salvage = salvage.join(along, on="release", maintain_order="left")
    shown = pl.concat(
        salvage.select("x", y=fraction, site=pl.lit(site))
        for site, fraction in zip(pairs.sides(), ("fraction", "reference_fraction"), strict=True)
    )
    site = {"field": "site", "type": "nominal", "title": None}
    encoding = {
        "x": {"field": "x", "type": "quantitative", "title": grid.along, "scale": {"zero": False}},
        "y": _FRACTION | {"field": "y", "title": "Fraction salvaged"},
        "color": site,
    }
    points = {"mark": {"type": "point", "filled": True}, "encoding": encoding | {"shape": site}}
    smooth = {"loess": "y", "on": "x", "groupby": ["site"], "bandwidth": 0.75}
    line = {"mark": {"type": "line"}, "encoding": encoding, "transform": [smooth]}
    smoothed = shown["x"].n_unique() >= _SMOOTHABLE
    return Chart(
        "salvage",
        layered(shown, [line, points] if smoothed else [points]),
        caption=f"The fraction of each release that was salvaged, against {grid.along}."
        + (" The lines are loess smooths." if smoothed else ""),
        alt=f"Salvaged fractions of the releases and their references against {grid.along}.",
        section="diagnostics",
    )
