import numpy as np
import polars as pl
import pytest

from cwtkit.toolkit import exploration

ROWS = pl.DataFrame(
    {"code": list("abcde"), "recovery_type": "trawl", "recovered": [1, 2, 3, 4, 10]}
).with_columns(rate=pl.col("recovered") / 100)
COVARIATES = pl.DataFrame(
    {
        "code": list("abcde"),
        "rate": [5.0, 3, 4, 1, None],  # a user's column may have any name
        "flow": [1, 2, 3, 4, 5],
        "gate": True,
        "site": list("xxyyz"),
    }
)


def test_quartiles_and_correlations():
    (quartiles, pairs), charts = exploration(ROWS, COVARIATES)
    found = {name: rest for name, *rest in quartiles.frame.iter_rows()}
    assert list(found) == ["trawl recoveries", "trawl recovery rate", "rate", "flow", "gate"]
    assert found["trawl recoveries"] == pytest.approx([5, 1, 2, 3, 4, 10, 4, 12.5**0.5])
    assert found["rate"][:6] == [4, 1, 2.5, 3.5, 4.25, 5]
    expected = np.corrcoef([5, 3, 4, 1], [1, 2, 3, 4])[0, 1]
    assert pairs.frame.rows() == [("rate", "flow", pytest.approx(expected), 4)]
    assert [len(chart.spec["data"]["values"]) for chart in charts] == [9, 4]


def test_factors_alone_give_quartiles_and_no_chart():
    tables, charts = exploration(ROWS, COVARIATES.select("code", "site"))
    assert ([table.name for table in tables], charts) == (["quartiles"], [])
