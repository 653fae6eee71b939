"""The result's tables, with their captions and headings."""

import polars as pl

from cwtkit import Column, Table
from cwtkit.toolkit import Variable, words

from .model import Model
from .rates import interacts
from .terms import column_of
from .wording import in_words

_LIMITS = ("lower", "upper")
_STEPS = {
    "selection": "Stepwise selection at a level of {alpha:g}: each term added or dropped.",
    "sequential": "Analysis of deviance, adding each term to those above it.",
    "drop_one": "Analysis of deviance, dropping one term at a time from the whole model. "
    "A term that is part of an interaction is not tested.",
}
_DEVIANCE = {
    "term": Column("Term"),
    "deviance": Column("Deviance", ",.1f"),
    "df_residual": Column("Residual df", ",d"),
    "dispersion": Column("Scale", ".2f"),
    "change": Column("Change in deviance", ",.1f"),
    "df": Column("Change in df", ",d"),
    "p_value": Column("P", ".2g"),
}


def survival(frame: pl.DataFrame, factor: Variable, model: Model) -> Table:
    caption = f"Survival relative to {in_words(factor.label)} {factor.levels[0]}."
    columns = {
        "level": Column(words(column_of(factor))),
        "estimate": Column("Relative survival", ".2f", _LIMITS),
    }
    if interacts(model, column_of(factor)):
        caption += (
            " The groups differ by more in some strata than in others, so each is predicted for "
            "the same mix of strata. The main effect compares them in the baseline stratum alone."
        )
        columns["main_effect"] = Column("Main effect", ".2f")
    if against := model.settings.against:
        columns["covariate"] = Column(words(against))
    return Table("relative_survival", frame, caption=caption, columns=columns)


def contributions(frame: pl.DataFrame, by_release: pl.DataFrame, by: str | None) -> list[Table]:
    columns = {
        **({"level": Column(words(by))} if by else {}),
        "releases": Column("Releases", ",d"),
        "tagged": Column("Tagged fish", ",.0f"),
        "observed": Column("Tags observed", ",.0f"),
        "estimate": Column("Contribution rate", ".3%", _LIMITS),
    }
    caption = (
        "Fitted contribution rates: the share of tagged fish recovered in the strata modelled, "
        "allowing for sampling. A group with fewer ages or strata in the data has a lower total."
    )
    by_release = by_release.rename({"level": "tag_code"}).drop("releases")
    of_each = "The fitted contribution rate of each release."
    return [
        Table("contribution_rates", frame, caption=caption, columns=columns),
        Table("release_rates", by_release, caption=of_each, section=None),
    ]


def deviance(name: str, steps: pl.DataFrame, alpha: float | None = None) -> Table:
    return Table(name, steps, caption=_STEPS[name].format(alpha=alpha), columns=_DEVIANCE)


def coefficients(frame: pl.DataFrame) -> Table:
    return Table("coefficients", frame, caption="Coefficients, on the log scale.", section=None)


def largest_residuals(fitted: pl.DataFrame, model: Model) -> Table:
    worst = fitted.sort(pl.col("pearson_residual").abs(), descending=True, maintain_order=True)
    shown = ["tag_code", "run_year", "age", *model.design.formula.columns]
    described = {
        name: Column(words(name), "d" if fitted.schema[name].is_integer() else None)
        for name in shown
        if fitted[name].count()
    }
    return Table(
        "largest_residuals",
        worst.head(10),
        caption="The counts that the model fits worst.",
        columns={
            **described,
            "observed": Column("Tags observed", ",.0f"),
            "fitted": Column("Fitted", ",.2f"),
            "pearson_residual": Column("Pearson residual", ".1f"),
        },
        section="diagnostics",
    )


def fitted(frame: pl.DataFrame) -> Table:
    return Table("fitted", frame, caption="Every count, with its fit and residuals.", section=None)
