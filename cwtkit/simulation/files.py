"""A simulation as files that `cwtkit load` reads."""

from __future__ import annotations

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from cwtkit.base.errors import CwtkitError
from cwtkit.base.options import validated
from cwtkit.simulation.programme import Simulation, run
from cwtkit.simulation.rmis import rmis_tables
from cwtkit.simulation.sampling import SAMPLING_FIELDS
from cwtkit.simulation.sites import LABEL, agency, location_codes
from cwtkit.simulation.spec import Format, Spec

_NOT_ALWAYS_WRITTEN = ("catch_sample", "locations", "truth/by_year")


def tables(simulation: Simulation, format: Format | None = None) -> dict[str, pl.DataFrame]:
    """The data files, by name. The format is the spec's unless one is given."""
    rmis = (format or simulation.spec.format) == "rmis"
    records = _of_every_river(simulation, rmis_tables if rmis else _plain_tables)
    return {**records, "flow": simulation.flow}


def write_simulated(
    spec: Path | None, folder: Path, *, seed: int | None = None, format: Format | None = None
) -> list[Path]:
    """Simulate a TOML spec, or the defaults, into `folder`. Returns the data files.

    The truth goes in `folder/truth`. Files that the simulator did not write are never replaced.
    """
    settings = _read(spec) if spec else {}
    settings |= {k: v for k, v in {"seed": seed, "format": format}.items() if v is not None}
    simulation = run(validated(Spec, settings, spec.name if spec else "simulation"))
    data = {folder / f"{name}.csv": frame for name, frame in tables(simulation).items()}
    truth = {
        folder / "truth" / f"{name}.csv": frame
        for name, frame in _of_every_river(simulation, _truth_tables).items()
    }
    if simulation.spec.gaps:
        truth[folder / "truth" / "by_year.csv"] = simulation.truth_by_year
    try:
        for path in (*data, *truth):
            if path.exists() and not _is_simulated(path):
                raise CwtkitError(
                    f"{path} is not simulated data, so it was not replaced. Choose another "
                    "folder. Nothing was written."
                )
        for path in (folder / f"{name}.csv" for name in _NOT_ALWAYS_WRITTEN):
            if path.exists() and _is_simulated(path):
                path.unlink()
        (folder / "truth").mkdir(parents=True, exist_ok=True)
        for path, frame in (data | truth).items():
            frame.write_csv(path)
    except OSError as error:
        raise CwtkitError(
            f"Cannot write to {folder}: {error.strerror or error}. Close any program that has "
            "its files open, or choose another folder."
        ) from None
    return list(data)


def _of_every_river(
    simulation: Simulation, tables_of: Callable[[Simulation], dict[str, pl.DataFrame]]
) -> dict[str, pl.DataFrame]:
    each = [tables_of(river) for river in (simulation, *simulation.neighbours)]
    return {name: pl.concat([of[name] for of in each], how="diagonal_relaxed") for name in each[0]}


def _truth_tables(simulation: Simulation) -> dict[str, pl.DataFrame]:
    return {
        "by_release": simulation.truth,
        "by_age": simulation.truth_by_age,
        "by_fishery": simulation.truth_by_fishery,
    }


def _plain_tables(simulation: Simulation) -> dict[str, pl.DataFrame]:
    """Agencies, location codes and ways of sampling are given where they tell records apart."""
    spec = simulation.spec
    releases = simulation.releases.with_columns(
        stock="release_site",
        species=pl.lit("Chinook"),
        run=pl.lit("Fall"),
        comments=pl.lit("Simulated data"),
    )
    recoveries = simulation.recoveries.select(
        *("tag_code", "run_year", "recovery_type", "fishery", "area", "location", "month"),
        pl.format("month {}", "month").alias("period"),
        *("observed", "estimated"),
        pl.col("sampling_fraction").round(6),
    )
    if spec.named_agencies:
        own = pl.lit(agency(spec))
        releases = releases.with_columns(release_agency=own, reporting_agency=own)
        recoveries = recoveries.with_columns(simulation.recoveries["reporting_agency"])
    if spec.escapement.stray_share:
        codes = location_codes(spec)
        releases = releases.with_columns(
            pl.col("hatchery", "release_site", "stock").replace_strict(codes).name.suffix("_code")
        )
        recoveries = recoveries.with_columns(location_code=pl.col("location").replace_strict(codes))
    selective_or_wanded = any(f.mark_selective or f.detection != "visual" for f in spec.fisheries)
    if spec.has_double_index or selective_or_wanded:
        recoveries = recoveries.hstack(simulation.recoveries.select(SAMPLING_FIELDS))
    return {"releases": releases, "recoveries": recoveries}


def _read(spec: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(spec.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise CwtkitError(f"Cannot read {spec}: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise CwtkitError(f"{spec.name} is not valid TOML in UTF-8: {error}.") from None


def _is_simulated(path: Path) -> bool:
    """Whether the file is a flow series of ours, or has our label on every row."""
    with path.open(encoding="utf-8", errors="replace") as lines:
        header = next(lines, "").strip()
        return header == "date,simulated_flow" or ("," in header and all(LABEL in x for x in lines))
