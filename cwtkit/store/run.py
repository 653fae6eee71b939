"""A stored run: a result with all that is needed to trace and repeat it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from cwtkit.base.result import Result


@dataclass(frozen=True, eq=False)
class Run:
    run_id: int
    analysis: str
    estimator: str
    settings: Mapping[str, Any]
    """Every setting, defaults and seed included."""
    year: int | None
    """The run year asked for; None for all the data."""
    last_run_year: int | None
    """The latest run year in the data that the fit saw."""
    started_at: datetime
    """UTC."""
    seconds: float
    versions: Mapping[str, str]
    inputs: Mapping[str, str]
    """The SHA-256 of each loaded file, by its name."""
    fingerprint: str
    """Changes with the data, the settings or the code."""
    result: Result
