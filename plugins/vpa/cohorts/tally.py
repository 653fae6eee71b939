"""Adding up recoveries by age and fate."""

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats

from ..arrays import Index, sum_by
from ..model import Model, Outlook, Recovered
from .projection import Projection

BLOCK = 2_000_000
"""The numbers in one of a block's arrays. A block has whole broods, so one may hold more."""


class Sample:
    """The data as they were observed, which is one draw. A `Sampler` gives other draws."""

    size = 1

    def strata(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows whose tags vary together."""
        return rows

    def estimates(self, strata: pl.DataFrame) -> Floats:
        """The fish that the tags of each release in each stratum stand for."""
        return strata["estimated"].to_numpy()[:, None]

    def released(self, fish: Floats) -> Floats:
        return fish[:, None]

    def model(self, model: Model) -> Model:
        return model

    def outlook(self, projection: Projection, broods: slice) -> Outlook:
        return projection.mean.of(broods)


def tally(rows: pl.DataFrame, owner: Index, owners: int, model: Model, sample: Sample) -> Recovered:
    """The rows' fish by age and fate, for each of the cohorts or broods that own them."""
    ages, fates = owners * model.ages, model.fates.size
    rows = rows.with_columns(
        place=owner.astype(np.int64) * model.ages + rows["position"].to_numpy()
    )
    measures = ("landed", "deaths") if model.incidental else ("landed",)
    by_fate = [np.zeros((owners, model.ages, fates, sample.size)) for _ in measures]
    at_sea = [np.zeros((owners, model.ages, sample.size)) for _ in measures]
    for part in rows.iter_slices(max(1, BLOCK // sample.size)):
        fish, age = sample.estimates(part), part["place"].to_numpy()
        cell = age * fates + part["fate"].to_numpy()
        discount, immature = part["discount"].to_numpy(), ~part["mature"].to_numpy()
        for measure, of_fates, of_sea in zip(measures, by_fate, at_sea, strict=True):
            weight = part[measure].to_numpy()
            of_fates += sum_by(cell, ages * fates, fish, weight * discount).reshape(of_fates.shape)
            of_sea += sum_by(age, ages, fish, weight * immature).reshape(of_sea.shape)
    return Recovered(by_fate[0], by_fate[-1], at_sea[0], at_sea[-1])
