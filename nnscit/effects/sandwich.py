"""Robust errors of weighted sums of Y, with corrections for small samples.

Each residual is divided by one less its leverage, as in HC3 (MacKinnon and White, 1985). That is a
little more than unbiasedness asks, and pays for the fits' choice of terms. They have no hat matrix
to hand, so leverage is measured on errors simulated from a random-effects model.
"""

import numpy as np

from nnscit.effects.adjustment import Adjustment, residual
from nnscit.sample import Floats

# A cluster whose residuals show less than this share of its errors' variance, as a lone treated
# group's do, is taken to be as noisy as the others.
MIN_VISIBLE = 0.1
# The degrees of freedom are at most this multiple of Satterthwaite's effective number of clusters,
# which is a third of them all for a normal X. Less is safer where a few rows or groups decide.
DOF_PER_EFFECTIVE = 2


def scores(weights: Floats, fitted: Floats, data: Adjustment) -> tuple[Floats, Floats]:
    """Return each cluster's part (k, G) in the errors of ``weights @ y``, and degrees of freedom.

    The parts times their transpose are the covariance: HC3 for rows, and like CR3 for clusters.
    Residuals are taken about the orthonormal columns `fitted` (r, n).
    """
    sums, left = data.clusters.sums, residual(data.errors_left, fitted)
    true, seen = (_variances(weights, errors, data) for errors in (data.errors, left))
    shares = true / (true.sum(axis=1, keepdims=True) + 1e-300)
    visible = (shares * seen / (true + 1e-300)).sum(axis=0) / (shares.sum(axis=0) + 1e-300)
    noise = residual(data.y, fitted)
    parts = sums(weights * noise) / np.maximum(visible, MIN_VISIBLE)
    if (hidden := visible < MIN_VISIBLE).any():
        size = noise.std() / max(left.std(), MIN_VISIBLE)
        parts[:, hidden] = np.copysign(size * np.sqrt(true), sums(weights))[:, hidden]
    return parts, degrees_of_freedom(true)


def degrees_of_freedom(variances: Floats) -> Floats:
    """Those (k,) of a sum of squares whose G terms have these variances (k, G)."""
    shares = variances / (variances.sum(axis=1, keepdims=True) + 1e-300)
    effective = 1 / (np.vecdot(shares, shares) + 1e-300)
    return np.asarray(np.minimum(DOF_PER_EFFECTIVE * effective, variances.shape[1] - 1))


def _variances(weights: Floats, errors: Floats, data: Adjustment) -> Floats:
    """The mean square (k, G), over simulated errors, of each cluster's weighted sum."""
    if len(data.clusters) == len(data.y):
        return data.clusters.sums(weights**2 * (errors**2).mean(axis=0))
    return np.array([(data.clusters.sums(w * errors) ** 2).mean(axis=0) for w in weights])
