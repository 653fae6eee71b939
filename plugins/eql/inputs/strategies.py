"""A scenario's two release strategies as rows of the model matrix."""

from dataclasses import dataclass

import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import Floats, level_names, listed, suggestion

from ..findings import Findings
from ..settings import Scenario
from .covariates import Covariates, for_one_type
from .rows import FACTOR_NAMES

SIDES = ("strategy", "versus")


@dataclass(frozen=True, eq=False)
class Comparison:
    name: str
    scenario: Scenario
    values: pl.DataFrame
    """The covariates of the two strategies, those that were not given too."""
    stated: list[str]
    rows: pl.DataFrame
    """Each recovery type's two rows, with their release size and factor."""
    matrix: Floats
    """The standardised columns of those rows."""
    contrast: Floats
    """The difference between the strategies, in the columns that are read as survival."""


def comparisons_of(covariates: Covariates, findings: Findings) -> list[Comparison]:
    comparisons = []
    for name, scenario in covariates.settings.scenarios.items():
        try:
            comparisons.append(_comparison(name, scenario, covariates, findings))
        except CwtkitError as error:
            raise CwtkitError(f"scenario {name}: {error}") from None
    return comparisons


def as_text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _comparison(
    name: str, scenario: Scenario, covariates: Covariates, findings: Findings
) -> Comparison:
    inputs = {term: covariates.inputs(term) for term in covariates.terms}
    used = sorted(covariates.all_inputs)
    sides = [scenario.shared | scenario.strategy, scenario.shared | scenario.versus]
    for column in sides[0]:
        if column not in used:
            raise CwtkitError(f'the model does not use "{column}". {suggestion(column, used)}')
    differing = {column for column in sides[0] if sides[0][column] != sides[1][column]}
    changed = [term for term in inputs if inputs[term] & differing]
    for term in changed:
        if unstated := inputs[term] - sides[0].keys():
            raise CwtkitError(
                f"through {':'.join(term)}, the ratio depends on {listed(sorted(unstated))}. "
                "Give a value in `shared`."
            )

    releases = covariates.frame.filter(pl.Series(covariates.releases))
    values = pl.DataFrame(
        _column(releases[column], [side.get(column) for side in sides])
        for column in dict.fromkeys([*used, covariates.settings.site_column])
    )
    _check_site(values, releases, covariates.settings.site_column)
    rows = pl.concat(_rows(scenario, kind, covariates) for kind in covariates.kinds)
    matrix = covariates.encode(pl.concat([values] * len(covariates.kinds)), rows)
    contrast = (matrix[0] - matrix[1]) * covariates.of_survival
    if confined := [":".join(term) for term in changed if for_one_type(term)]:
        findings.warnings.append(
            f"The survival ratio of scenario {name} omits {listed(confined)}: a term for one "
            "recovery type is not river survival. Expected recoveries include it."
        )
    elif not contrast.any():
        findings.warnings.append(
            f"No term of the model tells the strategies of scenario {name} apart, so its ratio of "
            "1 is an assumption, not an estimate."
        )
    return Comparison(name, scenario, values.select(used), list(sides[0]), rows, matrix, contrast)


def _column(known: pl.Series, given: list[bool | float | str | None]) -> pl.Series:
    """The two strategies' values of a covariate, or its typical value if they give none."""
    numeric = known.dtype.is_numeric() or known.dtype == pl.Boolean
    if given[0] is None:
        present = known.drop_nulls()
        typical = present.sort()[present.len() // 2 :] if numeric else present.mode().sort()
        return typical.extend_constant(None, 1).gather([0, 0])
    if not numeric:
        return pl.Series(known.name, [as_text(value) for value in given])
    if words := [value for value in given if isinstance(value, str)]:
        raise CwtkitError(f'{known.name} is "{words[0]}"; the model needs a number.')
    return pl.Series(known.name, given, dtype=pl.Float64, strict=False)


def _check_site(values: pl.DataFrame, releases: pl.DataFrame, site: str) -> None:
    """A misspelt site would otherwise pass as one outside every site group."""
    known = level_names(releases[site].drop_nulls().unique()).to_list()
    for name in level_names(values[site].drop_nulls()):
        if name not in known:
            raise CwtkitError(f'no release has {site} "{name}". {suggestion(name, known)}')


def _rows(scenario: Scenario, kind: str, covariates: Covariates) -> pl.DataFrame:
    fitted = covariates.rows.filter(recovery_type=kind)
    factor = scenario.trawl_effort if kind == "trawl" else scenario.expansion_factor
    if factor and fitted["factor"].is_null().all():
        raise CwtkitError(
            f"no release has a known {FACTOR_NAMES[kind]}, so the model cannot scale to "
            f"{factor:g}. Remove it from the scenario."
        )
    year = fitted["year"].max() if kind == "ocean" and len(covariates.years) else None
    if kind == "ocean" and scenario.ocean_year is not None:
        year = scenario.ocean_year
        if year not in fitted["year"].to_list():
            raise CwtkitError(
                f"ocean_year is {year}, which has no ocean recoveries. Choose from: "
                f"{listed(fitted['year'].drop_nulls().unique().sort(), 40)}."
            )
    return pl.DataFrame({"side": SIDES}).with_columns(
        recovery_type=pl.lit(kind),
        year=pl.lit(year, fitted["year"].dtype),
        tagged=pl.lit(scenario.tagged or covariates.rows["tagged"].median(), pl.Float64),
        factor=pl.lit(factor or fitted["factor"].median(), pl.Float64),
    )
