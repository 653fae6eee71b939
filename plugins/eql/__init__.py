"""Relative survival of smolts from trawl and ocean recoveries (Newman and Rice 1997, 2002).

`model.py` is the model. `analysis.py` takes it through `inputs`, `fitting`, `uncertainty`,
`output` and `diagnostics`, each of which adds to the `findings`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from cwtkit import Estimator, hookimpl

from .settings import EqlSettings

if TYPE_CHECKING:
    from cwtkit import Data, Result


class Eql(Estimator[EqlSettings]):
    """Relative smolt survival from trawl and ocean recoveries, by quasi-likelihood with a ridge."""

    name = "eql"
    settings = EqlSettings

    def fit(self, data: Data, settings: EqlSettings) -> Result:
        from .analysis import analyse

        return analyse(data, settings)


@hookimpl
def register_estimators(register: Callable[[Estimator[Any]], None]) -> None:
    register(Eql())
