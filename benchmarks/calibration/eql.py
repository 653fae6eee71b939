"""`eql` on simulated recoveries of the Delta's smolt releases, with the ridge cross-validated.

The sites, years and numbers tagged are those of the example delta-1997, and the covariates are
drawn anew for each data set. Where outside/delta is present, its real covariates are used too.
"""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl
from eql import delta_covariates

from calibration import Row, Score
from cwtkit.plugins.eql.findings import Findings
from cwtkit.plugins.eql.fitting import ridge
from cwtkit.plugins.eql.inputs.covariates import Covariates, model_of
from cwtkit.plugins.eql.settings import EqlSettings
from cwtkit.plugins.eql.uncertainty.intervals import Intervals
from cwtkit.toolkit import Floats, parse_formula
from measure import OUTSIDE

DATA_SETS = 100

# Measured on outside/delta, the effects and dispersions by a fit with no ridge.
BETWEEN_YEARS = {"length": 0.22, "flow": 0.87, "temperature": 0.54, "exports": 0.73}  # of variance
EFFECTS = {"length": 0.23, "temperature": -0.49}  # per sd. Flow and exports are given none
SITES = {
    "Jersey Point": 0.0,
    "Courtland": 0.06,
    "Feather River Hatchery": -0.84,
    "Mokelumne-Georgiana": -0.57,
    "Ryde": 0.18,
    "Sacramento": -0.07,
    "Sloughs": 0.16,
}
OCEAN_YEAR_SD = 0.9
DISPERSIONS = {"trawl": 15.1, "ocean": 45.7}
EXPANSION = 4.4
RATES = {"trawl": 36.5 / 52_680, "ocean": 319 / 52_680}  # median catches, over the median release


@dataclass(frozen=True)
class Faults:
    """Departures from the model, as standard deviations of log survival."""

    release: float = 0.0
    year: float = 0.0
    lag: float = 0.0
    """The correlation of one year's effect with the next."""
    slope: float = 0.0
    """Of the effect of temperature, between years."""


NONE = Faults()
SHARED = Faults(release=0.3, year=0.3)  # as in the test that showed the papers' intervals fail
# The lag is the median of real log survival. The slope's sd is assumed: a third of the slope.
DRIFTING = replace(SHARED, lag=0.32, slope=0.15)

Truth = tuple[Covariates, Floats, Floats]
"""The design, each row's mean, and the standardised coefficients of the formula."""


def study(share: float = 1) -> Iterator[Row]:
    cases = {
        "Its own model": (simulated, NONE),
        "Release and year effects": (simulated, SHARED),
        "The same in four years": (lambda random: simulated(random, range(1987, 1991)), SHARED),
        "Also autocorrelated years, and an effect that changes between them": (simulated, DRIFTING),
    }
    if (OUTSIDE / "delta").exists():
        cases["Its own model, real covariates"] = (lambda _: real(), NONE)
        cases["Release and year effects, real covariates"] = (lambda _: real(), SHARED)
    for name, (design, faults) in cases.items():
        yield scored(name, design, faults, max(round(DATA_SETS * share), 1))


def scored(
    name: str, design: Callable[[np.random.Generator], Truth], faults: Faults, data_sets: int
) -> Row:
    random = np.random.default_rng(12)
    paper, default, truths = [], [], []
    for _ in range(data_sets):
        covariates, mean, truth = design(random)
        model = replace(model_of(covariates), recovered=drawn(covariates, mean, faults, random))
        fit = ridge.choose(model, covariates, lambda _: None, Findings())[0]
        terms = np.eye(len(covariates.names))[covariates.of_formula]
        paper.append(pl.DataFrame(fit.linear(terms)))
        default.append(pl.DataFrame(Intervals(fit, covariates).linear(terms)))
        truths.append(truth)
    true = np.concatenate(truths)
    case = f"{name}. Width of a standardised coefficient"
    return Row("eql", case, len(true), _score(paper, true), _score(default, true))


def simulated(random: np.random.Generator, years: range = range(1979, 1996)) -> Truth:
    groups = _releases().filter(pl.col("year").is_in(years))
    year = groups["year"].to_numpy() - years[0]
    for name, between in BETWEEN_YEARS.items():
        of_year = random.normal(0, np.sqrt(between), len(years))[year]
        groups = groups.with_columns(pl.Series(name, random.normal(of_year, np.sqrt(1 - between))))
    rows = pl.concat(
        groups.select("release_group", "year", "tagged").with_columns(
            recovery_type=pl.lit(kind), factor=1.0, recovered=0.0
        )
        for kind in RATES
    )
    formula = " + ".join([*BETWEEN_YEARS, "release_site"])
    settings = EqlSettings(formula=formula, baselines={"release_site": "Jersey Point"})
    covariates = Covariates(rows, groups, parse_formula(formula), settings, Findings())

    effects = EFFECTS | {f"release_site[{site}]": effect for site, effect in SITES.items()}
    slopes = np.array([effects.get(name, 0.0) for name in covariates.names]) * covariates.sds
    at_sea = np.append(np.zeros(len(year)), random.normal(0, OCEAN_YEAR_SD, len(years))[year])
    usual = (rows["tagged"] * rows["recovery_type"].replace_strict(RATES)).to_numpy()
    mean = usual * np.exp(covariates.matrix @ slopes + at_sea)
    return covariates, mean, slopes[covariates.of_formula]


@cache
def real() -> Truth:
    """The truth is the fit with no ridge to the real counts, less flow and one export term."""
    with tempfile.TemporaryDirectory() as folder:
        covariates = delta_covariates(Path(folder))
    acting = ~np.isin(covariates.names, ["log(flow)", "upper:export_flow_ratio"])
    fit = model_of(covariates).subset(columns=acting).fit(0)
    slopes = np.zeros(len(acting))
    slopes[acting] = fit.coefficients
    return covariates, fit.mean, slopes[covariates.of_formula]


def drawn(
    covariates: Covariates, mean: Floats, faults: Faults, random: np.random.Generator
) -> Floats:
    """Overdispersed counts. The ocean's are whole tags, expanded."""
    rows = covariates.rows
    release = rows["release_group"].rank("dense").to_numpy() - 1
    year = rows["year"].to_numpy() - rows["year"].min()
    years = np.arange(year.max() + 1)
    chain = np.linalg.cholesky(faults.lag ** np.abs(years - years[:, None]))
    warmth = covariates.matrix[:, covariates.names.index("temperature")]
    luck = (
        random.normal(0, faults.release, release.max() + 1)[release]
        + (chain @ random.normal(0, faults.year, len(years)))[year]
        + random.normal(0, faults.slope, len(years))[year] * warmth
    )
    expansion = np.where(rows["recovery_type"] == "ocean", EXPANSION, 1.0)
    extra = rows["recovery_type"].replace_strict(DISPERSIONS).to_numpy() / expansion - 1
    return expansion * random.poisson(random.gamma(mean * np.exp(luck) / expansion / extra, extra))


@cache
def _releases() -> pl.DataFrame:
    path = files("cwtkit.warehouse") / "examples" / "delta-1997" / "data" / "releases.csv"
    releases = pl.read_csv(path.read_bytes(), schema_overrides={"tag_code": pl.String})
    return releases.select("release_site", "tagged", release_group="tag_code", year="release_date")


def _score(found: list[pl.DataFrame], truth: Floats) -> Score:
    lower, upper = pl.concat(found).select("lower", "upper").to_numpy().T
    covered = (lower <= truth) & (truth <= upper)
    return Score(covered.mean(), float(np.median(upper - lower)), 1 - covered[truth == 0].mean())
