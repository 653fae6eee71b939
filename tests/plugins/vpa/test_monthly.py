"""The monthly step, against a cohort followed forward month by month."""

from statistics import NormalDist

import pytest
from pytest import approx

from cwtkit import CwtkitError
from support import estimate, table

SOURCES = """sources = [
    "data/releases.csv",
    "data/recoveries.csv",
    { path = "data/zones.csv", table = "zones" },
    { path = "data/limits.csv", table = "limits" },
    { path = "data/lengths.csv", table = "lengths" },
]"""
ZONES = "sampling_site,zone\n1,North\n2,South\n"
LIMITS = "zone,fishery_code,size_limit,release_mortality\nNorth,10,27,0.3\nSouth,40,20,\n"
FISHED = {10: (10, "1", 27, 0.3), 5: (10, "1", 27, 0.3), 7: (40, "2", 20, 0.14)}
"""By month: the fishery, its site, its size limit and its release mortality."""

CALIFORNIA = {
    "step": "month",
    "oldest_age": 4,
    "natural_mortality": [0.5, 0.2],
    "lookups": ["zones", "limits", "lengths"],
    "fisheries": [
        {"name": "Ocean", "where": "zone is not null", "drop_off": 0.05},
        {"name": "River", "where": "fishery_code = 46", "next_run_from": 12},
    ],
    "draws": 0,
}


@pytest.fixture(scope="module")
def forward():
    """Brood 2000 of a fall run. Its age 3 at sea runs from September 2002 to August 2003."""
    fish, recoveries, lengths, months = 10_000, [], [], []

    def found(year, month, fishery, estimated, site=None):
        when = {"run_year": year, "month": month, "fishery": fishery, "sampling_site": site}
        recoveries.append({"tag_code": "F1", **when, "observed": 20, "estimated": estimated})

    for age, natural, matures in (2, 0.5, 0.05), (3, 0.2, 0.6), (4, 0.2, 1):
        for step, month in enumerate([*range(9, 13), *range(1, 9)]):
            length = NormalDist(16 + 4 * age + step / 3, 2.5)
            lengths.append(
                {"age": age, "month": month, "mean_length": length.mean, "sd_length": 2.5}
            )
            deaths = 0
            if age > 2 and month in FISHED:
                fishery, site, limit, dying = FISHED[month]
                contacts = fish / 10
                landed = contacts * (1 - length.cdf(limit))
                deaths = landed + dying * (contacts - landed) + 0.05 * contacts
                found(2000 + age - (month > 8), month, fishery, landed, site)
            months.append((age, month, fish, deaths))
            fish = (fish - deaths) * (1 - natural) ** (1 / 12)
        run, fish = fish * matures, fish * (1 - matures)
        found(2000 + age - 1, 12, 46, run / 10)  # Early migrants, in the year before their run.
        found(2000 + age, 10, 50, run * 9 / 10)
    return recoveries, lengths, months


@pytest.fixture(scope="module")
def fit(project_of, forward):
    project = project_of(
        SOURCES,
        releases="tag_code,tagged,brood_year\nF1,200000,2000",
        recoveries=forward[0],
        zones=ZONES,
        limits=LIMITS,
        lengths=forward[1],
    )
    return lambda **settings: project.fit("vpa", **CALIFORNIA | settings)


def test_every_month_is_recovered(fit, forward):
    result = fit(draws=200)
    months = table(result, "months").select("age", "month", "abundance", "deaths").rows()
    assert months == [approx(month) for month in forward[2]]
    assert estimate(result, "survival", "F1")["estimate"] == approx(0.05)
    assert not result.warnings

    ages = table(result, "cohorts")
    assert ages["maturation_rate"].to_list() == approx([0.05, 0.6, 1])
    age_three = ages.row(1, named=True)
    impact = sum(month[3] for month in forward[2][12:24]) / forward[2][12][2]
    assert age_three["ocean_harvest_rate"] == approx(impact)
    assert age_three["ocean_harvest_rate_lower"] < impact < age_three["ocean_harvest_rate_upper"]


def test_exploitation_is_the_spawner_reduction(fit, forward):
    unfished = 10_000 * 0.5 * (0.05 + 0.95 * 0.8 * (0.6 + 0.4 * 0.8))
    spawners = sum(row["estimated"] for row in forward[0] if row["fishery"] == 50)
    assert estimate(fit(), "exploitation_rate", "F1")["estimate"] == approx(1 - spawners / unfished)


def test_catch_after_the_last_run_seen_waits_for_its_age_to_finish(fit):
    result = fit(last_run_year=2003, maturation={2: 0.05, 3: 0.6, 4: 1})
    assert result.left_out["recoveries at an age that their brood has not finished"] == 2
    assert estimate(result, "survival", "F1")["estimate"] == approx(0.05)
    assert set(table(result, "months")["flag"]) == {"projected"}


def test_catch_that_finds_no_size_limit_is_reported(fit):
    result = fit(lookups=["zones", "from limits where zone = 'North'", "lengths"])
    assert "no size limit or no length for 2 catch records" in result.warnings[0]


@pytest.mark.parametrize(
    ("lookups", "message"),
    [
        (["zones", "limitz"], "lookups.2"),
        (["zones", "limits"], "also need mean_length and sd_length"),
        (["zones", "select age, mean_length from lengths"], "differing rows for age = 2"),
        (["zones", "select size_limit from limits"], "to match on"),
        (["zones", "select zone, 26 as release_mortality from limits"], "not a percentage"),
        (["zones", "select zone, 'big' as size_limit from limits"], "size_limit must hold numbers"),
        (["zones", "select zone, 660 as size_limit from limits", "lengths"], "in one unit"),
    ],
)
def test_a_faulty_lookup_is_named(fit, lookups, message):
    with pytest.raises(CwtkitError, match=message):
        fit(lookups=lookups)


def test_shakers_are_not_counted_twice(fit):
    twice = {"name": "Ocean", "where": "true", "vulnerable": {2: 0.5}, "release_mortality": 0.3}
    with pytest.raises(CwtkitError, match="Ocean has both"):
        fit(step="year", fisheries=[twice])
