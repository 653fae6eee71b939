"""The standardised model matrix (Newman and Rice 2002, equation 11).

Its columns are the intercept, the trawl indicator, the formula's terms and the ocean's years.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from cwtkit import CwtkitError
from cwtkit.toolkit import (
    INTERCEPT,
    Design,
    Floats,
    Formula,
    Term,
    columns_of,
    design,
    level_names,
    listed,
)

from .findings import Findings
from .formula import TYPES, of_rows, with_indicators, with_types
from .model import Mask
from .settings import EqlSettings

OCEAN_YEAR = "ocean_year"


@dataclass(frozen=True, eq=False)
class Covariates:
    design: Design
    years: pl.Series
    """The years that have an indicator: all but the latest."""
    frame: pl.DataFrame
    """Each row's columns of `release_groups`."""
    rows: pl.DataFrame
    settings: EqlSettings

    def encode(self, frame: pl.DataFrame, rows: pl.DataFrame) -> Floats:
        """Standardised columns for other covariates, each with a recovery_type and a year."""
        raw = self._raw(frame, rows)
        if (unknown := ~self._kept & self._empty & (raw != 0).any(axis=0)).any():
            names = listed(np.array(self._names)[unknown])
            raise CwtkitError(f"no release in the data has {names}, so its effect is not known.")
        return (raw[:, self._kept] - self.means) / self.sds

    @cached_property
    def original(self) -> Floats:
        return self._fitted[:, self._kept]

    @cached_property
    def matrix(self) -> Floats:
        return (self.original - self.means) / self.sds

    @cached_property
    def means(self) -> Floats:
        return np.append(0.0, self.original[:, 1:].mean(axis=0))

    @cached_property
    def sds(self) -> Floats:
        return np.append(1.0, self.original[:, 1:].std(axis=0, ddof=1))

    @cached_property
    def names(self) -> list[str]:
        return [name for name, kept in zip(self._names, self._kept, strict=True) if kept]

    @cached_property
    def terms(self) -> dict[Term, Mask]:
        """The columns of each of the user's terms."""
        places = np.arange(len(self._names))
        return {
            term: np.isin(places, self.design.terms[":".join(term)])[self._kept]
            for term in self.design.formula.terms
            if not set(term) <= set(TYPES)
        }

    @cached_property
    def penalised(self) -> Mask:
        return ~np.isin(self.names, [INTERCEPT, "trawl"])

    @cached_property
    def of_formula(self) -> Mask:
        return self.columns(list(self.terms))

    @cached_property
    def of_survival(self) -> Mask:
        """The columns that both recovery types share, which are read as river survival."""
        return self.columns([term for term in self.terms if not self.for_one_type(term)])

    @cached_property
    def is_indicator(self) -> Mask:
        return np.asarray(np.isin(self.original, (0, 1)).all(axis=0))

    @cached_property
    def kinds(self) -> list[str]:
        """The recovery types in the fit."""
        return self.rows["recovery_type"].unique(maintain_order=True).to_list()

    @property
    def dispersion_names(self) -> list[str]:
        shared = self.settings.dispersion == "single" and len(self.kinds) > 1
        return [""] if shared else self.kinds

    @cached_property
    def releases(self) -> Mask:
        """One row for each release group."""
        return self.rows["release_group"].is_first_distinct().to_numpy()

    @property
    def unused(self) -> list[str]:
        """The formula's columns that are the same in every row."""
        constant = zip(self._names[1:], self._varies[1:], strict=True)
        return [name for name, varies in constant if not varies]

    def columns(self, terms: list[Term]) -> Mask:
        none = np.zeros(len(self.names), dtype=bool)
        return np.asarray(np.any([none, *(self.terms[term] for term in terms)], axis=0))

    def inputs(self, term: Term) -> set[str]:
        """The columns of `release_groups` that a term depends on."""
        read = {name for variable in term for name in columns_of(variable)} - set(TYPES)
        return {
            self.settings.site_column if name in self.settings.site_groups else name
            for name in read
        }

    @staticmethod
    def for_one_type(term: Term) -> bool:
        return any(name in TYPES for variable in term for name in columns_of(variable))

    def _raw(self, frame: pl.DataFrame, rows: pl.DataFrame) -> Floats:
        terms = self.design.encode(with_indicators(frame, rows, self.settings)).toarray()
        ocean = rows["recovery_type"] == "ocean"
        years = [(ocean & rows["year"].eq_missing(year)).to_numpy() for year in self.years]
        return np.column_stack([terms, *years])

    @cached_property
    def _fitted(self) -> Floats:
        return self._raw(self.design.frame, self.rows)

    @cached_property
    def _names(self) -> list[str]:
        years = [f"{OCEAN_YEAR}[{year}]" for year in level_names(self.years)]
        return [*self.design.columns, *years]

    @cached_property
    def _empty(self) -> Mask:
        return np.asarray((self._fitted == 0).all(axis=0))

    @cached_property
    def _varies(self) -> Mask:
        # Pooling replicates can leave rounding error in a covariate that is really constant.
        size = np.abs(self._fitted).max(axis=0)
        return np.asarray(np.ptp(self._fitted, axis=0) > 1e-12 * size)

    @cached_property
    def _kept(self) -> Mask:
        names = np.array(self._names)
        return np.asarray((self._varies | (names == INTERCEPT)) & (names != "ocean"))


def covariates_of(
    rows: pl.DataFrame,
    groups: pl.DataFrame,
    formula: Formula,
    settings: EqlSettings,
    findings: Findings,
) -> Covariates:
    frame = of_rows(groups, rows)
    # What is still missing is multiplied by zero, so any value will do.
    gaps = pl.col([name for name in formula.columns if name in frame.columns])
    filled = frame.with_columns(gaps.fill_null(gaps.drop_nulls().first()))
    typed = with_types(formula, rows["recovery_type"].unique().to_list(), findings)
    coded = design(typed, with_indicators(filled, rows, settings), baselines=settings.baselines)

    years = rows.filter(recovery_type="ocean")["year"].unique().sort()
    with_effect = years.head(-1) if settings.year_effects else years.clear()
    covariates = Covariates(coded, with_effect, frame, rows, settings)
    for term, columns in covariates.terms.items():
        if not columns.any():
            raise CwtkitError(
                f"{':'.join(term)} is constant, so its effect cannot be estimated. Remove it from "
                "the formula, or analyse releases that differ in it."
            )
    if covariates.unused:
        findings.warnings.append(
            f"No release informs {listed(covariates.unused)}, left out of the model."
        )
    return covariates
