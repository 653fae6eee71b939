"""Cases small enough to work by hand, and what is said when data are lacking."""

from math import exp, log, sqrt

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import t

from cwtkit import CwtkitError
from cwtkit.plugins.mark_selective.double_index.model import pooled_ratios, return_test
from support import estimate, make_project, table

RELEASES = """\
tag_code,hatchery,brood_year,tagged,tagged_clipped,related_group_type,related_group_id
AA01,Creek,2010,60000,60000,Double index,whole
AA02,Creek,2010,40000,39000,Double index,whole
AA03,Creek,2010,50000,0,Double index,whole
BB01,Creek,2011,50000,50000,Double index,lonely
CC01,Creek,2012,50000,50000,Double index,empty
CC02,Creek,2012,50000,0,Double index,empty
DD01,Creek,2013,50000,50000,Double index,mixed
DD02,Creek,2013,50000,15000,Double index,mixed
EE01,Lake,2014,50000,50000,,
FF01,Lake,2018,50000,50000,,
"""
RECOVERIES = """\
tag_code,run_year,recovery_type,fishery,observed,estimated
AA01,2014,ocean_catch,sport,20,100
AA01,2014,ocean_catch,troll,10,50
AA01,2014,escapement,,100,200
AA02,2014,escapement,,100,100
AA03,2014,escapement,,90,180
BB01,2015,escapement,,100,100
CC01,2016,escapement,,100,100
DD01,2017,escapement,,100,100
DD02,2017,escapement,,100,100
EE01,2017,ocean_catch,sport,20,100
EE01,2017,escapement,,100,100
EE01,2018,river_catch,sport,10,40
EE01,2018,escapement,,120,120
FF01,2020,escapement,,10,10
"""
SPORT = "gear = 'Sport'"
SHARES = "run_year,marked_kept_share,unmarked_kept_share"
COUNTS = "run_year,kept_marked,released_marked,kept_unmarked,released_unmarked"
CREELS = {
    "good": f"{COUNTS},drop_off,notes\n2018,80,20,10,90,0.05,a survey\n1999,1,1,1,1,,",
    "misspelt": f"{SHARES},dropoff\n2018,1,0,0.1",
    "half": "run_year,kept_marked\n2018,5",
    "keyless": "marked_kept_share,unmarked_kept_share\n1,0",
    "percents": f"{SHARES}\n2018,80,10",
    "blank": f"{COUNTS}\n2018,80,,10,90",
    "none_kept": f"{COUNTS}\n2018,0,20,0,90",
    "twice": f"{SHARES}\n2018,1,0\n,1,0.5",
    "elsewhere": f"{SHARES}\n1999,1,0",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    sources = ", ".join(f'{{ path = "data/{name}.csv", table = "{name}" }}' for name in CREELS)
    settings = f'sources = ["data/re*.csv", {sources}]'
    folder = tmp_path_factory.mktemp("cases")
    return make_project(folder, settings, releases=RELEASES, recoveries=RECOVERIES, **CREELS)


@pytest.fixture(scope="module")
def twins(project):
    return project.fit("double_index", selective=SPORT, release_mortality=0.2)


def test_a_groups_codes_are_summed_by_side(twins):
    v_m = 0.003 * 0.997 / 100_000 + 200 / 100_000**2
    v_u = 0.0036 * 0.9964 / 50_000 + 180 / 50_000**2
    ratio = estimate(twins, "return_ratio", "whole")
    assert ratio["estimate"] == approx(1.2)
    assert ratio["upper"] == approx(1.2 * exp(1.959964 * sqrt(v_m / 0.003**2 + v_u / 0.0036**2)))
    assert table(twins, "groups")["z"][0] == approx(0.0006 / sqrt(v_m + v_u))
    for quantity, rate in {
        "marked_exploitation_rate": 150 / 450,
        "unmarked_paired_release": 35 / (35 + 180),
        "unmarked_paired_escapement": 42 / (42 + 180),
        "unmarked_equal_survival": 1 - 180 / 225,
    }.items():
        assert estimate(twins, quantity, "whole")["estimate"] == approx(rate)


def test_groups_that_cannot_be_trusted_are_named_and_not_pooled(twins):
    empty = estimate(twins, "return_ratio", "empty")
    assert empty["estimate"] is None
    assert "no spawners" in empty["flag"]
    assert "mixed marks" in estimate(twins, "return_ratio", "mixed")["flag"]
    assert twins.left_out == {"groups with no unclipped side": 1}
    [program] = table(twins, "programs").to_dicts()
    assert (program["groups"], program["pooled"], program["random"]) == (1, approx(1.2), None)


def test_a_program_without_a_usable_group_gets_a_reason_and_no_number(project):
    result = project.fit("double_index", where="brood_year = 2012")
    assert result.estimates["estimate"].count() == 0
    assert "no return ratio" in result.headline


def test_mean_rates_are_said_to_be_of_the_broods_that_gave_them(tmp_path):
    """The last brood has a ratio, but too few tags for a rate."""
    releases, recoveries = (text.splitlines()[0] for text in (RELEASES, RECOVERIES))
    for brood, tags in {2008: 100, 2009: 100, 2010: 100, 2011: 8}.items():
        for code, clipped in ((f"M{brood}", 50_000), (f"U{brood}", 0)):
            releases += f"\n{code},Creek,{brood},50000,{clipped},Double index,g{brood}"
            recoveries += f"\n{code},{brood + 4},escapement,,{tags},100"
        recoveries += f"\nM{brood},{brood + 4},ocean_catch,sport,20,100"
    releases += "\nFF01,Lake,2018,50000,50000,,"
    recoveries += "\nFF01,2020,escapement,,10,10"

    result = make_project(tmp_path, releases=releases, recoveries=recoveries).fit("double_index")

    [finding] = table(result, "findings").to_dicts()
    assert "4 double-index groups of 2008\N{EN DASH}2011" in finding["text"]
    for text in (finding["lead"], finding["text"], result.headline):
        assert "2008\N{EN DASH}2010, fishing took 50%" in text


def test_random_effects_with_equal_errors_are_the_t_interval_of_the_logs():
    logs = np.log([0.9, 1.1, 1.3, 1.6])
    groups = pl.DataFrame({"program": "p", "ratio": np.exp(logs), "log_se": 0.1})
    [found] = pooled_ratios(groups).to_dicts()
    assert found["between_sd"] ** 2 == approx(logs.var(ddof=1) - 0.01)
    assert log(found["random_upper"]) == approx(
        logs.mean() + t.ppf(0.975, 3) * logs.std(ddof=1) / 2
    )


def test_false_positives_and_coverage_when_a_fifth_of_spawners_are_sampled_at_15_percent():
    rng, groups = np.random.default_rng(1), 10_000

    def side(name, rate):
        fish = rng.binomial(200_000, rate, groups)
        in_river = rng.binomial(fish, 0.2)
        tags, w = rng.binomial(in_river, 0.15), 1 / 0.15
        return {
            f"released_{name}": 200_000,
            f"escapement_{name}": fish - in_river + tags * w,
            f"sampling_variance_{name}": tags * w * (w - 1),
        }

    alike = return_test(pl.DataFrame(side("clipped", 0.002) | side("unclipped", 0.002)))
    assert (alike["p_value"] < 0.05).mean() == approx(0.05, abs=0.01)

    rates = 0.002 * 1.2 * rng.lognormal(0, 0.15, groups)
    varied = return_test(pl.DataFrame(side("clipped", 0.002) | side("unclipped", rates)))
    programs = pooled_ratios(varied.with_columns(program=pl.int_range(groups) // 10))
    covered = {
        kind: ((programs[f"{kind}_lower"] < 1.2) & (programs[f"{kind}_upper"] > 1.2)).mean()
        for kind in ("pooled", "random")
    }
    assert covered["pooled"] < 0.9 <= covered["random"] <= 0.98


def test_the_unclipped_cohort_is_chained_over_ages(project):
    """At age 3, 100 are caught at sea and 100 spawn. The 160 that mature at 4 were 200 then."""
    at_sea, in_river = (300 / 400) ** 0.15, (120 / 160) ** 0.15
    settings = {"where": "brood_year = 2014", "selective": SPORT}

    result = project.fit("unmarked", **settings)

    [brood] = table(result, "broods").to_dicts()
    assert brood["marked"] == approx(1 - 220 / (400 * 260 / 300))
    assert brood["unmarked"] == approx(1 - at_sea * (100 + 160 * in_river) / 260)

    # In the river, 40 kept are 50 caught, of which 2.5 drop off.
    marked, unmarked = 40 + 0.15 * 10 + 2.5, 50 * (0.1 + 0.15 * 0.9) + 2.5
    mixed = project.fit("unmarked", creel="good", natural_mortality=[0], **settings)
    at_sea, in_river = (264 / 364) ** 0.15, (120 / 164) ** (unmarked / marked)
    assert table(mixed, "broods")["unmarked"].item() == approx(
        1 - at_sea * (100 + 164 * in_river) / 264
    )
    assert any("run_year = 1999" in warning for warning in mixed.warnings)


@pytest.mark.parametrize(
    ("estimator", "settings", "message"),
    [
        ("double_index", {"where": "hatchery = 'Lake'"}, "none of these releases is in a double"),
        ("double_index", {"where": "brood_year = 2011"}, "no unclipped side: lonely"),
        ("double_index", {"selective": "gaer = 'Sport'"}, "selective: .*gaer"),
        ("unmarked", {}, "no record of this catch says"),
        ("unmarked", {"where": "tagged_clipped = 0"}, "none of these releases is clipped"),
        ("unmarked", {"where": "brood_year = 2011"}, "no catch"),
        ("unmarked", {"year": 2018, "where": "brood_year = 2014", "selective": SPORT}, "year 2019"),
        ("unmarked", {"creel": "absent"}, 'table = "absent"'),
        ("unmarked", {"creel": "misspelt"}, "dropoff, which is not a column"),
        ("unmarked", {"creel": "half"}, "It needs kept_marked"),
        ("unmarked", {"creel": "keyless"}, "which catch its rows are of"),
        ("unmarked", {"creel": "percents"}, "row 1 .*a share from 0 to 1"),
        ("unmarked", {"creel": "blank"}, "released_marked should be a count"),
        ("unmarked", {"creel": "none_kept"}, "no marked fish was kept"),
        ("unmarked", {"creel": "twice"}, "rows 1, 2 of twice match the same catch"),
        ("unmarked", {"creel": "elsewhere"}, "no row of elsewhere matches"),
    ],
)
def test_what_is_lacking_is_said(project, estimator, settings, message):
    with pytest.raises(CwtkitError, match=message):
        project.fit(estimator, **settings)
