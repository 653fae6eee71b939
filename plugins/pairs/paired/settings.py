"""Settings of the non-Bayesian paired-release fits."""

from typing import Literal, Self

from pydantic import model_validator

from ..settings import PairSettings, refuse_unused


class PairedSettings(PairSettings):
    model: Literal["ratio", "trinomial_binomial", "pseudo_likelihood", "quasi_likelihood"] = "ratio"
    """Survival ratios and their regression (Newman and Brandes 2010), or absolute survival to a
    trawl by the product likelihood, by pseudo-likelihood with overdispersion (Newman 2003) or by
    extended quasi-likelihood (Newman and Rice 2002)."""
    link: Literal["log", "identity"] = "log"
    """Ratios: whether the regression is of the log of the ratio or of the ratio itself."""
    weighted: bool | None = None
    """Ratios: asks for one of the paper's regressions, which weights each ratio by the inverse of
    its sampling variance (true) or does not (false). By default the release set is the replicate;
    with method = "paper", true."""
    eliminate: bool = False
    """Quasi-likelihood: whether to drop terms of `formula`, one at a time, while QBIC falls."""

    @property
    def by_set(self) -> bool:
        """Whether the errors come from the variation among release sets."""
        if self.model == "ratio" and self.weighted is not None:
            return False
        return self.method == "robust" and self.model != "trinomial_binomial"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        others = ["capture", "ocean", "shock"] if self.model == "ratio" else ["link", "weighted"]
        if self.model != "quasi_likelihood":
            others.append("eliminate")
        refuse_unused(self, others, f'with model = "{self.model}"', {"weighted": True})
        if self.model != "ratio" and "salvage" in (self.recovery_types or ()):
            raise ValueError('"salvage" in recovery_types needs model = "ratio"')
        return self
