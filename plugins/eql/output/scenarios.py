"""The survival ratio of two release strategies (Newman and Rice 2002, equations 12 and 13)."""

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from cwtkit import Column
from cwtkit.toolkit import Floats, Mask, level_names, listed

from .. import charts
from ..diagnostics.raw import matched_ratio
from ..findings import Findings
from ..inputs.covariates import Covariates, offset
from ..inputs.rows import FACTOR_NAMES
from ..inputs.strategies import Comparison, as_text
from ..model import exponentiated
from ..settings import Values
from ..uncertainty.intervals import Intervals
from .wording import interval, without_ridge

OUTSIDE = "outside the data"
NAMING = ("term", "strategy", "versus", "shared")


def nearest_neighbours(releases: Floats, proposed: Floats) -> tuple[Floats, float]:
    """Each proposal's distance to the nearest release, and the most that is usual.

    That is the top of the middle 95% of the releases' own distances (1997, footnote 9).
    """
    tree = KDTree(releases)
    own = np.asarray(tree.query(releases, k=2)[0])[:, 1]
    return np.asarray(tree.query(proposed)[0]), float(np.quantile(own, 0.975))


def add_scenarios(
    comparisons: list[Comparison], intervals: Intervals, covariates: Covariates, findings: Findings
) -> None:
    if not comparisons:
        return
    ratios = pl.DataFrame(
        [
            {
                "term": comparison.name,
                "strategy": _described(comparison.scenario.strategy),
                "versus": _described(comparison.scenario.versus),
                "shared": _described(comparison.scenario.shared),
                **_support(comparison, covariates, findings),
                **_raw_ratios(comparison, covariates),
            }
            for comparison in comparisons
        ],
        schema_overrides={"flag": pl.String, "raw_trawl": pl.Float64, "raw_ocean": pl.Float64},
    )
    contrasts = np.array([comparison.contrast for comparison in comparisons])
    plain = exponentiated(intervals.unpenalised(contrasts))
    predicted = intervals.predict(contrasts)
    predicted["prediction_error"] = intervals.fit.predict(contrasts)["prediction_error"]
    ratios = ratios.with_columns(**predicted, unpenalised=plain["estimate"])
    ratios = ratios.select(*NAMING, *plain, pl.exclude(*NAMING, *plain)).fill_nan(None)
    findings.estimate_each("survival_ratio", ratios)
    findings.estimate_each("unpenalised_survival_ratio", ratios.with_columns(**plain))
    findings.estimate_each("prediction_error", ratios.select("term", estimate="prediction_error"))
    raw = [kind for kind in covariates.kinds if ratios[f"raw_{kind}"].is_not_null().any()]
    note = " Raw ratios compare matching releases of the same years, with no model." if raw else ""
    findings.table(
        "scenarios",
        ratios,
        "Survival under each strategy relative to the one it is compared with. The "
        "prediction error is a rough figure for one new pair of releases." + note,
        term=Column("Scenario"),
        strategy=Column("Strategy"),
        versus=Column("Versus"),
        **({"shared": Column("Given")} if (ratios["shared"] != "").any() else {}),
        estimate=Column("Survival ratio", ".2f", ("lower", "upper")),
        **({"unpenalised": Column("Without the ridge", ".2f")} if intervals.fit.ridge else {}),
        se=Column("SE", ".3f"),
        prediction_error=Column("Prediction error", ".3f"),
        **{f"raw_{kind}": Column(f"Raw, {kind}", ".2f") for kind in raw},
    )
    if ratios.height > 1:
        findings.charts.append(charts.scenarios(ratios))
    _add_expected(comparisons, ratios, intervals, covariates, findings)

    sentences = [
        f"Survival with {row['strategy']} is estimated at {row['estimate']:.2f} times that with "
        f"{row['versus']}{', given ' + row['shared'] if row['shared'] else ''} "
        f"({interval(row['lower'], row['upper'])})"
        f"{', but this lies outside the data' if row['flag'] else ''}"
        f"{without_ridge(row['estimate'], row['unpenalised'])}."
        for row in ratios.head(3).iter_rows(named=True)
    ]
    findings.sentences += sentences
    findings.headline = sentences[0]


def _support(
    comparison: Comparison, covariates: Covariates, findings: Findings
) -> dict[str, float | str | None]:
    """Whether past releases were like the strategies, in the covariates that the scenario gives."""
    stated = [term for term in covariates.terms if covariates.inputs(term) <= {*comparison.stated}]
    columns: Mask = covariates.columns(stated) & covariates.of_survival
    if not columns.any():
        return {"distance": None, "usual_distance": None, "flag": None}
    releases = covariates.matrix[covariates.releases][:, columns]
    proposed = comparison.matrix[:2, columns]
    distances, usual = nearest_neighbours(releases, proposed)
    beyond = (proposed < releases.min(axis=0) - 1e-9) | (proposed > releases.max(axis=0) + 1e-9)
    flag = None
    sides = (comparison.scenario.strategy, comparison.scenario.versus)
    for side, distance, out in zip(sides, distances, beyond, strict=True):
        if out.any():
            why = f"it is beyond the range of {listed(np.array(covariates.names)[columns][out])}"
        elif distance > usual + 1e-9:
            why = (
                f"its nearest release is {distance:.2f} standard deviations away, and releases "
                f"are usually within {usual:.2f} of another"
            )
        else:
            continue
        flag = OUTSIDE
        findings.warnings.append(
            f"Scenario {comparison.name} lies {OUTSIDE} with {_described(side)}: {why}. Its ratio "
            "is an extrapolation."
        )
    return {"distance": float(distances.max()), "usual_distance": usual, "flag": flag}


def _raw_ratios(comparison: Comparison, covariates: Covariates) -> dict[str, float | None]:
    frame, values = covariates.frame, comparison.values.select(comparison.stated)
    first, second = (
        frame.select(
            pl.all_horizontal(
                level_names(frame[column.name]) == level_names(column)[side] for column in values
            ).fill_null(False)
        ).to_series()
        for side in (0, 1)
    )
    return {f"raw_{kind}": matched_ratio(first, second, kind, covariates) for kind in FACTOR_NAMES}


def _add_expected(
    comparisons: list[Comparison],
    ratios: pl.DataFrame,
    intervals: Intervals,
    covariates: Covariates,
    findings: Findings,
) -> None:
    """Expected recoveries and their errors (1997, equations 25 and 26)."""
    rows = pl.concat(
        comparison.rows.with_columns(scenario=pl.lit(comparison.name), flag=pl.lit(flag, pl.String))
        for comparison, flag in zip(comparisons, ratios["flag"], strict=True)
    )
    matrix = np.vstack([comparison.matrix for comparison in comparisons])
    first = (rows["recovery_type"] == covariates.kinds[0]).to_numpy()
    dispersion = np.where(first, intervals.fit.dispersions[0], intervals.fit.dispersions[-1])
    predicted = intervals.predict(matrix, offset(rows), dispersion)
    expected = (
        rows.select("scenario", pl.exclude("scenario")).with_columns(**predicted).fill_nan(None)
    )
    term = pl.concat_str("scenario", "side", "recovery_type", separator=", ")
    findings.estimate_each("expected_recoveries", expected.with_columns(term=term))
    assumed = [
        f" Scenario {comparison.name} assumes {_described(typical.row(0, named=True))}."
        for comparison in comparisons
        if (typical := comparison.values.drop(comparison.stated)).width
    ]
    known = expected["factor"].is_not_null().any()
    findings.table(
        "expected_recoveries",
        expected,
        "Expected recoveries under each strategy. These rest on more assumptions than "
        "the ratios do." + "".join(assumed),
        scenario=Column("Scenario"),
        side=Column("Side"),
        recovery_type=Column("Recovery"),
        tagged=Column("Tagged", ",.0f"),
        **({"factor": Column("Effort or expansion", ".3g")} if known else {}),
        **({"year": Column("Ocean year", "")} if len(covariates.years) else {}),
        estimate=Column("Expected recoveries", ",.1f"),
        se=Column("SE", ",.1f"),
        prediction_error=Column("Prediction error", ",.1f"),
    )


def _described(values: Values) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} = {as_text(value)}" for name, value in values.items()
    )
