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
    length_of: str | None = Field(default=None, min_length=1)
    """A SQL condition on `recoveries`, such as "age = 4 and sex = 'F'". The response is then the
    mean length of those fish for each tag code, in place of survival."""
    formula: str | None = None
    """The covariates, such as "flow" or "log(flow) + hatchery". It may be left out if the releases
    have just one numeric covariate."""
    scale: Literal["linear", "log", "logit"] = "linear"
    """The scale on which survival is a straight line in the covariates."""
    control: str | None = None
    """A SQL condition that picks control releases, whatever `where` picks. The response is then
    survival relative to the controls of the same brood."""
    brood_effect: bool | None = None
    """Let the releases of a brood share a random effect, so that they do not count as independent
    evidence. By default they do if brood years are known. False is the paper's least squares."""
    autocorrelation: bool | None = None
    """Let brood effects run on from year to year, with a part that all stocks share and a part
    for each. If false, there is one independent effect for each brood year. By default it is on,
    unless `brood_effect = true` is stated."""
    shared_year: str | None = Field(default=None, min_length=1)
    """The column of the releases with the year whose effect they share, such as that of ocean
    entry. By default `release_year` if all have one and `autocorrelation` is on, else
    `brood_year`."""
    projected: bool = False
    """Also use unfinished broods whose survival was projected."""

    @model_validator(mode="after")
    def _one_response(self) -> Self:
        if self.column and (self.analysis, self.quantity) != ("survival", "survival"):
            raise ValueError("give either column, or analysis and quantity, but not both")
        if self.length_of and (
            self.column or (self.analysis, self.quantity) != ("survival", "survival")
        ):
            raise ValueError("length_of is the response, so remove column, analysis and quantity")
        if self.length_of and self.control:
            raise ValueError("length_of cannot be used with control; put a factor in the formula")
        return self

    @property
    def autocorrelated(self) -> bool:
        return not self.brood_effect if self.autocorrelation is None else self.autocorrelation

    @property
    def response(self) -> str:
        """What is regressed, in words."""
        if self.length_of:
            return "mean length"
        return (self.column or self.quantity).replace("_", " ")
