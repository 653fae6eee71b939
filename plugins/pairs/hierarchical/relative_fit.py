"""Fit the relative survival model, and name its draws."""

from itertools import combinations

import numpy as np
from scipy.special import expit

from cwtkit import CwtkitError, Data, Result
from cwtkit.toolkit import Floats, listed

from ..covariates import Covariates, Formulas, covariates_of, prediction_grid
from ..selection import Pairs
from . import report, sampler
from .checks import Fit
from .comparison import with_inclusion
from .posterior import Posterior
from .relative import RelativeModel
from .settings import HierarchicalSettings, Priors
from .variances import prior_warnings

_FEW_PAIRS = 5


def fit(pairs: Pairs, data: Data, settings: HierarchicalSettings) -> Result:
    if pairs.references.height == 1 and settings.prior_family:
        raise CwtkitError(
            f"pair {pairs.references['pair'].item()} is the only one, so the variation among pairs "
            'cannot be estimated. Add pairs, or set random_effects = "none".'
        )
    covariates = covariates_of(pairs, settings).survival
    grid = prediction_grid(covariates, settings)
    counts = pairs.counts.rounded()
    model = RelativeModel.of(settings, counts)
    study = model.study(counts, covariates.matrix)
    chains = sampler.sample(
        model, study, settings.sampling, settings.seed, data.progress, data.cache
    )
    data.progress("summarising the draws")
    posterior = _posterior(chains, pairs, covariates)

    description = _describe(covariates, settings)
    if model.set_effect:
        description += "; an effect for each set"
    result = report.findings(
        posterior,
        pairs,
        Formulas(covariates),
        grid,
        settings,
        warnings=_warnings(posterior, pairs, settings, model.priors),
        method="Relative survival was fitted with the Bayesian hierarchical model of Newman and "
        f"Brandes (2010): {description}. The members of a pair are assumed to be equally likely "
        "to be recovered once they have passed the reach studied.",
    )
    result = with_inclusion(
        result, covariates, counts.set_of, posterior.pooled, model.coefficient_variance
    )
    fitted = _fit(posterior, pairs, covariates, settings)
    return report.checked(result, posterior, fitted, description, data, settings)


def _fit(
    posterior: Posterior, pairs: Pairs, covariates: Covariates, settings: HierarchicalSettings
) -> Fit:
    draws, set_of = posterior.pooled, pairs.counts.set_of

    def probabilities(ratio: Floats, rates: Floats) -> Floats:
        return np.concatenate([ratio[..., None] * rates[:, set_of], rates], axis=1)

    fitted = repeated = probabilities(draws["ratio"], draws["rate"])
    if "loadings" in draws:
        random, loadings = np.random.default_rng(settings.seed), draws["loadings"]
        shared = random.standard_normal(draws["rate"].shape) @ loadings[..., :-1].mT
        own = random.standard_normal(draws["ratio"].shape) * loadings[:, -1:, -1]
        own += random.normal(0, posterior.sd("set"), shared.shape[:2])[:, set_of]
        effect = draws["coefficient"] @ covariates.matrix.T + shared[:, set_of, -1] + own
        odds = np.exp(draws["rate_mean"][:, None] + shared[..., :-1])
        together = settings.random_effects == "multivariate_normal"
        rates = odds / (1 + (odds.sum(axis=-1, keepdims=True) if together else odds))
        repeated = probabilities((expit if settings.link == "logit" else np.exp)(effect), rates)
    return Fit(pairs, fitted, repeated, draws.get("negative_binomial_k"))


def _posterior(chains: sampler.Chains, pairs: Pairs, covariates: Covariates) -> Posterior:
    draws, effects = dict(chains.draws), ["ratio", *pairs.stages]
    terms = {
        "coefficient": covariates.names,
        "rate_mean": list(pairs.stages),
        "random_effect_sd": effects,
        "random_effect_correlation": [":".join(two) for two in combinations(effects, 2)],
        "negative_binomial_k": list(pairs.stages),
        "ratio": pairs.releases["release"].to_list(),
    }
    for position, stage in enumerate(pairs.stages):
        draws[f"{stage}_rate"] = draws["rate"][..., position]
        terms[f"{stage}_rate"] = pairs.references["pair"].to_list()
    if "loadings" in draws:
        loadings = np.roll(draws["loadings"], 1, axis=-2)  # the model has the ratio last
        sds = draws["random_effect_sd"] = np.linalg.norm(loadings, axis=-1)
        if np.tril(draws["loadings"], -1).any():
            unit = loadings / sds[..., None]
            first, second = np.triu_indices(len(effects), 1)
            draws["random_effect_correlation"] = (unit @ unit.mT)[..., first, second]
    if "set_sd" in draws:
        draws["random_effect_sd"] = np.concatenate([sds, draws["set_sd"]], axis=-1)
        terms["random_effect_sd"] = [*effects, "set"]
    return Posterior(draws, terms, chains.divergences)


def _describe(covariates: Covariates, settings: HierarchicalSettings) -> str:
    effects = {
        None: "no random effects",
        "half_normal": "independent effects, half-normal prior",
        "uniform": "independent effects, uniform prior",
        "inverse_gamma": "independent effects, inverse gamma prior",
        "inverse_wishart": "multivariate normal effects, inverse Wishart prior",
    }[settings.prior_family]
    likelihood = (settings.likelihood or "multinomial").replace("_", " ")
    if settings.counts_tags:
        likelihood = "multinomial in tags"
    return f"{settings.link} ratio ~ {covariates.design.formula}; {likelihood}; {effects}"


def _warnings(
    posterior: Posterior, pairs: Pairs, settings: HierarchicalSettings, priors: Priors
) -> list[str]:
    warnings = prior_warnings(posterior, settings, priors)
    above_one = pairs.releases["release"].filter(pairs.counts.ratios() > 1)
    if settings.link == "logit" and len(above_one):
        warnings.append(
            f"The logit link keeps every ratio below 1, but the recoveries of {listed(above_one)} "
            'put it above. Use link = "log" if they could have outlived their references.'
        )
    if settings.prior_family is None:
        warnings.append(
            "Without random effects the model takes all pairs to be alike. Where they differ, its "
            "intervals are much too narrow: see the Bayesian P-values."
        )
    elif pairs.references.height < _FEW_PAIRS:
        warnings.append(
            f"With only {pairs.describe()}, the variation among pairs and every interval that "
            "includes it depend mostly on the prior."
        )
    if settings.prior_family == "uniform":
        warnings += posterior.against_limit("random_effect_sd", priors, "sd_max")
    return warnings
