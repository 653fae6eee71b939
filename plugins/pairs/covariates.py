"""The model matrices of a paired study, and the covariate values to predict at."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from cwtkit import Column, CwtkitError, Table
from cwtkit.toolkit import Design, Floats, columns_of, design, listed, parse_formula, suggestion

from .selection import Pairs
from .settings import BY_RELEASE, BY_SET, PairSettings

_CURVE_POINTS = 41


@dataclass(frozen=True, eq=False)
class Covariates:
    """A model matrix of full rank, with a row per release or set."""

    design: Design
    matrix: Floats
    scales: dict[str, tuple[float, float]]
    """The mean and standard deviation of each covariate that was standardised."""

    @property
    def names(self) -> list[str]:
        return self.design.columns


@dataclass(frozen=True, eq=False)
class Grid:
    """Values along one covariate, with the others held still."""

    along: str
    values: Floats
    tabulated: Floats
    """The few of `values` that the report lists."""
    matrix: Floats
    observed: Floats
    """Each release's value."""
    held: str
    """A sentence on the other covariates' values, if there are any."""


class Formulas(NamedTuple):
    """The covariates of each part. With none, each release or set has its own rate."""

    survival: Covariates
    capture: Covariates | None = None
    ocean: Covariates | None = None

    def matrices(self) -> tuple[Floats, Floats | None, Floats | None]:
        capture, ocean = (part.matrix if part else None for part in (self.capture, self.ocean))
        return self.survival.matrix, capture, ocean


def covariates_of(pairs: Pairs, settings: PairSettings) -> Formulas:
    parts = {"survival": (settings.formula, pairs.covariates)}
    if pairs.absolute and settings.capture != BY_RELEASE:
        parts["capture"] = settings.capture, pairs.covariates
    if settings.ocean != BY_SET:
        parts["ocean"] = settings.ocean, pairs.reference_covariates
    used = {name for formula, _ in parts.values() for name in parse_formula(formula).columns}
    if unused := [name for name in settings.baselines if name not in used]:
        raise CwtkitError(f'baselines names "{unused[0]}", which is in no formula. Remove it.')
    return Formulas(**{name: _covariates(*part, pairs, settings) for name, part in parts.items()})


def _covariates(
    formula: str, frame: pl.DataFrame, pairs: Pairs, settings: PairSettings
) -> Covariates:
    columns = parse_formula(formula).columns
    baselines = {name: level for name, level in settings.baselines.items() if name in columns}
    plain = design(formula, frame, baselines=baselines)
    variables, scales = dict(plain.variables), {}
    for name, variable in plain.variables.items():
        values = variable.values(plain.frame)
        if settings.standardise and not variable.levels and not np.isin(values, (0, 1)).all():
            mean, sd = scales[name] = float(values.mean()), float(values.std(ddof=1))
            variables[name] = replace(variable, expression=(variable.expression - mean) / sd)
    scaled = replace(plain, variables=variables)
    if scaled.aliased.any():
        raise CwtkitError(
            f'in "{formula}", {listed(np.array(scaled.columns)[scaled.aliased])} cannot be told '
            f"apart from earlier terms with these {pairs.describe()}. Use fewer terms."
        )
    return Covariates(scaled, scaled.matrix.toarray(), scales)


def prediction_grid(covariates: Covariates, settings: PairSettings) -> Grid | None:
    """Where to predict, or None if the formula has no continuous covariate.

    Other continuous covariates are held at their means, and the rest at their commonest values.
    """
    frame, variables = covariates.design.frame, covariates.design.variables.values()
    columns = covariates.design.formula.columns
    discrete = {
        column
        for variable in variables
        if variable.levels or np.isin(variable.values(frame), (0, 1)).all()
        for column in columns_of(variable.name)
    }
    continuous = [c for c in columns if c not in discrete and frame[c].dtype.is_numeric()]
    if settings.along is not None and settings.along not in continuous:
        raise CwtkitError(
            f'along = "{settings.along}" is not a continuous covariate of the formula. '
            + (suggestion(settings.along, continuous) if continuous else "Remove it.")
        )
    if not continuous:
        if settings.at:
            raise CwtkitError("`at` needs a continuous covariate in the formula; add one.")
        return None

    along = settings.along or continuous[0]
    observed = frame[along].cast(pl.Float64).to_numpy()
    tabulated = np.array(settings.at or np.linspace(observed.min(), observed.max(), 5))
    ends = min(observed.min(), tabulated.min()), max(observed.max(), tabulated.max())
    values = np.union1d(np.linspace(*ends, _CURVE_POINTS), tabulated)
    held = {
        name: frame[name].mean() if name in continuous else frame[name].mode().sort()[0]
        for name in columns
        if name != along
    }
    rows = pl.DataFrame({along: values}).with_columns(pl.lit(v).alias(k) for k, v in held.items())
    said = ", ".join(
        f"{k} at {v:,.6g}" if isinstance(v, float) else f"{k} at {v!s}" for k, v in held.items()
    )
    matrix = covariates.design.encode(rows).toarray()
    return Grid(along, values, tabulated, matrix, observed, f" Held still: {said}." if held else "")


def scale_tables(formulas: Formulas) -> list[Table]:
    """What one unit of each standardised covariate is."""
    survival, capture, ocean = (part.scales if part else {} for part in formulas)
    scales = survival | capture | {f"{name} (ocean)": scale for name, scale in ocean.items()}
    rows = [(name, *scale) for name, scale in scales.items()]
    table = Table(
        "scales",
        pl.DataFrame(rows, ["covariate", "mean", "sd"], orient="row"),
        caption="Standardised covariates. A coefficient is the effect of one standard deviation.",
        columns={
            "covariate": Column("Covariate"),
            "mean": Column("Mean", ",.5g"),
            "sd": Column("Standard deviation", ",.5g"),
        },
        section="diagnostics",
    )
    return [table] if scales else []
