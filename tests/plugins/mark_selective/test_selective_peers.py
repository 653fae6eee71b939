"""Wallace River, the coast's double-index groups, and fisherySim's cases."""

import duckdb
import polars as pl
import pytest
from pytest import approx

from support import OUTSIDE, estimate, make_project, needs_outside, table

pytestmark = needs_outside
DIT = OUTSIDE / "peers" / "dit"
WALLACE = "Wallace River summer Chinook, clipped subyearlings"


def expected(path):
    return pl.read_csv(path, infer_schema_length=None, schema_overrides={"related_group_id": str})


def test_wallace_river(tmp_path):
    result = make_project(tmp_path, files=DIT.glob("wallace_*.csv")).fit("double_index")

    brood = table(result, "groups").row(by_predicate=pl.col("brood_year") == 2009, named=True)
    assert (brood["z"], brood["log_se"]) == approx((2.6728, 0.06469), rel=1e-4)
    ratio = estimate(result, "return_ratio", brood["related_group_id"])
    assert (ratio["estimate"], ratio["flag"]) == (approx(1.18758, abs=5e-6), None)
    [program] = table(result, "programs").to_dicts()
    assert program["program"] == WALLACE
    assert (program["pooled"], program["pooled_log_se"]) == approx((1.1362, 0.0239), abs=5e-5)
    assert program["q"] == approx(9.41, abs=0.005)

    theirs, ours = (
        expected(DIT / "expected_wallace_exploitation.csv"),
        table(result, "exploitation"),
    )
    for our, their in {
        "clipped_rate": "marked",
        "face_value": "unmarked_naive",
        "paired_release": "unmarked_paired_release",
        "paired_escapement": "unmarked_paired_escapement",
        "equal_survival": "unmarked_equal_survival",
    }.items():
        assert ours[our].to_list() == approx(theirs[f"rate_{their}"].to_list(), abs=1e-6)


@pytest.mark.slow
def test_the_coasts_groups_from_their_raw_records(tmp_path):
    coast = OUTSIDE / "rmis" / "coastwide"
    with duckdb.connect() as connection:
        for name in ("releases", "recoveries"):
            connection.read_parquet(str(coast / f"{name}.parquet")).create_view(name)
        connection.execute("create table picked as from releases where related_group_type = 'D'")
        connection.table("picked").write_parquet(str(tmp_path / "releases.parquet"))
        connection.sql("""
            select * exclude (source_file_year) from recoveries
            where ltrim(tag_code, '0') in (select ltrim(tag_code_or_release_id, '0') from picked)
                and try_cast(fishery as integer) between 50 and 59
        """).write_parquet(str(tmp_path / "recoveries.parquet"))
    project = make_project(tmp_path / "coast", files=tmp_path.glob("*.parquet"))

    ours = table(project.fit("double_index", youngest_age=2), "groups")

    both = expected(DIT / "expected_return_rate_tests.csv").join(ours, on="related_group_id")
    assert (len(ours), len(both)) == (493, 357)
    assert ((both["z_right"] > 1.96).sum(), (both["z_right"] < -1.96).sum()) == (118, 21)
    same = both.filter(
        (pl.col("escapement_marked") - pl.col("escapement_clipped")).abs() < 1e-6,
        (pl.col("escapement_unmarked") - pl.col("escapement_unclipped")).abs() < 1e-6,
    )
    assert len(same) >= 349  # The manual says how the rest differ.
    for our, their in {"ratio_right": "ratio", "z_right": "z", "log_se": "log_ratio_se"}.items():
        assert same[our].to_list() == approx(same[their].to_list(), rel=1e-6, abs=1e-7)


def test_the_single_index_and_mixed_fishery_cases(tmp_path):
    """Each case is a brood that meets one fishery, in the river."""
    cases = pl.read_csv(OUTSIDE / "peers" / "mark-selective" / "cases.csv").with_columns(
        tag_code=pl.format("CASE0{}", pl.int_range(pl.len())),
        run_year=2010 + pl.int_range(pl.len()),
    )
    rates = ["run_year", "release_mortality", "sublegal_mortality", "drop_off", "sublegal_share"]
    files = {
        "releases": cases.select(
            "tag_code", tagged=100_000, tagged_clipped=100_000, brood_year=pl.col("run_year") - 5
        ),
        "recoveries": pl.concat(
            cases.select("tag_code", "run_year", recovery_type=pl.lit(kind), estimated=fish)
            for kind, fish in {"river_catch": "cohort_kept", "escapement": "marked_after"}.items()
        ),
    }
    creels = {
        "mfa": cases.select(*rates, pl.selectors.starts_with("kept_", "released_")),
        "sit": cases.select(*rates, marked_kept_share=1, unmarked_kept_share=0),
    }
    sources = ", ".join(f'{{ path = "data/{name}.csv", table = "{name}" }}' for name in creels)
    project = make_project(tmp_path, f'sources = ["data/re*.csv", {sources}]', **files, **creels)
    for method in creels:
        broods = table(project.fit("unmarked", creel=method), "broods")

        for mark in ("marked", "unmarked"):
            before = cases[f"{mark}_after"] / (1 - broods[mark])
            theirs = cases[f"simple_drop_off_{method}_{mark}_before"]
            assert before.to_list() == approx(theirs.to_list(), rel=1e-8)
