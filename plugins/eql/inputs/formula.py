"""The user's formula, with its indicators of recovery types and site groups."""

from collections.abc import Collection

import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import (
    Formula,
    Term,
    columns_of,
    identifier,
    level_names,
    listed,
    parse_formula,
    suggestion,
)

from ..findings import Findings
from ..settings import EqlSettings
from .rows import leave_out

TYPES = ("trawl", "ocean")


def chosen_formula(groups: pl.DataFrame, settings: EqlSettings) -> Formula:
    if settings.formula is None:
        sites = groups[settings.site_column].drop_nulls()
        name = f"`{settings.site_column}`"
        if sites.dtype.is_numeric():
            name = f"factor({name})"
        return parse_formula(name if sites.n_unique() > 1 else "1")
    formula = parse_formula(settings.formula)
    if not formula.intercept:
        raise CwtkitError("the model needs its intercept; remove the 0 or -1 from the formula.")
    indicators = [*TYPES, *settings.site_groups]
    for name in formula.columns:
        if name in indicators and name in groups.columns:
            raise CwtkitError(
                f'"{name}" is both a column of the releases and an indicator of a recovery type or '
                "site group. Rename the column or the group."
            )
        if name not in indicators and name not in groups.columns:
            raise CwtkitError(
                f'the formula names "{name}", but there is no such column or site group. '
                + suggestion(name, [*groups.columns, *indicators])
            )
    return formula


def check_site_groups(data: Data, settings: EqlSettings) -> None:
    """Catch a misspelt site, which would silently put its releases outside the group."""
    if not settings.site_groups:
        return
    site = identifier(settings.site_column)
    sites = data.sql(f"select distinct {site} from all_releases").to_series()
    known = level_names(sites.drop_nulls()).to_list()
    for group, members in settings.site_groups.items():
        if group in TYPES:
            raise CwtkitError(f'a site group cannot be named "{group}"; rename it.')
        if strangers := [site for site in members if site not in known]:
            raise CwtkitError(
                f'site_groups.{group} has "{strangers[0]}", but no release has that {sites.name}. '
                + suggestion(strangers[0], known)
            )


def complete_rows(
    rows: pl.DataFrame,
    groups: pl.DataFrame,
    formula: Formula,
    settings: EqlSettings,
    findings: Findings,
) -> pl.DataFrame:
    """The rows that have every covariate they need.

    A covariate confined to a site group or a recovery type is not needed outside it.
    """
    indicators = {*TYPES, *settings.site_groups}
    for column in formula.columns:
        frame = with_indicators(of_rows(groups, rows), rows, settings)
        uses = [term for term in formula.terms if any(column in columns_of(v) for v in term)]
        needed = pl.any_horizontal(
            pl.all_horizontal(True, *(pl.col(name) for name in term if name in indicators))
            for term in uses
        )
        missing = frame.select(pl.col(column).is_null() & needed.fill_null(True)).to_series()
        name = settings.site_column if column in settings.site_groups else column
        if missing.all():
            raise CwtkitError(
                f"{name} is missing for every release, or differs within every release group. "
                "Supply it, or remove it from the formula."
            )
        if missing.any():
            rows = leave_out(rows, missing, f"with no single value of {name}", findings)
    ocean = rows["recovery_type"] == "ocean"
    undated = ocean & rows["year"].is_null() & settings.year_effects
    if undated.any() and undated.sum() == ocean.sum():
        raise CwtkitError(
            f"{settings.year_column} is missing for every release. Supply it, name another "
            "column in year_column, or set year_effects = false."
        )
    return leave_out(rows, undated, f"with no single value of {settings.year_column}", findings)


def of_rows(groups: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select("release_group").join(groups, on="release_group", maintain_order="left")


def with_indicators(frame: pl.DataFrame, rows: pl.DataFrame, settings: EqlSettings) -> pl.DataFrame:
    sites = level_names(frame[settings.site_column])
    return frame.with_columns(
        *((rows["recovery_type"] == kind).alias(kind) for kind in TYPES),
        *(sites.is_in(members).alias(name) for name, members in settings.site_groups.items()),
    )


def with_types(formula: Formula, kinds: list[str], findings: Findings) -> Formula:
    """The formula with the recovery types' own terms, or without any if only one is fitted."""
    if len(kinds) == 2:
        # The ocean's column is dropped later. It is here so that ocean:site loses its baseline.
        return Formula.of([("trawl",), ("ocean",), *formula.terms])
    (absent,) = set(TYPES) - set(kinds)
    if idle := [":".join(term) for term in formula.terms if absent in term]:
        findings.warnings.append(f"With no {absent} rows, the model is without {listed(idle)}.")
    terms = [
        tuple(v for v in term if v not in TYPES) for term in formula.terms if absent not in term
    ]
    return Formula.of([term for term in terms if term])


def respects_marginality(chosen: Collection[Term], terms: Collection[Term]) -> bool:
    """Whether each chosen interaction has those of its lower terms that are in the formula."""
    return all(low in chosen for high in chosen for low in terms if set(low) < set(high))
