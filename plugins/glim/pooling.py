"""May a brood's tag codes be pooled, and which are alike? (Hilborn et al. 1992, Task 1.3.)

Within a hatchery's brood, a code's tags are compared with those expected if all its codes had the
same rate in each stratum. The deviance of the totals, over the dispersion of the code-by-stratum
table, is chi-square. Codes that differ are ranked and cut where the deviance falls most, and each
part is tested again (after Scott and Knott 1974).
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import special

from cwtkit import Column, Table
from cwtkit.toolkit import Floats, unit_deviance

from .model import Model
from .strata import Sample

ALPHA = 0.05
BROOD = ["hatchery", "species", "brood_year"]


def code_groups(model: Model, sample: Sample) -> pl.DataFrame:
    """A row for each tag code of a brood with several, with the brood's test and its `group`."""
    cells = model.design.frame
    strata = [name for name in cells.columns if name in ("age", *sample.descriptors)]
    broods = sample.releases.drop_nulls("brood_year").select(
        "tag_code", *BROOD, _brood=pl.struct(BROOD).rank("dense")
    )
    observed, exposure = pl.col("observed"), pl.col("tagged") * pl.col("sampling_fraction")
    counts = (
        cells.join(broods.select("tag_code", "_brood"), on="tag_code", maintain_order="left")
        .group_by(
            "_brood",
            "tag_code",
            _stratum=pl.struct("_brood", *strata).rank("dense"),
            maintain_order=True,
        )
        .agg(observed.sum(), exposure=exposure.sum())
        .with_columns(
            found=observed.sum().over("_stratum"),
            share=pl.col("exposure") / pl.sum("exposure").over("_stratum"),
        )
        .filter(pl.col("found") > 0, pl.len().over("_stratum") > 1)
        .with_columns(expected=pl.col("found") * pl.col("share"))
    )
    codes = (
        counts.group_by("_brood", "tag_code", maintain_order=True)
        .agg(pl.sum("observed", "expected"))
        .join(_dispersions(counts, model), on="_brood")
        .with_columns(ratio=observed / pl.col("expected"))
        .sort("_brood", "ratio", "tag_code", descending=[False, True, False])
    )
    groups: list[int] = []
    p_values: list[float] = []
    for brood in codes.partition_by("_brood"):
        tags, expected = brood["observed"].to_numpy(), brood["expected"].to_numpy()
        dispersion = brood["dispersion"][0]
        p_values += [_p_value(tags, expected, dispersion)] * len(brood)
        for number, size in enumerate(_sizes(tags, expected, dispersion), start=1):
            groups += [number] * size
    return (
        codes.with_columns(group=pl.Series(groups, dtype=pl.Int64))
        .with_columns(p_value=pl.Series(p_values, dtype=pl.Float64))
        .join(broods, on=["tag_code", "_brood"], maintain_order="left")
        .select(*BROOD, pl.exclude(*BROOD, "_brood"))
    )


def _dispersions(counts: pl.DataFrame, model: Model) -> pl.DataFrame:
    """Of counts about their code's and stratum's totals, which differing codes do not inflate.

    Large counts weigh most, as they do in a code's total. A brood has the mean of all broods, or
    its own if that is larger.
    """
    if not isinstance(model.settings.dispersion, str):
        return counts.select(pl.col("_brood").unique(), dispersion=model.settings.dispersion)
    mean, observed = pl.col("mean"), pl.col("observed")
    scaled = pl.col("expected") * (observed.sum() / pl.sum("expected")).over("tag_code")
    free = (1 - mean / mean.sum().over("_stratum")) * (1 - mean / mean.sum().over("tag_code"))
    table = counts.with_columns(mean=scaled).filter(mean > 0)
    broods = (
        table.with_columns(free=free)
        .group_by("_brood", maintain_order=True)
        .agg(df=pl.sum("free"), own=((observed - mean) ** 2).sum() / mean.dot("free"))
        .with_columns(pl.when(pl.col("df") > 0.5).then(pl.col("df", "own")))
    )
    usual = (pl.col("own") * pl.col("df")).sum() / pl.sum("df")
    usual = usual.fill_nan(model.dispersion)
    return broods.select("_brood", dispersion=pl.max_horizontal("own", usual, 1.0))


def _p_value(tags: Floats, expected: Floats, dispersion: float) -> float:
    if len(tags) < 2 or not tags.any():
        return 1.0
    deviance = unit_deviance(tags, expected * tags.sum() / expected.sum()).sum()
    return float(special.chdtrc(len(tags) - 1, deviance / dispersion))


def _sizes(tags: Floats, expected: Floats, dispersion: float) -> Iterator[int]:
    """The sizes of the runs of alike codes, which are in order of their rates."""
    if _p_value(tags, expected, dispersion) > ALPHA:
        yield len(tags)
        return
    above, due = np.cumsum(tags)[:-1], np.cumsum(expected)[:-1]
    below, rest = np.maximum(tags.sum() - above, 0), expected.sum() - due
    cut = 1 + np.argmax(special.xlogy(above, above / due) + special.xlogy(below, below / rest))
    yield from _sizes(tags[:cut], expected[:cut], dispersion)
    yield from _sizes(tags[cut:], expected[cut:], dispersion)


def tables(codes: pl.DataFrame) -> list[Table]:
    broods = codes.group_by(BROOD, maintain_order=True).agg(
        pl.sum("observed"),
        pl.first("dispersion", "p_value"),
        tag_codes=pl.len(),
        groups=pl.max("group"),
    )
    if broods.is_empty():
        return []
    columns = {
        **({"hatchery": Column("Hatchery")} if broods["hatchery"].count() else {}),
        "brood_year": Column("Brood", "d"),
        "tag_codes": Column("Tag codes", ",d"),
        "observed": Column("Tags compared", ",.0f"),
        "p_value": Column("P", ".2g"),
        "groups": Column("Groups of alike codes", ",d"),
    }
    caption = (
        "Whether each brood's tag codes were recovered at the same rate. One group means that no "
        "difference was found; with few tags, a large one may be missed."
    )
    of_codes = "Each tag code's tags over those expected, and its group: 1 has the highest rate."
    return [
        Table("pooling", broods, caption=caption, columns=columns, section="diagnostics"),
        Table("code_groups", codes.drop("dispersion", "p_value"), caption=of_codes, section=None),
    ]
