"""Survival from paired releases: Newman (2003), and Newman and Brandes (2010).

`paired` fits their models by likelihood and `hierarchical` by MCMC. The model that they have in
common is in model.py. Both read a study with selection.py and covariates.py, and show it with
report.py.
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
