"""Analysis of deviance and stepwise selection (Hilborn et al. 1992, Tables 5.1 and 5.3).

A term's change in deviance, over the dispersion of the model that has it, is compared with
chi-square. With the robust dispersion it is compared with F, over the scale of each variation in
turn, and the largest P is kept. A negative binomial keeps one shape throughout a comparison.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import polars as pl
from scipy import special

from cwtkit.toolkit import Design, Term

from .model import Model, fit
from .settings import GlimSettings, Stepwise

_SCHEMA = pl.Schema(
    {
        "term": pl.String,
        "deviance": pl.Float64,
        "df_residual": pl.Int64,
        "dispersion": pl.Float64,
        "change": pl.Float64,
        "df": pl.Int64,
        "chi_square": pl.Float64,
        "p_value": pl.Float64,
    }
)


@dataclass(frozen=True)
class Summary:
    """What a comparison needs of a fit."""

    deviance: float
    df_residual: int
    dispersion: float
    shape: float
    scales: dict[frozenset[str], list[tuple[float, float]]] | None
    """With the robust dispersion, each term's `Model.scales`."""


@dataclass(frozen=True)
class Step:
    """Adding or dropping a term."""

    term: Term
    before: Summary
    after: Summary

    @property
    def adds(self) -> bool:
        return self.after.df_residual < self.before.df_residual

    @property
    def df(self) -> int:
        return abs(self.after.df_residual - self.before.df_residual)

    @property
    def change(self) -> float:
        return abs(self.after.deviance - self.before.deviance) if self.df else 0.0

    @cached_property
    def _test(self) -> tuple[float, float]:
        """The P value and the scaled change."""
        larger = self.after if self.adds else self.before
        if not (self.df and larger.dispersion > 0):
            return math.nan, math.nan
        if larger.scales is None:
            scaled = self.change / larger.dispersion
            return float(special.chdtrc(self.df, scaled)), scaled
        tests = [
            (float(special.fdtrc(self.df, df, self.change / scale / self.df)), self.change / scale)
            for scale, df in larger.scales[frozenset(self.term)]
        ]
        return max(tests, key=lambda test: (test[0], -test[1]))

    @property
    def chi_square(self) -> float:
        return self._test[1]

    @property
    def p_value(self) -> float:
        return self._test[0]

    @property
    def weakness(self) -> tuple[float, float]:
        """An order for terms: by P, then by size where P is too small to represent."""
        return (1.0, 0.0) if math.isnan(self.p_value) else (self.p_value, self.df - self.chi_square)

    def row(self, sign: str) -> tuple[object, ...]:
        fitted = _row(f"{sign} {':'.join(self.term)}", self.after)[:4]
        return (*fitted, self.change, self.df, self.chi_square, self.p_value)


class Comparisons:
    """Models of one table, each fitted once."""

    def __init__(self, design: Design, settings: GlimSettings) -> None:
        self._design, self._settings = design, settings
        self._fitted: dict[tuple[frozenset[Term], float | None], Summary] = {}
        self.unconverged: list[str] = []

    def model(
        self, terms: Sequence[Term], shape: float | None = None, tested: bool = True
    ) -> Model:
        """`tested` is whether its terms will be, which takes more work."""
        model = fit(self._design.with_terms(terms), self._settings, shape)
        if not model.converged:
            self.unconverged.append(str(model.design.formula))
        scales = None
        if model.settings.robust and tested:
            design = model.design
            scales = {
                frozenset(term): model.scales(design.terms[":".join(term)])
                for term in design.formula.terms
            }
        summary = Summary(model.deviance, model.df_residual, model.dispersion, model.shape, scales)
        self._fitted[frozenset(terms), shape] = summary
        self._fitted[frozenset(terms), model.shape] = summary
        return model

    def sequential(self, terms: Sequence[Term]) -> pl.DataFrame:
        """Each term added to those before it."""
        shape = self._summary(terms).shape
        fits = [self._summary(terms[:count], shape) for count in range(len(terms) + 1)]
        steps = [Step(term, *pair) for term, pair in zip(terms, pairwise(fits), strict=True)]
        return _table([_row("no terms", fits[0]), *(step.row("+") for step in steps)])

    def drop_one(self, terms: Sequence[Term]) -> pl.DataFrame:
        """Each term that is not part of an interaction, dropped from the whole model."""
        steps = [self._dropping(term, terms) for term in _droppable(terms)]
        return _table([_row("all terms", self._summary(terms)), *(s.row("−") for s in steps)])

    def stepwise(
        self, start: Sequence[Term], scope: Sequence[Term], keep: Sequence[Term], rule: Stepwise
    ) -> tuple[list[Term], pl.DataFrame]:
        """The terms selected, and the steps taken.

        Adding comes first, so that a weak main effect is not lost before its interactions are
        tried. A step back to a model already visited is not taken, so the search always ends.
        """
        terms, rows = list(start), [_row("start", self._summary(start))]
        visited: set[frozenset[Term]] = set()
        kept = [set(term) for term in keep]

        def new(changes: Sequence[Term]) -> list[Term]:
            return [term for term in changes if frozenset(terms) ^ {term} not in visited]

        def strongest_addition() -> Step | None:
            steps = [self._adding(term, terms) for term in new(_addable(terms, scope))]
            significant = [step for step in steps if step.weakness[0] <= rule.alpha]
            return min(significant, key=lambda step: step.weakness, default=None)

        def weakest_term() -> Step | None:
            loose = [term for term in new(_droppable(terms)) if set(term) not in kept]
            steps = [self._dropping(term, terms) for term in reversed(loose)]
            weak = [step for step in steps if step.weakness[0] > rule.alpha]
            return max(weak, key=lambda step: step.weakness, default=None)

        while True:
            visited.add(frozenset(terms))
            if rule.direction != "backward" and (step := strongest_addition()):
                terms.append(step.term)
                rows.append(step.row("+"))
            elif rule.direction != "forward" and (step := weakest_term()):
                terms.remove(step.term)
                rows.append(step.row("−"))
            else:
                return terms, _table(rows)

    def _summary(
        self, terms: Sequence[Term], shape: float | None = None, tested: bool = True
    ) -> Summary:
        known = self._fitted.get((frozenset(terms), shape))
        if known is None or (tested and self._settings.robust and known.scales is None):
            self.model(terms, shape, tested)
        return self._fitted[frozenset(terms), shape]

    def _dropping(self, term: Term, terms: Sequence[Term]) -> Step:
        whole = self._summary(terms)
        rest = [t for t in terms if t != term]
        return Step(term, whole, self._summary(rest, whole.shape, tested=False))

    def _adding(self, term: Term, terms: Sequence[Term]) -> Step:
        larger = self._summary([*terms, term])
        return Step(term, self._summary(terms, larger.shape, tested=False), larger)


def with_margins(terms: Sequence[Term]) -> list[Term]:
    """The terms and every term within them: a, b and a:b for a:b."""
    return [
        part for term in terms for size in range(len(term)) for part in combinations(term, size + 1)
    ]


def _droppable(terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if not any(set(term) < set(other) for other in terms)]


def _addable(terms: Sequence[Term], scope: Sequence[Term]) -> list[Term]:
    present = [set(term) for term in terms]
    return [
        term
        for term in scope
        if set(term) not in present
        and all(set(part) in present for part in with_margins([term])[:-1])
    ]


def _row(name: str, fitted: Summary) -> tuple[object, ...]:
    return name, fitted.deviance, fitted.df_residual, fitted.dispersion, None, None, None, None


def _table(rows: Sequence[tuple[object, ...]]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None)
