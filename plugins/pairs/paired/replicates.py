"""The chi-square test that replicate tag codes share their recovery rates (Newman 2003, 2.2)."""

import polars as pl
from scipy.special import chdtrc

from cwtkit import Column, Table

from ..selection import Pairs


def chi_square_tests(replicates: pl.DataFrame, stages: tuple[str, ...]) -> pl.DataFrame:
    """A row per release, from its tag codes' recoveries counted as tags."""
    fates = (
        replicates.with_columns(pl.col("adult") / pl.col("expansion"))
        .with_columns(unseen=pl.col("tagged") - pl.sum_horizontal(stages))
        .unpivot([*stages, "unseen"], index=["release", "tag_code", "tagged"])
        .with_columns(
            expected=pl.col("tagged")
            * (pl.col("value").sum() / pl.col("tagged").sum()).over("release", "variable")
        )
        .filter(pl.col("expected") > 0)
    )
    codes = pl.col("tag_code").n_unique().cast(pl.Int64)
    tests = (
        fates.group_by("release")
        .agg(
            tag_codes=codes,
            chi_square=((pl.col("value") - pl.col("expected")) ** 2 / pl.col("expected")).sum(),
            df=(codes - 1) * (pl.col("variable").n_unique() - 1),
            flag=pl.when(pl.col("expected").min() < 5).then(pl.lit("few recoveries")),
        )
        .filter(pl.col("df") > 0)
        .sort("release")
    )
    p_value = pl.Series(chdtrc(tests["df"].to_numpy(), tests["chi_square"].to_numpy()))
    return tests.with_columns(p_value=p_value)


def replicate_tests(pairs: Pairs) -> list[Table]:
    """A row per release group of several tag codes, if there are any."""
    replicates = pairs.tag_codes.filter(pl.len().over("release") > 1)
    if replicates.is_empty() or (tests := chi_square_tests(replicates, pairs.stages)).is_empty():
        return []
    table = Table(
        "replicates",
        tests,
        caption="Goodness of fit among replicate tag codes. A small P means that replicates "
        "differ more than independent fish would.",
        columns={
            "release": Column("Release group"),
            "tag_codes": Column("Tag codes"),
            "chi_square": Column("Chi-square", ".1f"),
            "df": Column("Degrees of freedom"),
            "p_value": Column("P", ".2g"),
        },
        section="diagnostics",
    )
    return [table]
