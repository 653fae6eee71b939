"""The rows that are fitted: one for each release group and recovery type, trawl rows first."""

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import added_columns, blamed_on, counted, listed, read_sql, suggestion

from ..findings import Findings
from ..settings import EqlSettings

FACTOR_NAMES = {"trawl": "trawl effort", "ocean": "expansion factor"}


def release_groups(data: Data, settings: EqlSettings) -> pl.DataFrame:
    groups = data.sql("select * from release_groups order by release_date, release_group")
    # A site group's name comes before a column that cwtkit derives.
    groups = groups.drop(settings.site_groups.keys() & added_columns("release_groups"))
    for setting in ("site_column", "year_column"):
        column = getattr(settings, setting)
        if column not in groups.columns or column == "tag_codes":
            raise CwtkitError(
                f'{setting} is "{column}", but releases have no such column. '
                + suggestion(column, set(groups.columns) - {"tag_codes"})
            )
    return groups


def stacked_rows(
    data: Data, settings: EqlSettings, groups: pl.DataFrame, findings: Findings
) -> pl.DataFrame:
    """release_group, recovery_type, year, tagged, recovered, and factor where it is known."""
    parts = []
    for kind in FACTOR_NAMES if settings.recoveries == "both" else [settings.recoveries]:
        condition = settings.trawl_where if kind == "trawl" else settings.ocean_where
        count = "observed" if kind == "trawl" else "estimated"
        query = read_sql(
            __file__, "catches", count=count, condition=condition, year=settings.year_column
        )
        with blamed_on(f'{kind}_where = "{condition}"'):
            tags = data.sql(query)
        if tags["records"].is_not_null().any():
            tags = _counted(tags, kind, findings)
            records = tags.select("tag_code", "release_group", "records", "uncounted")
            findings.tags.append(records.with_columns(recovery_type=pl.lit(kind)))
            parts.append(_pooled(tags, kind, groups, settings))
            continue
        absent = f"no recovery of these releases meets {kind}_where ({condition})"
        if settings.recoveries != "both":
            raise CwtkitError(f"{absent}. Load some, or change {kind}_where.")
        findings.warnings.append(f"The fit has no {kind} recoveries: {absent}.")
    if not parts:
        raise CwtkitError(
            "these releases have no trawl or ocean recoveries. Load some, or pick them with "
            "trawl_where and ocean_where."
        )
    return pl.concat(parts)


def with_known_factors(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The rows whose offsets can be compared. `factor` stays null where no row of a type has one.

    A factor of 1 for every row of a type only shifts its intercept. For a few rows among known
    factors it would pass for a large effect on survival, so those rows are left out.
    """
    factor, kind = pl.col("factor"), pl.col("recovery_type")
    unswept = (kind == "trawl") & (factor == 0).fill_null(False)
    rows = leave_out(rows, rows.select(unswept).to_series(), "with zero trawl effort", findings)

    # A catch of nothing has no expansion factor of its own, and dropping it would bias the fit.
    empty = (kind == "ocean") & (pl.col("recovered") == 0) & factor.is_null()
    usual = pl.coalesce(factor.mean().over(kind, "year"), factor.mean().over(kind))
    if borrowers := rows.filter(empty & usual.is_not_null())["release_group"].to_list():
        findings.warnings.append(
            f"Releases with no ocean catch take their year's mean expansion factor: "
            f"{listed(borrowers)}."
        )
    rows = rows.with_columns(factor=pl.when(empty).then(usual).otherwise(factor))

    for name, what in FACTOR_NAMES.items():
        unknown = (rows["recovery_type"] == name) & rows["factor"].is_null()
        if rows.filter(kind == name)["factor"].is_not_null().any():
            rows = leave_out(rows, unknown, f"with no {what}", findings)
        elif unknown.any():
            mend = "a trawl_effort column" if name == "trawl" else "observed as well as estimated"
            findings.warnings.append(
                f"No release has a known {what}, so it is taken as 1 for all, and any real "
                f"difference in it is read as survival. To correct for it, give {mend}."
            )
    return rows


def leave_out(rows: pl.DataFrame, out: pl.Series, why: str, findings: Findings) -> pl.DataFrame:
    """The other rows, with these counted and their releases named."""
    if out.any():
        names = rows.filter(out)["release_group"].unique(maintain_order=True)
        findings.left_out[f"rows {why}"] = int(out.sum())
        findings.warnings.append(
            f"Left out {counted(int(out.sum()), 'row')} {why}: {listed(names)}."
        )
    return rows.filter(~out)


def _counted(tags: pl.DataFrame, kind: str, findings: Findings) -> pl.DataFrame:
    """The tag codes whose catch is known.

    RMIS lists only tags that were found, so there a tag code with no record has a catch of zero,
    provided that its year was sampled. A plain file states its zeros.
    """
    if kind == "trawl" and len(places := tags["places"].explode().drop_nulls().unique()) > 1:
        findings.warnings.append(
            f"Trawl recoveries from {listed(places.sort())} are added together. The model expects "
            "one trawl below every release site: pick it with trawl_where."
        )
    unlisted = pl.col("records").is_null() & pl.col("rmis").any().over("year")
    if zeros := tags.filter(unlisted)["tag_code"].to_list():
        findings.warnings.append(
            f"RMIS has {kind} recoveries from the same year but none of {listed(zeros)}, so that "
            "catch counts as zero. Use `where` to leave out any that could not have been caught."
        )
    tags = tags.with_columns(pl.col("records", "recovered").fill_null(pl.when(unlisted).then(0)))

    count = "observed count" if kind == "trawl" else "estimate"
    blank = (pl.col("uncounted") > 0) & (pl.col("recovered").fill_null(0) == 0)
    for why, out in {
        f"with no {kind} record": pl.col("records").is_null(),
        f"whose {kind} records have no {count}": blank,
    }.items():
        if names := tags.filter(out)["tag_code"].to_list():
            findings.left_out[f"releases {why}"] = len(names)
            findings.warnings.append(
                f"The {kind} rows leave out {counted(len(names), 'release')} {why}: "
                f"{listed(names)}."
            )
            tags = tags.filter(~out.fill_null(False))
    if tags.is_empty():
        mend = "observed counts" if kind == "trawl" else "estimates, or set missing_estimates"
        raise CwtkitError(f"no {kind} recovery has an {count}. Supply {mend}.")
    if (partial := tags.filter(pl.col("uncounted") > 0)).height:
        findings.left_out[f"{kind} records with no {count}"] = int(partial["uncounted"].sum())
        findings.warnings.append(
            f"Some {kind} records have no {count} and add nothing to the catch of "
            f"{listed(partial['tag_code'])}."
        )
    return tags


def _pooled(
    tags: pl.DataFrame, kind: str, groups: pl.DataFrame, settings: EqlSettings
) -> pl.DataFrame:
    """Replicates added together. The mean expansion factor is equation 1 of the 2002 paper."""
    totals = tags.group_by("release_group").agg(
        pl.col("tagged", "recovered", "expanded", "seen").sum().cast(pl.Float64)
    )
    expansion = pl.when(pl.col("expanded") > 0).then(pl.col("expanded") / pl.col("seen"))
    effort = _trawl_effort(groups) if kind == "trawl" else pl.lit(None)
    year = groups[settings.year_column]
    if year.dtype.is_float() and (year % 1 == 0).all():
        year = year.cast(pl.Int64)  # a covariate holds 1988 as 1988.0
    return (
        groups.select("release_group", year=year, effort=effort)
        .join(totals, on="release_group", maintain_order="left")
        .select(
            "release_group",
            pl.lit(kind).alias("recovery_type"),
            "year",
            "tagged",
            "recovered",
            factor=(pl.col("effort") if kind == "trawl" else expansion).cast(pl.Float64),
        )
    )


def _trawl_effort(groups: pl.DataFrame) -> pl.Expr:
    if "trawl_effort" not in groups.columns:
        return pl.lit(None)
    effort = pl.col("trawl_effort").cast(pl.Float64, strict=False)
    valid = (effort.is_finite() & (effort >= 0)).fill_null(False)
    wrong = pl.col("trawl_effort").is_not_null() & ~valid
    if names := groups.filter(wrong)["release_group"].to_list():
        raise CwtkitError(
            f"trawl_effort is not a number of 0 or more for {listed(names)}. Correct it, or leave "
            "it blank."
        )
    return effort
