"""Settings of the non-Bayesian paired-release fits."""

from typing import Literal, Self

from pydantic import model_validator

from ..settings import PairSettings, refuse_unused


class PairedSettings(PairSettings):
    model: Literal["ratio", "trinomial_binomial", "pseudo_likelihood"] = "ratio"
    """Survival ratios and their regression (Newman and Brandes 2010), or absolute survival to a
    trawl by the product likelihood or by pseudo-likelihood with overdispersion (Newman 2003)."""
    link: Literal["log", "identity"] = "log"
    """Ratios: whether the regression is of the log of the ratio or of the ratio itself."""
    weighted: bool = True
    """Ratios: whether the regression weights each by the inverse of its sampling variance."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        others = ("capture", "shock") if self.model == "ratio" else ("link", "weighted")
        refuse_unused(self, others, f'with model = "{self.model}"')
        return self
