"""Likelihood and least-squares fits of paired releases (Newman 2003; Newman and Brandes 2010)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cwtkit import Estimator

from .settings import PairedSettings

if TYPE_CHECKING:
    from cwtkit import Data, Result


class Paired(Estimator[PairedSettings]):
    """Survival ratios of paired releases, or absolute survival by maximum likelihood."""

    name = "paired"
    settings = PairedSettings

    def fit(self, data: Data, settings: PairedSettings) -> Result:
        from ..covariates import covariates_of, prediction_grid
        from ..report import finished
        from ..selection import select_pairs
        from . import absolute_fit, ratio_fit
        from .exploration import explored

        pairs = select_pairs(data, settings, absolute=settings.model != "ratio")
        fit = absolute_fit.fit if pairs.absolute else ratio_fit.fit
        formulas = covariates_of(pairs, settings)
        grid = prediction_grid(formulas.survival, settings)
        result = fit(pairs, formulas, grid, settings)
        return finished(explored(result, pairs, formulas.survival, grid), pairs)
