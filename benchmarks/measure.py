"""Timing that the benchmarks share. Every figure is a ratio to a baseline in the same run."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import duckdb

ROOT = Path(__file__).parents[1]
OUTSIDE = ROOT.parent / "shared" / "outside"
FIRST_RELEASE = "b46a53a"


def require_outside() -> None:
    if not OUTSIDE.is_dir():
        print("Skipped: needs other people's files in ../shared/outside")
        sys.exit(0)


def download(folder: Path, hatchery: str, first_brood: int = 0) -> None:
    """Write a hatchery's releases and their recoveries, cut from the coast's records."""
    coast = OUTSIDE / "rmis" / "coastwide"
    with duckdb.connect() as connection:
        connection.read_parquet(str(coast / "recoveries.parquet")).create_view("recoveries")
        connection.execute(
            "create table picked as from read_parquet(?) "
            "where hatchery_location_name = ? and brood_year::integer >= ?",
            [str(coast / "releases.parquet"), hatchery, first_brood],
        )
        connection.table("picked").write_csv(str(folder / "releases.csv"))
        connection.sql("""
            select * exclude (source_file_year) from recoveries
            where ltrim(tag_code, '0') in (select ltrim(tag_code_or_release_id, '0') from picked)
        """).write_csv(str(folder / "recoveries.csv"))


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several timings."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def install_first_release(folder: Path) -> dict[str, str]:
    """Install cwtkit 1.0 from git, and return the environment in which Python finds it first."""
    source, site = folder / "source", folder / "site"
    subprocess.run(["git", "clone", "-q", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", FIRST_RELEASE], check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source]
    subprocess.run(pip, check=True, capture_output=True)
    return {**os.environ, "PYTHONPATH": str(site), "PYTHONSAFEPATH": "1"}


def peak_gigabytes(code: str, environment: dict[str, str] | None = None) -> float:
    """The peak memory of Python code in a process of its own (Linux only)."""
    # Not ru_maxrss, which a child inherits from its parent.
    report = "\nprint(open('/proc/self/status').read())"
    command = [sys.executable, "-c", code + report]
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    return int(done.stdout.split(b"VmHWM:")[1].split()[0]) * 1024 / 1e9


def show(what: str, value: float, *, at_most: float | None = None, at_least: float = 0) -> None:
    """Print a figure beside its target."""
    met = at_least <= value and (at_most is None or value <= at_most)
    target = f"at least {at_least:g}" if at_most is None else f"at most {at_most:g}"
    print(f"{what}: {value:.2f} (target {target}: {'met' if met else 'MISSED'})", flush=True)
