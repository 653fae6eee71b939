"""Process and measurement error: Hilborn et al. (1992), chapter 4."""

import numpy as np
import polars as pl

from cwtkit.toolkit import Floats

from ..arrays import Index
from ..cohorts.projection import Projection
from ..cohorts.tally import Sample
from ..model import Outlook
from ..settings import Errors


class Sampler(Sample):
    """One batch of draws: the data as they might have been. Each method returns a row of draws for
    each row it is given."""

    def __init__(self, errors: Errors, size: int, seed: tuple[int, int]) -> None:
        self.errors, self.size, self.seed = errors, size, seed
        self.random = np.random.default_rng(seed)

    def estimates(self, strata: pl.DataFrame) -> Floats:
        errors, spawners = self.errors, strata["spawner"].to_numpy()
        fish = self._process(strata["tags"].to_numpy(), strata["estimated"].to_numpy())
        if errors.count:
            fish *= _lognormal(errors.count, self.random.standard_normal(fish.shape))
        if errors.sampling_fraction:
            normal = self._shared(0, strata["stratum"].to_numpy()[~spawners])
            fish[~spawners] /= _lognormal(errors.sampling_fraction, normal)
        if errors.escapement:
            normal = self._shared(1, strata["run"].to_numpy()[spawners])
            fish[spawners] *= _lognormal(errors.escapement, normal)
        return fish

    def released(self, fish: Floats) -> Floats:
        normal = self.random.standard_normal((len(fish), self.size if self.errors.release else 1))
        sizes = fish[:, None] * _lognormal(self.errors.release, normal)
        return np.broadcast_to(sizes, (len(fish), self.size))

    def outlook(self, projection: Projection, broods: slice) -> Outlook:
        return projection.draw(broods, self.size, self.random)

    def _process(self, tags: Floats, estimated: Floats) -> Floats:
        tags, expansion = tags[:, None], (estimated / tags)[:, None]
        shape, random = (len(tags), self.size), self.random
        if self.errors.process == "sampling":
            # A tag with an expansion below one hides no others, so it stands for just that.
            missed = random.negative_binomial(tags, 1 / np.maximum(expansion, 1), shape)
            return np.asarray((tags + missed) * np.minimum(expansion, 1))
        if self.errors.process == "negative_binomial":
            dispersion = self.errors.dispersion
            counts = random.negative_binomial(tags / (dispersion - 1), 1 / dispersion, shape)
        else:
            counts = random.poisson(tags, shape)
        return np.asarray(counts * expansion)

    def _shared(self, source: int, keys: Index) -> Floats:
        """Standard normals that are the same for a key, whichever block of releases asks."""
        distinct, place = np.unique(keys, return_inverse=True)
        normal = np.empty((len(distinct), self.size))
        for key, row in zip(distinct.tolist(), normal, strict=True):
            np.random.default_rng([*self.seed, 1 + source, key]).standard_normal(out=row)
        return normal[place]


def _lognormal(cv: float, normal: Floats) -> Floats:
    """Factors with mean one."""
    variance = np.log1p(cv**2)
    return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2))
