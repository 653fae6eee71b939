"""Write the data of the example simulated-trawl, whose README gives these rates.

python benchmarks/calibration/_trawl_example.py
"""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import expit

FOLDER = Path(__file__).parents[2] / "warehouse" / "examples" / "simulated-trawl" / "data"
SETS, EACH, TAGGED, EXPANSION = 18, 3, 50_000, 5


def main() -> None:
    random = np.random.default_rng(1)
    set_of, size = np.repeat(np.arange(SETS), EACH), SETS * EACH
    flow = random.lognormal(9.5, 0.45, SETS)[set_of].round(-1)
    temperature, exports = random.normal(66, 4.5, size).round(1), random.uniform(1500, 9000, size)
    logs, degrees = ((x - x.mean()) / x.std(ddof=1) for x in (np.log(flow), temperature))
    effects = random.normal(0, 0.3, SETS)[set_of] + random.normal(0, 0.3, size)
    survival = expit(0.2 + 0.6 * logs - 0.8 * degrees + effects)
    capture = expit(random.normal(-6.6, 0.2, size))
    ocean = random.lognormal(np.log(0.012), 0.5, SETS)
    trawled = random.binomial(TAGGED, survival * capture)
    at_sea = np.concatenate([survival * (1 - capture) * ocean[set_of], ocean])
    tags = random.binomial(TAGGED, at_sea / EXPANSION)

    years = 1980 + np.concatenate([set_of, np.arange(SETS)])
    days = [*np.tile([5, 12, 19], SETS), *[15] * SETS]
    codes = [f"SIM{year}{'ABC'[i % EACH] if i < size else 'R'}" for i, year in enumerate(years)]
    releases = pl.DataFrame(
        {
            "tag_code": codes,
            "tagged": TAGGED,
            "release_date": [f"{y}-05-{day:02}" for y, day in zip(years, days, strict=True)],
            "release_site": ["Upstream"] * size + ["Bay"] * SETS,
            "release_set": years,
        }
    )
    covariates = pl.DataFrame(
        {"flow": flow, "temperature": temperature, "exports": exports.round()}
    )
    releases.hstack(pl.concat([covariates, covariates.clear(SETS)])).write_csv(
        FOLDER / "releases.csv"
    )
    recoveries = [
        {"tag_code": codes[:size], "recovery_type": "juvenile", "observed": trawled},
        {
            "tag_code": codes,
            "recovery_type": "ocean_catch",
            "observed": tags,
            "estimated": tags * EXPANSION,
        },
    ]
    pl.concat(map(pl.DataFrame, recoveries), how="diagonal").write_csv(FOLDER / "recoveries.csv")


if __name__ == "__main__":
    main()
