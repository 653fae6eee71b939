"""The printed values of Newman and Rice (1997, 2002), and reference fits made in R 4.2."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from cwtkit.plugins.eql.diagnostics.blocks import mean_error
from cwtkit.plugins.eql.model import Model, prediction_error
from cwtkit.plugins.eql.output.coefficients import to_original_scale
from support import OUTSIDE, PUBLISHED, estimate, make_project, needs_outside, table

SITES = {
    "formula": "release_site",
    "baselines": {"release_site": "Jersey Point"},
    "intervals": "paper",
}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("delta"), example="delta-1997")
    project.run()
    return project


@pytest.fixture(scope="module")
def printed():
    path = PUBLISHED / "delta-1997" / "published_fitted.csv"
    return pl.read_csv(path, schema_overrides={"tag_code": pl.String})


def assert_reference(result, dispersions, coefficients):
    """Agreement to the last digit given."""
    for kind, value in zip(("trawl", "ocean"), dispersions, strict=True):
        assert estimate(result, "dispersion", kind)["estimate"] == pytest.approx(value, abs=5e-4)
    for term, expected in coefficients.items():
        row = estimate(result, "coefficient", term)
        assert (row["estimate"], row["se"]) == pytest.approx(expected, abs=5e-5), term


def test_the_example_matches_the_reference(example):
    result = example.result("survival")
    assert_reference(
        result,
        (20.669, 110.487),
        {
            "intercept": (-6.2861, 0.0513),
            "trawl": (-0.7215, 0.0822),
            "release_site[Ryde]": (0.1027, 0.0564),
            "release_site[Mokelumne-Georgiana]": (-0.1543, 0.0592),
        },
    )
    assert result.left_out == {
        "releases with no trawl record": 1,
        "releases with no ocean record": 3,
    }
    assert sum("taken as 1" in warning for warning in result.warnings) == 2


def test_the_1997_convention_matches_the_reference(example):
    result = example.fit("eql", **SITES, convention=1997, ridge=550, diagnostics=False)
    expected = {"intercept": (-6.2900, 0.0555), "release_site[Ryde]": (0.0975, 0.0641)}
    assert_reference(result, (25.321, 120.136), expected)


def test_no_ridge_matches_the_reference(example):
    result = example.fit("eql", **SITES, ridge=0, diagnostics=False)
    expected = {"intercept": (-6.3390, 0.0550), "release_site[Ryde]": (0.0284, 0.0864)}
    assert_reference(result, (20.389, 96.561), expected)


def test_columns_are_standardised_as_in_appendix_c(example):
    columns = table(example.result("survival"), "coefficients")
    for term, expected in {
        "trawl": (0.5059, 0.5014),
        "release_site[Feather River Hatchery]": (0.02353, 0.1520),
        "release_site[Ryde]": (0.2765, 0.4486),
        "ocean_year[1979]": (0.005882, 0.07670),
        "ocean_year[1993]": (0.04118, 0.1993),
    }.items():
        assert columns.filter(term=term).select("mean", "sd").row(0) == pytest.approx(
            expected, 5e-4
        )
    assert columns["term"][-1] == "ocean_year[1993]"


def test_fitted_values_sum_to_the_observed_as_the_printed_ones_do(example, printed):
    totals = printed.group_by("recovery_type", maintain_order=True).agg(pl.col("fitted").sum())
    ours = table(example.result("survival"), "residuals")
    ours = ours.group_by("recovery_type", maintain_order=True).agg(pl.col("fitted").sum())
    assert ours["fitted"].to_list() == pytest.approx(totals["fitted"].to_list(), abs=1)


def test_printed_fits_give_the_printed_dispersions_and_prediction_errors(printed):
    kind = (printed["recovery_type"] != "juvenile").to_numpy().astype(int)
    recovered, fitted = printed["recovered"].to_numpy(), printed["fitted"].to_numpy()
    model = Model(np.zeros((170, 38)), recovered, np.zeros(170), kind, np.ones(38, bool), 1997)
    divisors = model.degrees_of_freedom(model.membership.sum(axis=0))
    dispersions = model.misfit(fitted) @ model.membership / divisors
    assert dispersions == pytest.approx([15.26, 84.55], abs=0.01)
    errors = prediction_error(fitted, printed["se_fitted"].to_numpy(), dispersions[kind])
    assert errors == pytest.approx(printed["se_predicted"].to_numpy(), abs=0.1)
    assert prediction_error(23.9, 5.02, 15.26) == pytest.approx(19.76, abs=0.02)  # section 4.1


def test_printed_fits_give_the_printed_mean_error(printed):
    """Sections 5.5 and 6.2. The fits are printed to one decimal."""
    trawl = printed.filter(recovery_type="juvenile")
    error = mean_error(trawl["recovered"].to_numpy(), trawl["fitted"].to_numpy())
    assert error == pytest.approx(8.52, abs=0.01)


def test_the_error_with_year_effects_alone_has_the_printed_degrees_of_freedom(example):
    assert table(example.result("survival"), "blocks").filter(dropped="all")["df"].item() == 153


def test_the_quartiles_of_appendix_a4(example):
    found = table(example.result("survival"), "quartiles")
    found = found.select(
        "variable", "least", "lower_quartile", "median", "mean", "upper_quartile", "most"
    )
    for variable, expected in {
        "trawl recoveries": (3, 23, 36.5, 46.0, 63.2, 159),
        "ocean recoveries": (10, 110.8, 272, 437.3, 573.8, 1983),
    }.items():
        assert found.filter(variable=variable).row(0)[1:] == pytest.approx(expected, abs=0.051)


def test_both_feather_river_trawl_residuals_are_negative_as_in_figure_5(example):
    levels = table(example.result("survival"), "residuals_by_factor")
    feather = levels.filter(level="Feather River Hatchery", recovery_type="trawl")
    assert feather.select("rows", "negative").row(0) == (2, 2)


def test_the_printed_scenario(experiment):
    """Section 4.2, from Table 1 and Appendices C and E."""
    covariance = np.array([[0.00401, -0.00102], [-0.00102, 0.00266]])
    fit = experiment.model().fit(0)
    fit = replace(
        fit,
        model=replace(fit.model, penalised=np.ones(2, bool)),
        coefficients=np.array([-0.037, -0.145]),
        information=np.linalg.inv(covariance),
    )
    ratio = fit.predict(np.array([(0.4 - 0.2) / 0.1637, 1 / 0.4139]))
    # Coefficients printed to three decimals leave the ratio uncertain by 0.001.
    assert ratio["estimate"] == pytest.approx(0.674, abs=0.001)
    assert ratio["se"] == pytest.approx(0.0839, abs=0.0002)
    assert ratio["prediction_error"] == pytest.approx(0.825, abs=0.001)


def test_the_original_scale_of_table_1():
    change = to_original_scale(np.array([0, 0.5059, 65.27]), np.array([1, 0.5014, 4.502]))
    assert (change @ [-5.982, 1.026, -0.285])[1:] == pytest.approx([2.05, -0.0634], rel=2e-3)


def test_the_example_reports(example):
    page = example.report().read_text(encoding="utf-8")
    assert "Mokelumne-Georgiana" in page
    assert "ridge trace" in page


@needs_outside
def test_the_reconstructed_covariates_match_the_reference(tmp_path):
    project = make_project(tmp_path, files=(OUTSIDE / "delta").glob("*.csv"))
    result = project.fit(
        "eql",
        where="release_site <> 'Bay'",
        formula="length + log(flow) + temperature + release_site"
        " + (upper + delta):(export_flow_ratio + gate)",
        baselines={"release_site": "Jersey Point"},
        site_groups={
            "upper": ["Feather River Hatchery", "Sacramento", "Courtland"],
            "delta": ["Mokelumne-Georgiana", "Jersey Point"],
        },
        ridge=30,
        intervals="paper",
        diagnostics=False,
        scenarios={
            "open_gate": {
                "strategy": {"gate": 1, "export_flow_ratio": 0.4},
                "versus": {"gate": 0, "export_flow_ratio": 0.2},
                "shared": {"release_site": "Sacramento"},
            }
        },
    )
    # The data are not quite the authors', so only as close as their printed standard error.
    assert estimate(result, "survival_ratio", "open_gate")["estimate"] == pytest.approx(
        0.67, abs=0.068
    )
    assert estimate(result, "df_residual")["estimate"] == 173 - 31
    assert_reference(
        result,
        (14.762, 47.883),
        {
            "intercept": (-6.0330, 0.0394),
            "trawl": (0.5597, 0.0715),
            "temperature": (-0.4325, 0.0432),
            "upper:gate": (-0.1381, 0.0440),
            "delta:gate": (0.1748, 0.0598),
        },
    )
