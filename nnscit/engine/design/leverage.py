"""What least squares hides of each cluster's errors, and the freedom that it leaves a variance."""

from collections.abc import Callable, Sequence

import numpy as np

from nnscit._support.ties import ROUNDING
from nnscit.engine.design.clusters import Clusters
from nnscit.sample import Floats

# The binomial series of an inverse root has at most this many terms, which give six digits up to a
# leverage of 0.97.
MAX_TERMS = 400


class Leverage:
    """The hat matrix H of orthonormal columns (k, n), and its blocks H_gg within the clusters."""

    def __init__(self, columns: Floats, clusters: Clusters) -> None:
        self.columns, self.clusters = columns, clusters

    def beside(self, others: Floats) -> "Leverage":
        """The same with further columns, which are orthogonal to these."""
        return Leverage(np.vstack([self.columns, others]), self.clusters)

    def residuals(self, vectors: Floats) -> Floats:
        """Multiply vectors (..., n) by I - H."""
        return np.asarray(vectors - vectors @ self.columns.T @ self.columns)

    def restore(self, vector: Floats) -> Floats:
        """Multiply each cluster's part of a vector (n,) by the inverse root of I - H_gg.

        That gives residuals the covariance of the errors (Bell and McCaffrey, 2002).
        """
        columns, clusters = self.columns, self.clusters
        if len(clusters) == len(vector):
            room = 1 - np.einsum("ki,ki->i", columns, columns)
            return np.asarray(vector * (room > 1e-8) / np.sqrt(np.maximum(room, 1e-8)))
        term = total = vector
        for k in range(1, MAX_TERMS):
            sums = clusters.sums(columns * term)
            term = (1 - 0.5 / k) * np.einsum("ki,ki->i", columns, sums[:, clusters.codes])
            total = total + term
            if term @ term <= 1e-18 * (vector @ vector):
                break
        return total

    def degrees_of_freedom(
        self, weights: Sequence[Floats] | Floats, covariance: Callable[[Floats], Floats]
    ) -> Floats:
        """Satterthwaite's (k,), for the variances of sums of the errors with weights (k, n).

        `covariance` multiplies vectors by the errors' supposed one. A variance is estimated by the
        squares of the clusters' sums, whose own covariance is ``diag(own) - p.T @ q - q.T @ p``.
        """
        sums, columns, found = self.clusters.sums, self.columns, []
        among = covariance(columns) @ columns.T
        for restored in map(self.restore, weights):
            spread = covariance(restored)
            own, p, q = sums(restored * spread), sums(columns * restored), sums(columns * spread)
            q -= among @ p / 2
            diagonal, mixed = -2 * np.einsum("kg,kg->g", p, q), p @ q.T
            squares = own @ own + 2 * own @ diagonal
            squares += 2 * (np.vdot(mixed, mixed.T) + np.vdot(p @ p.T, q @ q.T))
            found.append((own + diagonal).sum() ** 2 / (squares + ROUNDING * (own @ own) + 1e-300))
        return np.clip(found, 1, max(len(self.clusters) - 1, 1))
