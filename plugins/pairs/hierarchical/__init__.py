"""Bayesian models of paired releases (Newman 2003; Newman and Brandes 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cwtkit import Estimator

from .settings import HierarchicalSettings

if TYPE_CHECKING:
    from cwtkit import Data, Result


class Hierarchical(Estimator[HierarchicalSettings]):
    """Relative or absolute survival of paired releases, with random effects, by MCMC."""

    name = "hierarchical"
    settings = HierarchicalSettings

    def requires(self, settings: HierarchicalSettings) -> Sequence[str]:
        return settings.compare

    def fit(self, data: Data, settings: HierarchicalSettings) -> Result:
        from ..selection import select_pairs
        from . import absolute_fit, relative_fit

        pairs = select_pairs(data, settings, absolute=settings.model == "absolute")
        fit = absolute_fit.fit if pairs.absolute else relative_fit.fit
        return fit(pairs, data, settings)
