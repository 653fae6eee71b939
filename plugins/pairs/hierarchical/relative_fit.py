"""Fit the relative survival model, and say what it found."""

from itertools import combinations

import numpy as np
import polars as pl
from scipy.special import expit

from cwtkit import CwtkitError, Data, Result
from cwtkit.toolkit import listed

from .. import report as pair_report
from ..covariates import Covariates, covariates_of, prediction_grid, scale_tables
from ..release_sets import Floats
from ..report import RATIO, estimates
from ..selection import Pairs, select_pairs
from . import report, sampler
from .checks import Fit
from .comparison import inclusion, inclusion_table
from .mcmc import pooled
from .posterior import Posterior, Quantity
from .relative import RelativeModel
from .settings import HierarchicalSettings

_FEW_PAIRS = 5
_PARTS = {
    "coefficient": "{link} ratio",
    "rate_mean": "logit of the reference's recovery rate",
    "random_effect_sd": "random effect SD",
    "random_effect_correlation": "random effect correlation",
    "negative_binomial_k": "negative binomial k",
}


def fit(data: Data, settings: HierarchicalSettings) -> Result:
    pairs = select_pairs(data, settings, absolute=False)
    if pairs.references.height == 1 and settings.prior_family:
        raise CwtkitError(
            f"pair {pairs.references['pair'].item()} is the only one, so the variation among pairs "
            'cannot be estimated. Add pairs, or set random_effects = "none".'
        )
    covariates, _ = covariates_of(pairs, settings)
    grid = prediction_grid(covariates, settings)
    counts, logit = pairs.counts.rounded(), settings.link == "logit"
    model = RelativeModel(
        settings.likelihood == "negative_binomial", logit, settings.prior_family, settings.priors
    )
    sampler.keep_compiled(data.cache / "jax")
    study = model.study(counts, covariates.matrix)
    chains = sampler.sample(model, study, settings.sampling, settings.seed, data.progress)
    data.progress("summarising the draws")
    posterior = _posterior(chains, pairs, covariates)

    inverse_link = expit if logit else np.exp
    typical = report.typical("typical_ratio", posterior, covariates, inverse_link)
    frame = pair_report.by_release(pairs, posterior["ratio"].summary)
    frame = frame.with_columns(observed=counts.ratios())
    parts = [(_PARTS[q.name].format(link=settings.link), q) for q in posterior.among(*_PARTS)]
    tables = [report.parameter_table(parts, "Random effects are on the log or logit scale.")]
    charts = [
        pair_report.release_chart(
            "ratios",
            frame,
            RATIO,
            "Posterior mean survival ratios with 95% credible intervals. A cross is the ratio of "
            "the pair's own recovery fractions. Dashed: equal survival.",
        )
    ]
    if grid:
        predicted = report.predictions(grid, posterior, inverse_link, settings.seed)
        points = "each release's posterior mean"
        more, drawn = pair_report.curve(grid, predicted, frame["estimate"], RATIO, points)
        tables, charts = tables + more, charts + drawn
    belongs = inclusion(covariates, chains.draws, model.coefficient_variance)
    as_fitted = belongs.unique("term", keep="last", maintain_order=True)
    tables += [inclusion_table(belongs)] * (not belongs.is_empty())
    caption = "Posterior mean survival ratios, with 95% credible intervals."
    tables.append(pair_report.release_table("ratios", frame, RATIO, caption))

    headline = pair_report.typical_sentence(pairs, typical, RATIO)
    headline += pair_report.effect_sentences(posterior["coefficient"].summary, "The ratio")
    description = _describe(covariates, settings)
    result = Result(
        pl.concat(
            [
                typical,
                estimates("inclusion_probability", as_fitted["term"], as_fitted["probability"]),
            ]
        ),
        tables=[*tables, *scale_tables(covariates)],
        charts=[*charts, report.densities(posterior.among("coefficient", "random_effect_sd"))],
        warnings=_warnings(posterior, pairs, settings),
        headline=headline,
        summary=headline,
        method="Relative survival was fitted with the Bayesian hierarchical model of Newman and "
        f"Brandes (2010): {description}. The members of a pair are assumed to be equally likely "
        "to be recovered once they have passed the reach studied.",
    )
    fitted = _fit(chains, pairs, covariates, settings)
    return report.finish(result, posterior, fitted, description, data, settings)


def _fit(
    chains: sampler.Chains, pairs: Pairs, covariates: Covariates, settings: HierarchicalSettings
) -> Fit:
    draws, set_of = {name: pooled(x) for name, x in chains.draws.items()}, pairs.counts.set_of

    def probabilities(ratio: Floats, rates: Floats) -> Floats:
        return np.concatenate([ratio[..., None] * rates[:, set_of], rates], axis=1)

    fitted = repeated = probabilities(draws["ratio"], draws["rate"])
    if "loadings" in draws:
        random, loadings = np.random.default_rng(settings.seed), draws["loadings"]
        shared = random.standard_normal(draws["rate"].shape) @ loadings[..., :-1].mT
        own = random.standard_normal(draws["ratio"].shape) * loadings[:, -1:, -1]
        effect = draws["coefficient"] @ covariates.matrix.T + shared[:, set_of, -1] + own
        odds = np.exp(draws["rate_mean"][:, None] + shared[..., :-1])
        together = settings.random_effects == "multivariate_normal"
        rates = odds / (1 + (odds.sum(axis=-1, keepdims=True) if together else odds))
        repeated = probabilities((expit if settings.link == "logit" else np.exp)(effect), rates)
    return Fit(pairs, fitted, repeated, draws.get("k"))


def _posterior(chains: sampler.Chains, pairs: Pairs, covariates: Covariates) -> Posterior:
    draws, stages = chains.draws, pairs.stages
    quantities = [
        Quantity("coefficient", covariates.names, draws["coefficient"]),
        Quantity("rate_mean", stages, draws["rate_mean"]),
    ]
    if "loadings" in draws:
        effects, loadings = ["ratio", *stages], np.roll(draws["loadings"], 1, axis=-2)
        sds = np.linalg.norm(loadings, axis=-1)
        quantities.append(Quantity("random_effect_sd", effects, sds))
        if np.tril(draws["loadings"], -1).any():
            unit = loadings / sds[..., None]
            first, second = np.triu_indices(len(effects), 1)
            names = [":".join(two) for two in combinations(effects, 2)]
            correlations = (unit @ unit.mT)[..., first, second]
            quantities.append(Quantity("random_effect_correlation", names, correlations))
    if "k" in draws:
        quantities.append(Quantity("negative_binomial_k", stages, draws["k"]))
    quantities.append(Quantity("ratio", pairs.releases["release"].to_list(), draws["ratio"]))
    quantities += [
        Quantity(f"{stage}_rate", pairs.references["pair"].to_list(), draws["rate"][..., position])
        for position, stage in enumerate(stages)
    ]
    return Posterior(quantities, chains.divergences)


def _describe(covariates: Covariates, settings: HierarchicalSettings) -> str:
    effects = {
        None: "no random effects",
        "uniform": "independent effects, uniform prior",
        "inverse_gamma": "independent effects, inverse gamma prior",
        "inverse_wishart": "multivariate normal effects, inverse Wishart prior",
    }[settings.prior_family]
    likelihood = settings.likelihood.replace("_", " ")
    return f"{settings.link} ratio ~ {covariates.design.formula}; {likelihood}; {effects}"


def _warnings(posterior: Posterior, pairs: Pairs, settings: HierarchicalSettings) -> list[str]:
    warnings = []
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
        sds = posterior["random_effect_sd"]
        warnings += report.against_limit(sds, settings.priors.sd_max, "sd_max")
    return warnings
