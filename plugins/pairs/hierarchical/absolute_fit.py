"""Fit the absolute survival model, and name its draws."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from cwtkit import Data, Result
from cwtkit.toolkit import Floats

from ..covariates import Covariates, Formulas, covariates_of, prediction_grid
from ..model import ReleaseSets
from ..selection import Pairs
from ..settings import BY_RELEASE, BY_SET
from . import absolute, report, sampler
from .checks import Fit
from .cross_validation import assign_folds, cross_validate, validated
from .posterior import Posterior
from .settings import HierarchicalSettings, Priors
from .variances import prior_warnings


def fit(pairs: Pairs, data: Data, settings: HierarchicalSettings) -> Result:
    survival, capture, ocean = formulas = covariates_of(pairs, settings)
    grid = prediction_grid(survival, settings)
    folds = assign_folds(pairs, survival, capture, settings)
    model = absolute.AbsoluteModel.of(settings, absolute.study(pairs.counts, *formulas.matrices()))

    def sample(counts: ReleaseSets, progress: Callable[[str], None]) -> Posterior:
        study = absolute.study(counts, *formulas.matrices())
        chains = sampler.sample(
            model, study, settings.sampling, settings.seed, progress, data.cache
        )
        progress("summarising the draws")
        return _posterior(chains, pairs, formulas, set_effect=model.set_effect)

    posterior = sample(pairs.counts.rounded(), data.progress)
    description = f"logit survival ~ {survival.design.formula}; "
    description += f"logit capture ~ {capture.design.formula}" if capture else "capture by release"
    if ocean:
        description += f"; logit ocean rate ~ {ocean.design.formula}"
    if model.set_effect:
        description += "; an effect for each set"
    if settings.shock:
        description += "; shock"
    result = report.findings(
        posterior,
        pairs,
        formulas,
        grid,
        settings,
        warnings=_warnings(posterior, survival, settings, model.priors),
        method="Survival from release to the trawl was fitted with the Bayesian hierarchical model "
        f"of Newman (2003): {description}. The releases of a set are assumed to share an ocean "
        "recovery rate.",
    )
    if folds is not None and capture is not None:
        fits = cross_validate(pairs, formulas, folds, sample, data.progress, shock=settings.shock)
        result = validated(result, *fits)
    fitted = _fit(posterior, pairs, formulas, settings.seed)
    return report.checked(result, posterior, fitted, description, data, settings)


def _posterior(
    chains: sampler.Chains, pairs: Pairs, formulas: Formulas, *, set_effect: bool
) -> Posterior:
    survival, capture, ocean = formulas
    draws, releases = dict(chains.draws), pairs.releases["release"].to_list()
    draws["random_effect_sd"] = np.sqrt(draws["random_effect_variance"])
    effects = [name for name, part in formulas._asdict().items() if part]
    if set_effect:
        effects.append("set")
    terms = {
        "coefficient": survival.names,
        "capture_coefficient": capture.names if capture else [],
        "ocean_coefficient": ocean.names if ocean else [],
        "shock": [""],
        "random_effect_variance": effects,
        "random_effect_sd": effects,
        "survival": releases,
        "capture_rate": releases,
        "ocean_rate": pairs.references["pair"].to_list(),
    }
    return Posterior(draws, terms, chains.divergences)


def _fit(posterior: Posterior, pairs: Pairs, formulas: Formulas, seed: int) -> Fit:
    draws, set_of, random = posterior.pooled, pairs.counts.set_of, np.random.default_rng(seed)

    def probabilities(s: Floats, p: Floats, ocean: Floats) -> Floats:
        upstream = np.stack([s * p, s * (1 - p) * ocean[:, set_of]], axis=-1)
        downstream = np.stack([np.zeros_like(ocean), draws.get("shock", 1) * ocean], axis=-1)
        return np.concatenate([upstream, downstream], axis=1)

    def anew(effect: str, coefficients: str, rate: str) -> Floats:
        if (covariates := getattr(formulas, effect)) is None:
            return draws[rate]
        logits = random.normal(draws[coefficients] @ covariates.matrix.T, posterior.sd(effect))
        if effect == "survival":
            logits += random.normal(0, posterior.sd("set"), draws["ocean_rate"].shape)[:, set_of]
        return expit(logits)

    fitted = probabilities(draws["survival"], draws["capture_rate"], draws["ocean_rate"])
    repeated = probabilities(
        anew("survival", "coefficient", "survival"),
        anew("capture", "capture_coefficient", "capture_rate"),
        anew("ocean", "ocean_coefficient", "ocean_rate"),
    )
    return Fit(pairs, fitted, repeated)


def _warnings(
    posterior: Posterior, survival: Covariates, settings: HierarchicalSettings, priors: Priors
) -> list[str]:
    warnings = prior_warnings(posterior, settings, priors)
    if settings.ocean == BY_SET:
        warnings += posterior.against_limit("ocean_rate", priors, "ocean_rate_max")
    if settings.capture == BY_RELEASE:
        warnings += posterior.against_limit("capture_rate", priors, "capture_rate_max")
    if settings.shock and not survival.design.formula.terms:
        warnings.append(
            "The data can tell a shock from survival only where survival varies with covariates. "
            "With none in the formula, both estimates depend mostly on their priors."
        )
    if not settings.standardise and settings.priors.coefficient_variance is None:
        warnings.append(
            "The default prior of the coefficients is narrow and meant for standardised "
            "covariates. With standardise = false, set priors.coefficient_variance."
        )
    return warnings
