"""The rules by which flags pass from broods to groups, and from groups into a result."""

import polars as pl
import pytest

from cwtkit import Chart, Result, Table
from cwtkit.toolkit import caveats, flags

USUAL = {
    "brood_year": 2010,
    "tagged": 100,
    "species": "Chinook",
    "run": "Fall",
    "stock": "Creek",
    "life_history": "subyearling",
    "clipped_share": 1.0,
    "flag": None,
}


def releases(*rows):
    rows = [{"tag_code": f"T{i}", **USUAL, **row} for i, row in enumerate(rows)]
    return pl.DataFrame(rows, schema_overrides={"flag": pl.String})


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({}, None),
        ({"flag": "unfinished; catch partial"}, "unfinished; catch partial"),
        ({"flag": "catch partial", "tagged": 5}, None),
        ({"clipped_share": 0.0}, "pooled clips"),
        ({"clipped_share": 0.0, "tagged": 5}, None),
        ({"clipped_share": None, "run": None}, None),
        ({"run": "Spring", "stock": "Lake"}, "pooled runs; pooled stocks"),
        ({"life_history": "yearling"}, "pooled life histories"),
    ],
)
def test_a_group_has_the_flags_of_more_than_a_trace(other, expected):
    assert flags.group_flags(releases({}, other), [])["flag"].to_list() == [expected]


def test_groups_that_keep_kinds_apart_are_not_pooled():
    groups = flags.group_flags(releases({}, {"run": "Spring", "flag": "unfinished"}), ["run"])
    assert groups.rows() == [("Fall", None), ("Spring", "unfinished")]


def test_flags_are_merged_removed_and_explained():
    frame = pl.DataFrame({"flag": ["a; unfinished", "unfinished", None], "more": ["a", None, None]})
    both = frame.select(flags.merged(pl.col("flag"), pl.col("more")))
    assert both["flag"].to_list() == ["a; unfinished", "unfinished", None]
    assert frame.select(flags.without(flags.UNFINISHED))["flag"].to_list() == ["a", None, None]
    assert frame.select(flags.marked(flags.UNFINISHED))["flag"].to_list() == [True, True, False]
    assert flags.MEANINGS[flags.UNFINISHED] in flags.key_to(frame["flag"])


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        (["juvenile"], None),
        (["ocean_catch"], "catch partial"),
        (["escapement"], "escapement missing"),
    ],
)
def test_only_the_gaps_in_the_recoveries_used_matter(types, expected):
    evidence = releases({"flag": "escapement missing; catch partial"})
    members = evidence.select("tag_code", cell=0)
    flagged = caveats.release_flags(evidence, members, caveats.bearing_on(types))
    assert caveats.overall_flag(flagged) == expected


def test_a_result_is_stamped_throughout_and_a_releases_own_figure_has_its_own_flag():
    flagged = releases({}, {"flag": "catch missing"})
    estimates = {"quantity": ["mean", "rate", "rate"], "term": ["", "T0", "T1"], "estimate": 1.0}
    result = Result(
        pl.DataFrame(estimates),
        tables=[Table("means", pl.DataFrame({"mean": [1.0]}))],
        charts=[Chart("means", {}, caption="Means.", alt="Means.")],
        headline="It is 1.",
    )
    stamped = caveats.stamped(result, flagged, {"rate": flagged.select("tag_code", "flag")})
    assert stamped.estimates["flag"].to_list() == ["catch missing", None, "catch missing"]
    assert stamped.tables[0].frame["flag"].to_list() == ["catch missing"]
    for text in (stamped.headline, stamped.summary, stamped.charts[0].caption, *stamped.warnings):
        assert "catch missing" in text

    clean = caveats.stamped(result, releases({}))
    assert (clean.headline, clean.warnings) == ("It is 1.", [])
    assert not clean.estimates["flag"].count()


@pytest.mark.parametrize(
    ("missing", "partial", "expected"),
    [(15, 15, "catch partial"), (30, 0, "catch missing"), (10, 10, None)],
)
def test_missing_and_partial_records_count_together(missing, partial, expected):
    flagged = releases(
        {"tagged": 100 - missing - partial},
        {"tagged": missing, "flag": "catch missing"},
        {"tagged": partial, "flag": "catch partial"},
    )
    assert flags.group_flags(flagged, [])["flag"].item() == expected
    assert caveats.overall_flag(flagged) == expected
