"""Settings of the hierarchical models. The defaults are the papers'."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from cwtkit.toolkit import Options

from ..settings import BY_RELEASE, PairSettings, refuse_unused

VariancePrior = Literal["uniform", "inverse_gamma", "inverse_wishart"]


class Priors(Options):
    """The third level of the hierarchy. Normal priors are given by their variance."""

    coefficient_variance: PositiveFloat | None = None
    """The variance of the normal prior, centred on 0, of each coefficient of `formula`. By default
    1,000,000 for relative survival, and pi^2 / 3 over the number of coefficients for absolute."""
    rate_mean_variance: PositiveFloat = 1e6
    """Relative survival: the same for the mean logit of each recovery rate."""
    sd_max: PositiveFloat = 20
    """Relative survival: the upper limit of the uniform prior of each standard deviation."""
    inverse_gamma: tuple[PositiveFloat, PositiveFloat] = (0.001, 0.001)
    """Relative survival: the shape and scale of the inverse gamma prior of each variance."""
    wishart_df: float = Field(default=4, gt=2)
    """Relative survival: the degrees of freedom of the inverse Wishart prior."""
    wishart_scale: PositiveFloat = 1
    """Relative survival: the inverse Wishart prior's scale matrix is this times the identity."""
    k_max: PositiveFloat = 500
    """Relative survival: the upper limit of the uniform prior of each negative binomial k."""
    survival_variance_mean: PositiveFloat = 0.001
    """Absolute survival: the mean of the exponential prior of the variance of logit survival."""
    capture_variance_mean: PositiveFloat = 0.001
    """Absolute survival: the same for the logit of the capture rate."""
    capture_intercept_mean: float = -5.6
    """Absolute survival: the mean of the normal prior of the capture formula's intercept."""
    capture_coefficient_variance: PositiveFloat | None = None
    """Absolute survival: the variance of the normal prior of each coefficient of `capture`. By
    default, 0.987 over their number."""
    capture_rate_max: float = Field(default=0.01, gt=0, le=1)
    """Absolute survival: the upper limit of the uniform prior of release-specific capture rates."""
    ocean_rate_max: float = Field(default=0.1, gt=0, le=1)
    """Absolute survival: the upper limit of the uniform prior of each ocean recovery rate."""


class Sampling(Options):
    """How long the sampler runs."""

    chains: int = Field(default=4, ge=2, le=64)
    """The number of chains."""
    warmup: int = Field(default=500, ge=1)
    """The iterations of each chain that tune the sampler and are then discarded."""
    draws: int = Field(default=2000, ge=10)
    """The draws kept from each chain."""
    target_acceptance: float = Field(default=0.8, ge=0.5, lt=1)
    """Closer to 1, steps are shorter: the fit is slower and has fewer divergences. A run that
    diverges is repeated once at 0.99."""


class HierarchicalSettings(PairSettings):
    model: Literal["relative", "absolute"] = "relative"
    """Survival relative to the reference (Newman and Brandes 2010), or survival to a trawl that
    lies between the release and its reference (Newman 2003)."""
    likelihood: Literal["multinomial", "negative_binomial"] = "multinomial"
    """Relative survival: the distribution of the recoveries."""
    link: Literal["log", "logit"] = "log"
    """Relative survival: the scale on which the ratio is linear. Logit keeps it below 1."""
    random_effects: Literal["independent", "multivariate_normal", "none"] = "independent"
    """Relative survival: how the ratio and the recovery rates vary among pairs. With none, the
    ratio follows the formula exactly and all pairs have the same recovery rates."""
    variance_prior: VariancePrior | None = None
    """Relative survival: uniform standard deviations (the default) or inverse gamma variances for
    independent effects; inverse Wishart for multivariate normal ones."""
    compare: tuple[str, ...] = ()
    """Other hierarchical analyses of the same recoveries, to rank with this one by DIC."""
    cross_validation: int | None = Field(default=None, ge=2)
    """Absolute survival: the number of folds of a cross-validation against the two likelihood
    models, stratified by release year. The paper uses 3."""
    priors: Priors = Priors()
    """The priors' parameters."""
    sampling: Sampling = Sampling()
    """The length and number of the chains."""

    @property
    def prior_family(self) -> VariancePrior | None:
        """The prior of the relative model's variances, if it has any."""
        if self.model == "absolute" or self.random_effects == "none":
            return None
        correlated = self.random_effects == "multivariate_normal"
        return self.variance_prior or ("inverse_wishart" if correlated else "uniform")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        absolute, by_release = self.model == "absolute", self.capture == BY_RELEASE
        others = (
            ("likelihood", "link", "random_effects", "variance_prior")
            if absolute
            else ("capture", "shock", "cross_validation")
        )
        refuse_unused(self, others, f'with model = "{self.model}"')
        if self.random_effects == "none":
            refuse_unused(self, ["variance_prior"], "without random effects")
        correlated = self.random_effects == "multivariate_normal"
        if correlated != (self.prior_family == "inverse_wishart"):
            raise ValueError(
                'variance_prior = "inverse_wishart" and random_effects = "multivariate_normal" '
                "go together; set both or neither"
            )
        if self.cross_validation and by_release:
            raise ValueError(
                "cross_validation cannot predict a release's own capture rate; give `capture` a "
                'formula, such as "1"'
            )
        used = {
            "rate_mean_variance": not absolute,
            "sd_max": self.prior_family == "uniform",
            "inverse_gamma": self.prior_family == "inverse_gamma",
            "wishart_df": self.prior_family == "inverse_wishart",
            "wishart_scale": self.prior_family == "inverse_wishart",
            "k_max": self.likelihood == "negative_binomial",
            "survival_variance_mean": absolute,
            "capture_variance_mean": absolute and not by_release,
            "capture_intercept_mean": absolute and not by_release,
            "capture_coefficient_variance": absolute and not by_release,
            "capture_rate_max": by_release,
            "ocean_rate_max": absolute,
        }
        refuse_unused(self.priors, (name for name in used if not used[name]), "on this model")
        return self
