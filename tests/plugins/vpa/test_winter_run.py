"""The monthly model against the author's own results, from RMIS files, side files and settings."""

from pathlib import Path

import duckdb
import polars as pl
import pytest

from support import OUTSIDE, make_project, needs_outside, table

pytestmark = needs_outside
FOLDER = OUTSIDE / "peers" / "winter-run"
HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    reshaping = (HERE / "winter_run_spawners.sql").read_text(encoding="utf-8")
    survey = FOLDER / "input_spawning_ground_recoveries.csv"
    project = make_project(
        tmp_path_factory.mktemp("winter") / "p",
        (HERE / "winter_run.toml").read_text(encoding="utf-8"),
        files=FOLDER.glob("input_*.csv"),
        spawners=pl.DataFrame(duckdb.sql(reshaping, params=[str(survey)])),
    )
    project.run("winter")
    return project.result("winter")


def test_monthly_abundances_of_the_finished_broods(result):
    expected = (
        pl.read_csv(FOLDER / "expected_cohort.csv", infer_schema_length=None)
        .unpivot(pl.selectors.matches(r"^Age\d\.\d+$"), index="brood_year")
        .with_columns(month=pl.col("variable").str.slice(5).cast(int))
        # The author's labels are an age ahead in January and February.
        .with_columns(age=pl.col("variable").str.slice(3, 1).cast(int) - (pl.col("month") <= 2))
        .filter(pl.col("brood_year") <= 2014)
    )
    both = expected.join(table(result, "months"), on=["brood_year", "age", "month"])
    assert len(both) == 14 * 48
    assert both["abundance"].to_list() == pytest.approx(both["value"].to_list(), rel=1e-3, abs=1e-6)


def test_the_broods_that_the_author_takes_as_finished_are_projected(result):
    rows = table(result, "survival").filter(pl.col("flag").str.contains("projected"))
    assert rows["brood_year"].to_list() == [2015, 2016, 2017]


@pytest.mark.parametrize(
    ("file", "column", "quantity", "age"),
    [
        ("impact", "Imp3", "ocean_harvest_rate", 3),
        ("impact", "Imp4", "ocean_harvest_rate", 4),
        ("maturation", "Mat2", "maturation_rate", 2),
        ("maturation", "Mat3", "maturation_rate", 3),
    ],
)
def test_intervals_are_close_to_the_authors(result, file, column, quantity, age):
    theirs = pl.read_csv(FOLDER / f"expected_{file}_intervals.csv", infer_schema_length=None)
    low, high = pl.col(f"{column}Lower"), pl.col(f"{column}Upper")
    both = table(result, "cohorts").filter(age=age).join(theirs, on="brood_year")
    both = both.filter(pl.col("brood_year") <= 2014, high - low > 1e-6)
    # Each limit's distance from the author's, as a share of the width of the author's interval.
    gaps = pl.concat(
        both.select(gap=(pl.col(f"{quantity}_{side}") - limit).abs() / (high - low))
        for side, limit in (("lower", low), ("upper", high))
    )["gap"]
    assert len(gaps) >= 12
    assert gaps.median() < 0.05
    assert gaps.max() < 0.2
