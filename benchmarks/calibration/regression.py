"""regression, on simulated log survivals with autocorrelation, shared years and zero returns."""

from collections.abc import Callable, Iterator

import numpy as np

from calibration import Row, Score
from cwtkit.plugins.regression.model import posterior
from cwtkit.plugins.regression.years import posterior_over_years

# Medians for Chinook of broods 1995 to 2016 in RMIS, over codes of 10,000 fish or more.
BROOD_SD = 0.86  # of a stock's log return rate between broods
CODE_SD = 0.30  # between the codes of a brood
USUAL_LAG = 0.32  # lag-1 correlation of log survival
# A harder case: correlations of survival, and of an unrelated covariate.
STRONG_LAG, COVARIATE_LAG = 0.6, 0.8
# The CTC's indicator stocks: logit survival shared in a year, and a stock's own.
YEAR_SD, STOCK_SD = 0.27, 0.91
FEW_TAGS = 5  # for the typical code, so that about one in ten has none
SLOPE = 0.3  # where there is one, for a standard deviation of the covariate
DATA_SETS = 400


def series(random, lag: float, years: int, stocks: int = 1):
    """Stationary autoregressions with a variance of one, a row for each stock."""
    values = random.normal(size=(stocks, years))
    for year in range(1, years):
        values[:, year] = lag * values[:, year - 1] + np.sqrt(1 - lag**2) * values[:, year]
    return values


def one_stock(broods: int, codes: int, lag: float, covariate_lag: float | None, slope: float = 0):
    """With no `covariate_lag`, the covariate is the year itself. With a slope, tags are few."""

    def draw(random):
        year = np.repeat(np.arange(broods), codes)
        x = (year - year.mean()) / year.std()
        if covariate_lag is not None:
            x = series(random, covariate_lag, broods)[0, year]
        y = slope * x + BROOD_SD * series(random, lag, broods)[0, year]
        y += random.normal(0, CODE_SD, len(year))
        if slope:
            y = np.log(np.maximum(random.poisson(FEW_TAGS * np.exp(y)), 0.5))
        return x[:, None], y, year, np.zeros_like(year), slope

    return draw


def many_stocks(stocks: int, years: int, shared_covariate: bool):
    def draw(random):
        stock, year, _ = np.indices((stocks, years, 2)).reshape(3, -1)
        x = series(random, COVARIATE_LAG, years, stocks)[0 if shared_covariate else stock, year]
        y = YEAR_SD * series(random, STRONG_LAG, years)[0, year]
        y += STOCK_SD * series(random, USUAL_LAG, years, stocks)[stock, year]
        y += random.normal(0, CODE_SD, len(year))
        return np.column_stack([np.eye(stocks)[stock, 1:], x]), y, year, stock, 0

    return draw


CASES = {
    "25 broods of 4 codes, lag-1 correlations 0.6 and 0.8": one_stock(
        25, 4, STRONG_LAG, COVARIATE_LAG
    ),
    "25 broods of 1 code, the same correlations": one_stock(25, 1, STRONG_LAG, COVARIATE_LAG),
    "12 broods of 4 codes, no autocorrelation": one_stock(12, 4, 0, 0),
    "A trend over 20 broods of 2 codes, correlation 0.32": one_stock(20, 2, USUAL_LAG, None),
    "A true slope, a tenth of the codes with no returns": one_stock(20, 4, USUAL_LAG, 0, SLOPE),
    "15 stocks that share 25 years and an ocean index": many_stocks(15, 25, True),
    "8 stocks, each with its own river's flow": many_stocks(8, 20, False),
}


def row(case: str, draw: Callable, data_sets: int) -> Row:
    random, limits = np.random.default_rng(1), []
    for _ in range(data_sets):
        covariates, y, year, stock, slope = draw(random)
        matrix = np.column_stack([np.ones(len(y)), covariates])
        fits = posterior(matrix, y, None), posterior_over_years(matrix, y, year * 1.0, stock)
        limits.append([fit.of(np.eye(matrix.shape[1])[-1:]).limits for fit in fits])
    scores = []
    for lower, upper in np.array(limits)[..., 0].transpose(1, 2, 0):
        coverage = float(np.mean((lower < slope) & (slope < upper)))
        width = float(np.median(upper - lower))
        scores.append(Score(coverage, width, None if slope else 1 - coverage))
    return Row("regression", f"{case} (slope of log survival)", data_sets, *scores)


def study(share: float = 1) -> Iterator[Row]:
    for case, draw in CASES.items():
        yield row(case, draw, round(share * DATA_SETS))
