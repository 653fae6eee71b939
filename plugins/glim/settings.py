"""The settings of a `glim` analysis."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from cwtkit import Settings
from cwtkit.toolkit import Options, RecoveryType

CATCH: tuple[RecoveryType, ...] = ("ocean_catch", "river_catch", "catch")


class Stepwise(Options):
    """A search that starts from `formula` and adds or drops one term at a time."""

    candidates: str | None = None
    """A formula with the terms that may be added. By default, every two-way interaction of the
    variables in `formula`."""
    keep: str = ""
    """A formula with the terms of `formula` that are never dropped."""
    direction: Literal["both", "forward", "backward"] = "both"
    """Whether terms are added (forward), dropped (backward) or both."""
    alpha: float = Field(default=0.05, gt=0, lt=1)
    """The significance level at which a term enters or stays."""


class GlimSettings(Settings):
    formula: str | None = None
    """The model's terms as in R, such as "brood_year + age * area", over columns of `releases`
    and `strata`, and `age`. By default: brood year, hatchery, age, gear and area where they
    vary, with a pattern of ages and areas for each hatchery."""
    baselines: dict[str, str | int | float | bool] = Field(default_factory=dict)
    """The reference level of each factor. By default, its first level with a tag recovered; for a
    factor of `releases`, the first with enough tags and no flag."""
    compare: str | None = None
    """The factor of `releases` whose levels are compared for survival. By default `brood_year`
    if it is in the formula, else the formula's first factor of `releases`. The default formula
    compares them within broods."""
    against: str | None = None
    """A numeric column of `releases`, such as flow, to plot survival and residuals against."""
    recovery_types: list[RecoveryType] = Field(default=list(CATCH), min_length=1)
    """The recoveries to model. By default, catch alone."""
    ages: list[int] | None = Field(default=None, min_length=1)
    """The ages to model. By default, every age at which a tag was found, without minijacks."""
    strata_where: str | None = None
    """A SQL condition on `strata` that picks the strata to model, such as "gear <> 'Sport'"."""
    strata: list[str] | None = None
    """Columns of `strata` to keep apart, besides run year, age and those in the formula. Strata
    that agree in all of these are pooled. By default plain files are not pooled."""
    define: dict[str, str] = Field(default_factory=dict)
    """New or regrouped columns of `strata`, each a SQL expression, such as
    season = "if(month <= 6, 'Jan-Jun', 'Jul-Dec')"."""
    family: Literal["poisson", "negative_binomial"] = "poisson"
    """The variance of a count: dispersion × mean, or mean + mean² / shape."""
    dispersion: Literal["robust", "deviance", "pearson"] | float = "robust"
    """The Poisson family's scale. "robust" suits sparse counts, is at least 1, and adds the
    variation found between releases and broods. The others are the deviance (as in the paper) or
    Pearson's statistic over the residual degrees of freedom, or a fixed number."""
    stepwise: Stepwise | None = None
    """Select terms stepwise. Without this table, the formula is fitted as written."""

    @property
    def robust(self) -> bool:
        return self.family == "poisson" and self.dispersion == "robust"

    @field_validator("dispersion", mode="before")
    @classmethod
    def _known_dispersion(cls, value: object) -> object:
        named = value in ("robust", "deviance", "pearson")
        if named or (isinstance(value, int | float) and value > 0):
            return value
        raise ValueError('it should be "robust", "deviance", "pearson" or a number above zero')

    @model_validator(mode="after")
    def _one_kind_of_overdispersion(self) -> Self:
        if self.family == "negative_binomial" and self.dispersion not in ("robust", "deviance"):
            raise ValueError("the negative binomial estimates its own shape; remove `dispersion`")
        return self
