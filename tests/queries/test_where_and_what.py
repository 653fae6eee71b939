"""Where a program's fish were caught and spawned, and what came back."""

import duckdb
import pytest
from small_plugins import write

from rmis_rows import as_csv, recovery, release
from support import OUTSIDE, make_project, needs_outside

HOME, AWAY = "3F42001  290159 H", "3F42001  270002 H"
BROODS = range(2000, 2006)
CAUGHT = {
    "3M32202": ("Washington coast", "Westport"),
    "2MS02H023       000": ("Southwest Vancouver Island", None),
    "1M1NW113 41": ("Northern Southeast Alaska", None),
    "5M2222404O2404  10": ("Northern Oregon", "Newport"),
    "6MO      PPPS": ("Monterey and south", "Monterey"),
    "6MO      FRPS": (None, None),  # either side of Pigeon Point
}


def spawners(brood):
    """Twelve females of age 4, 5 mm shorter in each brood; a jack that stands for four; a stray."""
    year, shorter = brood + 4, 5 * (brood - BROODS[0])
    usual = {"tag_code": f"05{brood}", "fishery": "50", "recovery_location_code": HOME}
    usual |= {"run_year": year, "estimated_number": "1", "sex": "F", "length_code": "0"}
    rows = [
        usual | {"length": 800 - shorter + off, "recovery_date": f"{year}01{day}"}
        for off, day in [(-10, 10), (10, 20)] * 6
    ]
    jack = {"run_year": brood + 2, "recovery_date": brood + 2, "estimated_number": "4", "sex": "M"}
    stray = {"recovery_location_code": AWAY, "recovery_date": year, "sex": "M"}
    return [
        *rows,
        usual | jack | {"length": 450},
        usual | stray | {"length": "", "length_code": ""},
    ]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    rows = [row for brood in BROODS for row in spawners(brood)]
    rows += [{"tag_code": "052000", "recovery_location_code": code} for code in CAUGHT]
    dated = {"last_release_date": ""}
    return make_project(
        tmp_path_factory.mktemp("where"),
        releases=as_csv(
            [
                release(tag_code_or_release_id=f"05{b}", brood_year=b, **dated)
                | {"first_release_date": f"{b + 1}0515"}
                for b in BROODS
            ]
        ),
        recoveries=as_csv([recovery(f"R{n}", **row) for n, row in enumerate(rows)]),
    )


def places(project):
    query = "select location_code, ocean_region, port_area from recoveries where fishery_code = 10"
    return {code: tuple(rest) for code, *rest in project.sql(query).rows()}


def test_catch_is_placed_by_its_location_code(project):
    regions = project.sql("catch_by_region")

    assert places(project) == CAUGHT
    assert regions["ocean_region"][[0, -2, -1]].to_list() == [
        "Northern Southeast Alaska",
        "Monterey and south",
        None,
    ]
    assert regions["share"].to_list() == pytest.approx([1 / 6] * 6)
    assert project.sql("catch_by_port").filter(port_area="Westport")["estimated"].item() == 2.5


def test_strays_are_counted_by_river(project):
    [row] = project.sql("stray_rates").to_dicts()

    assert (row["river"], row["estimated"]) == (AWAY, 6)
    assert row["stray_rate"] == pytest.approx(1 / 17)


def test_age_sex_and_timing_are_weighted_by_expansions(project):
    brood = project.sql("spawners_by_brood", {"first_brood": "2001"}).row(0, named=True)

    assert brood["mean_age"] == pytest.approx((13 * 4 + 4 * 2) / 17)
    assert (brood["jack_share"], brood["female_share"]) == pytest.approx((4 / 17, 12 / 13))
    assert brood["mean_day"] == 15


def test_length_at_age_and_its_trend(project):
    females = project.sql("length_at_age").filter(sex="Female")
    trend = project.sql("spawner_trends").filter(trait="mean_length").row(0, named=True)

    assert females["mean_length"].to_list() == [800, 795, 790, 785, 780, 775]
    assert females["mean_length_se"][0] == pytest.approx(10 / 11**0.5)
    assert (trend["broods"], trend["slope"], trend["slope_se"]) == pytest.approx(
        (6, -5, 0), abs=1e-5
    )


def test_a_project_draws_its_own_regions(project):
    settings = (project.folder / "cwtkit.toml").read_text("utf-8")
    own = '[ocean_regions]\n"6M" = "California"\n"6MO^^^^^^PP" = "The Bay\'s south"'
    write(project, "cwtkit.toml", f"{settings}\n{own}")
    try:
        found = places(project)
    finally:
        write(project, "cwtkit.toml", settings)

    assert [found[code][0] for code in list(CAUGHT)[-3:]] == [
        "Northern Oregon",
        "The Bay's south",
        "California",
    ]


PEER = {
    "Bering Sea": "BER ALEUT",
    "Western Gulf of Alaska": "KOD APEN",
    "South-central Alaska": "PWS CISS",
    "Yakutat": "YAK",
    "Northern Southeast Alaska": "NSEAK",
    "Southern Southeast Alaska": "SSEAK",
    "Northern British Columbia": "NBC",
    "Central British Columbia": "CBC",
    "Northwest Vancouver Island": "NWVI",
    "Southwest Vancouver Island": "SWVI",
    "Strait of Georgia": "SGEO",
    "Strait of Juan de Fuca": "PUSO.OUT",
    "Puget Sound": "PUSO.IN",
    "Washington coast": "WAC",
    "Off the Columbia River": "COL",
    "Northern Oregon": "NOR",
    "Central Oregon": "COR",
    "Southern Oregon": "SOR",
    "Northern California": "NCA",
    "Mendocino": "MEN",
    "Off San Francisco": "SFB",
    "Monterey and south": "MONT",
}


@needs_outside
def test_the_coasts_marine_recoveries_are_placed_much_as_a_peer_places_them(tmp_path):
    coast = OUTSIDE / "rmis" / "coastwide" / "recoveries.parquet"
    peer = OUTSIDE / "peers" / "ocean-regions" / "location_to_ocean_region.csv"
    sites = duckdb.connect().execute(
        """
        with sites as (
            select replace(recovery_location_code, '^', ' ') as code, count(*) as tags
            from read_parquet(?)
            where code like '_M%' and tag_status = '1' and fishery::int not between 50 and 59
                and fishery::int not between 70 and 79
            group by code
        ),
        peer as (
            select location_code as code, min(ocean_region) as theirs from read_csv(?)
            group by code having count(distinct ocean_region) = 1 and theirs not like '% %'
        )
        from sites left join peer using (code)
        """,
        [str(coast), str(peer)],
    )
    sites = sites.fetchall()
    rows = [recovery(n, recovery_location_code=site[0]) for n, site in enumerate(sites)]
    project = make_project(tmp_path, recoveries=as_csv(rows))
    ours = {code: region for code, (region, _) in places(project).items()}

    placed = [
        (tags, ours[code.rstrip()], theirs) for code, tags, theirs in sites if ours[code.rstrip()]
    ]
    both = [(tags, theirs in PEER[region].split()) for tags, region, theirs in placed if theirs]
    share_placed = sum(tags for tags, *_ in placed) / sum(tags for _, tags, _ in sites)
    agreement = sum(tags * same for tags, same in both) / sum(tags for tags, _ in both)
    print(f"placed {share_placed:.1%}, agreeing {agreement:.1%}")
    assert share_placed >= 0.95
    assert agreement >= 0.9
