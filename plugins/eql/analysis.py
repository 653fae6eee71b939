"""An `eql` analysis from the views to the result."""

from cwtkit import Data, Result
from cwtkit.toolkit import caveats

from .diagnostics import (
    blocks,
    exploring,
    extremes,
    patterns,
    raw,
    residuals,
    selection,
    sensitivity,
)
from .findings import Findings
from .fitting import averaging, checks, ridge
from .fitting.leave_one_out import leave_one_out
from .inputs.covariates import Covariates, model_of
from .inputs.flagging import release_flags
from .inputs.formula import check_site_groups, chosen_formula, complete_rows
from .inputs.rows import release_groups, stacked_rows, with_known_factors
from .inputs.strategies import comparisons_of
from .output import coefficients
from .output.scenarios import add_scenarios
from .settings import EqlSettings
from .uncertainty.intervals import Intervals, add_intervals


def analyse(data: Data, settings: EqlSettings) -> Result:
    findings = Findings()
    groups = release_groups(data, settings)
    formula = chosen_formula(groups, settings)
    check_site_groups(data, settings)
    rows = stacked_rows(data, settings, groups, findings)
    rows = complete_rows(rows, groups, formula, settings, findings)
    rows = with_known_factors(rows, findings)
    checks.check_counts(rows, findings)
    covariates = Covariates(rows, groups, formula, settings, findings)
    releases = release_flags(data, covariates, findings)
    comparisons = comparisons_of(covariates, findings)

    model = model_of(covariates)
    checks.check_size(model, covariates)
    checks.check_aliasing(model, covariates, findings)

    fit, path, scores = ridge.choose(model, covariates, data.progress, findings)
    checks.check_fit(fit, covariates, findings)

    intervals = Intervals(fit, covariates)
    coefficients.add_coefficients(intervals, covariates, findings)
    add_scenarios(comparisons, intervals, covariates, findings)
    add_intervals(intervals, findings)
    # What the alternatives to a ridge hold fixed.
    dispersions = intervals.plain.fit.dispersions
    if settings.diagnostics:
        exploring.add_exploration(covariates, findings)
    refits = leave_one_out(fit) if settings.diagnostics and fit.converged else None
    residuals.add_residuals(fit, refits, covariates, findings)
    ridge.add_ridge(path, scores, fit, covariates, findings)
    if refits is not None:
        data.progress("checking the fit")
        residuals.add_collinearity(covariates, findings)
        extremes.add_best_and_worst(fit, covariates, findings)
        blocks.add_blocks(fit, covariates, findings)
        sensitivity.add_sensitivity(fit, refits, path, covariates, findings)
        raw.add_raw_ratios(fit, covariates, findings)
        patterns.add_patterns(data, covariates, findings)
        selection.add_selection(model, dispersions, covariates, findings)
    if settings.averaging:
        data.progress("averaging over models")
        average = averaging.average(model, dispersions, covariates, settings.averaging)
        averaging.add_average(average, comparisons, covariates, findings)
    result = findings.result(coefficients.method(fit, covariates), fit.converged)
    own = caveats.flags_by(releases, "release_group")
    return caveats.stamped(result, releases, {"residuals": own, "releases": own})
