"""What the hatcheries release."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from cwtkit.simulation.sites import home_river, labelled, prefix
from cwtkit.simulation.spec import Hatchery, Spec

_RELEASE_SEASON_DAYS = 45
_COLUMNS = ("tag_code", "tagged", "untagged", "brood_year", "hatchery", "release_date")


def tagged_releases(spec: Spec) -> pl.DataFrame:
    """A row per tag code. An unclipped code comes straight after its clipped twin."""
    brood = pl.DataFrame(
        [
            (index, labelled(h.name), h.tagged, h.untagged, h.double_index, h.minijacks, *code)
            for index, h in enumerate(spec.hatcheries)
            for code in _codes(h)
        ],
        schema=[
            *("hatchery_index", "hatchery", "tagged", "untagged", "double_index"),
            *("minijack_share", "yearling", "day", "clipped"),
        ],
        orient="row",
        infer_schema_length=None,
    )
    return _every_brood(spec, brood, prefix(spec))


def as_reported(spec: Spec, tagged: pl.DataFrame) -> pl.DataFrame:
    """All releases, with the columns of the plain format that this programme has a use for."""
    releases = pl.concat([tagged, *_untagged_releases(spec)], how="diagonal_relaxed")
    columns = [pl.col(name) for name in (*_COLUMNS, "release_site")]
    if spec.has_yearlings:
        stage = pl.when("yearling").then(pl.lit("Yearling")).otherwise(pl.lit("Fingerling"))
        columns.append(stage.alias("release_stage"))
    if spec.has_double_index:
        twin = pl.when("clipped").then("tag_code").otherwise(pl.col("tag_code").shift())
        group = pl.format("{}{}", pl.col("release_date").dt.year(), twin)
        columns += [
            pl.when("clipped").then("tagged").otherwise(0).alias("tagged_clipped"),
            pl.when("double_index").then(pl.lit("Double index")).alias("related_group_type"),
            pl.when("double_index").then(group).alias("related_group_id"),
        ]
    return releases.select(columns)


def _codes(hatchery: Hatchery) -> Iterator[tuple[bool, int, bool]]:
    for yearling, codes in ((False, hatchery.codes), (True, hatchery.yearling_codes)):
        for day in np.linspace(0, _RELEASE_SEASON_DAYS, codes):
            yield yearling, int(day), True
            if hatchery.double_index:
                yield yearling, int(day), False


def _untagged_releases(spec: Spec) -> Iterator[pl.DataFrame]:
    """They go out with the hatchery's first code."""
    rows = [
        (labelled(h.name), 0, h.untagged_release, not h.codes, 0)
        for h in spec.hatcheries
        if h.untagged_release
    ]
    if rows:
        schema = ["hatchery", "tagged", "untagged", "yearling", "day"]
        yield _every_brood(
            spec, pl.DataFrame(rows, schema=schema, orient="row"), f"!{prefix(spec)}"
        )


def _every_brood(spec: Spec, brood: pl.DataFrame, start: str) -> pl.DataFrame:
    years = pl.DataFrame({"brood_year": range(spec.first_brood, spec.first_brood + spec.broods)})
    serial = (pl.int_range(pl.len()) + 1).cast(pl.String)
    digits = len(str(len(brood) * spec.broods)) | 1  # Tag codes have an even length.
    opening = (
        pl.when("yearling")
        .then(pl.date(pl.col("brood_year") + 2, 4, 1))
        .otherwise(pl.date(pl.col("brood_year") + 1, 5, 1))
    )
    return years.join(brood, how="cross", maintain_order="left_right").with_columns(
        tag_code=start + serial.str.zfill(max(digits, 3)),
        release_date=opening + pl.duration(days="day"),
        release_site=pl.lit(home_river(spec)),
    )
