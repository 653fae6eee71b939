"""The models against closed forms, and the intervals against simulated truth."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

from cwtkit.plugins.forecast import kalman, models
from cwtkit.plugins.forecast.ensemble import ensemble
from cwtkit.plugins.forecast.fitting import forecast_programs
from cwtkit.plugins.forecast.returns import History, Returns
from cwtkit.plugins.forecast.settings import ForecastSettings

AGES = np.arange(2, 6)


def simulated(programs, years, tagged=100_000, seed=1):
    """Broods whose survival is autocorrelated, with uneven tagging and a quarter sampled."""
    rng = np.random.default_rng(seed)
    survival = rng.normal(0, 0.7, (years + 3, programs))
    for brood in range(1, years + 3):
        survival[brood] += 0.4 * survival[brood - 1]
    released = tagged * rng.lognormal(0, 0.4, survival.shape)
    brood = np.arange(years)[:, None] + 5 - AGES
    size, survival = (values[brood].transpose(0, 2, 1) for values in (released, survival))
    mean = size * 0.005 * np.exp(survival) * [0.1, 0.35, 0.45, 0.1]
    fish = 4.0 * rng.poisson(mean * rng.lognormal(0, 0.4, mean.shape) / 4)
    return Returns(
        [str(number) for number in range(programs)],
        range(2000, 2000 + years),
        range(2, 6),
        fish,
        size / 100_000,
        np.ones_like(fish),
        np.zeros((years, programs), dtype=bool),
        np.full(programs, 5),
    )


def test_the_filter_finds_the_best_drift_of_the_joint_normal_likelihood():
    rng = np.random.default_rng(3)
    x = rng.normal(6, 1, 30)
    y = rng.normal(0, 0.3, 30).cumsum() + 0.8 * x + rng.normal(0, 0.3, 30)
    y[[7, 8, 20]] = np.nan
    year = np.flatnonzero(np.isfinite(y))
    walk, slope = 1e5 + 0 * year, 1e5 * np.outer(x[year], x[year])

    def covariance(logs):
        noise, drift = np.exp(logs)
        return walk + drift * np.minimum.outer(year, year) + slope + noise * np.eye(len(year))

    def nll(logs):
        return -stats.multivariate_normal.logpdf(y[year], cov=covariance(logs))

    best = optimize.minimize(nll, [-2, -2], method="Nelder-Mead").x
    solved = np.linalg.solve(covariance(best), y[year])
    fits = kalman.fit(y[:, None], x[:, None], "drifting", "fixed")
    assert fits.slope[-1, 0] == pytest.approx(1e5 * x[year] @ solved, abs=1e-3)
    assert fits.intercept[-1, 0] == pytest.approx((1e5 + np.exp(best[1]) * year) @ solved, abs=1e-2)


def test_sibling_regressions_are_least_squares_on_returns_per_fish_released():
    returns = simulated(1, 20, tagged=1e6)
    rate, size = returns.rate[:, 0], returns.size[-1, 0, 2]
    x, y, latest = rate[:-2, 1], rate[1:-1, 2], rate[-2, 1]
    line, (squares,), *_ = np.polyfit(np.log(x), np.log(y), 1, full=True)
    median = np.exp(np.polyval(line, np.log(latest)))
    expected = {
        "origin": latest * (x @ y) / (x @ x),
        "log_linear": median,
        "log_power": median * np.exp(squares / (2 * len(x))),
        "recent_mean": rate[-4:-1, 2].mean(),
    }
    for model, value in expected.items():
        found = models.forecasts(model, returns, 1).fish[-1, 0, 2]
        assert found == pytest.approx(value * size, rel=1e-5)


@pytest.mark.parametrize(
    ("years", "tagged", "lead"), [(25, 200_000, 1), (7, 200_000, 1), (20, 4_000, 1), (20, 1e5, 2)]
)
def test_intervals_cover_and_the_ensemble_beats_the_naive_mean(years, tagged, lead):
    fit = ensemble(simulated(200, years, tagged), ForecastSettings(), lead)
    observed, lower, upper = (each[-3:, :, -1] for each in (fit.observed, fit.lower, fit.upper))
    covered = ((lower <= observed) & (observed <= upper)).mean()
    assert 0.9 <= covered <= 0.98
    ours, naive = (
        np.abs(np.log1p(fit.forecasts[model][-3:, :, -1]) - np.log1p(observed)).mean()
        for model in ("ensemble", "naive")
    )
    assert ours < naive


@pytest.mark.parametrize("lead", [1, 2])
def test_no_forecast_of_the_retrospective_sees_the_future(lead):
    settings = ForecastSettings(models=[*ForecastSettings().models, "drifting_intercept"])
    returns = simulated(2, 14)
    before = ensemble(returns, settings, lead)
    returns.fish[10:] *= 7
    after = ensemble(returns, settings, lead)
    np.testing.assert_array_equal(before.upper[: 10 + lead], after.upper[: 10 + lead])
    assert (after.forecasts["ensemble"][10 + lead] > before.forecasts["ensemble"][10 + lead]).all()


@pytest.mark.parametrize("weights", ["log_error", "mape", "rmse", "msa"])
@pytest.mark.parametrize("fish", [0.0, 50.0])
def test_a_run_that_never_varies_is_forecast_as_itself(weights, fish):
    cells = pl.DataFrame({"run_year": range(2000, 2013)}).join(
        pl.DataFrame({"age": AGES}), how="cross"
    )
    cells = cells.with_columns(
        program=pl.lit("a"), fish=pl.when(pl.col("run_year") < 2012).then(fish), size=1.0, one=1.0
    )
    none = pl.lit(None, pl.String)
    gaps = cells.clear().select("program", "run_year", flag=none)
    programs = pl.select(program=pl.lit("a"), final_age=5, flag=none)
    programs = programs.with_columns(ages_left_out=pl.lit(None, pl.List(pl.Int32)))
    settings = ForecastSettings(weights=weights)
    row = forecast_programs(History(2011, cells, gaps, programs), settings).programs.row(
        0, named=True
    )
    assert row["forecast"] == pytest.approx(4 * fish, abs=2)  # a zero is half a fish on logs
    assert row["lower"] <= 4 * fish < row["upper"]
