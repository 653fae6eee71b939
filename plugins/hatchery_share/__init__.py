"""How many of a site's spawners, or of a fishery's catch, were hatchery fish?

`tags` gathers the tags and totals of each place and year, `model` expands them, and `report`
describes the result.
"""

from collections.abc import Callable
from typing import Any

import cwtkit

from .settings import HatcheryShareSettings


class HatcheryShare(cwtkit.Estimator[HatcheryShareSettings]):
    """Hatchery fish among a site's spawners or a fishery's catch, by source."""

    name = "hatchery_share"
    settings = HatcheryShareSettings
    yields = True

    def fit(self, data: "cwtkit.Data", settings: HatcheryShareSettings) -> "cwtkit.Result":
        from .report import describe
        from .shares import estimate_shares
        from .tags import gather

        sample = gather(data, settings)
        return describe(estimate_shares(sample), sample)


@cwtkit.hookimpl
def register_estimators(register: Callable[[cwtkit.Estimator[Any]], None]) -> None:
    register(HatcheryShare())
