"""Mistakes and thin data get a message that names the term or the releases."""

import re
from functools import partial

import pytest

from cwtkit import CwtkitError
from cwtkit.plugins.glim import model
from support import estimate, make_project, table

RELEASES = """\
tag_code,tagged,brood_year,hatchery,flow,gate
A,1000,2000,Zero,10,1
B,1000,2001,One,20,1
C,2000,2002,Two,,1
D,1000,2003,Two,40,1
E,1000,2004,Two,50,1
F,1000,2005,Two,60,1
"""
RECOVERIES = """\
tag_code,age,recovery_type,area,observed,estimated,sampling_fraction
A,3,catch,North,0,,0.5
A,3,catch,South,0,,0.5
B,3,catch,North,4,,0.5
B,3,catch,South,9,,0.5
C,3,catch,North,12,,0.5
C,3,catch,South,20,,0.5
C,3,catch,East,3,,
D,3,catch,North,,8,
E,3,catch,North,2,,
E,3,catch,South,5,,
F,3,escapement,,7,7,
"""
ABC = "tag_code in ('A', 'B', 'C')"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return make_project(tmp_path_factory.mktemp("thin"), releases=RELEASES, recoveries=RECOVERIES)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formula": "gate"}, "gate is constant"),
        ({"formula": "flow"}, "flow is missing for 2 rows, of release C"),
        ({"formula": "hatchry"}, 'Did you mean "hatchery"?'),
        ({"formula": "observed"}, "not a column of releases or strata"),
        ({"formula": "brood_year * area"}, "6 parameters for 6 rows"),
        ({"formula": "brood_year * area + hatchery"}, "8 parameters for 6 rows"),
        ({"formula": "brood_year * area", "family": "negative_binomial"}, "6 parameters"),
        ({"where": "tag_code = 'A'"}, "every count is zero for A"),
        ({"where": "tag_code = 'D'"}, "no count of tags observed: 1"),
        ({"where": "tag_code = 'F'"}, "Set `recovery_types` to some of: escapement"),
        ({"ages": [9]}, "age not among those set"),
        ({"formula": "area", "compare": "hatchery"}, "not a factor in the formula"),
        ({"compare": "area"}, "not a column of releases"),
        ({"against": "hatchery"}, "not a numeric column"),
        ({"formula": "area", "baselines": {"area": "West"}}, 'area has no level "West"'),
        ({"strata": ["aera"]}, 'no column "aera"'),
        ({"strata_where": "aera = 1"}, "strata_where: Binder Error"),
        ({"define": {"side": "left(aera, 1)"}}, "define.side: Binder Error"),
        ({"define": {"run_year": "1"}}, "use a new name"),
        ({"formula": "area", "stepwise": {"keep": "hatchery"}}, "stepwise.keep has hatchery"),
        ({"dispersion": 0}, "a number above zero"),
        ({"dispersion": 2, "family": "negative_binomial"}, "remove `dispersion`"),
    ],
)
def test_mistakes_are_named(project, settings, message):
    with pytest.raises(CwtkitError, match=re.escape(message)):
        project.fit("glim", **{"where": ABC} | settings)


def test_rows_left_out_are_counted(project):
    result = project.fit("glim", formula="area")
    assert result.left_out == {
        "recovery type other than ocean_catch, river_catch, catch": 1,
        "no count of tags observed": 1,
        "no sampling fraction": 3,
        "release with no strata to model": 3,
    }
    assert table(result, "fitted").height == 6
    assert any("3 rows of C, E" in warning and "10 tags" in warning for warning in result.warnings)


def test_counts_with_no_sampling_fraction_at_all_are_taken_as_complete(project):
    result = project.fit("glim", where="tag_code = 'E'", formula="1")
    assert estimate(result, "contribution_rate")["estimate"] == pytest.approx(7 / 1000)
    assert any("taken as 1" in warning for warning in result.warnings)


def test_a_brood_without_tags_has_a_survival_of_zero_and_is_not_the_baseline(project):
    result = project.fit("glim", where=ABC, formula="brood_year + area")
    survival = table(result, "relative_survival")
    assert list(survival["estimate"]) == pytest.approx([0, 1, 16 / 13])
    assert list(survival["flag"].str.contains("no tags")) == [True, None, None]
    assert estimate(result, "coefficient", "brood_year[2000]")["flag"].startswith("not finite")
    assert any("infinity: brood_year[2000]" in warning for warning in result.warnings)
    assert result.converged


def test_a_baseline_without_tags_gives_no_ratios(project):
    options = {"formula": "brood_year + area", "baselines": {"brood_year": 2000}}
    result = project.fit("glim", where=ABC, **options)
    assert list(table(result, "relative_survival")["estimate"]) == [1, None, None]
    assert estimate(result, "coefficient", "area[South]")["estimate"] is not None


def test_a_saturated_model_fits_with_a_fixed_dispersion(project):
    result = project.fit("glim", where="tag_code = 'B'", formula="area", dispersion=2)
    row = estimate(result, "coefficient", "area[South]")
    assert row["se"] == pytest.approx((2 * (1 / 4 + 1 / 9)) ** 0.5)


def test_a_dispersion_deflated_by_zero_fits_is_warned_of(project):
    default = project.fit("glim", where=ABC, formula="brood_year + area")
    assert estimate(default, "dispersion")["estimate"] == 1
    result = project.fit("glim", where=ABC, formula="brood_year + area", dispersion="deviance")
    assert any("Pearson residuals suggest" in warning for warning in result.warnings)
    assert "too narrow" in result.headline


def test_a_negative_binomial_without_overdispersion_is_the_poisson(project):
    options = {"formula": "brood_year + area", "family": "negative_binomial"}
    result = project.fit("glim", where=ABC, **options)
    assert result.estimates.filter(quantity="shape").is_empty()
    assert any("not overdispersed" in warning for warning in result.warnings)


def test_no_convergence_is_flagged_with_the_terms(project, monkeypatch):
    monkeypatch.setattr(model, "irls", partial(model.irls, max_iterations=1))
    result = project.fit("glim", where=ABC, formula="area")
    assert not result.converged
    assert any("did not converge for area" in warning for warning in result.warnings)


def test_a_covariate_named_flag_keeps_its_values_when_the_fit_is_flagged(tmp_path):
    releases = "tag_code,tagged,brood_year,run,flag\n"
    releases += "A,1000,2000,Fall,1\nB,1000,2000,Spring,2\nC,1000,2000,Fall,3\n"
    recoveries = "tag_code,age,recovery_type,observed,sampling_fraction\n"
    recoveries += "A,3,catch,4,0.5\nB,3,catch,9,0.5\nC,3,catch,12,0.5\n"
    project = make_project(tmp_path, releases=releases, recoveries=recoveries)
    result = project.fit("glim", formula="flag")
    assert "pooled runs" in estimate(result, "coefficient", "flag")["flag"]
    assert table(result, "fitted")["flag"].to_list() == [1, 2, 3]
