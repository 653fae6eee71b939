"""The settings of a comparison of release strategies."""

from pydantic import Field

from cwtkit import Settings


class StrategiesSettings(Settings):
    """An analysis with `estimator = "strategies"`."""

    compare: list[str] = Field(default=[])
    """Columns of the releases to compare, such as `["release_site"]` or a treatment of your own.
    By default, whatever each program varied within its broods."""
    allow_for: list[str] | None = None
    """Columns to allow for, besides those compared. By default, whatever else the program varied
    within its broods, but for size and stage. `[]` allows for nothing else."""
    usual: dict[str, str | int | float | bool] = Field(default={})
    """The strategy to compare with, by column, such as `{ treatment = "control" }`. By default,
    the one used in most broods, and then for most fish."""
