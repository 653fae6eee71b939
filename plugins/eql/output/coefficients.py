"""The coefficients on both scales, and what they mean in words."""

import numpy as np
import polars as pl

from cwtkit import Column
from cwtkit.toolkit import Floats, counted

from .. import charts
from ..findings import Findings
from ..inputs.covariates import Covariates
from ..model import Fit
from ..uncertainty.intervals import Intervals
from .wording import interval, without_ridge

MOST_SENTENCES = 3


def to_original_scale(means: Floats, sds: Floats) -> Floats:
    """The matrix that takes standardised coefficients to the original scale (1997, B.3)."""
    change = np.diag(1 / sds)
    change[0] -= means / sds
    return change


def add_coefficients(intervals: Intervals, covariates: Covariates, findings: Findings) -> None:
    fit, terms = intervals.fit, pl.DataFrame({"term": covariates.names})
    units, change = np.eye(terms.height), to_original_scale(covariates.means, covariates.sds)
    standardised = terms.with_columns(**intervals.linear(units)).fill_nan(None)
    original = terms.with_columns(**intervals.linear(change)).fill_nan(None)
    plain = terms.with_columns(**intervals.unpenalised(units)).fill_nan(None)
    findings.estimate_each("coefficient", standardised)
    findings.estimate_each("coefficient_original", original)
    findings.estimate_each("unpenalised_coefficient", plain)
    pairs = terms.join(terms.rename({"term": "other"}), how="cross", maintain_order="left_right")
    findings.store("covariance", pairs.with_columns(covariance=fit.covariance.ravel()))
    for name, dispersion in zip(covariates.dispersion_names, fit.dispersions, strict=True):
        findings.estimate("dispersion", dispersion, name)
    findings.estimate("ridge", fit.ridge)
    findings.estimate("df_residual", fit.df_residual)

    step = pl.Series(np.where(covariates.is_indicator, 1, covariates.sds))
    table = standardised.with_columns(
        original=original["estimate"],
        original_se=original["se"],
        mean=covariates.means,
        sd=covariates.sds,
        step=step,
        ratio=(original["estimate"] * step).exp(),
        ratio_lower=(original["lower"] * step).exp(),
        ratio_upper=(original["upper"] * step).exp(),
        ratio_unpenalised=(plain["estimate"] / pl.Series(covariates.sds) * step).exp(),
    )
    columns = {
        "term": Column("Term"),
        "estimate": Column("Standardised coefficient", ".3f"),
        "se": Column("SE", ".3f"),
        "original": Column("Original scale", ".3g"),
    }
    if covariates.of_formula.any():
        effects = table.filter(pl.Series(covariates.of_formula))
        findings.table(
            "effects",
            effects,
            "The effect of each covariate. The ratio is the change in recoveries for "
            "one step: a standard deviation, or for an indicator from 0 to 1. It is a ratio of "
            "survival, except for a term confined to one recovery type."
            + "".join(
                f" The baseline of {factor.label} is {factor.levels[0]}."
                for factor in covariates.design.variables.values()
                if factor.levels
            ),
            **columns,
            step=Column("Step", ",.4g"),
            ratio=Column("Ratio", ".2f", ("ratio_lower", "ratio_upper")),
            **({"ratio_unpenalised": Column("Without the ridge", ".2f")} if fit.ridge else {}),
        )
        findings.charts.append(charts.coefficients(effects))
    findings.diagnostic(
        "coefficients",
        table.drop("step", "^ratio.*$"),
        "Every coefficient, with the mean and standard deviation of its column.",
        **columns,
        original_se=Column("SE, original scale", ".3g"),
        mean=Column("Mean", ",.4g"),
        sd=Column("SD", ",.4g"),
    )
    _add_sentences(table, fit, covariates, findings)


def method(fit: Fit, covariates: Covariates) -> str:
    settings = covariates.settings
    terms = " + ".join(":".join(term) for term in covariates.terms) or "no covariates"
    years = ", with an effect of each year on ocean recoveries" if len(covariates.years) else ""
    spread = "a dispersion for each" if len(fit.dispersions) > 1 else "one dispersion"
    values = " and ".join(f"{value:,.4g}" for value in fit.dispersions)
    chosen = ""
    if settings.ridge == "cross_validation":
        chosen = ", chosen by leave-one-out cross-validation"
    return (
        f"The {' and '.join(covariates.kinds)} recoveries of each release group were fitted by "
        f"extended quasi-likelihood with a log link and {spread}, estimated at {values} "
        f"(Newman and Rice 1997, 2002; the {settings.convention} convention). "
        f"The model was {terms}{years}. Covariates "
        f"were standardised, and the ridge parameter was {fit.ridge:g}{chosen}. "
        + _method_of_intervals(fit, covariates)
    )


def _method_of_intervals(fit: Fit, covariates: Covariates) -> str:
    if covariates.settings.intervals == "paper":
        ridge = ", and allow for neither the ridge's bias nor its choice" if fit.ridge else ""
        return (
            f"Intervals use Student's t on {fit.df_residual} degrees of freedom. They take the "
            f"rows as independent{ridge}."
        )
    ridge = " They are those of the fit without a ridge, stretched to include its estimates."
    return (
        "Intervals allow for random effects of release and year, or use errors clustered by year "
        "where those are larger, with Student's t on Satterthwaite's degrees of freedom."
        + (ridge if fit.ridge else "")
    )


def _add_sentences(
    table: pl.DataFrame, fit: Fit, covariates: Covariates, findings: Findings
) -> None:
    findings.sentences.append(
        f"The {' and '.join(covariates.kinds)} recoveries of "
        f"{counted(int(covariates.releases.sum()), 'release group')} show how survival differs "
        "between releases, not how high it is."
    )
    clear = (
        table.with_columns(indicator=covariates.is_indicator)
        .filter(pl.Series(covariates.of_survival) & (pl.col("lower") * pl.col("upper") > 0))
        .sort((pl.col("estimate") / pl.col("se")).abs(), descending=True)
    )
    baselines = {
        f"{variable.label}[{level}]": (variable.label, level, variable.levels[0])
        for variable in covariates.design.variables.values()
        for level in variable.levels
    }
    sentences: list[str] = []
    for row in clear.head(MOST_SENTENCES).iter_rows(named=True):
        ratio = (
            f"{row['ratio']:.2f} times as high ({interval(row['ratio_lower'], row['ratio_upper'])})"
        )
        if row["term"] in baselines:
            factor, level, baseline = baselines[row["term"]]
            change = f"with {factor.replace('_', ' ')} {level} as with {baseline}"
        elif row["indicator"]:
            change = f"where {row['term']} is 1 as where it is 0"
        else:
            step = format(row["step"], ",.0f" if row["step"] > 100 else ".3g")
            change = f"for each rise of {step} in {row['term']}"
        opening = "It" if sentences else "Other things being equal, survival"
        plain = without_ridge(row["ratio"], row["ratio_unpenalised"])
        sentences.append(f"{opening} was {ratio} {change}{plain}.")
    if sentences:
        shrunk = ", shrunk toward no effect by the ridge" if fit.ridge else ""
        sentences.append(f"The estimates are associations in past releases{shrunk}.")
    elif covariates.of_survival.any():
        sentences.append("No covariate has a clear effect on survival.")
    findings.headline = sentences[0] if sentences else ""
    findings.sentences += sentences
