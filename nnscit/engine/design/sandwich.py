"""Robust errors of weighted sums of Y, with corrections for small samples.

Each residual is divided by one less its leverage, as in HC3 (MacKinnon and White, 1985). That is a
little more than unbiasedness asks, and pays for the fits' choice of terms. They have no hat matrix
to hand, so leverage is measured on errors simulated from a random-effects model.
"""

from collections.abc import Callable

import numpy as np

from nnscit.engine.design.clusters import Clusters, random_signs
from nnscit.sample import Floats, Ints

# A cluster whose residuals show less than this share of its errors' variance, as a lone treated
# group's do, is taken to be as noisy as the others.
MIN_VISIBLE = 0.1
# The degrees of freedom are at most this multiple of Satterthwaite's effective number of clusters,
# which is a third of them all for a normal X. Less is safer where a few rows or groups decide.
DOF_PER_EFFECTIVE = 2


class Sandwich:
    """The errors of a model whose residuals are `noise` (n,).

    `remove` is the linear map that made those, and that multiplies each row by `root_weights`.
    `order` lists the rows in a way that does not depend on the caller's order.
    """

    def __init__(
        self,
        clusters: Clusters,
        noise: Floats,
        remove: Callable[[Floats], Floats],
        root_weights: Floats,
        order: Ints,
    ) -> None:
        self.clusters, n, rng = clusters, len(noise), np.random.default_rng(0)
        count = int(np.clip(2**16 // n, 16, 256))
        errors = random_signs(Clusters(np.arange(n)), order, count, rng)
        if len(clusters) < n:
            shared = clusters.correlation(noise)
            errors *= (1 - shared) ** 0.5
            errors += shared**0.5 * random_signs(clusters, order, count, rng)
        self._errors, self._left = errors * root_weights, remove(errors)

    def parts(self, weights: Floats, y: Floats, fitted: Floats) -> tuple[Floats, Floats]:
        """Return each cluster's part (k, G) in the errors of ``weights @ y``, and their freedom.

        The parts times their transpose are the covariance: HC3 for rows, and like CR3 for clusters.
        Residuals are taken about the orthonormal columns `fitted` (r, n).
        """
        sums = self.clusters.sums
        noise, left = (v - v @ fitted.T @ fitted for v in (y, self._left))
        true, seen = self._variances(weights, self._errors), self._variances(weights, left)
        shares = true / (true.sum(axis=1, keepdims=True) + 1e-300)
        visible = (shares * seen / (true + 1e-300)).sum(axis=0) / (shares.sum(axis=0) + 1e-300)
        parts = sums(weights * noise) / np.maximum(visible, MIN_VISIBLE)
        if (hidden := visible < MIN_VISIBLE).any():
            size = noise.std() / max(left.std(), MIN_VISIBLE)
            parts[:, hidden] = np.copysign(size * np.sqrt(true), sums(weights))[:, hidden]
        return parts, degrees_of_freedom(true)

    def _variances(self, weights: Floats, errors: Floats) -> Floats:
        """The mean square (k, G), over simulated errors, of each cluster's weighted sum."""
        if len(self.clusters) == errors.shape[1]:
            return self.clusters.sums(weights**2 * (errors**2).mean(axis=0))
        return np.array([(self.clusters.sums(w * errors) ** 2).mean(axis=0) for w in weights])


def degrees_of_freedom(variances: Floats) -> Floats:
    """Those (k,) of a sum of squares whose G terms have these variances (k, G)."""
    shares = variances / (variances.sum(axis=1, keepdims=True) + 1e-300)
    effective = 1 / (np.vecdot(shares, shares) + 1e-300)
    return np.asarray(np.minimum(DOF_PER_EFFECTIVE * effective, variances.shape[1] - 1))
