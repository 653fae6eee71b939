"""The result's tables, with their captions and headings."""

from __future__ import annotations

import polars as pl

from cwtkit import Column, Table
from cwtkit.toolkit import Variable

from .model import Model
from .rates import interacts
from .settings import Stepwise
from .wording import heading, in_words

_LIMITS = ("lower", "upper")
_DEVIANCE = {
    "term": Column("Term"),
    "deviance": Column("Deviance", ",.1f"),
    "df_residual": Column("Residual df", ",d"),
    "dispersion": Column("Scale", ".2f"),
    "change": Column("Change in deviance", ",.1f"),
    "df": Column("Change in df", ",d"),
    "p_value": Column("P", ".2g"),
}


def survival(
    frame: pl.DataFrame | None, factor: Variable | None, model: Model, against: str | None
) -> list[Table]:
    if frame is None or factor is None:
        return []
    caption = f"Survival relative to {in_words(factor.label)} {factor.levels[0]}."
    columns = {
        "level": Column(heading(factor.label)),
        "estimate": Column("Relative survival", ".2f", _LIMITS),
    }
    if interacts(model, factor.label.strip("`")):
        caption += (
            " The groups differ by more in some strata than in others, so each is predicted for "
            "the same mix of strata. The main effect compares them in the baseline stratum alone."
        )
        columns["main_effect"] = Column("Main effect", ".2f")
    if against:
        columns["covariate"] = Column(heading(against))
    return [Table("relative_survival", frame, caption=caption, columns=columns)]


def contributions(frame: pl.DataFrame, by_release: pl.DataFrame, by: str | None) -> list[Table]:
    columns = {
        **({"level": Column(heading(by))} if by else {}),
        "releases": Column("Releases", ",d"),
        "tagged": Column("Tagged fish", ",.0f"),
        "observed": Column("Tags observed", ",.0f"),
        "estimate": Column("Contribution rate", ".3%", _LIMITS),
    }
    caption = (
        "Fitted contribution rates: the share of tagged fish recovered in the strata modelled, "
        "allowing for sampling. A group with fewer ages or strata in the data has a lower total."
    )
    return [
        Table("contribution_rates", frame, caption=caption, columns=columns),
        Table(
            "release_rates",
            by_release.rename({"level": "tag_code"}).drop("releases"),
            caption="The fitted contribution rate of each release.",
            section=None,
        ),
    ]


def selection(steps: pl.DataFrame, rule: Stepwise) -> Table:
    caption = f"Stepwise selection at a level of {rule.alpha:g}: each term added or dropped."
    return Table("selection", steps, caption=caption, columns=_DEVIANCE)


def deviance(sequential: pl.DataFrame, drop_one: pl.DataFrame) -> list[Table]:
    return [
        Table(
            "sequential",
            sequential,
            caption="Analysis of deviance, adding each term to those above it.",
            columns=_DEVIANCE,
        ),
        Table(
            "drop_one",
            drop_one,
            caption="Analysis of deviance, dropping one term at a time from the whole model. "
            "A term that is part of an interaction is not tested.",
            columns=_DEVIANCE,
        ),
    ]


def coefficients(frame: pl.DataFrame) -> Table:
    return Table("coefficients", frame, caption="Coefficients, on the log scale.", section=None)


def residuals(fitted: pl.DataFrame, model: Model) -> list[Table]:
    worst = fitted.sort(pl.col("pearson_residual").abs(), descending=True, maintain_order=True)
    shown = ["tag_code", "run_year", "age", *model.design.formula.columns]
    described = {
        name: Column(heading(name), "d" if fitted.schema[name].is_integer() else None)
        for name in shown
        if fitted[name].count()
    }
    return [
        Table(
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
        ),
        Table("fitted", fitted, caption="Every count, with its fit and residuals.", section=None),
    ]
