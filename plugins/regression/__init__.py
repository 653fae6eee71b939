"""Survival against the conditions that releases met. Copy this package to start a method.

`sources` and `points` gather the data, `fitting` fits the `model` or its extension over `years`
to them, and `groups`, `report` and `charts` describe the fit. They are imported only for a fit, so
that commands start quickly.
"""

from collections.abc import Callable, Sequence
from typing import Any

import cwtkit

from .settings import RegressionSettings


class Regression(cwtkit.Estimator[RegressionSettings]):
    """Survival against release covariates, optionally relative to control stocks."""

    name = "regression"
    settings = RegressionSettings

    def requires(self, settings: RegressionSettings) -> Sequence[str]:
        return () if settings.column or settings.length_of else (settings.analysis,)

    def fit(self, data: "cwtkit.Data", settings: RegressionSettings) -> "cwtkit.Result":
        from .fitting import fit_points
        from .points import select_points
        from .report import describe

        points = select_points(data, settings)
        return describe(points, fit_points(points, settings), settings)


@cwtkit.hookimpl
def register_estimators(register: Callable[[cwtkit.Estimator[Any]], None]) -> None:
    register(Regression())
