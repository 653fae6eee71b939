"""Each estimator but vpa on a simulated double-index program with gaps in its records."""

import polars as pl
import pytest

from cwtkit import CwtkitError
from cwtkit.simulation import simulate, tables
from cwtkit.toolkit import flags
from support import estimate, make_project, table

# Fish return at ages 2 to 5, mostly at 3 and 4. Brood 2008 loses its spawners, 2014 its catch, and
# the broods up to 2005 lose nothing.
GAPS = [
    {"records": "escapement", "years": [2011, 2012]},
    {"records": "catch", "years": [2017, 2018]},
]
SETTINGS = """
[covariates.flow]
series = "simulated_flow"
window = [0, 29]

[analyses.survival]
estimator = "vpa"
draws = 0

# Without this, two years with no catch at all are taken for a closure.
[[evidence]]
run_years = [2017, 2018]
catch = "missing"
"""
CLIPPED = "clip = 'clipped'"
ALL_TYPES = ["ocean_catch", "river_catch", "escapement"]
PAIRS = {"pair": "brood_year", "reference": CLIPPED}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    hatchery = {"name": "Creek", "codes": 1, "double_index": True}
    troll = {"name": "Troll", "code": 10, "harvest_rates": [0.02, 0.2, 0.3, 0.3]}
    years = {"first_brood": 2000, "broods": 19, "last_run_year": 2023}
    fisheries = [troll | {"detection": "electronic"}]
    simulated = simulate(**years, hatcheries=[hatchery], fisheries=fisheries, gaps=GAPS)
    return make_project(tmp_path_factory.mktemp("gaps"), SETTINGS, **tables(simulated, "rmis"))


def flag(result, quantity, term=""):
    return estimate(result, quantity, term)["flag"] or ""


def everywhere(result, mark):
    texts = [result.headline, result.summary, *(chart.caption for chart in result.charts)]
    return all(mark in text for text in texts)


def test_glim_flags_the_gaps_in_what_it_models(project):
    catch = project.fit("glim", where=CLIPPED, formula="brood_year + age")
    assert not flag(catch, "relative_survival", "2003")
    assert not flag(catch, "relative_survival", "2008")
    assert "catch" in flag(catch, "contribution_rate", "2014")
    assert "2014" not in catch.headline

    both = project.fit("glim", where=CLIPPED, formula="brood_year + age", recovery_types=ALL_TYPES)
    assert "escapement" in flag(both, "relative_survival", "2008")
    assert "escapement" in table(both, "relative_survival").filter(level="2008")["flag"].item()


def test_glim_passes_a_baselines_gaps_on(project):
    settings = {"formula": "brood_year + age", "baselines": {"brood_year": 2014}}
    result = project.fit("glim", where=CLIPPED, **settings)
    assert "baseline: catch" in flag(result, "relative_survival", "2003")
    assert "baseline: catch" in result.headline
    assert not flag(result, "contribution_rate", "2003")


@pytest.mark.parametrize("estimator", ["glim", "eql"])
def test_a_factor_that_separates_the_kinds_is_not_pooling(project, estimator):
    settings = {"where": "brood_year <= 2005"}
    if estimator == "eql":
        settings |= {"recoveries": "ocean", "ridge": 0, "year_effects": False}
    pooled = project.fit(estimator, formula="factor(brood_year)", **settings)
    assert set(pooled.estimates["flag"]) == {"pooled clips"}
    assert "pooled clips" in pooled.summary
    apart = project.fit(estimator, formula="factor(brood_year) + clip", **settings)
    assert not apart.estimates["flag"].count()


def test_eql_flags_missing_catch_and_not_missing_escapement(project):
    settings = {"formula": "clip", "recoveries": "ocean", "ridge": 0, "diagnostics": False}
    result = project.fit("eql", where="brood_year between 2006 and 2010", **settings)
    assert not result.estimates["flag"].count()
    result = project.fit("eql", where="brood_year between 2012 and 2016", **settings)
    assert result.estimates["flag"].str.contains("catch").fill_null(False).all()


def test_a_pair_has_its_own_flags(project):
    result = project.fit("paired", where="brood_year <= 2009", **PAIRS)
    ratios = dict(table(result, "ratios").select("pair", "flag").iter_rows())
    assert ratios["2003"] is None
    assert "escapement" in ratios["2008"]
    assert "escapement" in result.charts[0].caption
    catch = project.fit(
        "paired", where="brood_year <= 2009", recovery_types=["ocean_catch"], **PAIRS
    )
    assert not catch.estimates["flag"].count()


def test_hierarchical_carries_the_flags_of_its_pairs(project):
    sampling = {"chains": 2, "warmup": 100, "draws": 100}
    where = "brood_year between 2007 and 2009"
    result = project.fit("hierarchical", where=where, sampling=sampling, **PAIRS)
    assert "escapement" in flag(result, "typical_ratio")
    assert everywhere(result, "escapement")


def test_regression_leaves_out_and_counts_the_broods_with_gaps(project):
    result = project.fit("regression", where=CLIPPED, formula="flow")
    broods = set(table(result, "points")["brood_year"])
    assert broods >= set(range(2000, 2006))
    assert not broods & {2008, 2014}
    assert len(broods) + sum(result.left_out.get(gap, 0) for gap in flags.OF_GAPS) == 19
    assert not result.estimates["flag"].count()

    assert everywhere(project.fit("regression", formula="flow"), "pooled clips")
    with pytest.raises(CwtkitError, match="no point has whole records"):
        project.fit("regression", where="brood_year = 2008", formula="flow")


def test_regression_counts_a_brood_that_failed(tmp_path):
    files = tables(simulate(broods=8, last_run_year=2015, hatcheries=[{"name": "A"}]), "plain")
    failed = files["releases"].filter(brood_year=2006)["tag_code"].implode()
    files["recoveries"] = files["recoveries"].remove(pl.col("tag_code").is_in(failed))
    result = make_project(tmp_path, SETTINGS, **files).fit("regression", formula="flow")
    assert table(result, "points").filter(brood_year=2006)["survival"].to_list() == [0, 0]


def test_power_learns_from_whole_broods_or_says_that_it_could_not(project):
    result = project.fit("power", where=f"{CLIPPED} and brood_year in (2002, 2003, 2008)", tags={})
    whole = project.fit("power", where=f"{CLIPPED} and brood_year in (2002, 2003)", tags={})
    assert result.estimates.equals(whole.estimates)
    assert not result.estimates["flag"].count()
    assert sum(result.left_out.values()) == 1

    result = project.fit("power", where=f"{CLIPPED} and brood_year = 2008", tags={}, pairs={})
    assert "escapement" in flag(result, "tags_needed", "survival, cv=0.1")
    assert not flag(result, "pairs_needed", "cv=0.1")
    assert everywhere(result, "escapement")


def test_minijacks_are_not_adults_and_a_users_columns_keep_their_meaning(tmp_path):
    hatchery = {"name": "A", "codes": 0, "yearling_codes": 2, "minijacks": 0.01}
    files = tables(simulate(broods=4, last_run_year=2012, hatcheries=[hatchery]), "plain")
    side = pl.when(pl.int_range(pl.len()) % 2 == 0).then(pl.lit("x")).otherwise(pl.lit("y"))
    files["releases"] = files["releases"].with_columns(terminal=side, adult=side, clip=side)
    project = make_project(tmp_path, **files)

    for name in ("terminal", "adult", "clip"):
        formula = f"{name} + age"
        result = project.fit(
            "glim", formula=formula, where=f"{name} <> 'z'", recovery_types=ALL_TYPES
        )
        assert table(result, "relative_survival")["level"].to_list() == ["x", "y"]
    assert table(result, "fitted")["age"].min() == 3
    ratios = project.fit("paired", pair="brood_year", reference="adult = 'x'")
    assert ratios.left_out["minijacks"] == pytest.approx(8 * 100_000 * 0.01, rel=0.05)
    assert "survival to age 3" in project.fit("power", tags={}).summary
    assert "survival to age 2" in project.fit("power", tags={}, youngest_age=2).summary
