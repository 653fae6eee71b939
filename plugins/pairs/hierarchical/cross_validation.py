"""The three models of absolute survival compared by cross-validation (Newman 2003, section 4.2).

Upstream releases are dealt into folds within each release year; every reference is always kept.
Each model is fitted without a fold, and predicts that fold's trawl recoveries.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import expit

from cwtkit import Column, CwtkitError, Result, Table
from cwtkit.toolkit import Floats, Mask, aliased, estimates, listed

from ..absolute_survival import AbsoluteModel, fit_absolute
from ..covariates import Covariates, Formulas
from ..model import ReleaseSets
from ..report import PARTS
from ..selection import Pairs
from .posterior import Posterior
from .settings import HierarchicalSettings

MODELS = {
    "trinomial_binomial": "Trinomial-binomial",
    "pseudo_likelihood": "Pseudo-likelihood",
    "hierarchical": "Hierarchical",
}
Progress = Callable[[str], None]
Sampler = Callable[[ReleaseSets, Progress], Posterior]


def assign_folds(
    pairs: Pairs, survival: Covariates, capture: Covariates | None, settings: HierarchicalSettings
) -> NDArray[np.int64] | None:
    """Each release's fold, counted from 1, or None if no cross-validation is wanted."""
    number, years = settings.cross_validation, pairs.covariates["release_year"]
    if number is None or capture is None:
        return None
    if years.has_nulls():
        undated = listed(pairs.releases["release"].filter(years.is_null()))
        raise CwtkitError(f"cross_validation needs a release year for {undated}; give their dates.")
    if number > len(years):
        raise CwtkitError(f"cross_validation = {number} is more folds than releases; lower it.")
    shuffled = np.random.default_rng(settings.seed).permutation(len(years))
    folds = np.argsort(np.lexsort([shuffled, years.to_numpy()])) % number + 1
    for fold in range(1, number + 1):
        for covariates in (survival, capture):
            if (lost := aliased(covariates.matrix[folds != fold])).any():
                held_out = listed(pairs.releases["release"].filter(folds == fold))
                raise CwtkitError(
                    f"cross-validation cannot estimate {listed(np.array(covariates.names)[lost])} "
                    f"without fold {fold} ({held_out}). Use fewer terms or more folds."
                )
    return folds


def cross_validate(
    pairs: Pairs,
    formulas: Formulas,
    folds: NDArray[np.int64],
    sample: Sampler,
    progress: Progress,
    *,
    shock: bool,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The coefficients by model, fold, part and term, and the predictions by model and release."""
    counts, (survival, capture, ocean) = pairs.counts.rounded(), formulas.matrices()
    terms = pl.concat(
        pl.DataFrame({"part": PARTS[quantity], "term": covariates.names})
        for quantity, covariates in zip(PARTS, formulas[:2], strict=False)
        if covariates
    )
    releases = pairs.releases.select("release", pairs.covariates["release_year"], recovered="trawl")
    coefficients, predictions = [], []
    for fold in range(1, folds.max() + 1):
        kept = folds != fold

        def announce(text: str, fold: int = fold) -> None:
            progress(f"cross-validation, fold {fold} of {folds.max()}: {text}")

        whole = AbsoluteModel(counts, survival, capture, shock, ocean)
        fits = (
            _by_likelihood(whole, kept, pseudo=False),
            _by_likelihood(whole, kept, pseudo=True),
            _by_sampling(counts, kept, sample, announce),
        )
        for model, (values, catch_rate, converged) in zip(MODELS, fits, strict=True):
            key = pl.lit(model).alias("model"), pl.lit(fold).alias("fold")
            coefficients.append(terms.select(*key, pl.all(), estimate=values))
            predicted = releases.select(
                *key, pl.all(), predicted=counts.tagged * catch_rate, converged=converged
            )
            predictions.append(predicted.filter(~kept))
    return pl.concat(coefficients), pl.concat(predictions)


def validated(result: Result, coefficients: pl.DataFrame, predictions: pl.DataFrame) -> Result:
    """The result with how well each model predicted, and how steady its coefficients were."""
    by_term = coefficients.group_by("model", "part", "term", maintain_order=True)
    spreads = by_term.agg(spread=pl.col("estimate").std())
    miss = (pl.col("recovered") - pl.col("predicted")).abs().mean()
    by_model = predictions.with_columns(of_fold=miss.over("model", "fold"))
    errors = by_model.group_by("model", maintain_order=True).agg(
        prediction_error=miss,
        flag=pl.when(~pl.col("converged").all()).then(pl.lit("a fit did not converge")),
        best_fold=pl.min("of_fold"),
        worst_fold=pl.max("of_fold"),
    )
    of_survival = spreads.filter(part=PARTS["coefficient"]).group_by("model")
    errors = errors.join(
        of_survival.agg(coefficient_spread=pl.mean("spread")), on="model", maintain_order="left"
    )
    tables = [
        Table(
            "cross_validation",
            errors.with_columns(label=pl.col("model").replace(MODELS)),
            caption=f"Cross-validation in {predictions['fold'].n_unique()} folds, stratified by "
            "release year. The error is the mean absolute error in the trawl catches of releases "
            "left out. The spread is the standard deviation of a survival coefficient among folds, "
            "on average.",
            columns={
                "label": Column("Model"),
                "prediction_error": Column("Prediction error (fish)", ".1f"),
                "best_fold": Column("In the best fold", ".1f"),
                "worst_fold": Column("In the worst fold", ".1f"),
                "coefficient_spread": Column("Coefficient spread", ".2f"),
            },
        ),
        Table(
            "stability",
            spreads.pivot("model", index=["part", "term"], values="spread"),
            caption="The standard deviation of each coefficient among the folds.",
            columns={"part": Column("Of"), "term": Column("Term")}
            | {model: Column(label, ".2f") for model, label in MODELS.items()},
            section="diagnostics",
        ),
        Table("fold_coefficients", coefficients, section=None),
        Table("fold_predictions", predictions, section=None),
    ]
    unsettled = predictions.filter(converged=False).select("model", "fold")
    warnings = [
        f"In cross-validation, the {MODELS[model].lower()} fit without fold {fold} did not "
        "converge. Its predictions are included, but its coefficients are unreliable."
        for model, fold in unsettled.unique(maintain_order=True).iter_rows()
    ]
    scores = ("prediction_error", "coefficient_spread")
    rows = [estimates(name, errors["model"], errors[name]) for name in scores]
    best, steadiest = (MODELS[errors.sort(name)["model"][0]].lower() for name in scores)
    return replace(
        result,
        estimates=pl.concat([result.estimates, *rows]),
        tables=[*result.tables, *tables],
        warnings=[*result.warnings, *warnings],
        summary=f"{result.summary} In cross-validation the {best} model predicted trawl "
        f"catches best, and the {steadiest} model had the most stable coefficients.",
        converged="hierarchical" not in unsettled["model"],
    )


def _by_likelihood(
    whole: AbsoluteModel, kept: Mask, *, pseudo: bool
) -> tuple[Floats, Floats, bool]:
    """The coefficients, every release's chance of being trawled, and whether the fit converged."""
    counts, survival, capture = whole.counts, whole.survival, np.asarray(whole.capture)
    training = counts._replace(
        tagged=counts.tagged[kept],
        recovered=counts.recovered[kept],
        set_of=counts.set_of[kept],
        expansion=counts.expansions()[0][kept],
    )
    fit = fit_absolute(
        replace(whole, counts=training, survival=survival[kept], capture=capture[kept]),
        pseudo=pseudo,
    )
    values = fit.parameters[: survival.shape[1] + capture.shape[1]]
    beta, gamma = np.split(values, [survival.shape[1]])
    return values, expit(survival @ beta) * expit(capture @ gamma), fit.converged


def _by_sampling(
    counts: ReleaseSets, kept: Mask, sample: Sampler, progress: Progress
) -> tuple[Floats, Floats, bool]:
    # A release of no fish adds nothing to the likelihood, so its rates are drawn as a new
    # release's would be. The study keeps its size, and the compiled model serves every fold.
    training = counts._replace(
        tagged=counts.tagged * kept, recovered=counts.recovered * kept[:, None]
    )
    posterior = sample(training, progress)
    draws = posterior.pooled
    means = [draws[name].mean(axis=0) for name in ("coefficient", "capture_coefficient")]
    catch_rate = (draws["survival"] * draws["capture_rate"]).mean(axis=0)
    return np.concatenate(means), catch_rate, not posterior.failures
