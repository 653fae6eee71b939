"""The posterior against statsmodels, dense algebra and simulations with a known slope."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from calibration import regression
from cwtkit.plugins.regression.model import brood_p_value, posterior
from cwtkit.plugins.regression.years import posterior_over_years


def broods_of_releases(rng, broods=12, each=4, brood_sd=1.0):
    """Flow that differs mostly between broods, and a response with a slope of 0.01."""
    brood = np.repeat(np.arange(broods), each)
    flow = rng.uniform(100, 300, broods)[brood] + rng.normal(0, 5, len(brood))
    response = 0.01 * flow + rng.normal(0, brood_sd, broods)[brood] + rng.normal(0, 0.5, len(brood))
    return sm.add_constant(flow), response, brood


@pytest.mark.parametrize("unit", [1, 1e6])
def test_without_brood_effects_it_is_least_squares(unit):
    matrix, response, _ = broods_of_releases(np.random.default_rng(1))
    matrix[:, 1] *= unit
    peer = sm.OLS(response, matrix).fit(method="qr")
    each = posterior(matrix, response, None).of(np.eye(2))
    assert each.mean == pytest.approx(peer.params, rel=1e-9)
    assert each.se == pytest.approx(peer.bse, rel=1e-9)
    assert each.quantile(0.025) == pytest.approx(peer.conf_int()[:, 0], rel=1e-9)
    assert 2 * np.minimum(each.above(0), each.below(0)) == pytest.approx(peer.pvalues)


def test_with_one_release_a_brood_the_brood_effect_changes_nothing():
    matrix, response, brood = broods_of_releases(np.random.default_rng(2), each=1)
    plain, mixed = (posterior(matrix, response, b).of(np.eye(2)) for b in (None, brood))
    assert mixed.quantile(0.975) == pytest.approx(plain.quantile(0.975))


def test_brood_effects_agree_with_generalised_least_squares_averaged_over_the_correlation():
    matrix, response, brood = (a[3:] for a in broods_of_releases(np.random.default_rng(3)))
    weights, chances = [], []
    for correlation in (np.arange(400) + 0.5) / 400:
        sigma = correlation * (brood[:, None] == brood) + (1 - correlation) * np.eye(len(brood))
        peer = sm.GLS(response, matrix, sigma).fit()
        spread = np.linalg.det(peer.normalized_cov_params) / np.linalg.det(sigma)
        weights.append(np.sqrt(spread) * peer.ssr ** (-peer.df_resid / 2))
        chances.append(stats.t.sf((0.01 - peer.params[1]) / peer.bse[1], peer.df_resid))
    slope = posterior(matrix, response, brood).of(np.array([[0.0, 1.0]]))
    assert slope.above(0.01)[0] == pytest.approx(np.average(chances, weights=weights), abs=1e-5)


def test_brood_effects_restore_the_coverage_that_least_squares_loses():
    rng = np.random.default_rng(4)
    covered = []
    for _ in range(1000):
        matrix, response, brood = broods_of_releases(rng)
        slopes = [posterior(matrix, response, b).of(np.array([[0.0, 1.0]])) for b in (None, brood)]
        covered.append([0.025 < slope.above(0.01)[0] < 0.975 for slope in slopes])
    plain, mixed = np.mean(covered, axis=0)
    assert plain < 0.8
    assert 0.92 <= mixed <= 0.98


@pytest.mark.parametrize("stocks", [1, 3])
def test_years_agree_with_dense_algebra_averaged_over_draws_from_the_prior(stocks):
    rng = np.random.default_rng(6)
    stock, year, _ = np.indices((stocks, 9, 2)).reshape(3, -1)[:, 1:]
    year = year + (year > 4)  # a year with no release
    matrix = sm.add_constant(rng.normal(size=(stocks, 10))[stock, year])
    response = np.sin(year / 2) + rng.normal(size=(stocks, 10))[stock, year] / 2
    response += rng.normal(size=len(year)) / 2
    lags, df = abs(year[:, None] - year), len(year) - 2
    shares = rng.dirichlet(np.ones(2 if stocks == 1 else 3), 4000).T[:, :, None, None]
    lag_1 = rng.uniform(size=(2, 4000, 1, 1))
    sigma = shares[0] * np.eye(len(year)) + shares[1] * lag_1[0] ** lags
    if stocks > 1:
        sigma += shares[2] * lag_1[1] ** lags * (stock[:, None] == stock)
    both = np.column_stack([matrix, response])
    products = both.T @ np.linalg.solve(sigma, both)
    spread = np.linalg.inv(products[:, :2, :2])
    fitted = (spread @ products[:, :2, 2:])[..., 0]
    squares = products[:, 2, 2] - np.vecdot(fitted, products[:, :2, 2])
    weights = np.sqrt(np.linalg.det(spread) / np.linalg.det(sigma)) * squares ** (-df / 2)

    slope = posterior_over_years(matrix, response, year * 1.0, stock).of(np.array([[0.0, 1.0]]))
    for share in (0.025, 0.975):
        t = (slope.quantile(share) - fitted[:, 1]) / np.sqrt(spread[:, 1, 1] * squares / df)
        assert np.average(stats.t.cdf(t, df), weights=weights) == pytest.approx(share, abs=0.004)


def test_the_default_covers_when_broods_are_autocorrelated():
    draw = regression.one_stock(25, 4, regression.STRONG_LAG, regression.COVARIATE_LAG)
    row = regression.row("", draw, 100)
    assert row.paper.coverage < 0.7
    assert 0.9 <= row.default.coverage <= 0.98


def test_the_brood_test_is_the_analysis_of_variance():
    matrix, response, brood = broods_of_releases(np.random.default_rng(5), brood_sd=0.2)
    wider = sm.OLS(response, np.column_stack([matrix, np.eye(12)[brood, 1:]])).fit()
    expected = wider.compare_f_test(sm.OLS(response, matrix).fit())[1]
    assert brood_p_value(matrix, response, brood) == pytest.approx(expected)
