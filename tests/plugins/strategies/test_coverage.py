"""Simulated trials in which broods differ, the effect varies by brood and the design is unbalanced.

`python tests/plugins/strategies/test_coverage.py` prints the manual's figures.
"""

import numpy as np
import pytest

from cwtkit.plugins.strategies.model import ratios

# The spread of real log survival between broods is about 0.9. The rest are set to be awkward.
BROOD_SD, CODE_SD = 0.9, 0.2
CASES = {
    "12 broods, effect sd 0.4": {},
    "5 broods": {"broods": 5},
    "25 broods, effect sd 0.7": {"broods": 25, "effect_sd": 0.7},
    "the same effect in every brood": {"effect_sd": 0},
    "about 10 tags a code": {"survival": 0.0005},
    "a second factor that goes with the first": {"other_effect": 0.5},
}


def trial(rng, effect, broods=12, effect_sd=0.4, survival=0.01, other_effect=1):
    """The usual strategy has 1 to 8 codes a brood. The other has 1 to 3, in two broods of three."""
    usual = rng.integers(1, 9, broods)
    other = rng.integers(1, 4, broods) * (np.arange(broods) % 3 != 2)
    brood = np.concatenate([np.repeat(np.arange(broods), codes) for codes in (usual, other)])
    treated = (np.arange(len(brood)) >= usual.sum()) * 1.0
    late = (rng.random(len(brood)) < 0.25 + 0.5 * treated) * 1.0
    tagged = rng.uniform(20_000, 150_000, len(brood))
    log_rate = (
        rng.normal(np.log(survival), BROOD_SD, broods)[brood]
        + rng.normal(np.log(effect), effect_sd, broods)[brood] * treated
        + np.log(other_effect) * late
        + rng.normal(0, CODE_SD, len(brood))
    )
    fish = tagged * np.exp(log_rate)
    # Three quarters are in fisheries sampled at a fifth, and the rest are all seen.
    caught, spawned = rng.poisson(0.75 * fish / 5), rng.poisson(0.25 * fish)
    factors = [treated[:, None], late[:, None]] if other_effect != 1 else [treated[:, None]]
    return ratios(brood, factors, 5.0 * caught + spawned, 25.0 * caught + spawned, tagged)


def study(trials, effect=1.8, **case):
    """The share of intervals that hold the truth, and the median estimate over the truth."""
    rng = np.random.default_rng(1)
    fits = [trial(rng, effect, **case) for _ in range(trials)]
    errors = np.array([np.log(fit.estimate[0] / effect) for fit in fits])
    covered = np.abs(errors) <= np.array([fit.log_half_width[0] for fit in fits])
    return covered.mean(), np.exp(np.median(errors))


@pytest.mark.parametrize("case", [next(iter(CASES)), "a second factor that goes with the first"])
def test_intervals_cover_the_typical_effect(case):
    coverage, bias = study(150, **CASES[case])

    assert 0.90 <= coverage <= 0.98
    assert bias == pytest.approx(1, abs=0.06)


def test_equal_broods_give_the_error_of_counting():
    brood, treated = np.repeat(np.arange(4), 2), np.tile([[0.0], [1.0]], (4, 1))
    fish = np.tile([500.0, 1000.0], 4)

    fit = ratios(brood, [treated], fish, 5 * fish, np.full(8, 1e5))

    assert fit.estimate[0] == pytest.approx(2)
    assert fit.log_se[0] == pytest.approx(np.sqrt(1 / 400 + 1 / 800))  # of tags, not fish


def test_a_chain_through_one_brood_has_no_interval():
    # B meets the usual strategy only in brood 0, and C meets only B.
    brood, level = np.repeat(np.arange(4), 2), np.array([0, 1, 1, 2, 1, 2, 1, 2])
    fish = np.array([100.0, 200, 100, 300, 50, 150, 200, 600])

    fit = ratios(brood, [np.eye(3)[level, 1:]], fish, fish, np.full(8, 1e5))

    assert fit.estimate == pytest.approx([2, 6])
    assert np.isnan(fit.log_half_width).all()


if __name__ == "__main__":
    for name, case in CASES.items():
        print("{}: covers {:.1%}, estimate / truth {:.2f}".format(name, *study(1000, **case)))
