"""Agreement with the results of the Pacific Salmon Commission, ADF&G and a California analysis."""

import polars as pl
import pytest
from pytest import approx

from support import OUTSIDE, needs_outside, table

pytestmark = needs_outside
PEERS = OUTSIDE / "peers"


def read(path, **options):
    return pl.read_csv(PEERS / path, infer_schema_length=None, null_values=["NA"], **options)


def misfit(ours, theirs):
    return (pl.col(ours) / pl.col(theirs) - 1).abs()


@pytest.fixture(scope="module")
def ctc(project_of):
    """The CTC's deaths by fishery as plain recoveries: landed rows, incidental rows and spawners.

    Six stocks are there a second time, with the CTC's own adult equivalents as terminal catch.
    """
    cohorts = read("ctc-2017/cohorts.csv")
    groups = read("ctc-2017/fisheries.csv").select(fishery="FisheryNumber", area="CYER")
    deaths = (
        read("ctc-2017/mortalities.csv").filter(pl.col("fishery") < 78).join(groups, on="fishery")
    )
    keys = ["stock", "brood_year", "age"]
    kind = pl.when(terminal=1).then(pl.lit("river_catch")).otherwise(pl.lit("ocean_catch"))

    def rows(frame, copy, kind, area, period, fish):
        return frame.select(
            *keys,
            copy=pl.lit(copy),
            recovery_type=kind,
            area=area,
            period=pl.lit(period),
            estimated=fish,
        )

    spawning, river = pl.lit("escapement"), pl.lit("river_catch")
    parts = [
        rows(deaths, "fish", kind, "area", "landed", "landed"),
        rows(
            deaths, "fish", kind, "area", "incidental", pl.col("total_mortality") - pl.col("landed")
        ),
        rows(deaths, "aeq", river, "area", "landed", "aeq_landed"),
        rows(
            deaths,
            "aeq",
            river,
            "area",
            "incidental",
            pl.col("aeq_total_mortality") - pl.col("aeq_landed"),
        ),
    ]
    for copy in ("fish", "aeq"):
        strays = pl.col("stray_ca") + pl.col("stray_us")
        parts.append(rows(cohorts, copy, spawning, pl.lit("home"), "", "escapement"))
        parts.append(rows(cohorts, copy, spawning, pl.lit("away"), "", strays))
    code = pl.format("{}{}{}", "copy", "stock", "brood_year").alias("tag_code")
    six = read("ctc-2017/expected_calendar_year_distribution.csv")["stock"].unique().to_list()
    recoveries = pl.concat(parts).with_columns(code)
    recoveries = recoveries.filter((pl.col("copy") == "fish") | pl.col("stock").is_in(six))
    spans = cohorts.group_by("stock").agg(
        youngest=pl.min("age"),
        oldest=pl.max("age"),
        last=(pl.col("brood_year") + pl.col("age")).max(),
    )
    # The committee takes its inputs as whole, and projects from them all.
    years = list(range(1970, 2018))
    project = project_of(
        f'[[evidence]]\nrun_years = {years}\ncatch = "complete"\nescapement = "complete"',
        releases=recoveries.select("tag_code", "stock", "brood_year", "copy", tagged=10**6)
        .unique()
        .join(spans, on="stock"),
        recoveries=recoveries.group_by("tag_code", "age", "recovery_type", "area", "period").agg(
            pl.sum("estimated")
        ),
    )
    # Stocks differ in their ages, and in the last year that their agencies had reported.
    runs = spans.join(recoveries.select("stock", "copy").unique(), on="stock")
    runs = runs.select("copy", "youngest", "oldest", pl.col("last").clip(2015)).unique()
    fisheries = [{"name": name, "where": f"area = '{name}'"} for name in groups["area"].unique()]
    results = {
        copy: [
            project.fit(
                "vpa",
                where=f"copy = '{copy}' and youngest = {youngest} and oldest = {oldest} "
                f"and greatest(last, 2015) = {last}",
                by=["stock", "brood_year"],
                youngest_age=youngest,
                oldest_age=oldest,
                last_run_year=last,
                natural_mortality=[0.4, 0.3, 0.2, 0.1],
                strays="area = 'away'",
                incidental="period = 'incidental'",
                fisheries=fisheries,
                maturation_drift=False,
                draws=0,
            )
            for _, youngest, oldest, last in runs.filter(copy=copy).rows()
        ]
        for copy in ("fish", "aeq")
    }

    def gathered(name, copy="fish"):
        return pl.concat(table(result, name) for result in results[copy])

    at_sea = (
        deaths.filter(terminal=0)
        .group_by(keys)
        .agg(pl.sum("total_mortality", "aeq_total_mortality"))
    )
    ages = (
        cohorts.drop("escapement")
        .join(gathered("brood_cohorts"), on=keys, validate="1:1")
        .join(at_sea, on=keys, how="left")
        .join(spans, on="stock")
        .with_columns(final=pl.max("age").over("stock", "brood_year"))
    )
    assert len(ages) == 5568
    return ages, gathered


def test_ctc_cohorts_of_finished_broods(ctc):
    first = ctc[0].filter(pl.col("age") == pl.col("youngest"), pl.col("final") == pl.col("oldest"))
    first = first.with_columns(error=misfit("ocean_cohort", "cohort_after_nat_mort"))
    large = first.filter(pl.col("cohort_after_nat_mort") > 1000)["error"]
    assert (len(first), len(large)) == (1321, 807)
    assert large.median() < 0.00105
    assert large.max() < 0.00965
    assert first["error"].median() < 0.00175
    assert first["error"].fill_nan(0).max() < 0.135


def test_ctc_terminal_runs(ctc):
    run = pl.sum_horizontal("terminal_landed", "terminal_incidental", "escapement")
    assert ctc[0].select(((run - pl.col("terminal_run")).abs() <= 1).mean()).item() >= 0.985


def test_ctc_adult_equivalents(ctc):
    cells = ctc[0].filter(pl.col("total_mortality") > 300)
    cells = cells.with_columns(ours=pl.col("total_mortality") * pl.col("adult_equivalent"))
    error = cells.select(misfit("ours", "aeq_total_mortality")).to_series()
    assert error.null_count() == 0
    assert error.median() < 0.00155
    assert (error < 0.01).mean() >= 0.955


def test_ctc_projections_of_unfinished_broods(ctc):
    last = ctc[0].filter(pl.col("age") == pl.col("final"), pl.col("final") < pl.col("oldest"))
    last = last.filter(pl.col("terminal_run") > 100)
    error = last.select(misfit("ocean_cohort", "cohort_after_nat_mort")).to_series()
    assert len(error) - error.null_count() >= 85
    # The committee also projects the few broods that lack only an age with under 1% of the fish.
    projected = last["flag"].str.contains("projected").fill_null(False)
    assert error.filter(projected).median() < 0.00275
    assert (~projected).sum() == 2
    assert (
        error.filter(projected) >= 0.02
    ).sum() <= 12  # As many as the source leaves unexplained.


def test_ctc_calendar_year_shares(ctc):
    expected = (
        read("ctc-2017/expected_calendar_year_distribution.csv")
        .rename({"catch_year": "run_year", "STRAY": "Strays", "ESCAP": "Escapement"})
        .drop("ages_present")
        .unpivot(index=["stock", "measure", "run_year", "denominator"], variable_name="fishery")
    )
    share = pl.when(measure="AEQCat").then("landed_share").otherwise("total_share").fill_null(0)

    def errors(copy):
        ours = ctc[1]("calendar_distribution", copy)
        both = expected.join(ours, on=["stock", "run_year", "fishery"], how="left")
        return both.select((share - pl.col("value")).abs()).to_series()

    assert len(expected) == 466 * 7
    assert errors("aeq").max() < 1e-15
    # From our own adult equivalents, the CTC's rounding to whole fish comes in.
    assert errors("fish").median() < 0.001


def test_adfg_contribution_variances(project_of):
    # One case has more heads received than sent, which no recovery record can express.
    cases = read("contribution-variance/cases.csv").filter(pl.col("a2") <= pl.col("a1"))
    n, caught, theta = pl.col("n"), pl.col("N"), pl.col("theta")
    decoded = pl.col("a2") / pl.col("a1") * pl.col("m2") / pl.col("m1")
    cases = cases.with_row_index().with_columns(tag_code=pl.format("CASE{}", "index")).fill_null(0)
    project = project_of(
        releases=cases.select(
            "tag_code", tagged=(theta * 10**6).round().cast(int), total_released=10**6
        ),
        recoveries=cases.select(
            "tag_code",
            age=3,
            recovery_type=pl.lit("catch"),
            observed="m",
            estimated=pl.col("m") * caught / n / decoded,
        ),
    )
    assert len(cases) == 7
    for case in cases.iter_rows(named=True):
        errors = {
            "sampling_fraction": case["var_N"] ** 0.5 / case["N"],
            "tagged_share": case["var_inv_theta"] ** 0.5 * case["theta"],
        }
        result = project.fit(
            "vpa", where=f"tag_code = '{case['tag_code']}'", errors=errors, draws=0
        )
        row = table(result, "contribution").row(0, named=True)
        ours = (
            row["total_catch"],
            row["total_catch_se"] ** 2,
            row["tagged_catch"],
            row["tagged_catch_se"] ** 2,
        )
        assert ours == approx([case[name] for name in ("r", "var_r", "t", "var_t")], rel=1e-7)
