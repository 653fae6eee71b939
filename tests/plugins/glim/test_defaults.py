"""Variation between releases, baselines, closures and the pooling of codes, on simulated data."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from calibration import glim
from cwtkit.plugins.glim import pooling, rates
from cwtkit.plugins.glim.deviance import Comparisons
from cwtkit.plugins.glim.model import fit
from cwtkit.plugins.glim.settings import GlimSettings
from cwtkit.plugins.glim.strata import Sample
from cwtkit.plugins.glim.variation import with_replicates
from cwtkit.simulation import simulate, tables
from cwtkit.toolkit import design
from support import estimate, make_project, table


def test_with_many_tags_a_comparison_has_the_error_of_a_t_test_of_its_codes():
    totals = np.array([9.0, 11, 14, 8, 12, 10, 8, 13]) * 1e6
    cells = pl.DataFrame({"tag_code": range(8), "site": list("AAAABBBB"), "observed": totals})
    cells = cells.join(pl.DataFrame({"area": ["N", "S"]}), how="cross")
    layout = design("site + area", cells.with_columns(tagged=1e9, sampling_fraction=1.0))
    peer = stats.ttest_ind(totals[4:] / totals.mean(), totals[:4] / totals.mean())

    site = rates.coefficients(fit(layout, GlimSettings())).filter(term="site[B]")
    se = (totals[4:].mean() - totals[:4].mean()) / totals.mean() / peer.statistic
    assert site["se"].item() == pytest.approx(se, rel=0.02)  # the two differ in their scale


def test_releases_that_differ_by_design_are_not_taken_for_chance():
    brood, site, _ = np.indices((8, 2, 3)).reshape(3, -1)
    random = np.random.default_rng(1)
    releases = pl.DataFrame({"brood_year": brood, "release_site": site})
    cells = glim.catches(random, releases, 2 * site + random.normal(0, 0.2, 48), glim.MANY_TAGS)

    def extra_cv(table):
        model = fit(design(f"factor(brood_year) + {glim.STRATA}", table), GlimSettings())
        return next(each.variance for each in model.variations if each.between == "releases") ** 0.5

    # The sites alone give a CV of tanh(1) = 0.76, and chance one of 0.2.
    assert extra_cv(cells) > 0.6
    assert extra_cv(with_replicates(cells, releases.with_row_index("tag_code"))) < 0.3


def test_a_term_of_releases_is_tested_against_their_variation():
    random, p_values = np.random.default_rng(2), []
    for _ in range(40):
        layout = design(f"flow + {glim.STRATA}", glim.flow(random).cells, factors=["age"])
        steps = Comparisons(layout, GlimSettings()).drop_one(layout.formula.terms)
        p_values.append(steps["p_value"][1])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def code_groups(effects, tags):
    """A brood for each row of effects, and a code for each column."""
    brood = np.repeat(np.arange(len(effects)), effects.shape[1])
    releases = pl.DataFrame({"brood_year": brood})
    cells = glim.catches(np.random.default_rng(3), releases, effects.ravel(), tags)
    releases = releases.with_row_index("tag_code").with_columns(hatchery=0, species=0)
    sample = Sample(releases, cells, cells, cells, ["gear", "area"], {}, [])
    return pooling.code_groups(fit(design(glim.STRATA, cells), GlimSettings()), sample)


@pytest.mark.parametrize("tags", [glim.USUAL_TAGS, glim.MANY_TAGS])
def test_alike_codes_are_seldom_told_apart(tags):
    broods = code_groups(np.zeros((400, 4)), tags).unique("brood_year")
    assert 0.02 <= (broods["p_value"] <= 0.05).mean() <= 0.08


def test_unlike_codes_fall_into_their_true_groups():
    codes = code_groups(np.tile(np.log([1, 3, 1, 3, 0.3]), (100, 1)), glim.MANY_TAGS)
    found = codes.sort("tag_code")["group"].to_numpy().reshape(-1, 5)
    assert (found == [2, 1, 2, 1, 3]).all(axis=1).mean() > 0.8


def test_a_closure_is_not_taken_for_poor_survival_nor_as_the_baseline(tmp_path):
    years = {"first_brood": 2000, "broods": 12, "last_run_year": 2016}
    files = tables(simulate(**years, hatcheries=[{"name": "A"}]), "plain")
    closed = pl.col("run_year").is_in([2008, 2009]) & pl.col("recovery_type").str.contains("catch")
    kept = pl.when(closed).then(0.02).otherwise(1.0)
    files["recoveries"] = files["recoveries"].with_columns(
        (pl.col("observed") * kept).round(), pl.col("estimated") * kept
    )
    project = make_project(tmp_path, **files)
    settings = {"where": "brood_year >= 2005", "formula": "brood_year + age"}

    result = project.fit("glim", **settings)
    assert "fishery closed" in estimate(result, "relative_survival", "2005")["flag"]
    assert table(result, "relative_survival").filter(estimate=1)["level"].item() == "2007"
    assert "for 2005" not in result.headline
    assert "fisheries affect 2005, 2006" in result.headline

    result = project.fit("glim", **settings, baselines={"brood_year": 2005})
    assert "baseline: fishery closed" in estimate(result, "relative_survival", "2009")["flag"]
    assert any("The baseline, 2005, has only" in warning for warning in result.warnings)

    result = project.fit("glim", **settings, recovery_types=["ocean_catch", "escapement"])
    assert not result.estimates["flag"].str.contains("closed").any()
