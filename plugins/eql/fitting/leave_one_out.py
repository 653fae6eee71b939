"""Every leave-one-out refit of a model, solved together (Newman and Rice 1997, B.1).

Each refit starts from the full fit and takes Newton steps with the full fit's curvature less the
row left out, which the Sherman-Morrison formula inverts without a factorisation. The steps are
approximate, but they stop only where the refit's own equations hold, dispersions included, so the
answers are exact. The few refits that this does not settle are fitted in the ordinary way.
"""

import numpy as np
from numpy.typing import NDArray

from cwtkit.toolkit import Floats, inverse

from ..model import TOLERANCE, Fit

MOST_STEPS = 50
BATCH_CELLS = 250_000  # refits times rows held at once


def leave_one_out(fit: Fit) -> Floats:
    """Row i holds the coefficients without row i, or NaN where the other rows cannot give them."""
    size = len(fit.mean)
    refits = np.full((size, len(fit.coefficients)), np.nan)
    rows = np.flatnonzero(fit.leverage < 1 - 1e-6)
    for batch in np.array_split(rows, 1 + len(rows) * size // BATCH_CELLS):
        refits[batch] = _together(fit, batch)
    for row in rows[np.isnan(refits[rows, 0])]:
        refit = fit.model.subset(rows=np.arange(size) != row).fit(fit.ridge)
        if refit.usable:
            refits[row] = refit.coefficients
    return refits


@np.errstate(all="ignore")  # a refit that runs away becomes NaN, and is left unsettled
def _together(fit: Fit, rows: NDArray[np.intp]) -> Floats:
    model = fit.model
    settled = np.full((len(rows), len(fit.coefficients)), np.nan)
    bread = inverse(fit.curvature)
    influence = model.matrix @ bread
    downdate = fit.weights / (1 - fit.leverage)
    divisors = model.degrees_of_freedom(model.membership.sum(axis=0) - model.membership)

    active = np.arange(len(rows))
    coefficients = np.tile(fit.coefficients, (len(rows), 1))
    for _ in range(MOST_STEPS):
        out = rows[active]
        own = (np.arange(len(out)), out)
        mean = np.exp(model.offset + coefficients @ model.matrix.T)
        misfit, excess = model.misfit(mean), model.recovered - mean
        misfit[own] = excess[own] = 0
        dispersions = misfit @ model.membership / divisors[out]

        score = (excess * ((1 / dispersions) @ model.membership.T)) @ model.matrix
        score -= model.penalty(fit.ridge, dispersions) * coefficients
        along = (score * influence[out]).sum(axis=1) * downdate[out]
        step = score @ bread + along[:, None] * influence[out]
        coefficients = coefficients + step

        length = np.abs(step).max(axis=1)
        # Once a dispersion has strayed far, the full fit's curvature says nothing of the refit's:
        # a huge dispersion would make every step look negligible.
        near = np.abs(np.log(dispersions / fit.dispersions)).max(axis=1) < np.log(2)
        done, going = near & (length < TOLERANCE), near & (length >= TOLERANCE)
        settled[active[done]] = coefficients[done]
        active, coefficients = active[going], coefficients[going]
        if not len(active):
            break
    return settled
