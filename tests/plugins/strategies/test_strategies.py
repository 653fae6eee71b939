"""Simulated trials with known effects, each a hatchery of one project, and Mokelumne's records."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import cwtkit
from cwtkit import CwtkitError
from measure import download
from support import estimate, make_project, needs_outside, table

RIVER = {"release_site": "River", "release_site_code": "6FCSJAAA"}
BAY = {"release_site": "Bay", "release_site_code": "6MOSFBAY"}
SITES = [RIVER] + [
    {"release_site": name, "release_site_code": code, "effect": effect}
    for name, code, effect in [
        ("Bridge", "6FCSJAAA BRID", 1),
        ("Island", "6FCSJBBB ISLA", 2),
        ("Island pens", "6FCSJBBB ISLA   NET", 2),
        ("Harbour", "6MOMOHAR", 4),
        ("Pier", "6MOSFPIE", 4),
    ]
]
# Each hatchery's releases of a brood. The first is the usual strategy.
HATCHERIES = {
    "Trucked": [RIVER, RIVER, BAY | {"effect": 2, "strays": 0.4}],
    "Diet": [{"diet": "control"}, {"diet": "control"}, {"diet": "krill", "effect": 1.5}],
    "Tangled": [RIVER, RIVER, BAY | {"month": 6, "effect": 2}],
    # June halves the return, and the bay's fish go mostly in June.
    "Crossed": [RIVER] * 3
    + [RIVER | {"month": 6, "effect": 0.5}, BAY | {"effect": 2}]
    + [BAY | {"month": 6}] * 2,
    "Stages": [{}, {}, {"year": 2, "month": 4, "avg_weight": 40.0, "effect": 3}],
    "Sizes": [{}, {}, {"avg_weight": 9.0, "effect": 1.5}],
    "Sites": [RIVER, *SITES],
    "Alike": [{}, {"day": 12, "avg_weight": 5.5}],
    "Failed": [RIVER, RIVER, BAY | {"effect": 0}],
}
HOMING = {"Homing": [RIVER, BAY]}  # only the brood of 2003 strays
GAP = """
[[evidence]]
program = "Gappy"
run_years = [2005]
escapement = "missing"

[programs.Gappy]
where = "hatchery = 'Gappy'"
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    rng = np.random.default_rng(1)
    releases, recoveries = [], []
    for hatchery, groups in (HATCHERIES | {"Gappy": HATCHERIES["Trucked"]} | HOMING).items():
        for brood in range(2000, 2012):
            strength = 0.01 * rng.lognormal(0, 0.5)
            for group in groups:
                plan = RIVER | {"year": 1, "month": 5, "day": 5, "avg_weight": 5.0} | group
                code = f"T{len(releases)}"
                releases.append(
                    {
                        "tag_code": code,
                        "tagged": 100_000,
                        "brood_year": brood,
                        "species": "Chinook",
                        "hatchery": hatchery,
                        "hatchery_code": "6FCSJAAA HATC",
                        "release_date": date(brood + plan["year"], plan["month"], plan["day"]),
                        **{name: plan.get(name) for name in (*RIVER, "avg_weight", "diet")},
                    }
                )
                fish = 100_000 * strength * plan.get("effect", 1) * rng.lognormal(0, 0.05)
                strays = 0 if hatchery in HOMING and brood != 2003 else plan.get("strays", 0.1)
                for age in (3, 4):
                    for kind, place, share, expansion in [
                        ("ocean_catch", "6MOSF", 0.5, 5),
                        ("escapement", "6FCSJAAA HATC", 0.5 * (1 - strays), 1),
                        ("escapement", "6FCSAZZZ", 0.5 * strays, 2),
                    ]:
                        lost = (hatchery, brood + age, kind) == ("Gappy", 2005, "escapement")
                        tags = 0 if lost else rng.poisson(fish * share / 2 / expansion)
                        if brood + age <= 2014:
                            row = (code, brood + age, kind, place, place, tags, tags * expansion)
                            recoveries.append(row)
    columns = "tag_code run_year recovery_type location location_code observed estimated".split()  # noqa: SIM905
    return make_project(
        tmp_path_factory.mktemp("trials"),
        GAP,
        releases=pl.DataFrame(releases, infer_schema_length=None),
        recoveries=pl.DataFrame(recoveries, schema=columns, orient="row"),
    )


@pytest.fixture(scope="module")
def found(project):
    return project.fit("strategies")


def fit(project, hatchery, **settings):
    return project.fit("strategies", where=f"hatchery = '{hatchery}'", **settings)


def ratios(result, hatchery, outcome="return"):
    rows = table(result, "ratios").filter(pl.col("program").str.starts_with(hatchery))
    return {row["strategy"]: row for row in rows.filter(outcome=outcome).to_dicts()}


def near(value):
    return pytest.approx(value, rel=0.12)


def test_a_named_column_gives_plain_terms_and_each_outcome(project):
    result = fit(project, "Trucked", compare=["release_site"])

    assert set(result.estimates["term"]) == {"Bay"}
    for outcome, truth in {"return": 2, "catch": 2, "escapement": 2, "straying": 4}.items():
        row = estimate(result, f"relative_{outcome}", "Bay")
        assert row["lower"] < row["estimate"] == near(truth)
        assert row["flag"] is None
    rates = table(result, "rates").row(0, named=True)
    assert (rates["stray_rate"], rates["usual_stray_rate"]) == (near(0.4), near(0.1))
    assert rates["brood_years"] == "2000\N{EN DASH}2009"
    assert result.left_out == {"releases of unfinished or unknown broods": 6}
    assert all(word in result.headline for word in ("Bay", "River", "strayed", "10 broods"))
    assert not result.warnings


@pytest.mark.parametrize(
    ("hatchery", "truth"),
    [
        ("Trucked", {"Bay": 2}),
        ("Diet", {"krill": 1.5}),
        ("Crossed", {"Bay": 2, "June": 0.5}),
        ("Stages", {"yearling": 3}),
        ("Sizes", {"larger": 1.5}),
        ("Sites", {"Island pens and nearby": 2, "salt water": 4}),
        ("Alike", {}),
    ],
)
def test_contrasts_are_found_with_no_settings(found, hatchery, truth):
    rows = ratios(found, hatchery)

    assert {name: row["estimate"] for name, row in rows.items()} == near(truth)
    assert not any(row["flag"] for row in rows.values())


def test_factors_that_changed_together_are_flagged_and_told_once(project):
    for settings in ({}, {"compare": ["release_site"]}):
        result = fit(project, "Tangled", **settings)

        [warning] = result.warnings
        assert "release site and release month cannot be told apart" in warning
        assert ratios(result, "Tangled")["Bay"]["flag"] == "confounded with release month"
        assert "confounded" in result.headline
        assert "June" not in result.headline
        [finding] = table(result, "findings").to_dicts()
        assert finding["lead"].startswith("Within broods")
        assert "Release site and release month cannot" in finding["text"]


def test_other_factors_need_not_be_allowed_for(project):
    result = fit(project, "Crossed", compare=["release_site"], allow_for=[])

    assert estimate(result, "relative_return", "Bay")["estimate"] == near((4 / 3) / (3.5 / 4))


def test_the_usual_strategy_can_be_named(project):
    result = fit(project, "Diet", compare=["diet"], usual={"diet": "krill"})

    assert estimate(result, "relative_return", "control")["estimate"] == near(1 / 1.5)


def test_flagged_broods_are_left_out_of_what_they_bear_on(found, project):
    assert ratios(found, "Gappy")["Bay"]["flagged_broods"] == "2001\N{EN DASH}2002"
    assert ratios(found, "Gappy", "catch")["Bay"]["broods"] == 10

    alone = project.fit("strategies", where="hatchery = 'Gappy' and brood_year in (2001, 2002)")
    assert "escapement" in estimate(alone, "relative_return", "Bay")["flag"]
    assert estimate(alone, "relative_catch", "Bay")["flag"] is None
    assert "escapement" in alone.headline


def test_too_little_data_gives_no_interval(found, project):
    failed = ratios(found, "Failed")["Bay"]
    assert (failed["estimate"], failed["upper"], failed["flag"]) == (0, None, "no tags found")

    once = project.fit("strategies", where="hatchery = 'Trucked' and brood_year = 2003")
    row = estimate(once, "relative_return", "Bay")
    bay, river = table(once, "broods")["return_rate"]
    assert row["estimate"] == pytest.approx(bay / river)
    assert (row["lower"], row["flag"]) == (None, "one brood")
    assert table(once, "strategies")["flag"].item() == "one brood"


def test_a_flag_that_is_not_the_returns_names_its_outcome(found):
    for name in ("strategies", "by_program"):
        row = table(found, name).filter(pl.col("program").str.starts_with("Homing"))
        assert row.select("broods", "flag").row(0) == (10, "straying: one brood")


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"where": "hatchery = 'Alike'"}, "two strategies in one brood"),
        ({"where": "brood_year = 2011"}, "finished brood"),
        ({"compare": ["release_sight"]}, 'Did you mean "release_site"'),
        ({"where": "hatchery = 'Diet'", "usual": {"diet": "kril"}}, 'Did you mean "krill"'),
    ],
)
def test_what_is_lacking_is_said(project, settings, why):
    with pytest.raises(CwtkitError, match=why):
        project.fit("strategies", **settings)


@needs_outside
@pytest.mark.slow
def test_mokelumne_trades_survival_against_straying(tmp_path):
    project = cwtkit.Project.init(tmp_path)
    download(tmp_path / "data", "MOK R FISH INS", first_brood=2006)
    project.update()

    result = project.fit("strategies")

    program = "Mokelumne River fall Chinook, clipped subyearlings"
    back, strays = ratios(result, program), ratios(result, program, "straying")
    assert back["near the hatchery"]["upper"] < 1 < back["salt water"]["lower"]
    assert strays["near the hatchery"]["estimate"] < 1 < strays["salt water"]["lower"]
    assert all(word in result.headline for word in ("near the hatchery", "salt water", "strayed"))
