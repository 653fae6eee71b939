"""Backward elimination of survival's terms by QBIC (Newman and Rice 2002, sections 5.3 and 5.5).

QBIC = -EQL + m log(n) / 2, for m parameters and n counts, at the full model's dispersions.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from cwtkit import Column, Table
from cwtkit.toolkit import Term

from ..absolute_survival import AbsoluteFit, fit_absolute
from ..covariates import Covariates


def eliminate(
    full: AbsoluteFit, covariates: Covariates
) -> tuple[AbsoluteFit, Covariates, list[int], Table]:
    """The chosen fit, its covariates, their columns in the full model, and every model tried.

    A term stays while an interaction of it does.
    """
    design = covariates.design
    held = replace(full.model, held_dispersions=full.model.quasi_dispersions(full.parameters))

    def columns(terms: list[Term]) -> list[int]:
        gone = [design.terms[":".join(term)] for term in design.formula.terms if term not in terms]
        return sorted(set(range(len(covariates.names))).difference(*gone))

    def without(terms: list[Term], dropped: Term) -> AbsoluteFit:
        matrix = covariates.matrix[:, columns([term for term in terms if term != dropped])]
        return fit_absolute(replace(held, survival=matrix), pseudo=False, quasi=True)

    terms, best = list(design.formula.terms), full
    rows: list[tuple[int, str, float | None, bool]] = [(0, "(none)", _qbic(full), True)]
    while len(terms) > (0 if design.formula.intercept else 1):
        free = [term for term in terms if not any(set(term) < set(other) for other in terms)]
        fits = {term: without(terms, term) for term in free}
        scores = {term: _qbic(fit) for term, fit in fits.items() if fit.converged}
        better = [term for term in scores if scores[term] < _qbic(best)]
        dropped, step = min(better, key=scores.__getitem__, default=None), rows[-1][0] + 1
        rows += [(step, ":".join(term), scores.get(term), term == dropped) for term in free]
        if dropped is None:
            break
        best = fits[dropped]
        terms.remove(dropped)

    table = Table(
        "elimination",
        pl.DataFrame(rows, ["step", "without", "qbic", "chosen"], orient="row"),
        caption="Backward elimination. Each step drops the term whose loss lowers QBIC most. A "
        "model with no QBIC did not converge.",
        columns={
            "step": Column("Step"),
            "without": Column("Without"),
            "qbic": Column("QBIC", ",.1f"),
            "chosen": Column("Chosen"),
        },
        section="diagnostics",
    )
    kept = columns(terms)
    reduced = Covariates(design.with_terms(terms), covariates.matrix[:, kept], covariates.scales)
    return best, reduced, kept, table


def _qbic(fit: AbsoluteFit) -> float:
    return float(-fit.objective + len(fit.parameters) * np.log(len(fit.model.cells[0])) / 2)
