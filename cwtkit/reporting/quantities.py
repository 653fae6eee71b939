"""Tables whose rows are unlike quantities, each shown as its estimator describes it."""

from collections.abc import Mapping
from typing import get_args, get_type_hints

import polars as pl

from cwtkit.base.result import Quantity

_IMPORTANCE = get_args(get_type_hints(Quantity)["importance"])


def described(frame: pl.DataFrame, quantities: Mapping[str, Quantity]) -> pl.DataFrame:
    """Rows with a `quantity`, the main ones first, with its `label` and number `format`."""
    known = {name: quantities.get(name, Quantity(name)) for name in frame["quantity"].unique()}

    def of_each(values: Mapping[str, object], kind: type[pl.DataType]) -> pl.Expr:
        return pl.col("quantity").replace_strict(values, return_dtype=kind)

    labels = {name: f"{q.label} ({q.unit})" if q.unit else q.label for name, q in known.items()}
    ranks = {name: _IMPORTANCE.index(each.importance) for name, each in known.items()}
    return frame.sort(of_each(ranks, pl.Int8), maintain_order=True).with_columns(
        label=of_each(labels, pl.String),
        format=of_each({name: each.format for name, each in known.items()}, pl.String),
    )
