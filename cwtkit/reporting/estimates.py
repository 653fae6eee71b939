"""A result's estimates as a table for readers, and what must be said with them."""

import polars as pl

from cwtkit.base.result import Column, Result, Table
from cwtkit.reporting.quantities import described
from cwtkit.reporting.tables import BY_ROW

NOT_CONVERGED = "The fit did not converge. Do not rely on its estimates."


def estimates_table(result: Result, caption: str) -> Table:
    estimates = described(result.estimates, result.quantities)
    columns = {"label": Column("Quantity")}
    if estimates.select((pl.col("term") != "").any()).item():
        columns["term"] = Column("Term")
    columns["estimate"] = Column("Estimate", BY_ROW, interval=("lower", "upper"))
    if estimates["se"].count():
        columns["se"] = Column("Standard error", BY_ROW)
    return Table("estimates", estimates, caption=caption, columns=columns)


def warnings_of(result: Result) -> list[str]:
    return [*([] if result.converged else [NOT_CONVERGED]), *result.warnings]


def left_out(result: Result) -> str:
    return "; ".join(f"{what} ({count:,})" for what, count in result.left_out.items() if count)
