"""The settings of `double_index` and `unmarked`."""

from typing import Annotated

from pydantic import Field

from cwtkit import Settings

Share = Annotated[float, Field(ge=0, le=1)]
Loss = Annotated[float, Field(ge=0, lt=1)]


class SelectiveSettings(Settings):
    release_mortality: Share = 0.15
    """The share of released legal fish that die. It is assumed, not estimated."""
    selective: str | None = None
    """A SQL condition on `recoveries` that picks the mark-selective catch. By default, what the
    agency reported as selective, wholly or in part."""
    natural_mortality: tuple[Loss, ...] | None = Field(default=None, min_length=1)
    """The share that dies in each year from the youngest age, for adult equivalents. The last
    holds for older ages. By default, each program's own."""


class DoubleIndexSettings(SelectiveSettings):
    """An analysis with `estimator = "double_index"`."""

    adult_equivalents: bool = False
    """Count a fish killed at sea by its chance of reaching the river, as `vpa` does, and not as
    one. It changes exploitation rates, and no return ratio."""
    youngest_age: int | None = Field(default=None, ge=1, le=12)
    """The first age counted. By default that of jacks, which leaves out minijacks."""


class UnmarkedSettings(SelectiveSettings):
    """An analysis with `estimator = "unmarked"`."""

    creel: str | None = Field(default=None, min_length=1)
    """A loaded table of the marked and unmarked fish that fisheries kept and released. With it,
    the mixed-fishery method is used for the catch that it covers."""
    drop_off: Share = 0
    """Fish that escape the gear and die, as a share of those brought to the boat."""
    sublegal_share: Loss = 0
    """The share of the fish brought to the boat that are under the size limit."""
    sublegal_mortality: Share = 0.2
    """The share of released sublegal fish that die."""
    repeat_encounters: bool = True
    """Whether a released fish can be hooked again in the same year. Without this, deaths are in
    plain proportion to those of clipped fish, and a little fewer."""
