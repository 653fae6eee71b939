"""Survival from paired releases: Newman (2003), and Newman and Brandes (2010).

`paired` fits their models by likelihood and `hierarchical` by MCMC. What they share is here.
"""

from collections.abc import Callable
from typing import Any

from cwtkit import Estimator, hookimpl

from .hierarchical import Hierarchical
from .paired import Paired


@hookimpl
def register_estimators(register: Callable[[Estimator[Any]], None]) -> None:
    register(Hierarchical())
    register(Paired())
