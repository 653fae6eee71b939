"""Fit the absolute survival model, and name its draws."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from cwtkit import Data, Result
from cwtkit.toolkit import Floats

from ..covariates import Covariates, covariates_of, prediction_grid
from ..model import ReleaseSets
from ..selection import Pairs
from ..settings import BY_RELEASE
from . import absolute, report, sampler
from .checks import Fit
from .cross_validation import assign_folds, cross_validate, validated
from .posterior import Posterior
from .settings import HierarchicalSettings


def fit(pairs: Pairs, data: Data, settings: HierarchicalSettings) -> Result:
    survival, capture = covariates_of(pairs, settings)
    grid = prediction_grid(survival, settings)
    folds = assign_folds(pairs, survival, capture, settings)
    intercept = capture is not None and capture.design.formula.intercept
    model = absolute.AbsoluteModel(settings.shock, intercept, settings.priors)

    def sample(counts: ReleaseSets, progress: Callable[[str], None]) -> Posterior:
        study = absolute.study(counts, survival.matrix, capture.matrix if capture else None)
        chains = sampler.sample(
            model, study, settings.sampling, settings.seed, progress, data.cache
        )
        progress("summarising the draws")
        return _posterior(chains, pairs, survival, capture)

    posterior = sample(pairs.counts.rounded(), data.progress)
    description = f"logit survival ~ {survival.design.formula}; "
    description += f"logit capture ~ {capture.design.formula}" if capture else "capture by release"
    if settings.shock:
        description += "; shock"
    result = report.findings(
        posterior,
        pairs,
        (survival, capture),
        grid,
        settings,
        warnings=_warnings(posterior, survival, settings),
        method="Survival from release to the trawl was fitted with the Bayesian hierarchical model "
        f"of Newman (2003): {description}. The releases of a set are assumed to share an ocean "
        "recovery rate.",
    )
    if folds is not None and capture is not None:
        fits = cross_validate(
            pairs, survival, capture, folds, sample, data.progress, shock=settings.shock
        )
        result = validated(result, *fits)
    fitted = _fit(posterior, pairs, survival, capture, settings.seed)
    return report.checked(result, posterior, fitted, description, data, settings)


def _posterior(
    chains: sampler.Chains, pairs: Pairs, survival: Covariates, capture: Covariates | None
) -> Posterior:
    draws, releases = dict(chains.draws), pairs.releases["release"].to_list()
    draws["random_effect_sd"] = np.sqrt(draws["random_effect_variance"])
    effects = ["survival", "capture"] if capture else ["survival"]
    terms = {
        "coefficient": survival.names,
        "capture_coefficient": capture.names if capture else [],
        "shock": [""],
        "random_effect_variance": effects,
        "random_effect_sd": effects,
        "survival": releases,
        "capture_rate": releases,
        "ocean_rate": pairs.references["pair"].to_list(),
    }
    return Posterior(draws, terms, chains.divergences)


def _fit(
    posterior: Posterior, pairs: Pairs, survival: Covariates, capture: Covariates | None, seed: int
) -> Fit:
    draws = posterior.pooled
    random, ocean = np.random.default_rng(seed), draws["ocean_rate"]

    def probabilities(s: Floats, p: Floats) -> Floats:
        upstream = np.stack([s * p, s * (1 - p) * ocean[:, pairs.counts.set_of]], axis=-1)
        downstream = np.stack([np.zeros_like(ocean), draws.get("shock", 1) * ocean], axis=-1)
        return np.concatenate([upstream, downstream], axis=1)

    def anew(coefficients: str, covariates: Covariates, effect: int) -> Floats:
        sd = draws["random_effect_sd"][:, [effect]]
        return expit(random.normal(draws[coefficients] @ covariates.matrix.T, sd))

    repeated = probabilities(
        anew("coefficient", survival, 0),
        anew("capture_coefficient", capture, 1) if capture else draws["capture_rate"],
    )
    return Fit(pairs, probabilities(draws["survival"], draws["capture_rate"]), repeated)


def _warnings(
    posterior: Posterior, survival: Covariates, settings: HierarchicalSettings
) -> list[str]:
    priors = settings.priors
    warnings = posterior.against_limit("ocean_rate", priors, "ocean_rate_max")
    if settings.capture == BY_RELEASE:
        warnings += posterior.against_limit("capture_rate", priors, "capture_rate_max")
    if settings.shock and not survival.design.formula.terms:
        warnings.append(
            "The data can tell a shock from survival only where survival varies with covariates. "
            "With none in the formula, both estimates depend mostly on their priors."
        )
    if not settings.standardise and priors.coefficient_variance is None:
        warnings.append(
            "The default prior of the coefficients is narrow and meant for standardised "
            "covariates. With standardise = false, set priors.coefficient_variance."
        )
    return warnings
