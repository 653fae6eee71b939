"""Whether the prior, and not the data, decides how much survival varies."""

import numpy as np

from .posterior import Posterior
from .settings import HierarchicalSettings, Priors

# The standard deviation and 99th percentile of an SD's prior, for a scale of 1.
_HALF_NORMAL = 0.603, 2.576
_ROOT_OF_EXPONENTIAL = 0.463, 2.146
_OF_SURVIVAL = ("ratio", "survival", "set")


def prior_warnings(
    posterior: Posterior, settings: HierarchicalSettings, priors: Priors
) -> list[str]:
    """For a standard deviation in the far tail of its prior, and for one of survival whose
    posterior keeps over half of the prior's variance. A vague prior has no variance to speak of,
    so there the measure is the default half-normal's."""
    if "random_effect_sd" not in posterior.summaries:
        return []
    warnings = []
    sds = posterior.summaries["random_effect_sd"].select("term", "estimate", "se", "lower", "upper")
    for effect, mean, se, lower, upper in sds.iter_rows():
        setting, spread, most = _prior(effect, settings, priors)
        if mean > most:
            warnings.append(
                f'The prior holds down the random effect "{effect}": it expects a standard '
                f"deviation under {most:.2g}, and the data pull it to {mean:.2g}. The intervals "
                f"are too narrow, and covariates may look like effects. Raise priors.{setting}."
            )
        elif effect in _OF_SURVIVAL and se > spread / np.sqrt(2):
            warnings.append(
                f'The data say little about the random effect "{effect}" (standard deviation '
                f"{lower:.2g} to {upper:.2g}), so its prior decides it, and with it the width of "
                "the intervals. Add pairs or use fewer terms, and see how far another prior moves "
                "the answer."
            )
    return warnings


def _prior(effect: str, settings: HierarchicalSettings, priors: Priors) -> tuple[str, float, float]:
    """The setting of an effect's prior, and that prior's standard deviation and 99th percentile."""
    if effect == "set" or settings.prior_family == "half_normal":
        setting, scale, (spread, most) = "sd_scale", priors.sd_scale, _HALF_NORMAL
    elif settings.model == "absolute":
        setting, (spread, most) = f"{effect}_variance_mean", _ROOT_OF_EXPONENTIAL
        scale = np.sqrt(getattr(priors, setting))
    else:
        return "", _HALF_NORMAL[0], np.inf
    return setting, scale * spread, scale * most
