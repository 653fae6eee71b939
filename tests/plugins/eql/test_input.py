"""Which rows are fitted, and what is said about data that cannot be."""

import numpy as np
import polars as pl
import pytest

from cwtkit import CwtkitError
from cwtkit.plugins.eql import model
from cwtkit.simulation import simulate, tables
from support import estimate, make_project, table

CODE = pl.col("tag_code")


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def fit(project, **settings):
    return project.fit(
        "eql", **{"formula": "temperature", "ridge": 0, "diagnostics": False} | settings
    )


@pytest.fixture(scope="module")
def untidy(experiment, tmp_path_factory):
    """The simulated experiment, with a fault in each of its first few releases."""
    releases = experiment.releases.with_columns(
        release_group=pl.when(CODE.is_in(["S00000", "S00001"])).then(pl.lit("pair")),
        release_site=pl.when(CODE < "S00002").then(pl.lit("Weir")).otherwise("release_site"),
        flow=pl.when(CODE != "S00002").then("flow"),
        trawl_effort=pl.when(CODE == "S00003").then(0).when(CODE != "S00004").then("trawl_effort"),
        gate=pl.when(pl.col("release_site") != "Mouth").then("gate").when(CODE < "S00002").then(1),
        lost=CODE.is_in(["S00005", "S00006"]).cast(int),
        constant=7,
        fahrenheit=pl.col("temperature") * 1.8 + 32,
        trend=pl.col("brood_year"),
    )
    counts = pl.col("observed", "estimated")
    recoveries = (
        experiment.recoveries.with_columns(counts * ~CODE.is_in(["S00005", "S00006"]))
        .with_columns(estimated=pl.when(CODE != "S00007").then("estimated"))
        .filter((CODE != "S00008") | (pl.col("recovery_type") != "juvenile"))
    )
    return make_project(tmp_path_factory.mktemp("untidy"), releases=releases, recoveries=recoveries)


@pytest.fixture(scope="module")
def result(untidy, experiment):
    return fit(untidy, **experiment.settings)


def test_replicates_are_pooled(experiment, result):
    pair = experiment.rows.filter(pl.col("release_group") < "S00002")
    trawl, ocean = pair[:2], pair[2:]
    expansion = ocean["recovered"].sum() / (ocean["recovered"] / ocean["factor"]).sum()
    rows = table(result, "residuals").filter(release_group="pair")
    assert rows["tagged"].to_list() == [trawl["tagged"].sum()] * 2
    assert rows["recovered"].to_list() == [trawl["recovered"].sum(), ocean["recovered"].sum()]
    assert rows["factor"].to_list() == pytest.approx([trawl["factor"].max(), expansion])


def test_rows_left_out_are_counted_and_named(result):
    assert result.left_out == {
        "releases with no trawl record": 1,
        "releases whose ocean records have no estimate": 1,
        "rows with no single value of flow": 2,
        "rows with zero trawl effort": 1,
        "rows with no trawl effort": 1,
    }
    assert table(result, "residuals").height == 2 * 79 - 6
    for words in (
        ("flow", "S00002"),
        ("zero trawl effort", "S00003"),
        ("no trawl effort", "S00004"),
        ("no estimate", "S00007"),
        ("no trawl record", "S00008"),
    ):
        assert warned(result, *words)


def test_a_zero_catch_is_data(result):
    rows = table(result, "residuals").filter(recovery_type="ocean", year=2000)
    usual = rows.filter(pl.col("recovered") > 0)["factor"].mean()
    assert rows.filter(recovered=0)["factor"].to_list() == pytest.approx([usual] * 2)
    assert warned(result, "mean expansion factor", "S00005, S00006")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formula": "constant"}, "constant is constant"),
        ({"formula": "temprature"}, 'Did you mean "temperature"'),
        ({"formula": "0 + temperature"}, "needs its intercept"),
        ({"formula": "hatchery"}, "hatchery is missing for every release"),
        ({"formula": "temperature + fahrenheit"}, "cannot tell fahrenheit"),
        ({"formula": "trend", "recoveries": "ocean"}, "cannot tell trend"),
        ({"formula": "release_group", "recoveries": "ocean"}, "for release_group.*only 78 rows"),
        ({"formula": "release_group", "convention": 1997}, "trawl dispersion needs"),
        ({"formula": "lost"}, "S00005, S00006 are zero, which leaves lost"),
        ({"where": "lost = 1"}, r"every trawl count is zero \(S00005, S00006\)"),
        ({"where": "tag_code like '%9'"}, "fits the ocean rows exactly"),
        ({"site_groups": {"upper": ["Wier"]}}, 'Did you mean "Weir"'),
        ({"formula": "flow", "site_groups": {"flow": ["Weir"]}}, "both a column"),
        ({"site_column": "place"}, 'site_column is "place"'),
        ({"year_column": "hatchery"}, "hatchery is missing for every release"),
        ({"trawl_where": "nonsense > 1"}, "trawl_where"),
        ({"recoveries": "ocean", "ocean_where": "false"}, "meets ocean_where"),
        ({"ridge": -1}, "ridge is -1; it should be a number"),
        ({"averaging": {"keep": "flow"}}, "flow, which is not a term"),
        ({"averaging": {"keep": "temperature"}}, "no terms to vary"),
    ],
)
def test_bad_input_is_named(untidy, settings, message):
    with pytest.raises(CwtkitError, match=message):
        fit(untidy, **settings)


def test_a_ridge_copes_with_aliased_terms_and_all_zero_levels(untidy):
    result = fit(
        untidy,
        formula="temperature + fahrenheit + lost",
        ridge=5,
        cross_validation={"ridges": [0, 50]},
        diagnostics=True,
    )
    assert warned(result, "cannot tell fahrenheit")
    twins = [
        estimate(result, "coefficient", term)["estimate"] for term in ("temperature", "fahrenheit")
    ]
    assert twins[0] == pytest.approx(twins[1])
    assert table(result, "ridges")["ridge"].to_list() == [5, 50]
    assert estimate(result, "condition_number")["estimate"] is None


def test_an_empty_cell_is_dropped_and_cannot_be_predicted(untidy):
    settings = {"formula": "release_site:gate", "where": "release_site = 'Weir' or gate = 0"}
    assert warned(fit(untidy, **settings), "No release informs release_site[Bridge]:gate")
    gate = {"strategy": {"gate": 1}, "versus": {"gate": 0}, "shared": {"release_site": "Bridge"}}
    with pytest.raises(
        CwtkitError, match=r"scenario open: no release .* release_site\[Bridge\]:gate"
    ):
        fit(untidy, **settings, scenarios={"open": gate})


def test_a_fit_that_does_not_converge_says_so(untidy, monkeypatch):
    monkeypatch.setattr(model, "MOST_ROUNDS", 2)
    result = fit(untidy, diagnostics=True)
    assert not result.converged
    assert warned(result, "did not converge")


def test_defaults_compare_sites(untidy):
    result = untidy.fit("eql", diagnostics=False)
    assert estimate(result, "coefficient", "release_site[Mouth]")["lower"] > 0
    assert "Mouth" in result.headline


def test_rmis_zeros_and_young_broods(tmp_path):
    hatcheries = [
        {"name": "Large", "codes": 3, "tagged": 50_000, "survival": 0.01},
        {"name": "Tiny", "codes": 1, "tagged": 100, "survival": 0.001},
    ]
    simulated = simulate(broods=6, last_run_year=2011, hatcheries=hatcheries)
    files = tables(simulated, "rmis")
    project = make_project(tmp_path, releases=files["releases"], recoveries=files["recoveries"])
    result = fit(project, formula="1")
    expected = project.sql(
        "select tag_code, coalesce(estimated_ocean_catch, 0) from release_returns order by all"
    )
    rows = table(result, "residuals").sort("release_group")
    assert rows["recovered"].to_list() == pytest.approx(expected.to_series(1).to_list())
    assert (rows["recovered"] == 0).any()
    assert warned(result, "counts as zero")
    assert warned(result, "no trawl recoveries")
    assert warned(result, "2009 are not complete")


def test_ocean_patterns_cluster_by_year(experiment, tmp_path):
    """Each year has its own main area, which takes 70% of its catch."""
    releases = experiment.releases[:40]
    areas = pl.DataFrame({"area": ["A", "B", "C", "D"], "main": range(1999, 2003)})
    share = pl.when(pl.col("main") == pl.col("brood_year")).then(0.7).otherwise(0.1)
    recoveries = (
        releases.with_columns(total=np.arange(100, 500, 10))
        .join(areas, how="cross")
        .select(
            "tag_code",
            "area",
            recovery_type=pl.lit("ocean_catch"),
            estimated=share * pl.col("total"),
        )
    )
    project = make_project(tmp_path, releases=releases, recoveries=recoveries)
    result = fit(project, formula="1", diagnostics=True, cross_validation={"ridges": [0, 1]})
    assert estimate(result, "pattern_distance", "within years")["estimate"] == pytest.approx(0)
    assert estimate(result, "pattern_distance", "between years")["estimate"] == pytest.approx(0.6)
    assert estimate(result, "pattern_p_value")["estimate"] == 0.001
    clusters = table(result, "clusters")
    assert clusters.n_unique(["year", "cluster"]) == clusters["cluster"].n_unique() == 4
    assert "patterns" in [chart.name for chart in result.charts]
    with pytest.raises(CwtkitError, match="cannot scale to 4"):
        warm = {"strategy": {"temperature": 65}, "versus": {"temperature": 64}}
        fit(project, scenarios={"warm": warm | {"expansion_factor": 4}})
