"""`hierarchical`, with the papers' priors and counts and with the default's. Widths are of ratios
or of survival. The chains are short, as only the limits are wanted."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from calibration import Row
from calibration import _pairs as pairs
from cwtkit.plugins.pairs.hierarchical import absolute, sampler
from cwtkit.plugins.pairs.hierarchical.relative import RelativeModel
from cwtkit.plugins.pairs.hierarchical.settings import HierarchicalSettings, Sampling

METHODS = ("paper", "robust")
# At this acceptance a run that diverges is not repeated, and the model is compiled only once.
SAMPLING = Sampling(chains=2, warmup=150, draws=350, target_acceptance=0.99)


def limits(study: pairs.Study, design: pairs.Design, method: str) -> list[np.ndarray]:
    """Those of the coefficients, and of each release."""
    counts = study.counted(method)
    if design.absolute:
        data = absolute.study(counts, study.matrix, study.matrix[:, :1])
        settings = HierarchicalSettings(model="absolute", method=method)
        model = absolute.AbsoluteModel.of(settings, data)
    else:
        model = RelativeModel.of(HierarchicalSettings(method=method), counts)
        data = model.study(counts, study.matrix)
    draws = sampler.sample(model, data, SAMPLING, 1, lambda _: None).draws
    names = "coefficient", "survival" if design.absolute else "ratio"
    return [np.quantile(draws[name], [0.025, 0.975], axis=(0, 1)).T for name in names]


def rows(case: str, design: pairs.Design, number: int) -> Iterator[Row]:
    data = [pairs.simulate(design, np.random.default_rng(seed)) for seed in range(number)]
    truth, typical, single = np.array([study.truth for study in data]), [], []
    unlinked, what = (expit, "survival") if design.absolute else (np.exp, "ratio")
    for method in METHODS:
        found = zip(*(limits(study, design, method) for study in data), strict=True)
        coefficients, releases = map(np.array, found)
        middle = unlinked(coefficients[:, 0])
        typical.append(pairs.score(design.typical, middle, coefficients[:, 1:]))
        single.append(pairs.score(truth, releases))
    yield Row("hierarchical", f"Typical {what}: {case}", number, *typical)
    yield Row("hierarchical", f"Each release's {what}: the same", truth.size, *single)


def study(share: float = 1) -> Iterator[Row]:
    number = max(5, round(200 * share))
    yield from rows("20 pairs, sd 0.7", pairs.SURVIVAL, number)
    yield from rows("11 pairs with few recoveries, 3 covariates", pairs.SPARSE, number)
    yield from rows("6 years of 4 codes, year effect sd 0.5", pairs.YEARS, number)
    yield from rows("17 sets of 3", pairs.SACRAMENTO, number)
