"""From points to a fitted model, and its curve along the first covariate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import special

from cwtkit import CwtkitError
from cwtkit.toolkit import Design, Floats, columns_of, counted, design, listed

from .model import Marginal, Posterior, brood_p_value, posterior, unexplained
from .points import Points
from .settings import RegressionSettings

Transform = Callable[[Floats], Floats]
_LINKS: dict[str, Transform] = {"linear": np.asarray, "log": np.log, "logit": special.logit}
_INVERSES: dict[str, Transform] = {"linear": np.asarray, "log": np.exp, "logit": special.expit}


@dataclass(frozen=True, eq=False)
class Fit:
    design: Design
    response: Floats
    """On the scale of the model."""
    posterior: Posterior
    natural: Transform
    """From the scale of the model back to survival, or to its ratio to the controls'."""
    broods_differ: bool
    """Whether releases were taken as independent although a brood's releases plainly are not."""

    @cached_property
    def coefficients(self) -> Marginal:
        return self.posterior.of(np.eye(len(self.design.columns)))

    @cached_property
    def fitted(self) -> Floats:
        return self.design.matrix.toarray() @ self.coefficients.mean

    @property
    def residuals(self) -> Floats:
        return self.response - self.fitted

    @cached_property
    def covariate(self) -> str | None:
        """The formula's first column of numbers that is not used as a factor."""
        frame, variables = self.design.frame, self.design.variables.values()
        factors = {name for v in variables if v.levels for name in columns_of(v.name)}
        numeric = (n for n in self.design.formula.columns if frame.schema[n].is_numeric())
        return next((n for n in numeric if n not in factors and frame[n].n_unique() > 1), None)

    def rows_at(self, covariate: str, values: Floats) -> Floats:
        """The mean row of the model matrix, had every point met each value of a covariate."""
        frames = (self.design.frame.with_columns(pl.lit(float(x)).alias(covariate)) for x in values)
        return np.array([self.design.encode(frame).toarray().mean(axis=0) for frame in frames])


def fit_points(points: Points, settings: RegressionSettings) -> Fit:
    _require_enough(points, len(points.formula.terms) + 1)
    model = design(points.formula, points.covariates)
    _require_enough(points, len(model.columns))
    if model.aliased.any():
        raise CwtkitError(
            f"the effect of {listed(np.array(model.columns)[model.aliased])} cannot be told apart "
            "from the terms before it. Remove one of them from the formula."
        )
    matrix, response = model.matrix.toarray(), _response(points, settings)
    if unexplained(matrix, response) <= 1e-20 * np.sum(response**2):
        raise CwtkitError(
            f"the formula fits {settings.response} exactly, which leaves no error to estimate. "
            "Check that the response varies and is not among the covariates."
        )
    broods = _broods(points, settings)
    odds_ratio = settings.control and settings.scale == "logit"
    return Fit(
        design=model,
        response=response,
        posterior=posterior(matrix, response, broods if settings.brood_effect else None),
        natural=_INVERSES["log" if odds_ratio else settings.scale],
        broods_differ=not settings.brood_effect
        and broods is not None
        and brood_p_value(matrix, response, broods) < 0.05,
    )


def _require_enough(points: Points, coefficients: int) -> None:
    if len(points.frame) > coefficients:
        return
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in points.left_out.items())
    why = f" (left out: {reasons})" if reasons else ""
    raise CwtkitError(
        f"a fit of {counted(coefficients, 'coefficient')} needs at least {coefficients + 1} points "
        f"and has {len(points.frame)}{why}. Pick more releases with `where`, or use fewer terms."
    )


def _response(points: Points, settings: RegressionSettings) -> Floats:
    link = _LINKS[settings.scale]
    with np.errstate(divide="ignore", invalid="ignore"):
        response = link(points.frame["survival"].to_numpy())
        if not np.isfinite(response).all():
            raise CwtkitError(
                f"{settings.response} has no {settings.scale} for "
                f"{listed(points.frame['term'].filter(~np.isfinite(response)))}. Leaving out the "
                'worst survivals would bias the slope: set scale = "linear", or pool tag codes in '
                "the analysis that estimates survival."
            )
        if settings.control:
            control = link(points.frame["control_survival"].to_numpy())
            response = response / control if settings.scale == "linear" else response - control
    if not np.isfinite(response).all():
        broods = points.frame["brood_year"].filter(~np.isfinite(response)).unique().sort()
        raise CwtkitError(
            f"the controls of brood {listed(broods)} have a {settings.response} that nothing can "
            "be compared with, such as zero. Add controls, or leave the brood out with `where`."
        )
    return response


def _broods(points: Points, settings: RegressionSettings) -> NDArray[np.intp] | None:
    years = points.frame["brood_year"]
    if settings.brood_effect and years.has_nulls():
        raise CwtkitError(
            "brood_effect needs one brood year for every point, which is lacking for "
            f"{listed(points.frame['term'].filter(years.is_null()))}. Supply it, or leave them out."
        )
    return None if years.has_nulls() else np.unique(years.to_numpy(), return_inverse=True)[1]
