"""The settings that every analysis of paired releases has."""

from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, Field

from cwtkit import Settings

CountedType = Literal["juvenile", "ocean_catch", "river_catch", "catch", "escapement", "inland"]
"""The recoveries that a pair can be compared by: every type but salvage."""

BY_RELEASE = "release"
"""The value of `capture` that gives each release a capture rate of its own."""


class PairSettings(Settings):
    """Which releases are compared with which, by which recoveries, and on which covariates."""

    pair: str = "pair"
    """The release column that names each release's pair or release set. A release with no value
    is left out."""
    reference: str | None = None
    """A SQL condition that picks the reference (the downstream or control release) of each pair,
    such as "release_site = 'Ryde'". By default, the release whose tag code or release group is the
    name of its pair."""
    recovery_types: tuple[CountedType, ...] | None = Field(default=None, min_length=1)
    """The recoveries to count; "juvenile" is the trawl. By default, every type but salvage for a
    survival ratio, and "juvenile" and "ocean_catch" for absolute survival."""
    recoveries_where: str | None = None
    """A SQL condition on `recoveries` that narrows them further, such as "age >= 3"."""
    formula: str = "1"
    """The covariates of the ratio or of survival, such as "exports + log(flow)". Their values are
    those of the release that is not the reference."""
    baselines: dict[str, str | int] = Field(default_factory=dict)
    """The baseline level of a factor, such as {release_site = "Ryde"}. By default, its first."""
    standardise: bool = True
    """Whether covariates are scaled to mean 0 and standard deviation 1 before any product is
    formed. Indicators (0 or 1) never are."""
    along: str | None = None
    """The column that predictions run along. By default, the formula's first continuous one."""
    at: tuple[float, ...] = ()
    """The values of `along` to tabulate predictions at. By default, five across its range."""
    capture: str = "1"
    """Absolute survival: a formula for the logit of the trawl's capture rate, or "release" to give
    each release a rate of its own."""
    shock: bool = False
    """Absolute survival: whether to estimate the share of each reference release that survives
    being released."""


def refuse_unused(options: BaseModel, names: Iterable[str], reason: str) -> None:
    """Raise for a setting that was changed from its default but would have no effect."""
    for name in names:
        if getattr(options, name) != type(options).model_fields[name].default:
            raise ValueError(f'"{name}" has no effect {reason}; remove it')
