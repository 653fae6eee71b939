"""The parts of a result, gathered as each step of the analysis adds its own."""

from dataclasses import dataclass, field

import polars as pl

from cwtkit import Chart, Column, Quantity, Result, Table
from cwtkit.toolkit import estimates, estimates_in

QUANTITIES = {
    "survival_ratio": Quantity("Survival ratio", ".2f", importance="main"),
    "averaged_survival_ratio": Quantity("Model-averaged survival ratio", ".2f", importance="main"),
    "coefficient": Quantity(
        "Standardised coefficient", ".3f", importance="main", side_by_side=True
    ),
    "coefficient_original": Quantity("Coefficient on the original scale"),
    "unpenalised_coefficient": Quantity("Standardised coefficient without the ridge", ".3f"),
    "unpenalised_survival_ratio": Quantity("Survival ratio without the ridge", ".2f"),
    "averaged_coefficient": Quantity("Model-averaged standardised coefficient", ".3f"),
    "inclusion_probability": Quantity("Probability of inclusion", ".0%"),
    "prediction_error": Quantity("Prediction error of the survival ratio", ".3f"),
    "expected_recoveries": Quantity("Expected recoveries", ",.1f", unit="fish"),
    "dispersion": Quantity("Dispersion", importance="diagnostic"),
    "random_effect_sd": Quantity("SD of a random effect", ".2f", importance="diagnostic"),
    "mean_pearson_error": Quantity(
        "Mean error with terms dropped", ",.2f", importance="diagnostic"
    ),
    "raw_ratio_p_value": Quantity("P value of trawl against ocean", ".3f", importance="diagnostic"),
    "ridge": Quantity("Ridge parameter", "g", importance="diagnostic"),
    "df_residual": Quantity("Residual degrees of freedom", ",.0f", importance="diagnostic"),
    "condition_number": Quantity("Condition number", ",.1f", importance="diagnostic"),
    "qbic": Quantity("QBIC of the selected model", ",.2f", importance="diagnostic"),
    "pattern_distance": Quantity("Difference in ocean pattern", ".0%", importance="diagnostic"),
    "pattern_p_value": Quantity("P value of ocean patterns", ".3f", importance="diagnostic"),
}


@dataclass
class Findings:
    estimates: list[pl.DataFrame] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    headline: str = ""
    left_out: dict[str, int] = field(default_factory=dict)
    tags: list[pl.DataFrame] = field(default_factory=list)
    """For each recovery type, the tag codes whose catch is known, and their numbers of records."""

    def estimate(self, quantity: str, value: float, term: str = "") -> None:
        self.estimates.append(estimates(quantity, [term], value))

    def estimate_each(self, quantity: str, frame: pl.DataFrame) -> None:
        self.estimates.append(estimates_in(frame, quantity))

    def table(self, name: str, frame: pl.DataFrame, caption: str, /, **columns: Column) -> None:
        self.tables.append(Table(name, frame, caption=caption, columns=columns))

    def diagnostic(self, name: str, frame: pl.DataFrame, caption: str, /, **shown: Column) -> None:
        """A table for the report's diagnostics."""
        self.tables.append(
            Table(name, frame, caption=caption, columns=shown, section="diagnostics")
        )

    def store(self, name: str, frame: pl.DataFrame) -> None:
        """A table for SQL alone."""
        self.tables.append(Table(name, frame, section=None))

    def result(self, method: str, converged: bool) -> Result:
        return Result(
            pl.concat(self.estimates),
            tables=self.tables,
            charts=self.charts,
            warnings=self.warnings,
            summary=" ".join(self.sentences),
            headline=self.headline,
            method=method,
            left_out=self.left_out,
            converged=converged,
            quantities=QUANTITIES,
        )
