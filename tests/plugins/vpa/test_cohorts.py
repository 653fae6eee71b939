"""Point estimates against rates that are known because the data were made from them."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from cwtkit.toolkit.cohorts import cohort_sizes
from support import estimate, table

RELEASES = """tag_code,tagged,tagged_clipped,total_released,brood_year,hatchery,pond
A1,200000,100000,800000,2000,Alder,1
A2,100000,100000,100000,2000,Alder,2
A3,100000,100000,200000,2001,Alder,1
B1,100000,100000,,2000,Birch,1
ODD,1000,1000,1000,2000,Cedar,
NONE,5000,5000,5000,2000,Dogwood,
CATCH,5000,5000,5000,2000,Elm,
"""

# With no fishing, these shares of the fish at sea at ages 2 and 3 would come to spawn.
AEQ3 = 0.5 + 0.5 * 0.8
AEQ2 = 0.1 + 0.9 * 0.7 * AEQ3
SPAWNERS = (540 + 1360.8 + 762.048) * 0.75
EXPLOITATION = 1 - SPAWNERS / (6000 * AEQ2)


@pytest.fixture(scope="module")
def project(project_of, brood):
    def row(code, year, kind, fish, tags=1):
        keys = {"tag_code": code, "run_year": year, "recovery_type": kind}
        return keys | {"observed": tags, "estimated": fish}

    odd = [
        row("ODD", 2001, "juvenile", 500),
        row("ODD", 2001, "escapement", 6),
        row("ODD", 2002, "escapement", 12),
        row("ODD", 2002, "ocean_catch", None, tags=2),
        row("ODD", 2005, "escapement", 3.36),
        row("CATCH", 2002, "ocean_catch", 30),
    ]
    recoveries = brood("A1", 2000) + brood("A2", 2000, start=2000) + brood("A3", 2001, start=1000)
    return project_of(releases=RELEASES, recoveries=recoveries + brood("B1", 2000) + odd)


@pytest.fixture(scope="module")
def fit(project):
    usual = {"oldest_age": 4, "draws": 0, "stock_by": ["hatchery"]}
    return lambda **settings: project.fit("vpa", **usual | settings)


@pytest.fixture(scope="module")
def result(fit):
    return fit()


def ages_of(result, term="A1"):
    return table(result, "cohorts").filter(term=term).to_dict(as_series=False)


def test_the_recursion_runs_along_any_axis():
    removals = np.array([[6.0, 7.0], [12.0, 0.0]])
    expected = [[(6 + 10) / 0.5, 10], [24, 0]]
    assert cohort_sizes(removals, [0.5, 0.3]) == approx(np.array(expected))
    assert approx(np.array(expected)) == cohort_sizes(removals.T, [0.5, 0.3], axis=0).T
    with pytest.raises(ValueError, match="2 ages"):
        cohort_sizes(removals, [0.5])


def test_the_rates_that_made_the_data_come_back(result):
    ages = ages_of(result)
    assert estimate(result, "survival", "A1")["estimate"] == approx(0.05)
    assert ages["cohort"] == approx([10_000, 4860, 1360.8])
    assert ages["ocean_cohort"] == approx([6000, 3402, 1088.64])
    assert ages["maturation_rate"] == approx([0.1, 0.5, 1])
    assert ages["ocean_harvest_rate"] == approx([0.1, 0.2, 0.3])
    assert ages["terminal_harvest_rate"] == approx([0.25] * 3)
    assert ages["adult_equivalent"] == approx([AEQ2, AEQ3, 1])
    assert ages["natural_deaths"] == approx([4000, 1458, 272.16])


def test_exploitation_is_the_share_of_spawners_lost_to_fishing(result):
    assert estimate(result, "exploitation_rate", "A1")["estimate"] == approx(EXPLOITATION)
    at_sea = (600 * AEQ2 + 680.4 * AEQ3 + 326.592) / (6000 * AEQ2)
    assert table(result, "survival")["ocean_exploitation_rate"][0] == approx(at_sea)


def test_a_calendar_year_sums_its_broods_in_adult_equivalents(result):
    # In 2003, Alder has 1.2 of the standard brood at age 3 and 0.1 of it at age 2.
    troll = 1.2 * 680.4 * AEQ3 + 0.1 * 600 * AEQ2
    run = 1.2 * 1360.8 + 0.1 * 540
    shares = table(result, "calendar_distribution").filter(stock="Alder", run_year=2003)
    shares = shares.filter(pl.col("total_share") > 0)
    assert dict(shares.select("fishery", "total_share").rows()) == approx(
        {
            "Ocean troll": troll / (troll + run),
            "River catch": run / 4 / (troll + run),
            "Escapement": run * 3 / 4 / (troll + run),
        }
    )
    rate = estimate(result, "calendar_year_exploitation_rate", "Alder, 2003")
    assert rate["estimate"] == approx((troll + run / 4) / (troll + run))
    assert rate["flag"] == "main age missing; pooled clips; unclipped tags; few ages"


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        (
            ["hatchery", "brood_year"],
            {"Alder, 2000": 12 / 300, "Alder, 2001": 0.01, "Birch, 2000": 0.1},
        ),
        ("hatchery", {"Alder": 13 / 400, "Birch": 0.1}),
        (["pond"], {"1": 21 / 400, "2": 0.02}),
        ([], {"All releases": 23 / 500}),
    ],
)
def test_pooled_survival_is_all_the_cohorts_over_all_the_tagged(fit, result, by, expected):
    pooled = fit(by=by, where="pond is not null")
    assert dict(table(pooled, "survival").select("term", "survival").rows()) == approx(expected)
    alder = [
        table(r, "broods").filter(stock="Alder")["survival"].to_list() for r in (pooled, result)
    ]
    assert alder == [approx([0.04, 0.01])] * 2


def test_the_survival_table_says_what_each_group_holds(fit):
    survival = table(fit(by=["pond"]), "survival")
    assert survival.select("pond", "term", "brood_year", "tag_codes", "tagged").rows() == [
        (1, "1", None, ["A1", "A3", "B1"], 400_000),
        (2, "2", 2000, ["A2"], 100_000),
        (None, "(not given)", 2000, ["CATCH", "NONE", "ODD"], 11_000),
    ]
    assert {"survival", "se", "lower", "upper", "flag"} <= set(survival.columns)


@pytest.mark.parametrize(
    ("rules", "cohort", "left_out"),
    [
        ({}, 20 + 10, "recoveries younger than age 2"),
        ({"younger": "pool", "older": "omit"}, 30, "recoveries older than age 4"),
        ({"older": "omit"}, 20, "recoveries older than age 4"),
    ],
)
def test_ages_outside_the_model_follow_the_rule(fit, rules, cohort, left_out):
    result = fit(where="tag_code = 'ODD'", **rules)
    assert ages_of(result, "ODD")["cohort"][0] == approx(cohort)
    assert result.left_out[left_out] == 1
    assert result.left_out["juvenile and salvage recoveries"] == 1


def test_natural_mortality_goes_by_age_or_by_position(fit):
    from_three = {"youngest_age": 3, "where": "tag_code = 'A1'"}
    assert ages_of(fit(**from_three))["cohort"] == approx([4860, 1360.8])
    by_position = fit(natural_mortality=[0.4, 0.3], **from_three)
    assert ages_of(by_position)["cohort"][0] == approx((2041.2 + 1088.64 / 0.7) / 0.6)
    assert "Survival is the cohort at the start of age 3, before" in by_position.method


def test_doubtful_figures_are_marked_and_explained(result):
    assert dict(table(result, "survival").select("term", "flag").drop_nulls().rows()) == {
        "A1": "pooled clips; unclipped tags",
        "CATCH": "escapement missing; no escapement; few recoveries",
        "NONE": "no recoveries",
        "ODD": "tags left out; few recoveries",
    }
    assert estimate(result, "survival", "NONE")["estimate"] == 0
    assert estimate(result, "exploitation_rate", "NONE")["estimate"] is None
    assert result.left_out["tags with no estimate"] == 2
    said = " ".join(result.warnings)
    assert "No recoveries count for NONE" in said
    assert "no escapement for CATCH" in said
    assert "missing_estimates" in said


def test_a_selection_with_no_recoveries_at_all_has_zero_survival_and_no_upper_limit(fit):
    row = estimate(fit(where="tag_code = 'NONE'", draws=100), "survival", "NONE")
    assert (row["estimate"], row["upper"], row["flag"]) == (0, None, "no recoveries")


def test_totals_and_records_give_the_same_results(fit, result):
    from_records = fit(exclude="false")
    for name in ("survival", "cohorts", "calendar_years", "contribution"):
        ours, theirs = table(result, name), table(from_records, name)
        numbers = pl.selectors.float()
        assert ours.drop(numbers).equals(theirs.drop(numbers))
        np.testing.assert_allclose(ours.select(numbers), theirs.select(numbers), atol=1e-7)
    assert from_records.left_out == result.left_out


def test_production_expands_each_release_by_its_own_tagged_share(fit):
    result = fit(production=True, by=["brood_year"], where="hatchery = 'Alder'")
    assert ages_of(result, "2000")["cohort"][0] == approx(4 * 10_000 + 2000)
    assert estimate(result, "survival", "2000")["estimate"] == approx(42_000 / 900_000)


def test_survival_can_be_of_clipped_fish_only(fit):
    assert estimate(fit(tagged_fish="clipped"), "survival", "A1")["estimate"] == approx(0.1)


def test_a_marine_fishery_can_be_terminal_from_some_age(fit):
    fisheries = [
        {"name": "Troll", "where": "gear = 'Troll' and age >= 3", "terminal": True},
        {"name": "Troll", "where": "gear = 'Troll'"},
        {"name": "Seine", "where": "fishery_code = 25"},
    ]
    result = fit(fisheries=fisheries, where="tag_code = 'A1'")
    assert ages_of(result)["maturation_rate"] == approx([0.1, 0.6, 1])
    groups = table(result, "brood_distribution")["fishery"].to_list()
    assert groups == ["Troll", "River catch", "Escapement"]
    assert 'The fishery "Seine" picks no catch' in " ".join(result.warnings)


def test_strays_count_in_a_calendar_year_but_not_in_a_brood_year_rate(fit):
    result = fit(strays="age = 4 and hatchery = 'Alder'", where="tag_code = 'A1'")
    strays, adults = 762.048 * 0.75, 6000 * AEQ2
    assert estimate(result, "survival", "A1")["estimate"] == approx(0.05)
    rate = estimate(result, "exploitation_rate", "A1")["estimate"]
    assert rate == approx(EXPLOITATION * adults / (adults - strays))
    share = table(result, "calendar_distribution").filter(run_year=2004, fishery="Strays")
    assert share["total_share"].item() == approx(0.7 * 0.75)


def test_excluded_recoveries_are_counted_out_and_others_can_count_as_one(fit):
    result = fit(exclude="age > 2", count_as_one="fishery_code = 50", where="tag_code = 'A1'")
    assert ages_of(result)["cohort"][0] == approx((600 + 135 + 101) / 0.6)
    assert result.left_out == {"recoveries picked by exclude": 6}


def test_drop_off_adds_to_deaths_but_not_to_landings(fit):
    result = fit(fisheries=[{"name": "Troll", "where": "gear = 'Troll'", "drop_off": 0.05}])
    ages = ages_of(result)
    assert ages["ocean_landed"] == approx([600, 680.4, 326.592])
    assert ages["ocean_incidental"] == approx([30, 34.02, 16.3296])
    assert ages["cohort"][0] == approx(10_000 + 30 / 0.6 + 34.02 / 0.42 + 16.3296 / 0.336)
    row = table(result, "survival").row(0, named=True)
    assert EXPLOITATION < row["exploitation_rate"] > row["landed_exploitation_rate"]


def test_incidental_deaths_from_a_side_file_are_not_landed(fit):
    result = fit(incidental="age = 2 and gear = 'Troll'", where="tag_code = 'A1'")
    row = table(result, "survival").row(0, named=True)
    assert row["exploitation_rate"] == approx(EXPLOITATION)
    assert row["landed_exploitation_rate"] == approx(EXPLOITATION - 0.1)
    assert table(result, "contribution").filter(run_year=2002)["fishery"].to_list() == [
        "River catch"
    ]


@pytest.fixture(scope="module")
def shaken(project_of):
    """A troll fishery hooks a fifth of the fish at sea. It lands those of legal size, a quarter of
    the rest die after release, and a twentieth of all that it hooks drop off and die."""
    rows, deaths, cohort = ["tag_code,age,recovery_type,estimated"], [], 10_000
    for age, natural, legal, matures in (2, 0.4, 0, 0.1), (3, 0.3, 0.6, 0.5), (4, 0.2, 1, 1):
        at_sea = cohort * (1 - natural)
        hooked = at_sea / 5
        deaths.append(hooked * (1 - legal) / 4 + hooked / 20)
        left = at_sea - hooked * legal - deaths[-1]
        rows += [f"S1,{age},ocean_catch,{hooked * legal}", f"S1,{age},escapement,{left * matures}"]
        cohort = left * (1 - matures)
    return project_of(releases="tag_code,tagged\nS1,100000", recoveries="\n".join(rows)), deaths


def troll(vulnerable):
    rules = {"vulnerable": vulnerable, "release_mortality": 0.25, "drop_off": 0.05}
    return [{"name": "Troll", "where": "true", **rules}]


def test_iteration_finds_the_shakers_even_at_an_age_with_no_catch(shaken):
    project, deaths = shaken
    result = project.fit("vpa", oldest_age=4, fisheries=troll({2: 0, 3: 0.6, 4: 1}), draws=200)
    survival = estimate(result, "survival", "S1")
    assert survival["estimate"] == approx(0.1)
    assert survival["lower"] < 0.1 < survival["upper"]
    assert ages_of(result, "S1")["ocean_incidental"] == approx(deaths)
    assert result.converged


def test_shakers_that_never_settle_give_no_estimate(shaken):
    result = shaken[0].fit("vpa", oldest_age=4, fisheries=troll({2: 0, 3: 0, 4: 0.01}), draws=100)
    assert not result.converged
    assert estimate(result, "survival", "S1")["estimate"] is None
    assert "did not settle for S1" in " ".join(result.warnings)


def test_data_with_no_years_and_no_counts_say_what_was_assumed(shaken):
    result = shaken[0].fit("vpa", draws=100)
    said = " ".join(result.warnings)
    assert "had to be taken as finished" in said
    assert "errors.assumed_fraction" in said
    assert table(result, "calendar_years").is_empty()
    assert table(result, "survival")["observed"].to_list() == [None]
