"""The three models of absolute survival compared by cross-validation (Newman 2003, section 4.2).

Upstream releases are dealt into folds within each release year; every reference is always kept.
Each model is fitted without a fold, and predicts that fold's trawl recoveries.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import expit

from cwtkit import Column, CwtkitError, Result, Table
from cwtkit.toolkit import aliased, listed

from ..absolute_survival import AbsoluteModel, fit_absolute
from ..covariates import Covariates
from ..release_sets import Floats, ReleaseSets
from ..report import PARTS, estimates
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


@dataclass(frozen=True, eq=False)
class Validation:
    coefficients: pl.DataFrame
    """A row per model, fold, part and term."""
    predictions: pl.DataFrame
    """A row per model and release."""

    def added_to(self, result: Result) -> Result:
        errors = self._errors()
        unsettled = self.predictions.filter(~pl.col("converged")).unique(
            ["model", "fold"], maintain_order=True
        )
        warnings = [
            f"In cross-validation, the {MODELS[model].lower()} fit without fold {fold} did not "
            "converge. Its predictions are included, but its coefficients are unreliable."
            for model, fold in unsettled.select("model", "fold").iter_rows()
        ]
        rows = [
            estimates(name, errors["model"], errors[name])
            for name in ("prediction_error", "coefficient_spread")
        ]
        best, steadiest = (
            MODELS[errors.sort(name)["model"][0]].lower()
            for name in ("prediction_error", "coefficient_spread")
        )
        return replace(
            result,
            estimates=pl.concat([result.estimates, *rows], how="diagonal"),
            tables=[*result.tables, *self._tables(errors)],
            warnings=[*result.warnings, *warnings],
            summary=f"{result.summary} In cross-validation the {best} model predicted trawl "
            f"catches best, and the {steadiest} model had the most stable coefficients.",
            converged="hierarchical" not in unsettled["model"],
        )

    def _spreads(self) -> pl.DataFrame:
        by_term = self.coefficients.group_by("model", "part", "term", maintain_order=True)
        return by_term.agg(spread=pl.col("estimate").std())

    def _errors(self) -> pl.DataFrame:
        miss = (pl.col("recovered") - pl.col("predicted")).abs()
        by_fold = self.predictions.group_by("model", "fold").agg(miss=miss.mean())
        overall = self.predictions.group_by("model", maintain_order=True).agg(
            prediction_error=miss.mean(),
            flag=pl.when(~pl.col("converged").all()).then(pl.lit("a fit did not converge")),
        )
        ranges = by_fold.group_by("model").agg(
            best_fold=pl.col("miss").min(), worst_fold=pl.col("miss").max()
        )
        spreads = self._spreads().filter(part=PARTS["coefficient"]).group_by("model")
        return overall.join(ranges, on="model", maintain_order="left").join(
            spreads.agg(coefficient_spread=pl.col("spread").mean()),
            on="model",
            maintain_order="left",
        )

    def _tables(self, errors: pl.DataFrame) -> list[Table]:
        folds = self.predictions["fold"].n_unique()
        return [
            Table(
                "cross_validation",
                errors.with_columns(label=pl.col("model").replace(MODELS)),
                caption=f"Cross-validation in {folds} folds, stratified by release year. The error "
                "is the mean absolute error in the trawl catches of releases left out. The spread "
                "is the standard deviation of a survival coefficient among folds, on average.",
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
                self._spreads().pivot("model", index=["part", "term"], values="spread"),
                caption="The standard deviation of each coefficient among the folds.",
                columns={"part": Column("Of"), "term": Column("Term")}
                | {model: Column(label, ".2f") for model, label in MODELS.items()},
                section="diagnostics",
            ),
            Table("fold_coefficients", self.coefficients, section=None),
            Table("fold_predictions", self.predictions, section=None),
        ]


def cross_validate(
    pairs: Pairs,
    survival: Covariates,
    capture: Covariates,
    folds: NDArray[np.int64],
    sample: Sampler,
    progress: Progress,
    *,
    shock: bool,
) -> Validation:
    counts = pairs.counts.rounded()
    terms = pl.concat(
        pl.DataFrame({"part": PARTS[quantity], "term": covariates.names})
        for quantity, covariates in (("coefficient", survival), ("capture_coefficient", capture))
    )
    releases = pairs.releases.select("release", pairs.covariates["release_year"], recovered="trawl")
    coefficients, predictions = [], []
    for fold in range(1, folds.max() + 1):
        kept = folds != fold

        def announce(text: str, fold: int = fold) -> None:
            progress(f"cross-validation, fold {fold} of {folds.max()}: {text}")

        whole = AbsoluteModel(counts, survival.matrix, capture.matrix, shock)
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
    return Validation(pl.concat(coefficients), pl.concat(predictions))


def _by_likelihood(
    whole: AbsoluteModel, kept: NDArray[np.bool_], *, pseudo: bool
) -> tuple[Floats, Floats, bool]:
    """The coefficients, every release's chance of being trawled, and whether the fit converged."""
    counts, survival, capture = whole.counts, whole.survival, np.asarray(whole.capture)
    training = counts._replace(
        tagged=counts.tagged[kept], recovered=counts.recovered[kept], set_of=counts.set_of[kept]
    )
    fit = fit_absolute(
        AbsoluteModel(training, survival[kept], capture[kept], whole.shock), pseudo=pseudo
    )
    values = fit.parameters[: survival.shape[1] + capture.shape[1]]
    beta, gamma = np.split(values, [survival.shape[1]])
    return values, expit(survival @ beta) * expit(capture @ gamma), fit.converged


def _by_sampling(
    counts: ReleaseSets, kept: NDArray[np.bool_], sample: Sampler, progress: Progress
) -> tuple[Floats, Floats, bool]:
    # A release of no fish adds nothing to the likelihood, so its rates are drawn as a new
    # release's would be. The study keeps its size, and the compiled model serves every fold.
    training = counts._replace(
        tagged=counts.tagged * kept, recovered=counts.recovered * kept[:, None]
    )
    posterior = sample(training, progress)
    means = [
        q.draws.mean(axis=(0, 1)) for q in posterior.among("coefficient", "capture_coefficient")
    ]
    catch_rate = (posterior["survival"].draws * posterior["capture_rate"].draws).mean(axis=(0, 1))
    return np.concatenate(means), catch_rate, not posterior.failures
