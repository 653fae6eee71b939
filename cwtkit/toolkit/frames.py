"""Rows for a result's estimates."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike


def estimates(
    quantity: str,
    terms: Sequence[str] | pl.Series,
    estimate: ArrayLike | None,
    *,
    se: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    flag: Sequence[str | None] | pl.Series | None = None,
) -> pl.DataFrame:
    """A quantity's rows, with every column, so that several can be concatenated.

    A single number stands for every term. A quantity with no terms has `[""]`.
    """
    numbers = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    columns = {
        name: np.broadcast_to(np.asarray(values, dtype=np.float64), len(terms))
        for name, values in numbers.items()
    }
    marks = pl.Series("flag", [None] * len(terms) if flag is None else flag, pl.String)
    frame = pl.DataFrame({"term": pl.Series(terms).cast(pl.String), **columns, "flag": marks})
    return frame.fill_nan(None).insert_column(
        0, pl.Series("quantity", [quantity] * len(terms), pl.String)
    )


def estimates_in(
    frame: pl.DataFrame, quantity: str, term: str = "term", estimate: str = "estimate"
) -> pl.DataFrame:
    """The same from the columns of a table. Its `se`, `lower`, `upper` and `flag` come too, if it
    has them, and those named `<estimate>_se` and so on come first."""
    parts = {
        name: frame.get_column(f"{estimate}_{name}", default=frame.get_column(name, default=None))
        for name in ("se", "lower", "upper", "flag")
    }
    return estimates(quantity, frame[term], frame[estimate], **parts)
