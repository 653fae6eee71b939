"""From points to a fitted model, and its curve along the first covariate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse, special

from cwtkit import CwtkitError
from cwtkit.toolkit import Design, Floats, columns_of, counted, design, listed

from .model import Marginal, Posterior, brood_p_value, posterior, unexplained
from .points import Points
from .settings import RegressionSettings
from .years import posterior_over_years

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
    effects: Literal["none", "broods", "years"]
    """What points share: nothing, independent brood effects, or those of `years`."""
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

    def rows_at(self, column: str, values: Floats | pl.Series) -> Floats:
        """The mean row of the model matrix, had every point met each value of a column."""
        others = [name for name in self.design.formula.columns if name != column]
        patterns = self.design.frame.group_by(others or pl.lit(1), maintain_order=True).len("_n")
        shares = patterns["_n"].to_numpy() / len(self.response)
        settings = pl.DataFrame({column: values})
        rows = self.design.encode(settings.join(patterns, how="cross", maintain_order="left_right"))
        averages = sparse.kron(sparse.eye_array(len(values)), shares[None, :], format="csr")
        return np.asarray((averages @ rows).toarray())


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
    odds_ratio = settings.control and settings.scale == "logit"
    natural = _INVERSES["log" if odds_ratio else settings.scale]
    years = _years(points, settings)
    if years is None or settings.brood_effect is False:
        differ = years is not None and brood_p_value(matrix, response, _numbered(years)) < 0.05
        return Fit(model, response, posterior(matrix, response, None), natural, "none", differ)
    if not settings.autocorrelated:
        of_broods = posterior(matrix, response, _numbered(years))
        return Fit(model, response, of_broods, natural, "broods", False)
    stocks = _numbered(points.sharing["stock"].to_numpy())
    if of_years := posterior_over_years(matrix, response, years, stocks):
        return Fit(model, response, of_years, natural, "years", False)
    return Fit(model, response, posterior(matrix, response, None), natural, "none", False)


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
        response = link(
            points.frame.get_column("entered_as", default=points.frame["survival"]).to_numpy()
        )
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


def _years(points: Points, settings: RegressionSettings) -> Floats | None:
    years = points.sharing["year"]
    if not years.has_nulls():
        return years.to_numpy()
    lacking = listed(points.frame["term"].filter(years.is_null()))
    needed = settings.shared_year or "brood year"
    if settings.brood_effect or settings.shared_year:
        raise CwtkitError(
            f"brood_effect needs one {needed} for every point, which is lacking for "
            f"{lacking}. Supply it, or leave them out."
        )
    if settings.brood_effect is None:
        points.warnings.append(
            f"Points are taken as independent, for want of a single brood year for {lacking}. "
            "If some share a brood, the intervals are too narrow."
        )
    return None


def _numbered(labels: Floats) -> NDArray[np.intp]:
    return np.unique(labels, return_inverse=True)[1]
