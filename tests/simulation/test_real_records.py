"""What real records do: gaps, closures, double-index groups, strays, yearlings, untagged fish."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cwtkit import CwtkitError
from cwtkit.simulation import simulate, tables, write_simulated
from support import make_project

STEADY = {"brood_sd": 0, "release_sd": 0, "harvest_sd": 0, "maturation_sd": 0}
TWO_AGES = {"natural_mortality": [0.5, 0.2], "maturation_rates": [0.25, 1], **STEADY}
TROLL = {"name": "Troll", "code": 10, "area": "Alaska", "harvest_rates": [0.1, 0.5]}
ESCAPEMENT = pl.col("recovery_type") == "escapement"
YEAR = pl.col("run_year")


@pytest.fixture(scope="module")
def whole():
    return simulate(broods=8)


def assert_binomial(count, trials, chance):
    assert abs(count - trials * chance) < 4 * (trials * chance * (1 - chance)) ** 0.5


@pytest.mark.parametrize(
    ("gap", "gone"),
    [
        ({"records": "escapement", "last_years": 2}, ESCAPEMENT & (YEAR >= 2011)),
        ({"records": "catch", "last_years": 1}, ~ESCAPEMENT & (YEAR == 2012)),
        (
            {"records": "hatchery returns", "years": [2008]},
            (YEAR == 2008) & pl.col("fishery").eq(50),
        ),
        ({"records": "North troll", "years": [2009]}, (YEAR == 2009) & pl.col("area").eq("Alaska")),
    ],
)
def test_a_gap_takes_its_records_and_nothing_else(whole, gap, gone):
    gapped = simulate(broods=8, gaps=[gap])
    assert_frame_equal(gapped.recoveries, whole.recoveries.filter(~gone))
    assert_frame_equal(gapped.catch_samples, whole.catch_samples.filter(~gone))
    assert_frame_equal(gapped.truth_by_age, whole.truth_by_age)
    lost = gapped.truth_by_year["observed"] - gapped.truth_by_year["observed_reported"]
    assert lost.sum() == whole.recoveries.filter(gone)["observed"].sum() > 0


def test_a_late_year_can_be_partly_reported(whole):
    gapped = simulate(broods=8, gaps=[{"records": "escapement", "last_years": 1, "reported": 0.3}])
    late = ESCAPEMENT & (YEAR == 2012)
    assert_frame_equal(gapped.recoveries.filter(~late), whole.recoveries.filter(~late))
    some, found = (
        each.recoveries.filter(late & pl.col("fishery").eq(50)) for each in (gapped, whole)
    )
    assert_binomial(some["observed"].sum(), found["observed"].sum(), 0.3)
    assert (
        some["estimated"].sum() == some["observed"].sum()
    )  # Every fish in a hatchery is examined.


def test_the_fish_of_a_closed_fishery_live_on():
    closed = simulate(fisheries=[TROLL | {"closed": [2006]}], broods=3, **TWO_AGES)
    for records in (closed.recoveries, closed.catch_samples):
        assert set(records.filter(~ESCAPEMENT)["run_year"]) == {2005, 2007}
    rates = closed.truth.group_by("brood_year").agg(pl.col("exploitation_rate").mean())
    # Unfished, 0.25 + 0.75 * 0.8 of the fish at sea spawn. The broods are spared at 3, 2 and never.
    spawners = [0.9 * 0.85, 0.25 + 0.6 * 0.5, 0.9 * (0.25 + 0.6 * 0.5)]
    expected = [1 - each / 0.85 for each in spawners]
    assert rates.sort("brood_year")["exploitation_rate"].to_list() == pytest.approx(expected)
    spared = closed.truth_by_age.filter(run_year=2006, age=3)
    assert_binomial(spared["escapement"].sum(), spared["cohort"].sum(), 0.8)


def double_index(**fishery):
    hatcheries = [{"name": "A", "double_index": True}]
    return simulate(hatcheries=hatcheries, fisheries=[TROLL | fishery], broods=5, **TWO_AGES)


def unclipped(simulation, frame):
    return frame.join(simulation.truth.filter(~pl.col("clipped")), on="tag_code", how="semi")


def test_a_mark_selective_fishery_kills_only_some_of_the_unclipped_fish_that_it_hooks():
    simulation = double_index(mark_selective=True, release_mortality=0.2, detection="electronic")
    for clipped, young, old in ((True, 0.1, 0.5), (False, 0.02, 0.1)):
        expected = 1 - (1 - young) * (0.25 + 0.6 * (1 - old)) / 0.85
        rates = simulation.truth.filter(clipped=clipped)["exploitation_rate"]
        assert rates.to_list() == pytest.approx([expected] * 10)
    old = unclipped(simulation, simulation.truth_by_age).filter(age=3)
    assert old["ocean_catch"].sum() == 0
    assert_binomial(old["release_deaths"].sum(), old["cohort"].sum(), 0.8 * 0.1)
    assert unclipped(simulation, simulation.recoveries).filter(~ESCAPEMENT)["observed"].sum() == 0


def test_only_a_wand_finds_tags_in_unclipped_fish():
    by_eye, by_wand = double_index(), double_index(detection="electronic")
    landed = unclipped(by_wand, by_wand.truth_by_age).filter(YEAR <= 2009)["ocean_catch"].sum()
    found = unclipped(by_wand, by_wand.recoveries).filter(~ESCAPEMENT)["observed"].sum()
    assert_binomial(found, landed, 0.2)
    seen = unclipped(by_eye, by_eye.recoveries).filter(pl.col("observed") > 0)
    assert set(seen["recovery_type"]) == {"escapement"}
    assert by_eye.catch_samples["expansion"].equals(by_wand.catch_samples["expansion"])


@pytest.fixture(scope="module")
def everything():
    creek = {"name": "Creek", "codes": 1, "yearling_codes": 1, "minijacks": 0.002}
    sport = {"name": "Sport", "code": 40, "mark_selective": True, "detection": "electronic"}
    return simulate(
        broods=4,
        last_run_year=2012,
        named_agencies=True,
        hatcheries=[
            creek | {"double_index": True, "untagged_release": 2_000_000},
            {"name": "Lake"},
        ],
        fisheries=[each | {"harvest_rates": [0.02, 0.1, 0.1, 0.1]} for each in (TROLL, sport)],
        escapement={"stray_share": 0.1, "river_sampling_rate": 1},
        gaps=[{"records": "escapement", "years": [2008], "lacks": "estimates"}],
    )


@pytest.fixture(scope="module", params=["rmis", "plain"])
def project(request, tmp_path_factory, everything):
    return make_project(tmp_path_factory.mktemp("p"), **tables(everything, request.param))


def test_both_forms_load_every_kind_of_release(project, everything):
    assert project.sql("select distinct outcome from record_counts").item() == "used"
    loaded = project.sql(f"select {', '.join(everything.releases.columns)} from releases")
    loaded = loaded.with_columns(pl.col("tagged_clipped").fill_null(0))
    assert_frame_equal(loaded, everything.releases, check_dtypes=False, check_row_order=False)
    untagged = project.sql("select sum(total_released) from releases where tag_code like '!%'")
    assert untagged.item() == 4 * 2_000_000


def test_twins_share_a_group_and_a_survival(everything):
    twins = everything.releases.drop_nulls("related_group_id").join(everything.truth, on="tag_code")
    groups = twins.group_by("related_group_id").agg(
        pl.col("tagged_clipped").sort(), pl.col("survival", "release_date").n_unique()
    )
    assert groups.drop("related_group_id").rows() == [([0, 100_000], 1, 1)] * 8


def test_tags_without_estimates_are_still_reported(project, everything):
    bare = project.sql("""
        select run_year, recovery_type, sum(observed) from recoveries
        where estimated is null group by all
    """)
    spawners = everything.truth_by_age.filter(run_year=2008)["escapement"].sum()
    minijacks = everything.truth.filter(brood_year=2006)["minijacks"].sum()
    assert bare.rows() == [(2008, "escapement", spawners + minijacks)]


def test_strays_are_told_from_fish_at_home_by_their_location_codes(project, everything):
    away = project.sql("""
        select
            sum(observed) filter (left(location_code, 14) <> left(hatchery_code, 14)),
            sum(observed) filter (left(location_code, 9) <> left(release_site_code, 9))
        from recoveries inner join releases using (tag_code)
        where recovery_type = 'escapement'
    """)
    truth = everything.truth_by_age
    assert away.row(0) == (truth["strays"].sum(),) * 2
    assert_binomial(truth["strays"].sum(), truth["escapement"].sum(), 0.1)


def test_yearlings_are_first_found_at_three_but_for_minijacks(project, everything):
    young = project.sql("""
        select fishery_code, sum(observed) from recoveries inner join releases using (tag_code)
        where release_year = releases.brood_year + 2 and age = 2 and observed > 0 group by all
    """)
    assert young.rows() == [(50, everything.truth["minijacks"].sum())]
    assert_binomial(young.item(0, 1), 8 * 100_000, 0.002)
    first = everything.truth_by_age.group_by("tag_code").first()
    yearlings = first.join(everything.truth.filter("yearling"), on="tag_code")
    assert set(yearlings["age"]) == {3}
    expected = yearlings["survival"].mean()
    assert_binomial(yearlings["cohort"].sum(), 8 * 100_000, expected)


def test_agencies_follow_areas(project):
    found = project.sql("select distinct area, reporting_agency from recoveries order by all")
    assert found.rows() == [("Alaska", "ADFG"), ("Washington", "WDFW")]


@pytest.mark.parametrize("format", ["rmis", "plain"])
def test_records_say_how_they_were_fished_and_sampled(everything, format):
    ways = tables(everything, format)["recoveries"].select(
        pl.col("fishery").cast(int), "adclip_selective_fishery", "detection_method"
    )
    assert set(ways.rows()) == {(10, "N", "V"), (40, "S", "E"), (50, "N", "E"), (54, "N", "E")}


def test_the_truth_of_gaps_is_written_and_does_not_outlive_them(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text('broods = 2\ngaps = [{ records = "catch", last_years = 1 }]', encoding="utf-8")
    write_simulated(spec, tmp_path)
    truth = pl.read_csv(tmp_path / "truth" / "by_year.csv")
    assert truth.filter(~ESCAPEMENT, run_year=2006)["observed_reported"].sum() == 0
    spec.write_text("broods = 2", encoding="utf-8")
    write_simulated(spec, tmp_path)
    assert not (tmp_path / "truth" / "by_year.csv").exists()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gaps": [{"records": "escapment", "years": [2010]}]}, "escapement"),
        ({"gaps": [{"records": "catch"}]}, "years or last_years"),
        ({"gaps": [{"records": "catch", "years": [1990]}]}, "from 2005 to 2024"),
        ({"fisheries": [TROLL | {"closed": [1990]}], **TWO_AGES}, "closure is in 1990"),
        ({"hatcheries": [{"name": "A", "codes": 0}]}, "at least 1"),
        ({"hatcheries": [{"name": "A", "minijacks": 0.1}]}, "yearling_codes"),
    ],
)
def test_a_setting_that_could_do_nothing_is_refused(settings, message):
    with pytest.raises(CwtkitError, match=message):
        simulate(**settings)
