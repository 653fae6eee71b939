"""Bayesian model averaging over groups of terms (Newman and Rice 2002, 5.4).

Each penalised coefficient has a normal prior with mean 0, which is a ridge L = 1 / sd^2. The
intercept and the trawl indicator, which every model has, are flat. With the dispersions fixed,
Laplace's method gives a model's log marginal likelihood, up to a constant, at its mode b:

    -(scaled deviance + b'Lb + log|A + L| - sum(log L)) / 2
"""

from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import polars as pl
from scipy import optimize, special

from cwtkit import Column, CwtkitError
from cwtkit.toolkit import (
    Floats,
    Mask,
    Term,
    counted,
    inverse,
    irls,
    listed,
    parse_formula,
    suggestion,
)

from ..findings import Findings
from ..inputs.covariates import Covariates
from ..inputs.formula import respects_marginality
from ..inputs.strategies import Comparison
from ..model import Model, quadratic
from ..settings import Averaging

MOST_GROUPS = 13
SIZE_POWER = {"uniform": 0, "complex": 1, "simple": -1}


@dataclass(frozen=True, eq=False)
class Posterior:
    """One model's normal approximation, over the columns that it has."""

    columns: Mask
    mode: Floats
    covariance: Floats
    log_evidence: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Average:
    groups: list[str]
    included: Mask
    """Models by groups."""
    prior: Floats
    probability: Floats
    models: list[Posterior]

    def moments(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each model's mean and standard deviation of linear combinations: rows by models."""
        means = [rows[:, model.columns] @ model.mode for model in self.models]
        variances = [quadratic(rows[:, model.columns], model.covariance) for model in self.models]
        return np.transpose(means), np.sqrt(np.transpose(variances))


def posterior(model: Model, columns: Mask, dispersions: Floats, prior_sd: float) -> Posterior:
    penalty = model.penalised[columns] / prior_sd**2
    matrix, weights = model.matrix[:, columns], 1 / dispersions[model.kind]
    fit = irls(matrix, model.recovered, offset=model.offset, weights=weights, penalty=penalty)
    curvature = fit.information + np.diag(penalty)
    volume = np.linalg.slogdet(curvature)[1] - np.log(penalty[penalty > 0]).sum()
    log_evidence = -(fit.deviance + penalty @ fit.coefficients**2 + volume) / 2
    return Posterior(columns, fit.coefficients, inverse(curvature), log_evidence, fit.converged)


def average(
    model: Model, dispersions: Floats, covariates: Covariates, settings: Averaging
) -> Average:
    kept, groups = _groups(settings, covariates)
    included, models = [], []
    for choice in product((False, True), repeat=len(groups)):
        terms = kept + [term for group in compress(groups.values(), choice) for term in group]
        if respects_marginality(terms, covariates.terms):
            columns = ~covariates.of_formula | covariates.columns(terms)
            included.append(choice)
            models.append(posterior(model, columns, dispersions, settings.prior_sd))
    sizes = np.array([fit.columns.sum() for fit in models], dtype=float)
    prior = sizes ** SIZE_POWER[settings.model_prior]
    prior /= prior.sum()
    probability = special.softmax(np.log(prior) + [fit.log_evidence for fit in models])
    return Average(list(groups), np.array(included), prior, probability, models)


def mixture_limits(weights: Floats, means: Floats, sds: Floats) -> list[float]:
    """The 2.5% and 97.5% points of a mixture of normals, some of which may be a spike at 0."""
    spread = np.maximum(sds, 1e-12)
    low, high = (means - 5 * spread).min(), (means + 5 * spread).max()

    def excess(x: float, share: float) -> float:
        return float(weights @ special.ndtr((x - means) / spread)) - share

    return [round(optimize.brentq(excess, low, high, args=(p,)), 10) for p in (0.025, 0.975)]


def add_average(
    average: Average, comparisons: list[Comparison], covariates: Covariates, findings: Findings
) -> None:
    weights = average.probability
    formulas = [" + ".join(compress(average.groups, row)) or "none" for row in average.included]
    if failed := list(compress(formulas, [not fit.converged for fit in average.models])):
        findings.warnings.append(f"In model averaging, these did not converge: {listed(failed)}.")
    models = pl.DataFrame(
        {"groups": formulas, "prior": average.prior, "probability": weights}
    ).sort("probability", descending=True, maintain_order=True)
    groups = pl.DataFrame({"term": average.groups}).with_columns(
        prior=average.prior @ average.included, estimate=weights @ average.included
    )
    findings.estimate_each("inclusion_probability", groups)
    findings.store("models", models)
    findings.table(
        "inclusion",
        groups,
        f"The probability that each group of terms belongs in the model, over "
        f"{counted(models.height, 'model')}. The likeliest ({models['probability'][0]:.0%}) "
        f"has: {models['groups'][0]}.",
        term=Column("Group"),
        prior=Column("Prior", ".0%"),
        estimate=Column("Posterior", ".0%"),
    )

    names = covariates.named(covariates.of_formula)
    units = np.eye(len(covariates.names))[covariates.of_formula]
    coefficients = _summaries(names, weights, *average.moments(units), of_ratio=False)
    findings.estimate_each("averaged_coefficient", coefficients)
    findings.diagnostic(
        "averaged_coefficients",
        coefficients,
        "Standardised coefficients averaged over models. A model without a term counts as 0. The "
        "intervals take the rows as independent.",
        term=Column("Term"),
        estimate=Column("Coefficient", ".3f", ("lower", "upper")),
        se=Column("Posterior SD", ".3f"),
    )
    if comparisons:
        names = [comparison.name for comparison in comparisons]
        contrasts = np.array([comparison.contrast for comparison in comparisons])
        ratios = _summaries(names, weights, *average.moments(contrasts), of_ratio=True)
        findings.estimate_each("averaged_survival_ratio", ratios)
        findings.table(
            "averaged_scenarios",
            ratios,
            "Survival ratios averaged over models, which allows for doubt about the terms. The "
            "intervals take the rows as independent, so are too narrow if years differ.",
            term=Column("Scenario"),
            estimate=Column("Survival ratio", ".2f", ("lower", "upper")),
            se=Column("Posterior SD", ".3f"),
        )


def _summaries(
    names: list[str], weights: Floats, means: Floats, sds: Floats, *, of_ratio: bool
) -> pl.DataFrame:
    """Posterior means, standard deviations and limits of combinations, or of their exponentials."""
    limits = np.array([mixture_limits(weights, *pair) for pair in zip(means, sds, strict=True)])
    variances = sds**2
    if of_ratio:
        means, limits = np.exp(means + variances / 2), np.exp(limits)
        variances = means**2 * np.expm1(variances)
    mean = means @ weights
    se = np.sqrt((variances + (means - mean[:, None]) ** 2) @ weights)
    return pl.DataFrame(
        {"term": names, "estimate": mean, "se": se, "lower": limits[:, 0], "upper": limits[:, 1]}
    )


def _groups(
    settings: Averaging, covariates: Covariates
) -> tuple[list[Term], dict[str, list[Term]]]:
    """The terms in every model, and the groups of the others."""
    known = {frozenset(term): term for term in covariates.terms}
    taken: list[Term] = []

    def terms_of(text: str, place: str) -> list[Term]:
        terms = []
        for written in parse_formula(text).terms:
            name, term = ":".join(written), known.get(frozenset(written))
            if term is None:
                raise CwtkitError(
                    f"averaging.{place} has {name}, which is not a term of the model. "
                    + suggestion(name, map(":".join, known.values()))
                )
            if term in taken:
                raise CwtkitError(f"averaging names {name} twice; give it one place.")
            terms.append(term)
        taken.extend(terms)
        return terms

    kept = terms_of(settings.keep, "keep")
    groups = {name: terms_of(text, f"groups.{name}") for name, text in settings.groups.items()}
    if empty := [name for name, terms in groups.items() if not terms]:
        raise CwtkitError(f"averaging.groups.{empty[0]} has no terms; add some, or remove it.")
    alone = {":".join(term): [term] for term in covariates.terms if term not in taken}
    if clash := alone.keys() & groups.keys():
        raise CwtkitError(f"averaging.groups.{min(clash)} has another term's name; rename it.")
    groups |= alone
    if not groups:
        raise CwtkitError("averaging has no terms to vary. Add some to the formula, or remove it.")
    if len(groups) > MOST_GROUPS:
        raise CwtkitError(
            f"averaging has {len(groups)} groups, and so {2 ** len(groups):,} models. Bring them "
            f"down to {MOST_GROUPS} with averaging.groups or averaging.keep."
        )
    return kept, groups
