"""The settings of a survival regression."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cwtkit import Settings


class RegressionSettings(Settings):
    """An analysis with `estimator = "regression"`."""

    analysis: str = Field(default="survival", min_length=1)
    """The analysis whose estimates are the response. It is run first."""
    quantity: str = Field(default="survival", min_length=1)
    """Which of that analysis's quantities to use."""
    column: str | None = Field(default=None, min_length=1)
    """A column of the releases that holds survival, to use in place of an analysis."""
    formula: str | None = None
    """The covariates, such as "flow" or "log(flow) + hatchery". It may be left out if the releases
    have just one numeric covariate."""
    scale: Literal["linear", "log", "logit"] = "linear"
    """The scale on which survival is a straight line in the covariates."""
    control: str | None = None
    """A SQL condition that picks control releases, whatever `where` picks. The response is then
    survival relative to the controls of the same brood."""
    brood_effect: bool = False
    """Let the releases of a brood share a random effect, so that they do not count as independent
    evidence."""
    projected: bool = False
    """Also use unfinished broods whose survival was projected."""

    @model_validator(mode="after")
    def _one_response(self) -> Self:
        if self.column and (self.analysis, self.quantity) != ("survival", "survival"):
            raise ValueError("give either column, or analysis and quantity, but not both")
        return self

    @property
    def response(self) -> str:
        """What is regressed, in words."""
        return (self.column or self.quantity).replace("_", " ")
