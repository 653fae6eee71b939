"""`paired`, by the papers' methods and by the default. Widths are of ratios or of survival."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import expit

from calibration import Row, Score
from calibration import _pairs as pairs
from cwtkit.plugins.pairs.absolute_survival import AbsoluteModel, fit_absolute
from cwtkit.plugins.pairs.paired.absolute_fit import errors_of
from cwtkit.plugins.pairs.paired.ratios import ratio_errors, regress
from cwtkit.plugins.pairs.paired.replicates import chi_square_tests
from cwtkit.plugins.pairs.paired.set_regression import regress_by_set
from cwtkit.plugins.pairs.paired.settings import PairedSettings
from cwtkit.plugins.pairs.recovery_types import differing_ratios

METHODS = ("paper", "robust")
INDEPENDENT = pairs.Design(sets=15, each=4)


def studies(design: pairs.Design, number: int) -> list[pairs.Study]:
    return [pairs.simulate(design, np.random.default_rng(seed)) for seed in range(number)]


def typical_ratio(case: str, design: pairs.Design, number: int) -> Row:
    def limits(study: pairs.Study, method: str) -> np.ndarray:
        if method == "paper":
            line = regress(study.counted(method), study.matrix, log=True, weighted=True)
        else:
            line, _ = regress_by_set(study.counts, study.matrix, log=True)
        return np.column_stack(line.interval(np.eye(study.matrix.shape[1]))[1:])

    data = studies(design, number)
    found = [np.array([limits(study, method) for study in data]) for method in METHODS]
    scores = [pairs.score(design.typical, np.exp(each[:, 0]), each[:, 1:]) for each in found]
    return Row("paired", f"Typical ratio: {case}", number, *scores)


def single_ratios(number: int) -> Row:
    data = studies(INDEPENDENT, number)

    def scored(method: str) -> Score:
        limits = np.vstack([np.column_stack(ratio_errors(s.counted(method))[1:]) for s in data])
        codes = pl.DataFrame(np.vstack([s.counts.recovered for s in data]), ["trawl", "adult"])
        codes = codes.with_row_index("tag_code").with_columns(
            release=pl.col("tag_code") // INDEPENDENT.each,
            tagged=INDEPENDENT.tagged,
            expansion=1 if method == "paper" else INDEPENDENT.expansion,
        )
        rejected = (chi_square_tests(codes, ("trawl", "adult"))["p_value"] < 0.05).mean()
        return replace(pairs.score(INDEPENDENT.typical, limits), false_positives=rejected)

    case = "Single ratios of independent fish; false positives are of the replicates test"
    return Row("paired", case, number * len(data[0].truth), *map(scored, METHODS))


def typical_survival(case: str, design: pairs.Design, model: str, number: int) -> Row:
    found: dict[str, list[np.ndarray]] = {method: [] for method in METHODS}
    for study in studies(design, number):
        fitted = fit_absolute(
            AbsoluteModel(study.counts, study.matrix, study.matrix[:, :1]),
            pseudo=model == "pseudo_likelihood",
            quasi=model == "quasi_likelihood",
        )
        if not fitted.converged:
            continue
        each = np.eye(study.matrix.shape[1], len(fitted.parameters))
        for method in METHODS:
            errors = errors_of(fitted, PairedSettings(model=model, method=method)).of(each)
            found[method].append((each @ fitted.parameters + [[-1], [1]] * errors.reach()).T)
    limits = [np.array(found[method]) for method in METHODS]
    scores = [pairs.score(design.typical, expit(each[:, 0]), each[:, 1:]) for each in limits]
    case = f"Typical survival by {model.replace('_', '-')}: {case}"
    return Row("paired", case, len(limits[0]), *scores)


def disagreements(factor: float, number: int) -> float:
    """The share of five-year studies that are told that catch and escapement disagree, where the
    ratio in catch is `factor` times that in escapement, and each varies by year on its own."""
    random, told = np.random.default_rng(0), 0
    for _ in range(number):
        reference = 50_000 * pairs.ADULT_RATE / pairs.EXPANSION * random.lognormal(0, 0.8, (5, 2))
        ratio = [factor, 1] * random.lognormal(0, 0.5, (5, 1)) * random.lognormal(0, 0.25, (5, 2))
        tags = random.poisson(reference * ratio), random.poisson(reference)
        told += differing_ratios(*tags, np.ones((5, 1))) is not None
    return told / number


def study(share: float = 1) -> Iterator[Row]:
    many, few = max(10, round(1000 * share)), max(10, round(400 * share))
    yield typical_ratio("6 years of 4 codes, year effect sd 0.5", pairs.YEARS, many)
    yield typical_ratio("15 pairs, ratio 0.25, sd 0.5", pairs.LOW_RATIO, many)
    yield typical_ratio("11 pairs with few recoveries, 3 covariates", pairs.SPARSE, many)
    yield single_ratios(few)
    for model in ("pseudo_likelihood", "quasi_likelihood"):
        yield typical_survival("20 pairs, sd 0.7", pairs.SURVIVAL, model, few)
        yield typical_survival("17 sets of 3", pairs.SACRAMENTO, model, few)
