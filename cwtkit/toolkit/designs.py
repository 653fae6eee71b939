"""Model matrices from a formula and a frame, with treatment contrasts as in R.

Text is a factor, numbers are covariates, and true or false is a covariate of 1 or 0.
Columns are named like `intercept`, `log(flow)`, `site[Ryde]` and `age[3]:area[Alaska]`.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse

from cwtkit.base.errors import CwtkitError, counted, listed, suggestion
from cwtkit.toolkit.aliasing import aliased
from cwtkit.toolkit.arrays import Sparse
from cwtkit.toolkit.formulas import Formula, Term, columns_of, expression, parse_formula

INTERCEPT = "intercept"
"""The name of the intercept's column."""
MOST_COLUMNS = 5_000  # the information matrix is dense: this many columns take 200 MB a copy


@dataclass(frozen=True, eq=False)
class Variable:
    """A covariate or a factor, as it was in the data that the design was made from."""

    name: str
    expression: pl.Expr
    levels: tuple[str, ...] = ()
    """A factor's levels, the baseline first. A covariate has none."""

    @property
    def label(self) -> str:
        """The name without a `factor()` around it."""
        return _unwrapped(self.name)

    def values(self, frame: pl.DataFrame) -> NDArray[np.float64] | NDArray[np.int64]:
        """A covariate's numbers, or the position of each row's level."""
        if absent := [name for name in columns_of(self.name) if name not in frame.columns]:
            raise CwtkitError(f"the model needs a value of {listed(absent)}; give one.")
        series = _evaluated(self.name, self.expression, frame)
        if not self.levels:
            if not (series.dtype.is_numeric() or series.dtype == pl.Boolean):
                raise CwtkitError(f'{self.name} is "{series[0]}"; the model needs a number.')
            return series.cast(pl.Float64).to_numpy()
        names = level_names(series)
        positions = names.cast(pl.Enum(self.levels), strict=False).to_physical()
        if positions.has_nulls():
            raise _no_such_level(self.label, names.filter(positions.is_null())[0], self.levels)
        return positions.cast(pl.Int64).to_numpy()


@dataclass(frozen=True, eq=False)
class Design:
    """A model matrix, and the means to build the same columns for other rows."""

    formula: Formula
    variables: Mapping[str, Variable]
    frame: pl.DataFrame

    @cached_property
    def matrix(self) -> Sparse:
        """Every column, the aliased ones too."""
        return self.encode(self.frame)

    @cached_property
    def aliased(self) -> NDArray[np.bool_]:
        """Which columns are empty or a combination of earlier ones."""
        return aliased(self.matrix)

    @cached_property
    def columns(self) -> list[str]:
        names = []
        for term, levels in self._coding.items():
            parts = [
                [f"{self.variables[name].label}[{level}]" for level in coded] or [name]
                for name, coded in zip(term, levels, strict=True)
            ]
            names += [":".join(combination) or INTERCEPT for combination in product(*parts)]
        return names

    @cached_property
    def terms(self) -> dict[str, list[int]]:
        """Each term's columns, in order, starting with the intercept if there is one."""
        positions, first = {}, 0
        for term, width in self._widths.items():
            positions[":".join(term) or INTERCEPT] = list(range(first, first + width))
            first += width
        return positions

    def encode(self, frame: pl.DataFrame) -> Sparse:
        """The same columns for other rows."""
        values = {name: self.variables[name].values(frame) for name in self.formula.variables}
        # A term has at most one entry in a row, so the matrix is built as a slot per term.
        slots = (frame.height, len(self._coding))
        entries, columns = np.ones(slots), np.zeros(slots, dtype=np.int32)
        first = 0
        for slot, (term, levels) in enumerate(self._coding.items()):
            position = np.zeros(frame.height, dtype=np.int64)
            for name, coded in zip(term, levels, strict=True):
                if coded:
                    level = values[name] - (len(self.variables[name].levels) - len(coded))
                    position = position * len(coded) + level.astype(np.int64)
                    entries[level < 0, slot] = 0  # the baseline has no column
                else:
                    entries[:, slot] *= values[name]
            columns[:, slot] = first + position
            first += self._widths[term]
        filled = entries != 0
        starts = np.append(0, filled.sum(axis=1).cumsum()).astype(np.int32)
        return sparse.csr_array(
            (entries[filled], columns[filled], starts), shape=(frame.height, first)
        )

    def with_terms(self, terms: Sequence[Term]) -> Design:
        """Another model of the same rows and variables."""
        return Design(Formula.of(terms, self.formula.intercept), self.variables, self.frame)

    @cached_property
    def _coding(self) -> dict[Term, list[tuple[str, ...]]]:
        """For each variable of each term, the levels that get a column.

        A factor loses its baseline where the term without that factor is already in the model.
        """
        coding: dict[Term, list[tuple[str, ...]]] = {(): []} if self.formula.intercept else {}
        spanned = {frozenset(term) for term in coding}
        for term in self.formula.terms:
            levels = [self.variables[name].levels for name in term]
            coding[term] = [
                all_levels[1:] if frozenset(term) - {name} in spanned else all_levels
                for name, all_levels in zip(term, levels, strict=True)
            ]
            spanned.add(frozenset(term))
            if all(levels):  # the cells of factors add up to a constant
                spanned.add(frozenset())
        return coding

    @cached_property
    def _widths(self) -> dict[Term, int]:
        widths = {
            term: math.prod(len(coded) or 1 for coded in levels)
            for term, levels in self._coding.items()
        }
        if sum(widths.values()) > MOST_COLUMNS:
            widest = max(widths, key=widths.__getitem__)
            raise CwtkitError(
                f"the model has more than {MOST_COLUMNS:,} parameters: {':'.join(widest)} alone "
                f"has {widths[widest]:,}. Leave that term out, or use fewer levels."
            )
        return widths


def design(
    formula: str | Formula,
    frame: pl.DataFrame,
    *,
    factors: Collection[str] = (),
    baselines: Mapping[str, object] | None = None,
) -> Design:
    """The model matrix of a formula.

    `factors` names numeric columns to treat as factors. `baselines` gives a factor's reference
    level, by default the first in sorted order. Errors name releases if `frame` has `tag_code`
    or `release_group`.
    """
    parsed = parse_formula(formula) if isinstance(formula, str) else formula
    if not parsed.terms and not parsed.intercept:
        raise CwtkitError("the formula has no terms and no intercept; add one.")
    baselines = {_unwrapped(name): level for name, level in (baselines or {}).items()}
    written = {name: _variable(name, frame, factors, baselines) for name in parsed.variables}
    known = [variable.label for variable in written.values() if variable.levels]
    for name in baselines:
        if name not in known:
            raise CwtkitError(
                f'a baseline is given for "{name}", which is not a factor in the formula. '
                + (suggestion(name, known) if known else "Remove it.")
            )
    terms = [tuple(dict.fromkeys(written[name].name for name in term)) for term in parsed.terms]
    variables = {variable.name: variable for variable in written.values()}
    return Design(Formula.of(terms, parsed.intercept), variables, frame)


def level_names(values: pl.Series) -> pl.Series:
    """Values as the names of levels: 1977.0 is "1977"."""
    text = values.cast(pl.String)
    return text.str.strip_suffix(".0") if values.dtype.is_float() else text


def _variable(
    name: str, frame: pl.DataFrame, factors: Collection[str], baselines: Mapping[str, object]
) -> Variable:
    label = _unwrapped(name)
    try:
        computed = expression(name, frame)
    except pl.exceptions.PolarsError as error:
        raise _not_computable(name, error) from None
    series = _evaluated(name, computed, frame)
    distinct = series.unique().sort()
    if len(distinct) == 1:
        raise CwtkitError(
            f"{name} is constant (always {level_names(distinct)[0]}), so its effect cannot be "
            "estimated. Remove it from the formula, or analyse releases that differ in it."
        )
    if series.dtype.is_temporal() and label == name and name not in factors:
        raise CwtkitError(
            f"{name} is a date. Write factor({name}) for a level per date, or use a column with "
            "the year or the day of the year."
        )
    numeric = series.dtype.is_numeric() or series.dtype == pl.Boolean
    if label in factors or not (numeric or series.dtype.is_temporal()):
        name = label  # factor(x) and x are then the same variable
    elif label == name:
        if name == INTERCEPT:
            raise CwtkitError('a covariate cannot be named "intercept"; rename the column.')
        return Variable(name, computed)
    levels = level_names(distinct).to_list()
    if label in baselines:
        baseline = level_names(pl.Series([baselines[label]]))[0]
        if baseline not in levels:
            raise _no_such_level(label, baseline, levels)
        levels.sort(key=lambda level: level != baseline)
    return Variable(name, computed, tuple(levels))


def _evaluated(name: str, computed: pl.Expr, frame: pl.DataFrame) -> pl.Series:
    """A variable's value in every row, or an error that names the rows without one."""
    try:
        series = frame.with_columns(computed.alias(name))[name]
    except pl.exceptions.PolarsError as error:
        raise _not_computable(name, error) from None
    if series.has_nulls():
        raise CwtkitError(
            f"{name} is missing for {_rows(frame, series.is_null())}. Supply the values, leave "
            "those releases out with `where`, or remove the term."
        )
    if series.dtype.is_float() and not series.is_finite().all():
        raise CwtkitError(
            f"{name} is not a finite number for {_rows(frame, ~series.is_finite())}. Check the "
            "values (a log needs them above zero), or leave those releases out with `where`."
        )
    return series


def _rows(frame: pl.DataFrame, wanted: pl.Series) -> str:
    rows = counted(int(wanted.sum()), "row")
    for key in ("tag_code", "release_group"):
        if key in frame.columns and (releases := frame[key].filter(wanted).drop_nulls()).len():
            names = releases.unique().sort()
            noun = "releases" if len(names) > 1 else "release"
            return f"{rows}, of {noun} {listed(names)}"
    return rows


def _unwrapped(name: str) -> str:
    return name[len("factor(") : -1] if name.startswith("factor(") else name


def _no_such_level(label: str, level: str, levels: Sequence[str]) -> CwtkitError:
    return CwtkitError(f'{label} has no level "{level}" in the data. {suggestion(level, levels)}')


def _not_computable(name: str, error: Exception) -> CwtkitError:
    return CwtkitError(
        f"{name} cannot be computed ({str(error).splitlines()[0]}). Check that its columns hold "
        "numbers where it needs numbers, and text where it needs text."
    )
