"""Cohort analysis: its time, its memory, and the error of its projections on real data.

Loading the coast and drawing for all its tag codes take a few minutes. To skip the loading, name a
project that already holds it: python benchmarks/vpa.py PROJECT
"""

import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import duckdb
import polars as pl

import cwtkit
from measure import OUTSIDE, peak_gigabytes, require_outside, seconds, show

WINTER_RUN = Path(__file__).parents[1] / "tests" / "plugins" / "vpa" / "winter_run.toml"


def winter_run(folder: Path) -> None:
    project, source = cwtkit.Project.init(folder), OUTSIDE / "peers" / "winter-run"
    shutil.copytree(source, folder / "data", dirs_exist_ok=True)
    shutil.copyfile(WINTER_RUN, folder / "cwtkit.toml")
    spawners = source / "input_spawning_ground_recoveries.csv"
    reshaping = WINTER_RUN.with_name("winter_run_spawners.sql").read_text(encoding="utf-8")
    duckdb.sql(reshaping, params=[str(spawners)]).write_csv(str(folder / "data" / "spawners.csv"))
    project.update()
    settings = tomllib.loads(WINTER_RUN.read_text(encoding="utf-8"))["analyses"]["winter"]
    estimator = settings.pop("estimator")
    point = seconds(lambda: project.fit(estimator, **settings, draws=0))
    drawn = seconds(lambda: project.fit(estimator, **settings, draws=1000))
    print(f"winter run: point estimates {point:.2f} s, with 1,000 draws {drawn:.2f} s")
    show("winter run, 1,000 draws / point estimates", drawn / point, at_most=20)


def load_coast(folder: Path) -> Path:
    coast = OUTSIDE / "rmis" / "coastwide"
    cwtkit.Project.init(folder)
    files = [str(coast / "releases.parquet"), str(coast / "recoveries.parquet")]
    subprocess.run([sys.executable, "-m", "cwtkit", "-C", str(folder), "load", *files], check=True)
    return folder


def point_estimates(folder: Path) -> None:
    project = cwtkit.Project(folder)
    survival = project.fit("vpa", draws=0).estimates.filter(pl.col("quantity") == "survival")
    group_by = "select tag_code, age, sum(estimated) from recoveries group by all"
    bare = seconds(lambda: project.sql(group_by), 5)
    of_table = "select tag_code, run_year, sum(number_cwt_estimated) from store.rmis_recoveries"
    barer = seconds(lambda: project.sql(f"{of_table} group by all"), 5)
    fit = seconds(lambda: project.fit("vpa", draws=0), 5)
    print(f"coast, {len(survival):,} tag codes: {fit:.2f} s; group-by of recoveries {bare:.2f} s")
    show("coast, point estimates / bare group-by", fit / bare, at_most=5)
    print(f"the same, against a group-by of the table beneath the view: {fit / barer:.2f}")


def memory(folder: Path) -> None:
    for what, settings in {
        "every tag code, 1,000 draws": "draws=1000",
        "one tag code, 200,000 draws": "draws=200_000, where=\"tag_code = '131202'\"",
    }.items():
        code = f"import cwtkit; cwtkit.Project({str(folder)!r}).fit('vpa', {settings})"
        show(f"{what}, peak GB", peak_gigabytes(code), at_most=4)


def projections(folder: Path, **settings: object) -> None:
    """Each stock's unfinished broods as projected in earlier years, against how they ended."""
    project = cwtkit.Project(folder)

    def broods(**settings: object) -> pl.DataFrame:
        result = project.fit("vpa", by=["brood_year"], **settings)
        return next(table.frame for table in result.tables if table.name == "broods")

    final = broods(draws=0).filter(pl.col("flag").is_null())
    then = pl.concat(
        broods(year=year, where=f"brood_year > {year - 30}", draws=200, **settings)
        for year in (1995, 2005, 2015)
    )
    both = then.filter(pl.col("flag").str.contains("projected")).join(
        final, on=["stock", "brood_year"], suffix="_final"
    )
    error = pl.col("survival") / pl.col("survival_final") - 1
    rate, rate_final = pl.col("exploitation_rate"), pl.col("exploitation_rate_final")
    summary = both.group_by(ages_seen=pl.col("last_age") - pl.col("survival_age") + 1).agg(
        broods=pl.len(),
        median_error=error.median(),
        median_size=error.abs().median(),
        size_90=error.abs().quantile(0.9),
        covered=pl.col("survival_final").is_between("lower", "upper").mean(),
        rate_size=(rate - rate_final).abs().median(),
        rate_covered=rate_final.is_between(
            "exploitation_rate_lower", "exploitation_rate_upper"
        ).mean(),
    )
    print(f"Projections in 1995, 2005 and 2015 against the final estimates, with {settings}:")
    print(summary.sort("ages_seen").write_csv(separator="\t", float_precision=3))


if __name__ == "__main__":
    require_outside()
    with tempfile.TemporaryDirectory() as scratch:
        coast = Path(sys.argv[1]) if sys.argv[1:] else load_coast(Path(scratch) / "coast")
        memory(coast)  # First: on Linux, a child's peak starts from its parent's.
        point_estimates(coast)
        winter_run(Path(scratch) / "winter")
        projections(coast)
        projections(coast, maturation_drift=False)
