"""Only lookups supply the model's size limits and incidental mortality."""

import pytest
from pytest import approx

from support import estimate

NAMESAKES = {
    "drop_off": 0.3,
    "release_mortality": 3,
    "size_limit": 90,
    "mean_length": 80,
    "sd_length": 5,
}


@pytest.fixture(scope="module")
def survival(project_of):
    """Of 1,000 fish, 10 are landed at sea and 20 spawn, all at age 2 and with no natural deaths."""
    found = {"tag_code": "050101", "run_year": 2002, "observed": 10}
    project = project_of(
        releases=[{"tag_code": "050101", "brood_year": 2000, "tagged": 1000, **NAMESAKES}],
        recoveries=[
            found | {"recovery_type": "ocean_catch", "estimated": 10},
            found | {"recovery_type": "escapement", "estimated": 20},
        ],
    )

    def fit(**settings):
        result = project.fit("vpa", oldest_age=2, natural_mortality=[0], draws=100, **settings)
        return estimate(result, "survival", "050101")["estimate"]

    return fit


def test_a_release_column_does_not_steer_the_model(survival):
    assert survival() == approx(0.030)


def test_a_release_column_serves_in_conditions(survival):
    assert survival(exclude="drop_off = 0.3 and recovery_type = 'ocean_catch'") == approx(0.020)


def test_a_release_column_serves_as_a_key(survival):
    lookup = "select 80 as mean_length, 'small' as size_class"
    exclude = "size_class = 'small' and recovery_type = 'ocean_catch'"
    assert survival(lookups=[lookup], exclude=exclude) == approx(0.020)


def test_a_lookup_supplies_the_model_while_conditions_see_the_release(survival):
    lookup = "select 2002 as run_year, 0.1 as drop_off"
    assert survival(lookups=[lookup], exclude="drop_off != 0.3") == approx(0.031)
