"""A simulation as RMIS 5.0 tables, with the place names that a web export appends."""

from __future__ import annotations

import polars as pl

from cwtkit.simulation.programme import Simulation
from cwtkit.simulation.sites import HOME, agency, home_river, labelled, location_codes, prefix
from cwtkit.simulation.spec import MINIJACK_AGE, Spec

_MINIJACK_LENGTH, _FORK_LENGTH, _MEASURED = 200, 0, 1
_CLIPPED, _UNCLIPPED = "5000", "0000"
_CALENDAR_MONTH = 5
_RECOVERY_SITE, _CATCH_AREA, _HATCHERY, _RELEASE_SITE, _STOCK = 1, 2, 3, 4, 5

_RELEASES = """record_code format_version submission_date reporting_agency release_agency
    tag_code_or_release_id tag_type first_sequential_number last_sequential_number
    related_group_type related_group_id species run brood_year first_release_date
    last_release_date release_location_code hatchery_location_code stock_location_code
    release_stage broodstock_origin_type rearing_type study_type release_strategy avg_weight
    avg_length study_integrity cwt_1st_mark cwt_1st_mark_count cwt_2nd_mark cwt_2nd_mark_count
    non_cwt_1st_mark non_cwt_1st_mark_count non_cwt_2nd_mark non_cwt_2nd_mark_count
    counting_method tag_loss_rate tag_loss_days tag_loss_sample_size tag_reused comments
    release_location_name hatchery_location_name stock_location_name"""
_RECOVERIES = """record_code format_version submission_date reporting_agency sampling_agency
    recovery_id species run_year recovery_date recovery_date_type period_type period fishery gear
    adclip_selective_fishery estimation_level recovery_location_code sampling_site recorded_mark
    sex weight weight_code weight_type length length_code length_type detection_method tag_status
    unresolved_reason tag_code tag_type sequential_number sequential_column_number
    sequential_row_number catch_sample_id sample_type sampled_maturity sampled_run
    sampled_length_range sampled_sex sampled_mark number_cwt_estimated recovery_location_name"""
_CATCH_SAMPLES = """record_code format_version submission_date reporting_agency sampling_agency
    catch_sample_id species catch_year period_type period first_period last_period pool_id fishery
    adclip_selective_fishery estimation_level catch_location_code detection_method sample_type
    sampled_maturity sampled_run sampled_length_range sampled_sex sampled_mark number_caught
    escapement_estimation_method number_sampled number_cwt_estimated number_recovered_decoded
    number_recovered_no_cwts number_recovered_lost_cwts number_recovered_unreadable
    number_recovered_unresolved number_recovered_not_processed number_recovered_pseudotags
    mr_1st_partition_size mr_1st_sample_size mr_1st_sample_known_ad_status
    mr_1st_sample_obs_adclips mr_2nd_partition_size mr_2nd_sample_size
    mr_2nd_sample_known_ad_status mr_2nd_sample_obs_adclips mark_rate awareness_factor
    sport_mark_incidence_sampl_size sport_mark_inc_sampl_obs_adclips catch_location_name"""
_LOCATIONS = """record_code format_version submission_date reporting_agency location_code
    location_type name latitude longitude psc_basin psc_region epa_reach description"""


def rmis_tables(simulation: Simulation) -> dict[str, pl.DataFrame]:
    codes = location_codes(simulation.spec)
    return {
        "releases": _releases(simulation, codes),
        "recoveries": _recoveries(simulation, codes),
        "catch_sample": _catch_samples(simulation, codes),
        "locations": _records(
            _places(simulation.spec, codes),
            "L",
            _LOCATIONS,
            submission_date=_after(simulation),
            description="Simulated",
        ),
    }


def _places(spec: Spec, codes: dict[str, str]) -> pl.DataFrame:
    """A row per place and use."""
    areas = {labelled(f.name): f.area for f in spec.fisheries}
    further_uses: dict[str, list[int]] = {labelled(h.name): [_HATCHERY] for h in spec.hatcheries}
    further_uses[home_river(spec)] = [_RELEASE_SITE, _STOCK]
    rows = [
        (name, code, use, agency(spec, areas.get(name, HOME)))
        for name, code in codes.items()
        for use in (_RECOVERY_SITE, _CATCH_AREA, *further_uses.get(name, ()))
    ]
    schema = ["name", "location_code", "location_type", "reporting_agency"]
    return pl.DataFrame(rows, schema=schema, orient="row")


def _releases(simulation: Simulation, codes: dict[str, str]) -> pl.DataFrame:
    day = pl.col("release_date").dt.strftime("%Y%m%d")
    river = home_river(simulation.spec)
    has_tags = pl.col("tagged") > 0
    return _records(
        simulation.releases,
        pl.when(has_tags).then(pl.lit("T")).otherwise(pl.lit("N")),
        _RELEASES,
        submission_date=pl.format("{}0131", pl.col("release_date").dt.year() + 1),
        reporting_agency=agency(simulation.spec),
        release_agency=agency(simulation.spec),
        tag_code_or_release_id=pl.col("tag_code"),
        tag_type=pl.when(has_tags).then(0),
        related_group_type=pl.when(_among(simulation, "related_group_type", "Double index")).then(
            pl.lit("D")
        ),
        run=3,
        first_release_date=day,
        last_release_date=day,
        release_location_code=codes[river],
        hatchery_location_code=pl.col("hatchery").replace_strict(codes),
        stock_location_code=codes[river],
        release_stage=pl.when(_yearling(simulation)).then(pl.lit("Y")).otherwise(pl.lit("G")),
        rearing_type="H",
        study_type="P",
        study_integrity="N",
        cwt_1st_mark=pl.when(has_tags).then(_mark(simulation)),
        cwt_1st_mark_count=pl.when(has_tags).then("tagged"),
        non_cwt_1st_mark=_UNCLIPPED,
        non_cwt_1st_mark_count=pl.col("untagged"),
        comments="Simulated data",
        release_location_name=river,
        hatchery_location_name=pl.col("hatchery"),
        stock_location_name=river,
    )


def _recoveries(simulation: Simulation, codes: dict[str, str]) -> pl.DataFrame:
    strata = simulation.recoveries.filter(pl.col("observed") > 0)
    fish = strata.with_columns(fish=pl.int_ranges("observed")).explode("fish")
    minijack = _yearling(simulation) & (pl.col("age") == MINIJACK_AGE)
    return _records(
        fish.sort("run_year", maintain_order=True),
        "R",
        _RECOVERIES,
        **_stratum(),
        recovery_id=pl.format(
            prefix(simulation.spec) + "{}", pl.int_range(pl.len()).over("run_year") + 1
        ),
        recovery_date=pl.date("run_year", "month", pl.col("fish") % 28 + 1).dt.strftime("%Y%m%d"),
        recovery_date_type="R",
        recovery_location_code=pl.col("location").replace_strict(codes),
        recorded_mark=_mark(simulation),
        length=pl.when(minijack).then(_MINIJACK_LENGTH),
        length_code=pl.when(minijack).then(_FORK_LENGTH),
        length_type=pl.when(minijack).then(_MEASURED),
        tag_status=1,
        tag_type=0,
        number_cwt_estimated=pl.col("expansion"),
        recovery_location_name=pl.col("location"),
    )


def _catch_samples(simulation: Simulation, codes: dict[str, str]) -> pl.DataFrame:
    return _records(
        simulation.catch_samples,
        "S",
        _CATCH_SAMPLES,
        **_stratum(),
        catch_year=pl.col("run_year"),
        catch_location_code=pl.col("location").replace_strict(codes),
        number_caught=pl.col("caught"),
        number_sampled=pl.col("sampled"),
        number_cwt_estimated=pl.col("expansion"),
        number_recovered_decoded=pl.col("decoded"),
        mr_1st_partition_size=pl.col("sampled"),
        mr_1st_sample_size=pl.col("sampled"),
        catch_location_name=pl.col("location"),
    )


def _among(simulation: Simulation, column: str, value: str | int) -> pl.Expr:
    """Whether a row's release has this value, in a column that only some programmes have."""
    releases = simulation.releases
    if column not in releases.columns:
        return pl.lit(False)
    return pl.col("tag_code").is_in(releases.filter(pl.col(column) == value)["tag_code"].to_list())


def _yearling(simulation: Simulation) -> pl.Expr:
    return _among(simulation, "release_stage", "Yearling")


def _mark(simulation: Simulation) -> pl.Expr:
    unclipped = _among(simulation, "tagged_clipped", 0)
    return pl.when(unclipped).then(pl.lit(_UNCLIPPED)).otherwise(pl.lit(_CLIPPED))


def _stratum() -> dict[str, pl.Expr | str | int]:
    """The fields that a recovery shares with its catch/sample record."""
    return {
        "submission_date": pl.format("{}0131", pl.col("run_year") + 1),
        "sampling_agency": pl.col("reporting_agency"),
        "period_type": _CALENDAR_MONTH,
        "period": pl.col("month").cast(pl.String).str.zfill(2),
        "estimation_level": 5,
        "sample_type": 1,
    }


def _after(simulation: Simulation) -> str:
    return f"{simulation.spec.final_year + 1}0131"


def _records(
    frame: pl.DataFrame, record_code: pl.Expr | str, layout: str, **fields: pl.Expr | str | int
) -> pl.DataFrame:
    """The layout's columns as text: from `fields`, else from the frame, else empty."""
    given = {
        **{name: pl.col(name) for name in frame.columns},
        "record_code": record_code,
        "format_version": "5.0",
        "species": 1,
        **fields,
    }
    values = {name: given.get(name) for name in layout.split()}
    return frame.select(
        (value if isinstance(value, pl.Expr) else pl.lit(value)).cast(pl.String).alias(name)
        for name, value in values.items()
    )
