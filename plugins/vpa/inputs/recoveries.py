"""The recoveries that enter the model, and an account of those that do not."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from cwtkit import CwtkitError, Data
from cwtkit.toolkit import counted, listed, year_list

from .. import monthly
from ..fisheries import ESCAPED, STRAYED, Fates
from ..model import Model
from ..settings import VpaSettings
from . import corrections
from .incidental import with_deaths
from .programs import escapement_factor
from .query import classified_recoveries
from .releases import Releases


@dataclass(frozen=True)
class Recoveries:
    rows: pl.DataFrame
    """A release in a stratum, in the order of the cohorts. Each of its `estimated` fish adds
    `landed` and `deaths` to its `position` on the age axis and its `fate`."""
    catch: pl.DataFrame
    """Landed catch at any age, for contributions."""
    lost: pl.DataFrame
    """The `tags`, by `cohort` and `position`, that belong in the model but lack what it needs."""
    model: Model
    left_out: Counter[str]
    warnings: list[str]


def select_recoveries(data: Data, settings: VpaSettings, releases: Releases) -> Recoveries:
    rows = classified_recoveries(data, settings, releases.codes)
    places = ("cohort", "group", "brood", "stock_number", "youngest", "last", "oldest")
    of_codes = releases.codes.select(*places, "tagged_share", "^(dispersion|replicate_cv)$")
    rows = rows.hstack(of_codes[rows["code"]]).with_columns(
        # Parallel sums differ in their last bits from run to run.
        pl.col("estimated", "tags", "variance").round(9),
        spawner=pl.col("fishery_number") < 0,
        stray=pl.col("fishery_number") == STRAYED,
        false_stray=pl.col("at_home") & (pl.col("fishery_number") == STRAYED),
    )
    rows = _corrected(rows, settings)
    left_out: Counter[str] = Counter()

    def without(rows: pl.DataFrame, reasons: dict[str, pl.Expr]) -> pl.DataFrame:
        for reason, unwanted in reasons.items():
            marked = rows.select(unwanted.fill_null(False)).to_series()
            if marked.any():
                left_out[reason] = int(rows["records"].filter(marked).sum())
                rows = rows.filter(~marked)
        return rows

    last_year = pl.lit(releases.last_run_year, pl.Int32)
    rows = without(
        rows,
        {
            "juvenile and salvage recoveries": pl.col("juvenile"),
            "recoveries picked by exclude": pl.col("excluded"),
            "recoveries after last_run_year": pl.col("run_year") > last_year,
        },
    )
    catch = rows.filter(~pl.col("spawner"), ~pl.col("incidental"), pl.col("estimated") > 0)

    age, youngest, oldest = pl.col("age"), pl.col("youngest"), pl.col("oldest")
    position = age.clip(youngest, oldest) - settings.youngest_age
    outside = {}
    if settings.younger == "omit":
        for first in releases.codes["youngest"].unique().sort():
            outside[f"recoveries younger than age {first}"] = (youngest == first) & (age < first)
    if settings.older == "omit":
        for end in releases.codes["oldest"].unique().sort():
            outside[f"recoveries older than age {end}"] = (oldest == end) & (age > end)
    outside["recoveries at an age that their brood has not finished"] = position > pl.col("last")
    rows = without(rows, outside)

    lacking = {"age": age.is_null()}
    if settings.step == "month":
        lacking["month"] = ~pl.col("mature") & pl.col("month").is_null()
    warnings = _check_lacking(rows, lacking)
    unusable = pl.when(pl.any_horizontal(lacking.values())).then("tags").otherwise(0)
    lost = rows.select("cohort", "brood", position=position, tags=pl.col("unexpanded") + unusable)
    rows = without(rows, {f"recoveries with no {name}": lacks for name, lacks in lacking.items()})
    left_out["tags with no estimate"] = round(rows["unexpanded"].sum())

    rows, more = with_deaths(rows.filter(pl.col("estimated") > 0), settings)
    warnings += more + _doubts(rows, left_out, settings)
    # A stock's escapement in one year shares one error. Without years, each age has its own.
    run = pl.col("stock_number").cast(pl.Int64) * 10_000 + pl.coalesce("run_year", position)
    rows, model = _placed(rows.with_columns(position=position, run=run), releases, settings)
    return Recoveries(rows, catch, lost.filter(pl.col("tags") > 0), model, left_out, warnings)


def _corrected(rows: pl.DataFrame, settings: VpaSettings) -> pl.DataFrame:
    """With the spawners that went unreported, whose marks were missed, or that dams stopped."""
    escaped = pl.when(pl.col("fishery_number") == ESCAPED)
    rows = rows.with_columns(passage=escaped.then(corrections.passage_entry(settings)))
    conversion = corrections.by_entry([entry.conversion for entry in settings.passage])
    unreported = escaped.then(escapement_factor(settings)).otherwise(1)
    missed = pl.when("spawner").then(corrections.of_spawners(settings).factor).otherwise(1)
    return rows.with_columns(pl.col("estimated") * unreported * missed / conversion)


def _check_lacking(rows: pl.DataFrame, lacking: dict[str, pl.Expr]) -> list[str]:
    mends = {
        "age": "Give recoveries an age, or give them a run_year and their releases a brood_year.",
        "month": 'Give catch at sea a month or a recovery_date, or set step = "year".',
    }
    found = pl.col("tags") > 0
    warnings = []
    for name, lacks in lacking.items():
        if records := int(rows.select(pl.col("records").filter(lacks & found).sum()).item()):
            needing = found & (~pl.col("mature") if name == "month" else True)
            if not rows.select((needing & ~lacks).any()).item():
                raise CwtkitError(f"none of the recoveries has the {name} needed. {mends[name]}")
            warnings.append(
                f"No {name} is known for {counted(records, 'recovery', 'recoveries')}. Without "
                f"them, survival is too low. {mends[name]}"
            )
    return warnings


def _doubts(rows: pl.DataFrame, left_out: Counter[str], settings: VpaSettings) -> list[str]:
    warnings = []
    if unexpanded := left_out["tags with no estimate"]:
        warnings.append(
            f"With no estimate, {counted(unexpanded, 'tag')} "
            f"({unexpanded / (unexpanded + rows['tags'].sum()):.1%} of those found) added nothing, "
            "which lowers survival. The project setting missing_estimates can count them."
        )
    if assumed := int(rows["records"].filter(rows["assumed"]).sum()):
        warnings.append(
            f"Neither a tag count nor a sampling fraction is given for "
            f"{counted(assumed, 'estimate')}. Intervals take "
            f"{settings.errors.assumed_fraction:.0%} of those fish to have been sampled "
            "(errors.assumed_fraction)."
        )
    if rows["inland"].any():
        warnings.append(
            "Inland recoveries count as escapement, so exploitation rates lack their river catch."
        )
    if homed := int(rows["records"].filter(rows["false_stray"]).sum()):
        warnings.append(
            f'strays = "{settings.strays}" picks {counted(homed, "recovery", "recoveries")} of '
            'fish that came home, which raises exploitation rates. Use strays = "not at_home".'
        )
    if isinstance(settings.escapement_factor, dict):
        years = set(rows["run_year"].filter(rows["fishery_number"] == ESCAPED).unique())
        if idle := sorted(settings.escapement_factor.keys() - years):
            warnings.append(
                f"escapement_factor finds no escapement to correct in {listed(map(str, idle))}. "
                "Load it as a side file."
            )
    unrated = rows.filter(pl.col("fishery_number") == ESCAPED, pl.col("passage").is_null())
    if settings.passage and len(unrated):
        when = year_list(unrated["run_year"].drop_nulls().unique()) or "unknown years"
        warnings.append(
            f"passage has no rate for {when}, so no fish are taken as lost then. An entry "
            "without run_years covers all other years."
        )
    used = set(rows["fishery_number"].unique())
    warnings += [
        f'The fishery "{fishery.name}" picks no catch with its condition: {fishery.where}'
        for number, fishery in enumerate(settings.fisheries)
        if number not in used
    ]
    return warnings


def _placed(
    rows: pl.DataFrame, releases: Releases, settings: VpaSettings
) -> tuple[pl.DataFrame, Model]:
    """The rows with their place on the fate axis and their weights, and the model to match."""
    number, mature = rows["fishery_number"].to_numpy(), rows["mature"].to_numpy()
    at_sea = np.flatnonzero(np.bincount(number[~mature]))
    terminal = np.flatnonzero(np.bincount(number[mature & (number >= 0)]))
    fates = Fates(at_sea.tolist(), terminal.tolist(), settings)
    fate = np.select(
        [number == ESCAPED, number == STRAYED, mature],
        [fates.escapement, fates.strays, len(at_sea) + np.searchsorted(terminal, number)],
        np.searchsorted(at_sea, number),
    )
    incidental = bool(fates.shakers) or (rows["landed"] != rows["deaths"]).any()
    model = Model(fates, releases.mortality(), settings.step == "month", incidental)
    rows = rows.with_columns(fate=fate, discount=1.0)
    if settings.production:
        rows = rows.with_columns(pl.col("landed", "deaths") / pl.col("tagged_share"))
    if model.monthly:
        month = rows["month"].fill_null(0).cast(pl.Int32).to_numpy()
        months_in = monthly.months_into_age(month, settings.maturation_month)
        discount = monthly.discount(
            model.mortality[rows["brood"].to_numpy(), rows["position"].to_numpy()], months_in
        )
        rows = rows.with_columns(months_in=months_in, discount=np.where(mature, 1, discount))
    return rows, model
