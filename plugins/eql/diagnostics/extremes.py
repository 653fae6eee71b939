"""The best and the worst releases (Newman and Rice 1997, Tables 6 and 7; 2002, 4.4)."""

import numpy as np
import polars as pl

from cwtkit import Column
from cwtkit.toolkit import Mask

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit

EXTREMES = 10
MOST_COLUMNS = 7


def add_best_and_worst(fit: Fit, covariates: Covariates, findings: Findings) -> None:
    """Rank the releases by fitted survival, with and without their site's own effect."""
    site, shared = covariates.settings.site_column, covariates.of_survival
    if not shared.any():
        return
    of_site = covariates.columns([t for t in covariates.terms if covariates.inputs(t) == {site}])
    matrix = covariates.matrix[covariates.releases]
    effects = (matrix - matrix.mean(axis=0)) * fit.coefficients
    rank = pl.col("survival", "survival_without_site").round(10).rank("min", descending=True)
    ranked = (
        covariates.rows.select("release_group", "year", site=covariates.frame[site])
        .filter(covariates.releases)
        .with_columns(
            survival=np.exp(effects[:, shared].sum(axis=1)),
            survival_without_site=np.exp(effects[:, shared & ~of_site].sum(axis=1)),
        )
        .with_columns(rank.name.replace("survival", "rank"))
    )
    findings.store("releases", ranked.sort("rank", maintain_order=True))
    parts = _contributions(ranked, fit, covariates)
    findings.store("contributions", parts)
    if not (others := shared & ~of_site).any():
        return

    size = min(EXTREMES, ranked.height // 2)
    order = np.argsort(-ranked["survival_without_site"].to_numpy(), kind="stable")
    picked = np.append(order[:size], order[-size:])
    extremes = ranked[picked].with_columns(end=pl.Series(["best"] * size + ["worst"] * size))
    names = covariates.named(others)
    findings.diagnostic(
        "best_and_worst",
        extremes,
        f"The {size} best and {size} worst releases once the site's own effect is "
        "removed. Survival is fitted, and relative to the average release.",
        rank_without_site=Column("Rank", "d"),
        release_group=Column("Release"),
        year=Column("Year", ""),
        site=Column("Site"),
        survival_without_site=Column("Survival without site", ".2f"),
        survival=Column("Survival", ".2f"),
    )
    _add_covariates(extremes, parts, others, covariates, findings)
    values = extremes.select("end").join(
        pl.DataFrame({"term": names}), how="cross", maintain_order="left_right"
    )
    values = values.with_columns(value=matrix[picked][:, others].ravel())
    findings.charts.append(charts.best_and_worst(values))


def _contributions(ranked: pl.DataFrame, fit: Fit, covariates: Covariates) -> pl.DataFrame:
    """Each release's columns times their coefficients: whole, as in Table 7, and centred."""
    shared = covariates.of_survival
    values = covariates.original[covariates.releases][:, shared]
    slopes = (fit.coefficients / covariates.sds)[shared]
    terms = pl.DataFrame({"term": covariates.named(shared)})
    return (
        ranked.select("release_group", "rank", "rank_without_site")
        .join(terms, how="cross", maintain_order="left_right")
        .with_columns(
            value=values.ravel(),
            contribution=(values * slopes).ravel(),
            from_average=((values - values.mean(axis=0)) * slopes).ravel(),
        )
    )


def _add_covariates(
    extremes: pl.DataFrame,
    parts: pl.DataFrame,
    columns: Mask,
    covariates: Covariates,
    findings: Findings,
) -> None:
    """The columns that set these releases apart most, side by side."""
    table = extremes.select("rank_without_site", "release_group")
    parts = parts.filter(pl.col("term").is_in(covariates.named(columns)))
    parts = table.select("release_group").join(parts, on="release_group", maintain_order="left")
    by_term = parts.partition_by("term")
    by_term.sort(key=lambda each: -each["from_average"].to_numpy().std())
    shown = {f"covariate_{place}": each for place, each in enumerate(by_term[:MOST_COLUMNS], 1)}
    for name, each in shown.items():
        pairs = each.select("value", "from_average").iter_rows()
        cells = [f"{value:,.5g} ({part:+.2f})" for value, part in pairs]
        table = table.with_columns(pl.Series(name, cells))
    findings.diagnostic(
        "extreme_covariates",
        table,
        "The covariates that most set those releases apart. In brackets is what each adds to log "
        "survival, relative to the average release.",
        rank_without_site=Column("Rank", "d"),
        release_group=Column("Release"),
        **{name: Column(each["term"][0]) for name, each in shown.items()},
    )
