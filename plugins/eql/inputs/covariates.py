"""The standardised model matrix (Newman and Rice 2002, equation 11).

Its columns are the intercept, the trawl indicator, the formula's terms and the ocean's years.
"""

from collections.abc import Collection

import numpy as np
import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import (
    INTERCEPT,
    Floats,
    Formula,
    Mask,
    Term,
    columns_of,
    design,
    level_names,
    listed,
)

from ..findings import Findings
from ..model import Model
from ..settings import EqlSettings
from .formula import TYPES, of_rows, with_indicators, with_types


class Covariates:
    """The fitted rows, and their columns on the `original` scale and standardised (`matrix`)."""

    def __init__(
        self,
        rows: pl.DataFrame,
        groups: pl.DataFrame,
        formula: Formula,
        settings: EqlSettings,
        findings: Findings,
    ) -> None:
        self.rows, self.settings = rows, settings
        self.frame = of_rows(groups, rows)  # each row's columns of `release_groups`
        self.releases = rows["release_group"].is_first_distinct().to_numpy()  # a row for each
        self.kinds: list[str] = rows["recovery_type"].unique(maintain_order=True).to_list()
        pooled = settings.dispersion == "single" and len(self.kinds) > 1
        self.dispersion_names = [""] if pooled else self.kinds

        # What is still missing is multiplied by zero, so any value will do.
        gaps = pl.col([name for name in formula.columns if name in self.frame.columns])
        filled = self.frame.with_columns(gaps.fill_null(gaps.drop_nulls().first()))
        filled = with_indicators(filled, rows, settings)
        typed = with_types(formula, self.kinds, findings)
        self.design = design(typed, filled, baselines=settings.baselines)
        # Every year but the latest has an indicator.
        years = rows.filter(recovery_type="ocean")["year"].unique().sort()
        self.years = years.head(-1) if settings.year_effects else years.clear()

        every = self._every_column(filled, rows)
        year_names = [f"ocean_year[{year}]" for year in level_names(self.years)]
        self._names = np.array([*self.design.columns, *year_names])
        self._empty = (every == 0).all(axis=0)
        # Pooling replicates can leave rounding error in a covariate that is really constant.
        varies = np.ptp(every, axis=0) > 1e-12 * np.abs(every).max(axis=0)
        constant = ~varies & (self._names != INTERCEPT)
        self._kept = ~constant & (self._names != "ocean")
        self.names: list[str] = self._names[self._kept].tolist()
        self.terms = {term: self._place(term) for term in typed.terms if set(term) - set(TYPES)}
        if constant.any():
            unused = listed(self._names[constant])
            findings.warnings.append(f"No release informs {unused}, left out of the model.")

        self.original: Floats = every[:, self._kept]
        self.means = np.append(0.0, self.original[:, 1:].mean(axis=0))
        self.sds = np.append(1.0, self.original[:, 1:].std(axis=0, ddof=1))
        self.matrix = (self.original - self.means) / self.sds

        self.is_indicator: Mask = np.asarray(np.isin(self.original, (0, 1)).all(axis=0))
        self.penalised = ~np.isin(self.names, [INTERCEPT, "trawl"])
        self.of_formula = self.columns(self.terms)
        # The columns that both recovery types share are read as river survival.
        self.of_survival = self.columns([term for term in self.terms if not for_one_type(term)])

    def encode(self, frame: pl.DataFrame, rows: pl.DataFrame) -> Floats:
        """Standardised columns for other covariates, each with a recovery_type and a year."""
        every = self._every_column(with_indicators(frame, rows, self.settings), rows)
        if (unknown := ~self._kept & self._empty & (every != 0).any(axis=0)).any():
            names = listed(self._names[unknown])
            raise CwtkitError(f"no release in the data has {names}, so its effect is not known.")
        standardised: Floats = (every[:, self._kept] - self.means) / self.sds
        return standardised

    def columns(self, terms: Collection[Term]) -> Mask:
        none = np.zeros(len(self.names), dtype=bool)
        return np.asarray(np.any([none, *(self.terms[term] for term in terms)], axis=0))

    def named(self, columns: Mask) -> list[str]:
        return [self.names[place] for place in np.flatnonzero(columns)]

    def inputs(self, term: Term) -> set[str]:
        """The columns of `release_groups` that a term depends on."""
        site, site_groups = self.settings.site_column, self.settings.site_groups
        read = {name for variable in term for name in columns_of(variable)} - set(TYPES)
        return {site if name in site_groups else name for name in read}

    @property
    def all_inputs(self) -> list[str]:
        """Those of every term, in the formula's order."""
        return list(dict.fromkeys(n for term in self.terms for n in sorted(self.inputs(term))))

    def _every_column(self, frame: pl.DataFrame, rows: pl.DataFrame) -> Floats:
        ocean = rows["recovery_type"] == "ocean"
        years = [(ocean & rows["year"].eq_missing(year)).to_numpy() for year in self.years]
        return np.column_stack([self.design.encode(frame).toarray(), *years])

    def _place(self, term: Term) -> Mask:
        """The columns of one of the user's terms."""
        name = ":".join(term)
        columns: Mask = np.isin(np.arange(len(self._names)), self.design.terms[name])[self._kept]
        if not columns.any():
            raise CwtkitError(
                f"{name} is constant, so its effect cannot be estimated. Remove it from the "
                "formula, or analyse releases that differ in it."
            )
        return columns


def for_one_type(term: Term) -> bool:
    return any(name in TYPES for variable in term for name in columns_of(variable))


def offset(rows: pl.DataFrame) -> Floats:
    """The log of the fish tagged, times the trawl effort or the expansion factor."""
    exposure: Floats = (rows["tagged"] * rows["factor"].fill_null(1)).to_numpy()
    return np.log(exposure)


def model_of(covariates: Covariates) -> Model:
    rows, settings = covariates.rows, covariates.settings
    kind = (rows["recovery_type"] != covariates.kinds[0]).to_numpy().astype(np.intp)
    return Model(
        matrix=covariates.matrix,
        recovered=rows["recovered"].to_numpy(),
        offset=offset(rows),
        kind=kind if settings.dispersion == "separate" else np.zeros_like(kind),
        penalised=covariates.penalised,
        convention=settings.convention,
    )
