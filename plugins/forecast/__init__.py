"""The forecast plugin."""

from collections.abc import Callable
from typing import Any

from cwtkit import Estimator, hookimpl


@hookimpl
def register_estimators(register: Callable[[Estimator[Any]], None]) -> None:
    pass
