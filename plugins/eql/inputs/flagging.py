"""The flags that the fit inherits from its releases."""

import polars as pl

from cwtkit import Data
from cwtkit.toolkit import caveats, flags, listed

from ..findings import Findings
from .covariates import Covariates, for_one_type


def release_flags(data: Data, covariates: Covariates, findings: Findings) -> pl.DataFrame:
    """A row per tag code in the fit, with its `flag`. Warns of the years that are unfinished."""
    design, rows, settings = covariates.design, covariates.rows, covariates.settings
    shared = [v for v in design.variables.values() if not for_one_type((v.name,))]
    cell = caveats.cells_of(shared, design.frame)
    if len(covariates.years):
        cell = cell + "," + rows["year"].cast(pl.String).fill_null("")
    members = (
        pl.concat(findings.tags)
        .join(rows.with_columns(cell=cell), on=["release_group", "recovery_type"])
        .group_by("tag_code", "release_group", "year")
        .agg(
            pl.min("cell"),
            tags=pl.sum("records"),
            tags_lost=pl.sum("uncounted"),
            at_sea=(pl.col("recovery_type") == "ocean").any(),
        )
        .sort("tag_code")
    )
    # The trawl's catch is whole within weeks, whatever becomes of the adults' records.
    at_sea = pl.col("tag_code").is_in(members.filter("at_sea")["tag_code"].implode())
    evidence = flags.release_evidence(data).with_columns(flag=pl.when(at_sea).then("flag"))
    releases = caveats.release_flags(evidence, members, caveats.bearing_on(["ocean_catch"]))
    if len(young := releases.filter(flags.marked(flags.UNFINISHED))["year"].unique().sort()):
        findings.warnings.append(
            f"The ocean recoveries of {settings.year_column} {listed(young)} are not "
            "complete. Only a year effect with no ridge absorbs that fully; otherwise leave them "
            "out with `where`, or limit the ages with ocean_where."
        )
    return releases
