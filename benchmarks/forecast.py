"""Forecasts made year by year from raw downloads, against the mean of the last three years.

Each year's forecasts are a default fit with `--year`, on one warehouse that holds all the
hatcheries. Some are made again from a download alone. `--coast` measures the whole coast's memory.
"""

import logging
import sys
import tempfile
from pathlib import Path

import polars as pl

import cwtkit
from measure import OUTSIDE, download, peak_gigabytes, require_outside, show

TRIED = [
    "GEORGE ADAMS HATCHERY",
    "LOOKINGGLASS HATCH",
    "MOK R FISH INS",
    "SAMISH HATCHERY",
    "SOOS CREEK HATCHERY",
    "TRINITY R HATCHERY",
]
"""Six of the 26 hatcheries on which the default models and the usual error were chosen."""
KEPT_OUT = [
    "CLEAR CREEK HATCHERY",
    "COWLITZ SALMON HATCHERY",
    "ELK R HATCHERY",
    "IRON GATE HATCHERY",
    "LEAVENWORTH HATCHERY",
    "MARBLEMOUNT HATCHERY",
    "NIMBUS FISH HATCHERY",
    "PRIEST RAPIDS HATCHERY",
    "SALMON R HATCHERY",
    "SPRING CR NFH",
    "WALLACE R HATCHERY",
    "WARM SPRINGS NFH",
]
"""These had no part in that choice."""
ALONE = {"ELK R HATCHERY": 2012, "SOOS CREEK HATCHERY": 2017, "WALLACE R HATCHERY": 2022}
YEARS = range(2011, 2025)
FIRST_BROOD = 1990


def project_of(folder: Path, hatcheries: list[str]) -> cwtkit.Project:
    project = cwtkit.Project.init(folder)
    for number, hatchery in enumerate(hatcheries):
        download(folder, hatchery, FIRST_BROOD)
        for name in ("releases.csv", "recoveries.csv"):
            (folder / name).rename(folder / "data" / f"{number}_{name}")
    project.update()
    return project


def forecasts(project: cwtkit.Project, year: int) -> pl.DataFrame:
    tables = {table.name: table.frame for table in project.fit("forecast", year=year - 1).tables}
    # The yardstick of a biologist who also allows for the number tagged.
    per_tag = tables["models"].filter(pl.col("age").is_null(), model="recent_mean")
    return tables["programs"].join(per_tag.select("program", per_tag="forecast"), on="program")


def outcomes(project: cwtkit.Project) -> pl.DataFrame:
    """Each year's escapement as all the data have it, where it looks complete."""
    return project.sql("""
        select program, hatchery, run_year::integer as run_year, escapement
        from program_years inner join programs using (program)
        where escapement_status = 'complete' and expansion_status <> 'missing'
    """)


def scores(checked: pl.DataFrame, by: str) -> pl.DataFrame:
    escapement = pl.col("escapement")
    errors = (pl.col("forecast", "naive", "per_tag").log1p() - escapement.log1p()).abs().mean()
    covered = escapement.is_between("lower", "upper").mean().alias("covered")
    return checked.group_by(by).agg(pl.len(), errors, covered).sort(by)


def retrospective(folder: Path) -> None:
    project = project_of(folder / "all", TRIED + KEPT_OUT)
    made = pl.concat(forecasts(project, year) for year in YEARS)
    checked = made.join(outcomes(project), on=["program", "run_year"]).with_columns(
        kept_out=pl.col("hatchery").is_in(KEPT_OUT), flagged=pl.col("flag").is_not_null()
    )
    with pl.Config(tbl_rows=-1, float_precision=3, tbl_hide_column_data_types=True):
        for by in ("hatchery", "kept_out", "flagged", "years_ahead"):
            print(scores(checked, by))
    for name, some in (("all", checked), ("kept out", checked.filter("kept_out"))):
        each = scores(some, "hatchery")
        better = (each["forecast"] < each["naive"]).mean()
        covered = some.select(pl.col("escapement").is_between("lower", "upper").mean()).item()
        show(f"share of hatcheries better than naive, {name}", better, at_least=0.51)
        show(f"coverage of 95% intervals, {name}", covered, at_least=0.9, at_most=0.98)

    for hatchery, year in ALONE.items():
        alone = forecasts(project_of(folder / str(year), [hatchery]), year)
        both = alone.join(made, on=["program", "run_year"], how="left")
        assert not both["forecast_right"].null_count()
        gap = (both["forecast"] - both["forecast_right"]).abs().max()
        show(f"{hatchery} alone against together, {year}, fish", gap, at_most=0.01)


def coast(folder: Path) -> None:
    records = OUTSIDE / "rmis" / "coastwide"
    project = cwtkit.Project.init(folder)
    project.load(records / "releases.parquet", records / "recoveries.parquet")
    code = f"import cwtkit; cwtkit.Project({str(folder)!r}).fit('forecast')"
    show("the coast's forecasts, GB", peak_gigabytes(code), at_most=2)


if __name__ == "__main__":
    require_outside()
    logging.getLogger("cwtkit").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        (coast if "--coast" in sys.argv else retrospective)(Path(scratch))
