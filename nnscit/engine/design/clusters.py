"""Sets of rows that are independent of each other."""

from collections.abc import Sequence

import numpy as np

from nnscit.sample import Floats, Ints

# A level with a fixed effect stays whole up to this many rows, or up to this share of all rows. Its
# residuals are tied together, the more so the fewer they are; but fewer clusters have less power.
SMALL_LEVEL, SMALL_SHARE = 5, 0.005


class Clusters:
    """A partition of the rows. ``codes`` numbers each row's cluster, and ``sizes`` counts them.

    ``labels`` are the numbers that the clusters were given.
    """

    def __init__(self, labels: Ints) -> None:
        self.labels, self.codes, self.sizes = np.unique(labels, False, True, True)
        self._order = np.argsort(self.codes, kind="stable")
        self._starts = np.cumsum(self.sizes) - self.sizes

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, values: Floats) -> Floats:
        """Add up values (..., n) within each cluster."""
        ordered = values.take(self._order, axis=-1)
        alone = len(self) == len(self.codes)
        return ordered if alone else np.add.reduceat(ordered, self._starts, axis=-1)

    def share(self, values: Floats) -> Floats:
        """The share of the sum of squares of values (..., n) that lies in the clusters' means."""
        between = self.sums(values) ** 2 @ (1 / self.sizes)
        return np.asarray(between / (np.vecdot(values, values) + 1e-30))

    def correlation(self, residual: Floats) -> float:
        """The intraclass correlation of a residual (n,), from 0 to 1."""
        chance = len(self) / len(residual)
        return float(np.clip((self.share(residual) - chance) / (1 - chance + 1e-9), 0, 1))

    def ranks(self, order: Ints) -> Ints:
        """Rank the clusters by their first row in some order of the rows."""
        return np.argsort(np.argsort(np.unique(self.codes[order], return_index=True)[1]))


def small_levels(factors: Sequence[Ints], n: int) -> Clusters:
    """Return the small levels of the finest factor, and each other row by itself."""
    finest = max(factors, key=lambda codes: len(np.unique(codes)), default=np.arange(n))
    small = np.bincount(finest)[finest] <= max(SMALL_LEVEL, SMALL_SHARE * n)
    return Clusters(np.where(small, finest, finest.max() + 1 + np.arange(n)))


def random_signs(clusters: Clusters, order: Ints, count: int, rng: np.random.Generator) -> Floats:
    """Draw signs (count, n) for whole clusters, which are dealt out along an order of the rows."""
    signs = 2.0 * rng.integers(2, size=(count, len(clusters)), dtype=np.int8) - 1
    return signs[:, clusters.ranks(order)[clusters.codes]]
