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
        if settings.model == "ratio":
            from .ratio_fit import fit
        else:
            from .absolute_fit import fit
        return fit(data, settings)
