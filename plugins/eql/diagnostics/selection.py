"""Stepwise selection by QBIC, as an alternative to the ridge (Newman and Rice 2002, 5.3).

    QBIC = -EQL + parameters * log(rows) / 2

Every model has the intercept, the trawl indicator and the year effects, and the same dispersions.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import polars as pl

from cwtkit import Column
from cwtkit.toolkit import Floats, Formula, Term, aliased, irls

from ..findings import Findings
from ..inputs.covariates import Covariates
from ..inputs.formula import respects_marginality
from ..model import Model

Terms = frozenset[Term]


def qbic(model: Model, dispersions: Floats) -> float:
    """NaN if the fit does not converge."""
    matrix = model.matrix[:, ~aliased(model.matrix)]
    spread = dispersions[model.kind]
    fit = irls(matrix, model.recovered, offset=model.offset, weights=1 / spread)
    # A zero count has no variance to take the log of; 1/6 is Stirling's correction for it.
    variance = spread * np.where(model.recovered > 0, model.recovered, 1 / 6)
    eql = -(fit.deviance + np.log(2 * np.pi * variance).sum()) / 2
    return float(-eql + matrix.shape[1] * np.log(len(matrix)) / 2) if fit.converged else np.nan


def stepwise(
    start: Terms, terms: list[Term], score: Callable[[Terms], float]
) -> Iterator[tuple[Term, Terms]]:
    """From no terms add, or from all drop, whichever lowers the score most, while any does."""
    chosen, candidates = start, list(terms)
    while True:
        steps = [
            (term, other)
            for term in candidates
            if respects_marginality(other := chosen ^ {term}, terms)
            and score(other) < score(chosen)
        ]
        if not steps:
            return
        term, chosen = min(steps, key=lambda step: score(step[1]))
        candidates.remove(term)
        yield term, chosen


def add_selection(
    model: Model, dispersions: Floats, covariates: Covariates, findings: Findings
) -> None:
    terms = list(covariates.terms)
    if not terms:
        return

    @cache
    def score(chosen: Terms) -> float:
        columns = ~covariates.of_formula | covariates.columns(chosen)
        value = qbic(model.subset(columns=columns), dispersions)
        if np.isnan(value):
            findings.warnings.append(f"QBIC selection skipped {written(chosen)}: no convergence.")
        return value

    def written(chosen: Terms) -> str:
        return str(Formula(tuple(term for term in terms if term in chosen)))

    rows, endings = [], []
    searches = [("backward", "drop", Terms(terms)), ("forward", "add", Terms())]
    for direction, verb, start in searches:
        steps = [("start", start)]
        steps += [(f"{verb} {':'.join(t)}", chosen) for t, chosen in stepwise(start, terms, score)]
        rows += [(direction, step, score(chosen), written(chosen)) for step, chosen in steps]
        final = steps[-1][1]
        findings.estimate("qbic", score(final), direction)
        endings.append(f"{direction} selection ends with {written(final) if final else 'no terms'}")
    findings.diagnostic(
        "selection",
        pl.DataFrame(rows, ["direction", "step", "qbic", "formula"], orient="row"),
        f"Selection by QBIC, without a ridge: {'; '.join(endings)}. The estimates "
        "above keep every term.",
        direction=Column("Direction"),
        step=Column("Step"),
        qbic=Column("QBIC", ",.2f"),
    )
