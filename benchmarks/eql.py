"""Exact leave-one-out over 13 ridge values, against refitting each from cold."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import cwtkit
from cwtkit.plugins.eql.findings import Findings
from cwtkit.plugins.eql.fitting import ridge
from cwtkit.plugins.eql.fitting.leave_one_out import leave_one_out
from cwtkit.plugins.eql.inputs.covariates import Covariates, model_of
from cwtkit.plugins.eql.settings import EqlSettings
from cwtkit.toolkit import parse_formula
from measure import OUTSIDE, require_outside, seconds, show

SETTINGS = {
    "where": "release_site <> 'Bay'",
    "formula": "length + log(flow) + temperature + release_site"
    " + (upper + delta):(export_flow_ratio + gate)",
    "baselines": {"release_site": "Jersey Point"},
    "site_groups": {
        "upper": ["Feather River Hatchery", "Sacramento", "Courtland"],
        "delta": ["Mokelumne-Georgiana", "Jersey Point"],
    },
}


def delta_covariates(folder: Path) -> Covariates:
    project = cwtkit.Project.init(folder)
    shutil.copytree(OUTSIDE / "delta", folder / "data", dirs_exist_ok=True)
    project.update()
    result = project.fit("eql", ridge=30, diagnostics=False, **SETTINGS)
    rows = next(table.frame for table in result.tables if table.name == "residuals")
    groups = project.sql("select * from release_groups")
    settings = EqlSettings(**SETTINGS)
    return Covariates(rows, groups, parse_formula(settings.formula), settings, Findings())


def main() -> None:
    require_outside()
    with tempfile.TemporaryDirectory() as folder:
        model = model_of(delta_covariates(Path(folder)))
    ridges, rows = ridge.ridges(EqlSettings()), np.arange(len(model.recovered))
    answers = {}

    def together() -> None:
        answers["together"] = np.array([leave_one_out(model.fit(value)) for value in ridges])

    def from_cold() -> None:
        others = [model.subset(rows=rows != row) for row in rows]
        answers["cold"] = np.array(
            [[m.fit(value).coefficients for m in others] for value in ridges]
        )

    fast, slow = seconds(together), seconds(from_cold, repeats=1)
    gap = np.nanmax(np.abs(answers["together"] - answers["cold"]))
    print(f"{len(ridges)} ridge values, {len(rows)} rows: {fast:.2f} s against {slow:.2f} s")
    show("eql leave-one-out, times as fast as cold refits", slow / fast, at_least=10)
    show(
        "eql leave-one-out, largest difference in a coefficient (millionths)", gap * 1e6, at_most=1
    )


if __name__ == "__main__":
    main()
