"""Hatchery share on made-up records, on simulated samples, and against published figures."""

import duckdb
import numpy as np
import polars as pl
import pytest

from cwtkit import CwtkitError
from cwtkit.plugins.hatchery_share.shares import estimate_shares
from cwtkit.plugins.hatchery_share.tags import Sample
from rmis_rows import as_csv, catch_sample, recovery, release
from support import OUTSIDE, estimate, make_project, needs_outside, table

PEERS = OUTSIDE / "peers" / "hatchery-share"
GROUNDS = "3F42001  290159 R"
SPAWNER = {"fishery": "54", "recovery_location_code": GROUNDS, "catch_sample_id": "9"}
TOTALS = {
    "counts": "site,run_year,total\n{0},2003,500\nNowhere,2003,90\n{0},2004,10",
    "clips": "site,run_year,total,sampled,clipped_untagged\n{0},2003,1000,200,30",
    "fisheries": "fishery,run_year,total\ntroll,2003,800",
    "twice": "site,run_year,total\n{0},2003,500\n{0},2003,90",
    "words": "site,run_year,total\n{0},2003,many",
    "unsampled": "site,run_year,total,clipped_untagged\n{0},2003,500,3",
}


def sources(*tables):
    named = "".join(f', {{ path = "data/{name}.csv", table = "{name}" }}' for name in tables)
    return f'sources = ["data/*"{named}]'


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A quarter of Upper's fish are tagged, and half of Lower's. All of both are clipped."""
    clipped = {"non_cwt_1st_mark": "5000"}
    releases = [
        release(**clipped, hatchery_location_code="Upper", rearing_type="H"),
        release(
            **clipped,
            tag_code_or_release_id="050102",
            hatchery_location_code="Lower",
            non_cwt_1st_mark_count="50000",
        ),
        release(tag_code_or_release_id="050103", hatchery_location_code="", rearing_type="W"),
    ]
    spawners = ["050101"] * 10 + ["050102"] * 4 + ["050103"]
    found = [SPAWNER | {"tag_code": code, "estimated_number": "5"} for code in spawners]
    found += [SPAWNER | {"run_year": "2004", "estimated_number": "5"}] * 8
    found += [{}] * 20 + [{"catch_sample_id": "777"}] * 5
    grounds = {"fishery": "54", "catch_location_code": GROUNDS, "catch_sample_id": "9"}
    samples = [
        catch_sample(**grounds, number_caught="1000", number_sampled="200"),
        catch_sample(),
        catch_sample(catch_sample_id="418", period="30", number_caught="600"),
    ]
    return make_project(
        tmp_path_factory.mktemp("shares"),
        sources(*TOTALS),
        releases=as_csv(releases),
        recoveries=as_csv([recovery(i + 1, **fields) for i, fields in enumerate(found)]),
        samples=as_csv(samples),
        **{name: text.format(GROUNDS) for name, text in TOTALS.items()},
    )


def place(result, **keys):
    return table(result, "places").filter(**keys).row(0, named=True)


def test_tags_are_expanded_to_production_over_the_catch_sample_total(project):
    result = project.fit("hatchery_share")

    spawners = place(result, spawner=True, run_year=2003)
    assert spawners["hatchery_fish"] == 10 * 20 + 4 * 10  # and not the wild fish
    assert spawners["hatchery_fish_se"] ** 2 == pytest.approx(10 * 20 * 19 + 4 * 10 * 9)
    assert estimate(result, "hatchery_share", spawners["term"])["estimate"] == 0.24
    by_source = table(result, "sources").filter(term=spawners["term"])
    assert dict(by_source.select("hatchery", "share").rows()) == {"Upper": 0.2, "Lower": 0.04}
    assert "24%" in result.headline

    # A stratum with no tags is in the total, and tags whose stratum has no total are not counted.
    catch = place(result, spawner=False)
    assert catch["share"] == 20 * 10 / 1600
    assert "no total" in catch["flag"]
    later = place(result, run_year=2004)
    assert (later["hatchery_fish"], later["share"]) == (160, None)


def test_one_hatchery_is_said_to_be_one(project):
    result = project.fit("hatchery_share", where="hatchery = 'Upper'")

    assert "that hatchery's share" in result.headline
    assert "some sources only" in place(result, spawner=True, run_year=2003)["flag"]


def test_a_table_of_totals(project):
    result = project.fit("hatchery_share", totals="counts")

    assert place(result, site=GROUNDS, run_year=2003)["share"] == 240 / 500
    assert place(result, site="Nowhere")["share"] is None
    assert "over 100%" in place(result, run_year=2004)["flag"]
    assert [("Nowhere" in each, "2004" in each) for each in result.warnings] == [
        (False, True),
        (True, False),
    ]
    assert place(project.fit("hatchery_share", totals="fisheries"))["share"] == 250 / 800


def test_if_all_are_clipped_the_share_is_that_of_clips_in_the_sample(project):
    row = place(project.fit("hatchery_share", totals="clips"))

    assert row["method"] == "Hinrichsen"
    assert row["share"] == pytest.approx((14 + 30) / 200)
    assert row["share_se"] ** 2 == pytest.approx(0.22 * 0.78 / 200 * (1 - 0.2))
    assert row["share_by_expansion"] == 0.24


@pytest.mark.parametrize(
    ("totals", "why"),
    [
        ("absent", "--table absent"),
        ("releases", "needs run_year, total"),
        ("twice", "row 1, 2: one place"),
        ("words", "row 1: total must be a number"),
        ("unsampled", "within the sample"),
    ],
)
def test_bad_totals_are_refused(project, totals, why):
    with pytest.raises(CwtkitError, match=why):
        project.fit("hatchery_share", totals=totals)


def simulated_samples(sites, with_clips):
    """Three hatcheries make 30% of 4,000 spawners, and a fifth of the spawners are sampled."""
    rng = np.random.default_rng(1)
    fish, clipped, tagged = np.array([[700, 400, 100], [0.5, 1, 0.25], [0.1, 0.25, 0.25]])
    seen = rng.binomial(fish.astype(int), 0.2, (sites, 3))
    sampled = seen.sum(axis=1) + rng.binomial(2800, 0.2, sites)
    clips = rng.binomial(seen, clipped)
    tags = rng.binomial(clips, tagged / clipped)
    each = 4000 / sampled[:, None] / tagged
    by_site = {"place_id": np.arange(sites), "sampled": 1.0 * sampled}
    by_site["clipped_untagged"] = (clips - tags).sum(axis=1) * (1.0 if with_clips else np.nan)
    by_source = {"tagged_clipped": tagged, "untagged_clipped": clipped - tagged}
    by_source |= dict.fromkeys(["tag_code", "program", "hatchery"], ("a", "b", "c"))
    by_tag = {"tags": 1.0 * tags, "fish": tags * each, "variance": tags * each * (each - 1)}
    frame = pl.DataFrame(
        {name: np.repeat(values, 3) for name, values in by_site.items()}
        | {name: np.tile(values, sites) for name, values in by_source.items()}
        | {name: values.ravel() for name, values in by_tag.items()}
    )
    zeros = "unclipped_tags unexpanded total_left_out decoded tags_loaded tags_of_others run_year"
    blanks = "species run site site_code fishery flag"
    frame = frame.fill_nan(None).with_columns(
        **dict.fromkeys(zeros.split(), 0.0),
        **dict.fromkeys(blanks.split(), pl.lit(None, pl.String)),
        total=4000.0,
        released=1.0,
        counted=True,
        spawner=True,
    )
    return estimate_shares(Sample(frame, [], {})).places


def test_intervals_cover_the_true_share_and_clips_narrow_them():
    plain, with_clips = (simulated_samples(400, with_clips) for with_clips in (False, True))

    for places in (plain, with_clips):
        assert (
            0.92 <= ((places["share_lower"] < 0.3) & (places["share_upper"] > 0.3)).mean() <= 0.98
        )
        assert places["share"].mean() == pytest.approx(0.3, rel=0.02)
    assert with_clips["share"].std() < 0.7 * plain["share"].std()


@needs_outside
def test_hanford_reach_2010(tmp_path):
    printed = pl.read_csv(PEERS / "hanford_2010.csv").with_columns(
        tag_code=pl.format("{} {}", "hatchery", "brood_year")
    )
    releases = printed.select(
        "tag_code",
        "hatchery",
        "brood_year",
        program="tag_code",
        tagged=pl.col("clipped_tagged") + pl.col("unclipped_tagged"),
        tagged_clipped="clipped_tagged",
        untagged=pl.col("clipped_untagged") + pl.col("unclipped_untagged"),
        untagged_clipped="clipped_untagged",
    )
    recoveries = printed.select(
        "tag_code",
        run_year=2010,
        fishery=54,
        location=pl.lit("Hanford Reach"),
        observed="tags_in_sample",
        estimated=pl.col("tags_in_sample") / 0.11252,
    )
    totals = "site,run_year,total,sampled,clipped_untagged\n"
    totals += f"Hanford Reach,2010,{9791 / 0.11252},9791,308"
    tables = {"releases": releases, "recoveries": recoveries, "totals": totals}

    result = make_project(tmp_path, sources("totals"), **tables).fit(
        "hatchery_share", totals="totals"
    )

    fish = estimate(result, "hatchery_fish", "Hanford Reach, 2010")
    share = estimate(result, "hatchery_share", "Hanford Reach, 2010")
    assert (fish["estimate"], fish["se"]) == pytest.approx((6668.1, 788.9), abs=0.15)
    assert (share["estimate"], share["se"]) == pytest.approx((0.0766, 0.0090), abs=5e-5)
    both = printed.join(table(result, "sources"), left_on="tag_code", right_on="program")
    assert len(both) == 7
    for ours, theirs in (
        ("hatchery_fish", "published_gls"),
        ("hatchery_fish_se", "published_gls_se"),
    ):
        # The rounding of the printed figure, and of the printed sampling rate.
        rounding = 0.05 + both[theirs] * 0.000005 / 0.11252
        assert ((both[ours] - both[theirs]).abs() <= rounding).all()


@needs_outside
@pytest.mark.slow
def test_californias_published_shares(tmp_path):
    published = pl.read_csv(PEERS / "central_valley.csv")
    coast, files = OUTSIDE / "rmis" / "coastwide", [tmp_path / "a.csv", tmp_path / "b.csv"]
    with duckdb.connect() as connection:
        connection.execute(
            """
            create table found as select * exclude (source_file_year) from read_parquet(?)
            where list_contains(?, recovery_location_name) and fishery in ('50', '54')
                and run_year::integer between 2010 and 2019
            """,
            [str(coast / "recoveries.parquet"), published["site"].unique().to_list()],
        )
        connection.table("found").write_csv(str(files[0]))
        connection.read_parquet(str(coast / "releases.parquet")).filter(
            "ltrim(tag_code_or_release_id, '0') in (select ltrim(tag_code, '0') from found)"
        ).write_csv(str(files[1]))
    totals = published.select(
        "site",
        "run_year",
        fishery="fishery_code",
        run=pl.when(site="COLEMAN NFH").then(pl.lit("Fall")),
        total="escapement",
    )
    project = make_project(tmp_path / "project", sources("totals"), files=files, totals=totals)

    result = project.fit("hatchery_share", totals="totals")

    both = published.join(table(result, "places"), on=["site", "run_year"])
    apart = (both["share"] - both["published_share"]).abs()
    assert len(both) == 40
    assert (apart <= 0.01).sum() >= 32
    assert "over 100%" in place(result, site="COLEMAN NFH", run_year=2011)["flag"]
