"""Hilborn et al. (1992): Tables 5.1 and 5.3, and Appendices 4 and 6."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from pandas import DataFrame
from statsmodels.genmod.families import Poisson

from support import PUBLISHED, estimate, make_project, table

MAIN_EFFECTS = "brood_year + period + age + area"
SLOWEST = "period[Jul-Dec]:area[Oregon]"
SEVEN_BROODS = "brood_year >= 1976"
HATCHERY_EFFECTS = "hatchery + age + area + run_year"


@pytest.fixture(scope="module")
def priest_rapids(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("priest-rapids"), example="priest-rapids")
    project.run("recoveries")
    return project


@pytest.fixture(scope="module")
def columbia(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("columbia"), example="columbia-hatcheries")
    project.run("recoveries")
    return project


def printed(text):
    """A printed number, to within one unit of its last digit."""
    return pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


def coefficients(result):
    """By the set of levels in the name, since the paper orders interactions its own way."""
    rows = result.estimates.filter(quantity="coefficient").iter_rows(named=True)
    return {frozenset(row["term"].split(":")): row for row in rows}


def test_table_5_1(priest_rapids):
    result = priest_rapids.result("recoveries")
    steps = table(result, "sequential")
    deviances = "2485.2 2257.0 1849.0 1168.8 1006.0 870.3 631.67 420.26 298.47"
    scales = "17.38 16.47 13.60 8.79 7.74 7.19 5.35 4.20 3.64"
    statistics = "13.85 30.01 77.39 21.04 18.87 44.57 50.30 33.46"

    assert list(steps["deviance"]) == [printed(text) for text in deviances.split()]
    assert list(steps["dispersion"]) == [printed(text) for text in scales.split()]
    assert list(steps["chi_square"][1:]) == [printed(text) for text in statistics.split()]
    assert list(steps["df_residual"]) == [143, 137, 136, 133, 130, 121, 118, 100, 82]
    assert (steps["p_value"][1:] < 0.05).all()
    assert estimate(result, "deviance")["estimate"] == printed("298.47")
    assert estimate(result, "df_residual")["estimate"] == 82
    assert estimate(result, "dispersion")["estimate"] == printed("3.640")


@pytest.mark.parametrize(
    ("terms", "deviance", "df"),
    [
        ("period:age", "597.96", 115),
        ("brood_year:area + brood_year:age + brood_year:period", "270.63", 76),
    ],
)
def test_the_terms_that_table_5_1_rejects(priest_rapids, terms, deviance, df):
    formula = f"{MAIN_EFFECTS} + age:area + period:area + {terms}"
    result = priest_rapids.fit("glim", where=SEVEN_BROODS, formula=formula, dispersion="deviance")
    last = table(result, "sequential").row(-1, named=True)
    assert (last["deviance"], last["df_residual"]) == (printed(deviance), df)
    assert last["p_value"] > 0.05


def test_the_62_coefficients_of_appendix_4(priest_rapids):
    fitted = coefficients(priest_rapids.result("recoveries"))
    paper = pl.read_csv(Path(__file__).parent / "published_appendix_4.csv", infer_schema=False)
    assert len(fitted) == paper.height == 62
    for term, value, se in paper.iter_rows():
        ours = fitted[frozenset(term.split(":"))]
        assert ours["estimate"] == printed(value), term
        # GLIM's errors use the weights from before its last cycle. That shows in the slowest
        # coefficient to settle, printed as 0.9909, which the next test checks instead.
        assert ours["se"] == printed(se) or term == SLOWEST, term


def test_the_error_that_glim_had_not_settled(priest_rapids):
    result = priest_rapids.result("recoveries")
    cells = table(result, "fitted")
    peer = smf.glm(
        "observed ~ C(brood_year) * (C(age) + area) + (period + C(age)) * area",
        DataFrame(cells.to_dict(as_series=False)),
        family=Poisson(),
        exposure=(cells["tagged"] * cells["sampling_fraction"]).to_numpy(),
    ).fit(scale="dev", tol=1e-12)
    se = estimate(result, "coefficient", SLOWEST)["se"]
    assert se == pytest.approx(peer.bse["period[T.Jul-Dec]:area[T.Oregon]"])
    assert se == pytest.approx(0.9909, abs=0.0011)


def test_the_index_of_figure_5_1_is_the_main_effect(priest_rapids):
    survival = table(priest_rapids.result("recoveries"), "relative_survival")
    appendix_4 = [0, 0.5870, 0.4724, -0.1429, -1.283, 0.5141, -0.4259]
    assert np.log(survival["main_effect"].to_numpy()) == pytest.approx(appendix_4, abs=1e-3)
    assert list(survival["covariate"][:2]) == pytest.approx([73.24, 122.59])


def test_priest_rapids_warns_that_its_table_has_no_zeros(priest_rapids):
    (warning,) = priest_rapids.result("recoveries").warnings
    assert "no zero counts" in warning


def test_table_5_3_dropping_main_effects(columbia):
    steps = table(columbia.fit("glim", formula=HATCHERY_EFFECTS), "drop_one")
    deviances = ["4318.0", "4974.8", "5068.7", "6538", "4786.1"]
    assert list(steps["deviance"]) == [printed(text) for text in deviances]
    assert list(steps["df_residual"]) == [348, 352, 349, 351, 351]


def test_table_5_3_adding_interactions(columbia):
    result = columbia.result("recoveries")
    steps = table(result, "sequential")[4:]
    # GLIM stopped while two coefficients were still falling, so its last deviances are high.
    deviances = [4318.0, 3874.9, 3285.9, 2382.0, 1730.2, 1475.8]
    assert list(steps["deviance"]) == pytest.approx(deviances, abs=0.2)
    assert list(steps["df_residual"]) == [348, 345, 337, 325, 321, 309]
    assert estimate(result, "deviance")["estimate"] == pytest.approx(1475.8, abs=0.2)
    assert estimate(result, "df_residual")["estimate"] == 309
    assert estimate(result, "dispersion")["estimate"] == printed("4.776")


def test_the_term_that_table_5_3_rejects(columbia):
    formula = f"{HATCHERY_EFFECTS} + age:area + run_year:area + run_year:age"
    last = table(columbia.fit("glim", formula=formula, dispersion="deviance"), "sequential").row(
        -1, named=True
    )
    assert (last["deviance"], last["df"]) == (printed("3252.0"), 2)
    assert last["p_value"] > 0.05


def test_task_1_3_tests_every_brood_with_several_codes(columbia):
    several = columbia.sql(
        "select hatchery, brood_year, count(*) from releases group by all having count(*) > 1"
    )
    tested = table(columbia.result("recoveries"), "pooling")
    assert set(tested.select("hatchery", "brood_year", "tag_codes").rows()) == set(several.rows())
    assert ((tested["p_value"] <= 0.05) == (tested["groups"] > 1)).all()


def test_the_360_fitted_values_of_appendix_6(columbia):
    paper = pl.read_csv(
        PUBLISHED / "columbia-hatcheries" / "published_fitted.csv",
        schema_overrides={"tag_code": pl.String},
    )
    fitted = table(columbia.result("recoveries"), "fitted")
    both = paper.join(fitted, on=["tag_code", "run_year", "area"], suffix="_ours")
    assert both.height == fitted.height == 360
    assert list(both["fitted_ours"]) == pytest.approx(list(both["fitted"]), abs=0.005)
    above_zero = both.filter(pl.col("fitted_ours") > 0)
    assert list(above_zero["pearson_residual_ours"]) == pytest.approx(
        list(above_zero["pearson_residual"]), abs=0.005
    )


def test_the_coefficients_of_appendix_6(columbia):
    result = columbia.result("recoveries")
    fitted = coefficients(result)
    paper = pl.read_csv(PUBLISHED / "columbia-hatcheries" / "published_coefficients.csv")
    assert len(fitted) == paper.height == 52
    for term, value, se in paper.iter_rows():
        ours = fitted[frozenset(term.split(":"))]
        if value is None:
            assert (ours["estimate"], ours["flag"]) == (None, "aliased; unfinished")
        elif se > 9:  # where GLIM left a coefficient on its way to minus infinity
            assert (ours["estimate"], ours["flag"]) == (None, "not finite; unfinished")
            assert any(ours["term"] in w and "infinity" in w for w in result.warnings)
        else:
            assert ours["estimate"] == pytest.approx(value, abs=0.001), term
            assert ours["se"] == pytest.approx(se, rel=0.005), term
    assert result.converged
