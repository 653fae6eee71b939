"""Model formulas as R users write them.

Formulaic expands the operators. What is inside a call such as `log(flow)` becomes a Polars
expression here, so a formula is never run as code.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import polars as pl
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from cwtkit.base.errors import CwtkitError, suggestion

Term: TypeAlias = tuple[str, ...]
"""The variables that a term multiplies: ("age", "area") is age:area."""

_QUOTED = r"""("[^"]*"|'[^']*'|`[^`]*`)"""
_TO_PYTHON = {
    r"\^": "**",
    r"&&?": " and ",
    r"\|\|?": " or ",
    r"!(?!=)": " not ",
    r"%in%": " in ",
    r"\bas\.(?=factor|numeric)": "",
    r"\bC(?=\()": "factor",
}
_TO_R = {
    r" \*\* ": "^",
    r" and ": " & ",
    r" or ": " | ",
    r"\bnot ": "!",
    r" in ": " %in% ",
    r"\bnumeric(?=\()": "as.numeric",
}
_OPERATORS: dict[type[ast.AST], Callable[..., pl.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda base, power: base.cast(pl.Float64) ** power,
    ast.USub: operator.neg,
    ast.Not: lambda value: ~value.cast(pl.Boolean),
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Callable[..., pl.Expr]] = {
    "I": lambda x: x,
    "factor": lambda x: x,
    "numeric": lambda x: x.cast(pl.Float64),
    "log": lambda x: x.cast(pl.Float64).log(),
    "log2": lambda x: x.cast(pl.Float64).log(2),
    "log10": lambda x: x.cast(pl.Float64).log10(),
    "log1p": lambda x: x.cast(pl.Float64).log1p(),
    "exp": lambda x: x.cast(pl.Float64).exp(),
    "sqrt": lambda x: x.cast(pl.Float64).sqrt(),
    "abs": lambda x: x.abs(),
    "ifelse": lambda test, yes, no: pl.when(test).then(yes).when(~test).then(no),
}


@dataclass(frozen=True)
class Formula:
    """The right-hand side of a model."""

    terms: tuple[Term, ...]
    intercept: bool = True

    def __str__(self) -> str:
        names = [":".join(term) for term in self.terms]
        return " + ".join(names if self.intercept else ["0", *names]) or "1"

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(variable for term in self.terms for variable in term))

    @property
    def columns(self) -> list[str]:
        """The columns of the data that the formula reads."""
        return list(dict.fromkeys(name for v in self.variables for name in columns_of(v)))

    @classmethod
    def of(cls, terms: Sequence[Term], intercept: bool = True) -> Formula:
        """A formula of the terms without repeats, each after every term that it contains."""
        waiting = list(terms)
        ordered: dict[frozenset[str], Term] = {}
        while waiting:
            term = next(t for t in waiting if not any(set(other) < set(t) for other in waiting))
            waiting.remove(term)
            ordered.setdefault(frozenset(term), term)
        return cls(tuple(ordered.values()), intercept)


def parse_formula(text: str) -> Formula:
    """The terms in written order, except that an interaction waits for the terms within it."""
    right = text.strip().removeprefix("~")
    if "~" in re.sub(_QUOTED, "", right):
        raise CwtkitError(f'the formula "{text}" has a response; give only what follows the "~".')
    try:
        parsed = DefaultFormulaParser().get_terms(_translated(right, _TO_PYTHON).strip() or "1")
    except (FormulaicError, SyntaxError, ValueError) as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise CwtkitError(
            f'the formula "{text}" cannot be read ({reason}). Write it like "a + log(b) + a:c".'
        ) from None
    written = [tuple(map(_spelling, term.factors)) for term in parsed.root]
    return Formula.of([term for term in written if term != ("1",)], ("1",) in written)


def columns_of(variable: str) -> list[str]:
    """The columns that a variable reads: ["flow"] for "log(flow)"."""
    nodes = list(ast.walk(_tree(variable)))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    return list(dict.fromkeys(names))


def expression(variable: str, frame: pl.DataFrame) -> pl.Expr:
    """How to compute a variable. `scale` keeps the mean and spread that it has in `frame`."""

    def build(node: ast.expr) -> pl.Expr:
        match node:
            case ast.Name(name):
                if name not in frame.columns:
                    raise CwtkitError(
                        f'the formula names "{name}", but there is no such column. '
                        + suggestion(name, frame.columns)
                    )
                return pl.col(name)
            case ast.Constant(str() | int() | float() as value):
                return pl.lit(value)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in _OPERATORS
            ):
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.Compare(left, [ast.In()], [ast.Call(ast.Name("c"), [_, *_] as choices, [])]):
                return pl.any_horizontal(build(left) == build(choice) for choice in choices)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.BoolOp(op, values):
                return reduce(_OPERATORS[type(op)], (build(v).cast(pl.Boolean) for v in values))
            case ast.Call(ast.Name("scale"), [argument], []):
                number = build(argument).cast(pl.Float64)
                mean, spread = frame.select(mean=number.mean(), spread=number.std()).row(0)
                return (number - pl.lit(mean)) / (spread or 1.0)
            case ast.Call(ast.Name(name), arguments, []) if (
                name in _FUNCTIONS and len(arguments) == _FUNCTIONS[name].__code__.co_argcount
            ):
                return _FUNCTIONS[name](*map(build, arguments))
        raise CwtkitError(
            f"the formula's {variable} is not supported. Use columns, arithmetic and comparisons "
            "inside I(), ifelse(test, yes, no), or one of factor, as.numeric, scale, log, log2, "
            "log10, log1p, exp, sqrt and abs with a single argument. A curve is x + I(x^2)."
        )

    return build(_tree(variable))


def _spelling(factor: Any) -> str:
    """A parsed variable as R would print it."""
    text: str = factor.expr
    if factor.eval_method.value == "lookup":
        return text if text.isidentifier() else f"`{text}`"
    if factor.eval_method.value == "literal":
        return text
    return _translated(text, _TO_R)


def _tree(variable: str) -> ast.expr:
    """A variable's syntax, with each `quoted name` as a plain name."""
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if not match[0].startswith("`"):
            return match[0]
        name = f"_quoted_{len(quoted)}"
        quoted[name] = match[0][1:-1]
        return name

    source = re.sub(_QUOTED, stand_in, _translated(variable, _TO_PYTHON))
    try:
        tree = ast.parse(source.strip(), mode="eval").body
    except SyntaxError:
        return ast.Name(variable)  # a column named like a Python keyword, such as `return`
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree


def _translated(text: str, spellings: Mapping[str, str]) -> str:
    """The text with each pattern replaced, outside quotes."""
    parts = re.split(_QUOTED, text)
    for pattern, replacement in spellings.items():
        parts[::2] = [re.sub(pattern, replacement, part) for part in parts[::2]]
    return "".join(parts)
