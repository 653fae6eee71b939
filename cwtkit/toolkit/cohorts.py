"""The backward recursion of virtual population analysis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def cohort_sizes(
    removals: ArrayLike, natural_mortality: ArrayLike, *, axis: int = -1
) -> NDArray[np.float64]:
    """The fish alive at the start of each age, before its natural mortality.

    Equation 3.1 of Hilborn et al. (1992):

        cohort(a) = (catch(a) + escapement(a) + cohort(a + 1)) / (1 - M(a))

    `removals` is catch plus escapement, with consecutive ages along `axis` and anything else, such
    as tag codes and draws, along the others. `natural_mortality` has a share for each age.
    """
    cohort = np.array(removals, dtype=np.float64)
    by_age = np.moveaxis(cohort, axis, 0)
    survival = 1 - np.asarray(natural_mortality, dtype=np.float64)
    if survival.shape != by_age.shape[:1]:
        raise ValueError(f"{len(by_age)} ages need as many natural mortalities")
    for age in reversed(range(len(by_age))):
        by_age[age] /= survival[age]
        if age > 0:
            by_age[age - 1] += by_age[age]
    return cohort
