"""The fit without a ridge, for as much of the model as the data alone determine."""

from dataclasses import dataclass

import numpy as np

from cwtkit.toolkit import Floats, Mask, aliased, irls, null_space

from ..model import Fit


@dataclass(frozen=True, eq=False)
class Unpenalised:
    fit: Fit
    rows: Mask
    columns: Mask
    """Those of the whole model that this fit has."""
    blind: Floats
    """Changes of the whole model's coefficients, one in each row, that the data cannot see."""

    def determines(self, contrasts: Floats) -> Mask:
        size = np.linalg.norm(contrasts, axis=1, keepdims=True)
        seen = (np.abs(contrasts @ self.blind.T) <= 1e-6 * size).all(axis=1)
        return np.asarray(seen & self.fit.converged)


def unpenalised(whole: Fit) -> Unpenalised:
    """Without aliased columns, and without zero counts that send a coefficient to infinity."""
    rows = np.ones(len(whole.mean), dtype=bool)
    columns = ~aliased(whole.model.matrix)
    fit = whole if whole.ridge == 0 else whole.model.subset(columns=columns).fit(0.0)
    if not fit.usable:
        rows = ~_at_same_dispersions(whole, rows, columns).vanished
        columns = ~aliased(whole.model.matrix[rows])
        fit = _at_same_dispersions(whole, rows, columns)
    blind = null_space(whole.model.matrix[rows])[1].toarray().T
    return Unpenalised(fit, rows, columns, blind / np.linalg.norm(blind, axis=1, keepdims=True))


def _at_same_dispersions(whole: Fit, rows: Mask, columns: Mask) -> Fit:
    model = whole.model.subset(rows, columns)
    weights = 1 / whole.dispersions[model.kind]
    fit = irls(model.matrix, model.recovered, offset=model.offset, weights=weights)
    return Fit(
        model, 0.0, fit.coefficients, whole.dispersions, fit.mean, fit.information, fit.converged
    )
