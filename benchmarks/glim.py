"""glim on 100,000 simulated strata and about 300 columns, against statsmodels and glum.

The peers get a ready-made matrix, and glum a sparse one. glim's time includes building its matrix
and checking for aliased and infinite coefficients. All three also give standard errors.
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import cwtkit
from cwtkit.plugins.glim.model import exposure, fit
from cwtkit.plugins.glim.settings import GlimSettings
from cwtkit.plugins.glim.terms import FACTORS
from cwtkit.toolkit.designs import design
from measure import peak_gigabytes, seconds, show

FORMULA = "brood_year + hatchery + age + area + period + length + age:area + hatchery:area"


def write_project(folder: Path) -> cwtkit.Project:
    """1,000 releases of 40 broods and 20 hatcheries, in 5 ages, 10 areas and 2 periods."""
    rng = np.random.default_rng(1)
    brood, hatchery = rng.integers(0, 40, 1000), rng.integers(0, 20, 1000)
    tagged, length = rng.integers(50_000, 250_000, 1000), rng.normal(size=1000)
    codes = pl.Series([f"T{number:04}" for number in range(1000)])
    release, age, area, period = np.indices((1000, 5, 10, 2)).reshape(4, -1)
    fraction = rng.uniform(0.1, 0.4, len(release)).round(3)
    log_rate = (
        -9.5
        + (rng.normal(0, 0.5, 40)[brood] + 0.2 * length)[release]
        + rng.normal(0, 0.7, (5, 10))[age, area]
        + rng.normal(0, 0.5, (20, 10))[hatchery[release], area]
        + 0.5 * period
    )
    mean = tagged[release] * fraction * np.exp(log_rate)
    project = cwtkit.Project.init(folder)
    pl.DataFrame(
        {
            "tag_code": codes,
            "tagged": tagged,
            "brood_year": 1975 + brood,
            "hatchery": [f"Hatchery {number}" for number in hatchery],
            "length": length,
        }
    ).write_csv(folder / "data" / "releases.csv")
    pl.DataFrame(
        {
            "tag_code": codes.gather(release),
            "recovery_type": ["catch"] * len(release),
            "age": age + 2,
            "area": [f"Area {number}" for number in area],
            "period": np.array(["Jan-Jun", "Jul-Dec"])[period],
            "observed": rng.negative_binomial(mean / 2, 1 / 3),
            "sampling_fraction": fraction,
        }
    ).write_csv(folder / "data" / "recoveries.csv")
    project.update()
    return project


def main(folder: Path) -> None:
    project = write_project(folder)
    # First, since a child process starts with its parent's peak.
    analysis = f"import cwtkit; cwtkit.Project({str(folder)!r}).fit('glim', formula={FORMULA!r})"
    gigabytes = peak_gigabytes(analysis)

    import statsmodels.api as sm
    from glum import GeneralizedLinearRegressor

    tables = {table.name: table.frame for table in project.fit("glim", formula=FORMULA).tables}
    cells = tables["fitted"]
    layout = design(FORMULA, cells, factors=FACTORS)
    counts, offset = cells["observed"].to_numpy(), np.log(exposure(layout))
    dense, columnwise = layout.matrix.toarray(), layout.matrix[:, 1:].tocsc()
    found = {}

    def glim() -> None:
        model = fit(design(FORMULA, cells, factors=FACTORS), GlimSettings())
        found["glim"] = model.coefficients, np.sqrt(np.diag(model.covariance))

    def statsmodels() -> None:
        model = sm.GLM(counts, dense, sm.families.Poisson(), offset=offset).fit(scale="dev")
        found["statsmodels"] = model.params, model.bse

    def glum() -> None:
        model = GeneralizedLinearRegressor(family="poisson", alpha=0, robust=False)
        model.fit(columnwise, counts, offset=offset)
        errors = model.std_errors(columnwise, counts, offset=offset)
        found["glum"] = np.append(model.intercept_, model.coef_), errors

    ours, glums, theirs = seconds(glim, 5), seconds(glum, 5), seconds(statsmodels, 1)
    whole = seconds(lambda: project.fit("glim", formula=FORMULA))
    np.testing.assert_allclose(found["glim"], found["statsmodels"], atol=1e-6)
    np.testing.assert_allclose(found["glim"][0], found["glum"][0], atol=1e-2)

    print(f"{dense.shape[0]:,} strata, {dense.shape[1]} columns")
    print(f"Seconds: glim {ours:.2f}, glum {glums:.2f}, statsmodels {theirs:.1f}")
    print(
        f"Seconds for glim's whole analysis, with its SQL, deviance tables and charts: {whole:.2f}"
    )
    show("Times as fast as statsmodels", theirs / ours, at_least=10)
    show("Times as fast as glum", glums / ours, at_least=1)
    print(f"Whole analysis (13 fits), times as fast as one statsmodels fit: {theirs / whole:.2f}")
    show("Whole analysis, peak gigabytes", gigabytes, at_most=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
