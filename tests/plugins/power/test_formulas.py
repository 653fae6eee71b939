"""Each formula against a simulation of the study that it describes, or against a peer."""

import numpy as np
import pytest
from scipy import special, stats

from cwtkit.plugins.power import difference, pairs, slope
from cwtkit.plugins.power.settings import Pairs
from cwtkit.toolkit.fitting import irls


@pytest.mark.parametrize("sides", [1, 2])
def test_slope_power_is_what_the_papers_experiment_gives(sides):
    """Equations 6.5 and 6.6 of Hilborn et al. (1992), with 100,000 trials in place of 100."""
    rng = np.random.default_rng(1)
    flow = 100 + 200 * rng.random((100_000, 8))
    survival = 0.007 * (1 + 0.4 * (flow - 200) / 100 + 0.5 * rng.standard_normal(flow.shape))
    test = stats.pearsonr(flow, survival, axis=1, alternative=["greater", "two-sided"][sides - 1])
    power = slope.power(
        np.array([0.4 / 0.5]), np.array([0.1]), 8, slope.contrasts(8, None, rng), sides
    )
    assert power[0] == pytest.approx(np.mean(test.pvalue < 0.1), abs=0.005)


def test_slope_power_stays_a_probability_at_the_extremes():
    contrast = slope.contrasts(500, None, np.random.default_rng(1))
    power = slope.power(np.array([0, 1000.0]), np.array([0.001, 0.5]), 500, contrast, 2)
    assert power == pytest.approx([0.001, 1])


@pytest.mark.parametrize(
    "study",
    [
        Pairs(),
        Pairs(sd=0.1, dispersion=4, spread=2, slope=-0.05),
        Pairs(scale="logit", slope=-0.3, sd=0.4, ratio=0.2, recovery_rate=0.01),
    ],
)
def test_the_pairs_needed_give_the_target_cv(study):
    rng = np.random.default_rng(2)
    shape = (2000, int(pairs.pairs_needed(study, 0.2)))
    link, inverse = (np.log, np.exp) if study.scale == "log" else (special.logit, special.expit)
    x = study.spread * stats.zscore(rng.standard_normal(shape), axis=1, ddof=1)
    ratio = inverse(link(study.ratio) + study.slope * x + rng.normal(0, study.sd, shape))
    rate = study.recovery_rate / study.dispersion
    treated = rng.poisson(study.tagged * rate * ratio) / study.tagged
    control = rng.poisson(study.control_tagged * rate, shape) / study.control_tagged
    measured = link(np.clip(treated / control, 0.005, None if study.scale == "log" else 0.95))
    slopes = (x * measured).sum(axis=1) / (x**2).sum(axis=1)
    assert slopes.std() / abs(study.slope) == pytest.approx(0.2, rel=0.07)


def test_the_delta_studys_own_precision():
    """Newman and Brandes (2010), model 2: from 15 pairs, a slope of -0.170 and P(< 0) = 0.89."""
    assert stats.norm.cdf(0.170 / pairs.slope_se(Pairs(), 15)) == pytest.approx(0.89, abs=0.01)


def test_pairs_without_counting_error_follow_the_textbook_formula():
    study = Pairs(slope=0.3, sd=0.5, tagged=10**9, control_tagged=10**9)
    assert pairs.pairs_needed(study, 0.2) == np.ceil(1 + (0.5 / (0.2 * 0.3)) ** 2)


def test_the_glim_statistic_is_the_change_in_deviance_of_a_full_fit():
    rng = np.random.default_rng(3)
    fraction = rng.uniform(0.1, 1, 12)
    counts = rng.poisson(np.outer([1, 0.7], fraction * rng.uniform(10, 50, 12))).astype(float)
    strata, group = np.tile(np.eye(12), (2, 1)), np.repeat([0.0, 1.0], 12)
    without, with_group = (
        irls(matrix, counts.ravel(), offset=np.log(50_000 * np.tile(fraction, 2))).deviance
        for matrix in (strata, np.column_stack([strata, group]))
    )
    assert difference.root_deviance(*counts.sum(axis=1)) ** 2 == pytest.approx(without - with_group)
