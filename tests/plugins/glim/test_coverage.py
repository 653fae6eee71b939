"""On simulated counts with known effects, 95% intervals hold the truth about 95% of the time."""

import numpy as np
import polars as pl
import pytest

from calibration import glim
from cwtkit.plugins.glim import rates
from cwtkit.plugins.glim.model import fit
from cwtkit.plugins.glim.settings import GlimSettings
from cwtkit.toolkit.designs import design

TRIALS = 200  # with 10 broods, a coverage then has a standard error of about 0.007
BROODS = np.log([3, 0.4, 2, 1.3, 1, 0.6, 0.8, 1.5, 0.5, 1.1])
AGES = np.log([1, 2.5, 0.8])
AREAS = np.log([1, 0.5, 1.5])
BROOD_BY_AGE = np.outer(np.sin(np.arange(10)), [0, 0.5, -0.4])


def overdispersed(rng, mean):
    """Counts with four times the Poisson variance."""
    return rng.negative_binomial(mean / 3, 1 / 4)


def negative_binomial(rng, mean):
    return rng.poisson(mean * rng.gamma(5, 1 / 5, len(mean)))


@pytest.mark.parametrize(
    "sizes", [(glim.REPLICATE_SD, glim.USUAL_TAGS), (glim.CODE_SD, glim.MANY_TAGS)]
)
def test_the_default_covers_with_sparse_counts_and_unlike_codes(sizes):
    row = glim.row("", glim.broods(4, *sizes), 40)
    assert row.paper.coverage < 0.8
    assert 0.9 <= row.default.coverage <= 0.98


@pytest.mark.parametrize(
    ("draw", "options", "interaction"),
    [
        (overdispersed, {"dispersion": "deviance"}, False),
        (overdispersed, {"dispersion": "pearson"}, True),
        (negative_binomial, {"family": "negative_binomial"}, False),
    ],
)
def test_intervals_cover_the_truth(draw, options, interaction):
    rng = np.random.default_rng(1)
    brood, replicate, age, area = np.indices((10, 6, 3, 3)).reshape(4, -1)
    tagged, fraction = 50_000 + 20_000 * replicate, rng.uniform(0.15, 0.4, len(brood))
    log_rates = -8 + (BROODS[:, None] + AGES + interaction * BROOD_BY_AGE)[:, :, None] + AREAS
    cells = pl.DataFrame(
        {"tag_code": brood * 10 + replicate, "brood": brood, "age": age, "area": area}
    ).with_columns(tagged=tagged, sampling_fraction=fraction)
    mean = tagged * fraction * np.exp(log_rates[brood, age, area])
    totals = np.exp(log_rates).sum(axis=(1, 2))
    effects = [
        BROODS[0] - 8,
        *(BROODS[1:] - BROODS[0]),
        *AGES[1:],
        *AREAS[1:],
        *BROOD_BY_AGE[1:, 1:].flat,
    ]
    formula = "brood + age + area" + " + brood:age" * interaction

    def covers(frame, truth):
        return np.mean((frame["lower"].to_numpy() < truth) & (truth < frame["upper"].to_numpy()))

    covered = []
    for _ in range(TRIALS):
        counts = cells.with_columns(observed=draw(rng, mean).astype(float))
        layout = design(formula, counts, factors=["brood", "age", "area"])
        model = fit(layout, GlimSettings(**options))
        survival = rates.relative_survival(model, layout.variables["brood"])
        covered.append(
            [
                covers(rates.coefficients(model), effects[: len(layout.columns)]),
                covers(survival[1:], totals[1:] / totals[0]),
                covers(rates.contribution_rates(model, "brood"), totals),
            ]
        )

    print("coefficients, relative survival, contribution rates:", np.mean(covered, axis=0))
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 3, abs=0.025)
