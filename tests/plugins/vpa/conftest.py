"""A cohort followed forward from known rates, which the analysis must undo."""

import polars as pl
import pytest

from support import make_project


def _brood(code, year, *, start=10_000, maturation=(0.1, 0.5, 1), until=9999, fraction=0.25):
    """Ages 2 to 4: the default natural mortality, then a troll fishery, maturation, a river fishery
    that takes a quarter of the run, and the hatchery."""
    rows, cohort = [], start
    for age, natural, harvest, matures in zip(
        (2, 3, 4), (0.4, 0.3, 0.2), (0.1, 0.2, 0.3), maturation, strict=True
    ):
        at_sea = cohort * (1 - natural)
        run = at_sea * (1 - harvest) * matures
        cohort = at_sea * (1 - harvest) - run
        for kind, fishery, fish in (
            ("ocean_catch", 10, at_sea * harvest),
            ("river_catch", 24, run / 4),
            ("escapement", 50, run * 3 / 4),
        ):
            if year + age <= until:
                rows.append(
                    {
                        "tag_code": code,
                        "run_year": year + age,
                        "recovery_type": kind,
                        "fishery": fishery,
                        "observed": round(fish * fraction),
                        "estimated": fish,
                    }
                )
    return rows


@pytest.fixture(scope="session")
def brood():
    return _brood


@pytest.fixture(scope="session")
def project_of(tmp_path_factory):
    """A project from tables given as CSV text or as lists of rows."""

    def make(settings="", **tables):
        tables = {
            name: pl.DataFrame(rows, infer_schema_length=None) if isinstance(rows, list) else rows
            for name, rows in tables.items()
        }
        return make_project(tmp_path_factory.mktemp("vpa") / "project", settings, **tables)

    return make
