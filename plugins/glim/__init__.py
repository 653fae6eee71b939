"""The log-linear model of tag recoveries in Hilborn et al. (1992), chapter 5."""

from collections.abc import Callable
from typing import Any

import cwtkit

from .settings import GlimSettings


class Glim(cwtkit.Estimator[GlimSettings]):
    """Relative survival and contribution rates from a log-linear model of tags observed."""

    name = "glim"
    settings = GlimSettings

    def fit(self, data: "cwtkit.Data", settings: GlimSettings) -> "cwtkit.Result":
        from .analysis import analyse

        return analyse(data, settings)


@cwtkit.hookimpl
def register_estimators(register: Callable[[cwtkit.Estimator[Any]], None]) -> None:
    register(Glim())
