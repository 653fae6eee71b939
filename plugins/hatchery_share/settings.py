"""The settings of an estimate of hatchery share."""

from pydantic import Field

from cwtkit import Settings


class HatcheryShareSettings(Settings):
    """An analysis with `estimator = "hatchery_share"`."""

    totals: str | None = Field(default=None, min_length=1)
    """A loaded table with `site`, `run_year` and `total`, whose rows are the places to estimate.
    With `sampled` and `clipped_untagged` too, clipped fish that had no tag are used. By default,
    every place with tags is estimated, with totals from the catch/sample records."""
