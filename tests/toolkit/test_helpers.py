"""The toolkit's charts, frames and SQL."""

import duckdb
import polars as pl
import pytest

import cwtkit
from cwtkit import toolkit
from cwtkit.reporting.figures import Drawing

RATES = pl.DataFrame(
    {
        "brood": [2010, 2011, 2012],
        "name": ["a", "<b>", "c"],
        "estimate": [0.01, 0.02, 0.02],
        "lower": [0.005, 0.01, 0.001],
        "upper": [0.02, 0.03, 0.9],
        "flag": [None, "baseline: incomplete", "projected"],
    }
)


@pytest.mark.parametrize(
    "options", [{}, {"log": True, "reference": 0.015}, {"group": "name"}, {"panel": "name"}]
)
def test_an_interval_chart_draws_and_tells_flagged_points_apart(options):
    spec = toolkit.interval_chart(RATES, "brood", ("Brood", "Survival"), **options)

    chart = cwtkit.Chart("rates", spec, caption="", alt="")
    drawn = Drawing("rates", chart).figure().page.content.decode()

    assert "Projected" in drawn and "Read with care" in drawn and "Incomplete" not in drawn


def test_a_wide_projection_is_cut_short_and_a_long_frame_is_thinned():
    rows = toolkit.interval_chart(RATES, "brood", ("", ""))["data"]["values"]
    many = pl.DataFrame({"x": range(4000), "y": range(4000)})

    assert [row["upper"] for row in rows] == [0.02, 0.03, 0.03]
    assert len(toolkit.scatter_chart(many, ("", ""))["data"]["values"]) <= 1500
    assert "4,000" in toolkit.sampling_note(many)


def test_estimates_take_a_columns_own_limits_first():
    frame = RATES.with_columns(rate=0.5, rate_lower=0.4)

    rows = toolkit.estimates_in(frame, "rate", term="brood", estimate="rate")

    assert rows.row(2)[:5] == ("rate", "2012", 0.5, None, 0.4)
    assert pl.concat([rows, toolkit.estimates("one", [""], 1)]).height == 4


def test_sql_files_quote_their_values_and_a_failure_names_the_setting(tmp_path):
    (tmp_path / "query.sql").write_text("select {{ text | literal }} as {{ text | identifier }}")
    text = 'it\'s "odd"'

    found = duckdb.sql(toolkit.read_sql(str(tmp_path / "plugin.py"), "query", text=text))

    assert (found.columns, found.fetchall()) == ([text], [(text,)])
    with pytest.raises(cwtkit.CwtkitError, match=r"^exclude: "), toolkit.blamed_on("exclude"):
        duckdb.sql("select no_such_column")
