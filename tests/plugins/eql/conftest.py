"""Simulated release experiments with known effects."""

import numpy as np
import polars as pl
import pytest

from cwtkit.plugins.eql.findings import Findings
from cwtkit.plugins.eql.inputs.covariates import Covariates, model_of
from cwtkit.plugins.eql.settings import EqlSettings
from cwtkit.toolkit import parse_formula
from support import make_project


class Experiment:
    """Simulated releases at three sites. A gate matters only upstream, and `noise` nowhere."""

    formula = "temperature + log(flow) + noise + release_site + upper:gate"
    settings = {"formula": formula, "site_groups": {"upper": ["Bridge", "Weir"]}}  # noqa: RUF012
    truth = {  # noqa: RUF012
        "temperature": -0.08,
        "log(flow)": 0.5,
        "noise": 0.0,
        "release_site[Mouth]": 0.4,
        "release_site[Weir]": -0.3,
        "upper:gate": -0.6,
    }
    dispersions = (6.0, 25.0)

    def __init__(self, years=8, each=10):
        generator, size = np.random.default_rng(1), years * each
        year = np.repeat(np.arange(years), each)
        site = generator.choice(["Bridge", "Mouth", "Weir"], size)
        flow = generator.lognormal(9.5, 0.5, size)
        temperature = 64 - 7 * (np.log(flow) - 9.5) + generator.normal(0, 2, size)
        gate, noise = generator.integers(0, 2, size), generator.normal(size=size)
        self.releases = pl.DataFrame(
            {
                "tag_code": [f"S{number:05}" for number in range(size)],
                "tagged": generator.integers(40_000, 120_000, size),
                "brood_year": 1999 + year,
                "release_date": [
                    f"{2000 + y}-05-{1 + i % each % 28:02}" for i, y in enumerate(year)
                ],
                "release_site": site,
                "flow": flow,
                "temperature": temperature,
                "gate": gate,
                "noise": noise,
                "trawl_effort": generator.uniform(0.07, 0.25, size),
            }
        )
        self.columns = np.column_stack(
            [
                temperature,
                np.log(flow),
                noise,
                site == "Mouth",
                site == "Weir",
                gate * (site != "Mouth"),
            ]
        )
        effects = self.columns @ list(self.truth.values())
        survivors = self.releases["tagged"].to_numpy() * np.exp(effects - effects.mean())
        self.expansion = generator.uniform(3, 6, size)
        ocean = 0.001 * self.expansion * generator.lognormal(0, 0.5, years)[year]
        trawl = 0.006 * self.releases["trawl_effort"].to_numpy()
        self.mean = np.append(survivors * trawl, survivors * ocean)
        self.rows = pl.DataFrame(
            {
                "release_group": self.releases["tag_code"].to_list() * 2,
                "recovery_type": ["trawl"] * size + ["ocean"] * size,
                "year": np.tile(2000 + year, 2),
                "tagged": np.tile(self.releases["tagged"].to_numpy(), 2),
                "factor": np.append(self.releases["trawl_effort"], self.expansion),
                "recovered": self.draw(generator),
            }
        )

    def draw(self, generator):
        """Counts whose variance is the dispersion times the mean."""
        extra = np.repeat(self.dispersions, len(self.mean) // 2) - 1
        return generator.poisson(generator.gamma(self.mean / extra, extra)).astype(float)

    @property
    def recoveries(self):
        trawl = pl.col("recovery_type") == "trawl"
        return self.rows.select(
            tag_code="release_group",
            recovery_type=pl.when(trawl).then(pl.lit("juvenile")).otherwise(pl.lit("ocean_catch")),
            observed=pl.col("recovered") / pl.when(trawl).then(1).otherwise("factor"),
            estimated=pl.when(~trawl).then("recovered"),
        )

    def covariates(self, **changes):
        settings = EqlSettings(**self.settings | changes)
        groups = self.releases.rename({"tag_code": "release_group"})
        return Covariates(self.rows, groups, parse_formula(settings.formula), settings, Findings())

    def model(self, **changes):
        return model_of(self.covariates(**changes))


@pytest.fixture(scope="session")
def experiment():
    return Experiment()


@pytest.fixture(scope="session")
def fit_experiment(experiment, tmp_path_factory):
    """Fits the experiment through a project, by default with no ridge and no diagnostics, and
    with the papers' intervals."""
    project = make_project(
        tmp_path_factory.mktemp("eql"),
        releases=experiment.releases,
        recoveries=experiment.recoveries,
    )
    defaults = experiment.settings | {"ridge": 0, "diagnostics": False, "intervals": "paper"}
    return lambda **settings: project.fit("eql", **defaults | settings)
