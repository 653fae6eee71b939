"""Formulas and model matrices."""

import re
from datetime import date

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest

from cwtkit import CwtkitError
from cwtkit.toolkit.designs import design
from cwtkit.toolkit.formulas import parse_formula

FRAME = pl.DataFrame(
    {
        "tag_code": ["01", "02", "03", "04", "05", "06"],
        "site": ["Ryde", "Ryde", "Courtland", "Courtland", "Bay & Delta", "Bay & Delta"],
        "age": [10, 2, 10, 2, 10, 2],
        "flow": [1.0, 2, 4, 8, 16, 32],
        "mean length": [70.0, 75, 80, 85, 95, 90],
        "return": [0.0, 1, 3, 2, 5, 4],
        "gap": [1.0, None, 2, 3, None, 4],
        "same": [7.0] * 6,
        "day": [date(2000, 5, day) for day in range(1, 7)],
    }
)


@pytest.mark.parametrize(
    ("text", "expanded"),
    [
        ("b + a", "b + a"),
        ("~ a*b + c", "a + b + a:b + c"),
        ("a:b + c + b + a", "c + b + a + a:b"),
        ("a*b*c - a:b:c", "a + b + a:b + c + a:c + b:c"),
        ("(a + b)^2", "a + b + a:b"),
        ("a/b", "a + a:b"),
        ("a:b + b:a", "a:b"),
        ("a - 1", "0 + a"),
        ("", "1"),
        ("a +\n  b", "a + b"),
        ("as.factor(a) + C(b) + as.numeric(c)", "factor(a) + factor(b) + as.numeric(c)"),
        ("I(a^2) + I(b=='x^2 & y')", "I(a^2) + I(b == 'x^2 & y')"),
    ],
)
def test_formulas_expand_in_written_order(text, expanded):
    assert str(parse_formula(text)) == expanded
    assert parse_formula(expanded) == parse_formula(text)


def test_a_formula_knows_the_columns_it_reads():
    formula = parse_formula("log(flow):site + I(site %in% c('a') & `mean length` > flow)")
    assert formula.columns == ["flow", "site", "mean length"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("log(flow)", np.log(2) * np.arange(6)),
        ("log2(flow)", np.arange(6)),
        ("sqrt(abs(-flow))", 2 ** (np.arange(6) / 2)),
        ("I(flow^2 + 1)", [2, 5, 17, 65, 257, 1025]),
        ("I(age^-1)", [0.1, 0.5] * 3),
        ("I(flow / age)", [0.1, 1, 0.4, 4, 1.6, 16]),
        ("I(site == 'Bay & Delta')", [0, 0, 0, 0, 1, 1]),
        ("I(flow > 1 & age == 10 | flow == 2)", [0, 1, 1, 0, 1, 0]),
        ("I(!(site %in% c('Ryde', 'Courtland'))):flow", [0, 0, 0, 0, 16, 32]),
        ("ifelse(site != 'Ryde', flow, 0)", [0, 0, 4, 8, 16, 32]),
        ("scale(age)", np.array([1, -1] * 3) * np.sqrt(5 / 6)),
        ("`mean length`", [70, 75, 80, 85, 95, 90]),
        ("I(`mean length` / 5)", [14, 15, 16, 17, 19, 18]),
        ("return", [0, 1, 3, 2, 5, 4]),
    ],
)
def test_variables_are_computed_as_in_r(text, values):
    assert design(text, FRAME).matrix.toarray()[:, 1] == pytest.approx(values)


def test_columns_are_named_and_grouped_by_term():
    model = design("site * factor(age) + log(flow)", FRAME, baselines={"site": "Ryde"})
    assert model.columns == [
        "intercept",
        "site[Bay & Delta]",
        "site[Courtland]",
        "age[10]",
        "site[Bay & Delta]:age[10]",
        "site[Courtland]:age[10]",
        "log(flow)",
    ]
    assert model.terms == {
        "intercept": [0],
        "site": [1, 2],
        "factor(age)": [3],
        "site:factor(age)": [4, 5],
        "log(flow)": [6],
    }
    assert model.matrix.toarray()[2] == pytest.approx([1, 0, 1, 1, 0, 1, np.log(4)])
    assert list(model.aliased) == [False] * 6 + [True]


@pytest.mark.parametrize(
    "text",
    ["a*b*c", "a + a:b", "a:b", "a:x", "x + a:x", "0 + a + b", "0 + x + a:x + b", "a:x + a:b:c"],
)
def test_the_matrix_spans_what_formulaic_spans(text):
    rng = np.random.default_rng(0)
    data = {name: rng.choice(list("pqr"), 300).tolist() for name in "abc"} | {"x": rng.random(300)}
    peer = formulaic.model_matrix(text, pd.DataFrame(data)).to_numpy(dtype=float)
    model = design(text, pl.DataFrame(data))
    joint = np.linalg.matrix_rank(np.hstack([peer, model.matrix.toarray()]))
    assert (~model.aliased).sum() == np.linalg.matrix_rank(peer) == joint


def test_forced_factors_and_their_numbers():
    frame = FRAME.cast({"age": pl.Float64})
    model = design("age + factor(age) + as.numeric(age):flow", frame, factors=["age"])
    assert model.columns == ["intercept", "age[10]", "as.numeric(age):flow"]
    assert design("age", frame, factors=["age"], baselines={"age": 10}).columns[1] == "age[2]"


def test_dates_can_be_levels():
    assert design("factor(day)", FRAME).columns[1] == "day[2000-05-02]"


def test_new_rows_use_the_levels_and_scaling_of_the_data():
    model = design("site + scale(flow) + site:flow", FRAME)
    assert model.encode(FRAME[3:4]).toarray() == pytest.approx(model.matrix.toarray()[3:4])


def test_a_smaller_model_recodes_an_interaction_that_lost_its_margin():
    smaller = design("flow * site", FRAME).with_terms([("flow", "site")])
    assert len(smaller.terms["flow:site"]) == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("flwo", {}, 'no such column. Did you mean "flow"?'),
        ("gap", {}, "gap is missing for 2 rows, of releases 02, 05"),
        ("ifelse(gap > 1, 1, 0)", {}, "is missing for 2 rows"),
        ("log(flow - 1)", {}, "log(flow - 1) is not a finite number for 1 row, of release 01"),
        ("same", {}, "same is constant (always 7)"),
        ("log(site)", {}, "log(site) cannot be computed"),
        ("scale(site)", {}, "scale(site) cannot be computed"),
        ("day", {}, "day is a date"),
        ("site +", {}, "cannot be read"),
        ("log(flow", {}, "cannot be read"),
        ("count ~ site", {}, "has a response"),
        ("0", {}, "no terms and no intercept"),
        ("poly(flow, 2)", {}, "poly(flow, 2) is not supported"),
        ("log(flow, 10)", {}, "is not supported"),
        ("I(flow.mean())", {}, "is not supported"),
        ("print(flow)", {}, "is not supported"),
        ("site", {"baselines": {"site": "Ride"}}, 'site has no level "Ride"'),
        ("site + flow", {"baselines": {"flow": 1}}, '"flow", which is not a factor'),
    ],
)
def test_mistakes_are_named(text, options, message):
    with pytest.raises(CwtkitError, match=re.escape(message)):
        design(text, FRAME, **options)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"site": "Sutter", "flow": 1}, 'site has no level "Sutter"'),
        ({"site": "Ryde"}, "needs a value of flow"),
        ({"site": "Ryde", "flow": "high"}, "needs a number"),
    ],
)
def test_mistakes_in_new_rows_are_named(row, message):
    with pytest.raises(CwtkitError, match=message):
        design("site + flow", FRAME).encode(pl.DataFrame([row]))


def test_a_model_too_wide_for_memory_is_refused():
    frame = pl.DataFrame({"a": range(100), "b": range(100)})
    with pytest.raises(CwtkitError, match="a:b alone has 9,801"):
        design("a*b", frame, factors=["a", "b"]).encode(frame)
