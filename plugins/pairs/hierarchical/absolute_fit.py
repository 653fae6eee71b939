"""Fit the absolute survival model, and say what it found."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from cwtkit import Column, Data, Result

from .. import report as pair_report
from ..covariates import Covariates, covariates_of, prediction_grid, scale_tables
from ..release_sets import Floats, ReleaseSets
from ..report import SURVIVAL
from ..selection import Pairs, select_pairs
from ..settings import BY_RELEASE
from . import absolute, report, sampler
from .checks import Fit
from .cross_validation import assign_folds, cross_validate
from .mcmc import pooled
from .posterior import Posterior, Quantity
from .settings import HierarchicalSettings

_PARTS = pair_report.PARTS | {"random_effect_variance": "random effect variance"}


def fit(data: Data, settings: HierarchicalSettings) -> Result:
    pairs = select_pairs(data, settings, absolute=True)
    survival, capture = covariates_of(pairs, settings)
    counts = pairs.counts.rounded()
    intercept = capture is not None and capture.design.formula.intercept
    model = absolute.AbsoluteModel(settings.shock, intercept, settings.priors)
    sampler.keep_compiled(data.cache / "jax")

    def sample(counts: ReleaseSets, progress: Callable[[str], None]) -> Posterior:
        study = absolute.study(counts, survival.matrix, capture.matrix if capture else None)
        chains = sampler.sample(model, study, settings.sampling, settings.seed, progress)
        progress("summarising the draws")
        return _posterior(chains, pairs, survival, capture)

    folds = assign_folds(pairs, survival, capture, settings)
    posterior = sample(counts, data.progress)
    description = (
        f"logit survival ~ {survival.design.formula}; "
        + (f"logit capture ~ {capture.design.formula}" if capture else "capture by release")
        + "; shock" * settings.shock
    )
    result = _findings(posterior, pairs, survival, description, settings)
    result = replace(result, tables=[*result.tables, *scale_tables(survival, capture)])
    if folds is not None and capture is not None:
        validation = cross_validate(
            pairs, survival, capture, folds, sample, data.progress, shock=settings.shock
        )
        result = validation.added_to(result)
    fitted = _fit(posterior, pairs, survival, capture, settings.seed)
    return report.finish(result, posterior, fitted, description, data, settings)


def _posterior(
    chains: sampler.Chains, pairs: Pairs, survival: Covariates, capture: Covariates | None
) -> Posterior:
    draws, releases = chains.draws, pairs.releases["release"].to_list()
    effects = ["survival", "capture"] if capture else ["survival"]
    quantities = [Quantity("coefficient", survival.names, draws["coefficient"])]
    if capture:
        quantities.append(
            Quantity("capture_coefficient", capture.names, draws["capture_coefficient"])
        )
    if "shock" in draws:
        quantities.append(Quantity("shock", [""], draws["shock"][..., None]))
    quantities += [
        Quantity("random_effect_variance", effects, draws["variance"]),
        Quantity("random_effect_sd", effects, np.sqrt(draws["variance"])),
        Quantity("survival", releases, draws["survival"]),
        Quantity("capture_rate", releases, draws["capture_rate"]),
        Quantity("ocean_rate", pairs.references["pair"].to_list(), draws["ocean_rate"]),
    ]
    return Posterior(quantities, chains.divergences)


def _fit(
    posterior: Posterior, pairs: Pairs, survival: Covariates, capture: Covariates | None, seed: int
) -> Fit:
    draws = {quantity.name: pooled(quantity.draws) for quantity in posterior.quantities}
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


def _findings(
    posterior: Posterior,
    pairs: Pairs,
    survival: Covariates,
    description: str,
    settings: HierarchicalSettings,
) -> Result:
    shock = next((float(q.draws.mean()) for q in posterior.among("shock")), 1)
    frame = pair_report.by_release(pairs, posterior["survival"].summary).with_columns(
        observed=pairs.counts.absolute_survival(shock),
        capture_rate=posterior["capture_rate"].summary["estimate"],
    )
    parts = [(_PARTS[quantity.name], quantity) for quantity in posterior.among(*_PARTS)]
    tables = [report.parameter_table(parts, "Random effects are on the logit scale.")]
    charts = [
        pair_report.release_chart(
            "survival",
            frame,
            SURVIVAL,
            "Posterior mean survival with 95% credible intervals. A cross is the survival that a "
            "release's own recoveries imply, which chance can put above 1.",
        )
    ]
    if grid := prediction_grid(survival, settings):
        predicted = report.predictions(grid, posterior, expit, settings.seed)
        points = "each release's posterior mean"
        more, drawn = pair_report.curve(grid, predicted, frame["estimate"], SURVIVAL, points)
        tables, charts = tables + more, charts + drawn
    caption = "Posterior mean survival of each upstream release, with its 95% credible interval."
    rate = Column("Capture rate", ".3%")
    tables.append(
        pair_report.release_table("survival", frame, SURVIVAL, caption, capture_rate=rate)
    )
    charts.append(report.densities(posterior.among("coefficient", "shock", "random_effect_sd")))

    typical = report.typical("typical_survival", posterior, survival, expit)
    headline = pair_report.typical_sentence(pairs, typical, SURVIVAL)
    headline += pair_report.effect_sentences(posterior["coefficient"].summary, "Survival")
    return Result(
        typical,
        tables=tables,
        charts=charts,
        warnings=_warnings(posterior, survival, settings),
        headline=headline,
        summary=headline,
        method="Survival from release to the trawl was fitted with the Bayesian hierarchical model "
        f"of Newman (2003): {description}. The releases of a set are assumed to share an ocean "
        "recovery rate.",
    )


def _warnings(
    posterior: Posterior, survival: Covariates, settings: HierarchicalSettings
) -> list[str]:
    priors = settings.priors
    warnings = report.against_limit(
        posterior["ocean_rate"], priors.ocean_rate_max, "ocean_rate_max"
    )
    if settings.capture == BY_RELEASE:
        rates = posterior["capture_rate"]
        warnings += report.against_limit(rates, priors.capture_rate_max, "capture_rate_max")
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
