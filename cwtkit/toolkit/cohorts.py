"""The backward recursions of virtual population analysis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def cohort_sizes(
    removals: ArrayLike, natural_mortality: ArrayLike, *, axis: int = -1
) -> NDArray[np.float64]:
    """The fish alive at the start of each age, before its natural mortality.

    Equation 3.1 of Hilborn et al. (1992):

        cohort(a) = (catch(a) + escapement(a) + cohort(a + 1)) / (1 - M(a))

    `removals` is catch plus escapement, with consecutive ages along `axis` and anything else, such
    as tag codes and draws, along the others. `natural_mortality` has a share for each age, or is an
    array that broadcasts to the shape of `removals`.
    """
    cohort = np.array(removals, dtype=np.float64)
    by_age = np.moveaxis(cohort, axis, 0)
    survival = _survival_by_age(natural_mortality, cohort.shape, axis)
    for age in reversed(range(len(by_age))):
        by_age[age] /= survival[age]
        if age > 0:
            by_age[age - 1] += by_age[age]
    return cohort


def adult_equivalents(
    maturation: ArrayLike, natural_mortality: ArrayLike, *, axis: int = -1
) -> NDArray[np.float64]:
    """The chance that a fish at sea would mature, at its age or later, if nobody fished.

    As the Pacific Salmon Commission's Chinook Technical Committee defines it:

        AEQ(a) = maturation(a) + (1 - maturation(a)) (1 - M(a + 1)) AEQ(a + 1)

    It is one at the last age. `maturation` has consecutive ages along `axis`. `natural_mortality`
    has a share for each age, or is an array that broadcasts to the shape of `maturation`.
    """
    matures = np.moveaxis(np.asarray(maturation, dtype=np.float64), axis, 0)
    survival = _survival_by_age(natural_mortality, np.shape(maturation), axis)
    equivalent = np.ones_like(matures)
    for age in reversed(range(len(matures) - 1)):
        later = (1 - matures[age]) * (survival[age + 1] * equivalent[age + 1])
        # Where every fish matures, later ages may be unknown.
        equivalent[age] = np.where(matures[age] == 1, 1, matures[age] + later)
    return np.moveaxis(equivalent, 0, axis)


def _survival_by_age(
    natural_mortality: ArrayLike, shape: tuple[int, ...], axis: int
) -> NDArray[np.float64]:
    """1 - M with the ages first, for an array of this shape that has them along `axis`."""
    survival = 1 - np.asarray(natural_mortality, dtype=np.float64)
    if survival.ndim > 1:
        survival = np.moveaxis(np.broadcast_to(survival, shape), axis, 0)
    if survival.shape[:1] != (shape[axis],):
        raise ValueError(f"{shape[axis]} ages need as many natural mortalities")
    return survival
