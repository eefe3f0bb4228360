"""The null distribution for clusters: their sums, with random signs (Hemerik et al., 2020)."""

from functools import cached_property

import numpy as np

from nnscit._support.memory import chunks
from nnscit.sample import Floats, Ints


class Flips:
    """Scores as observed, and with the signs of whole clusters flipped.

    A score is the sum over the clusters, divided by the root of their sum of squares. The
    attributes are those of `Permutations`.

    Parameters
    ----------
    sums : ndarray of shape (entries, clusters)
    least : ndarray of shape (entries,)
        The least variance that each total is taken to have.
    inflation : float
        By what factor the observed sums vary more than flipped ones.
    """

    def __init__(self, sums: Floats, least: Floats, inflation: float) -> None:
        variance, count = np.vecdot(sums, sums), sums.shape[1]
        self.used = np.flatnonzero(variance > 1e-12 * count)
        variance, sums = variance[self.used], sums[self.used]
        spread = np.sqrt(inflation * np.maximum(variance, least[self.used]))
        self.observed = sums.sum(axis=1) / spread
        self._parts = (sums / np.sqrt(variance[:, None])).T
        # Flipping every sign changes nothing.
        self.smallest_pvalue = 0.5 ** (count - 1)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the scores (count, entries) of random signs."""
        flipped = np.zeros((count, len(self.used)))
        for part in chunks(len(self._parts), count):
            parts = self._parts[part]
            flipped += rng.integers(2, size=(count, len(parts)), dtype=bool) @ parts
        return np.asarray(self._parts.sum(axis=0) - 2 * flipped)

    def others(self, most: int) -> Floats | None:
        """Return the scores of every other choice of signs, if there are no more than ``most``."""
        count = len(self._parts)
        if count > (most + 1).bit_length():
            return None
        flipped = np.arange(1, 2 ** (count - 1))[:, None] >> np.arange(count) & 1
        return np.asarray((1.0 - 2 * flipped) @ self._parts)

    @cached_property
    def cumulants(self) -> tuple[Floats, Floats]:
        """The exact skewness and excess kurtosis of each score."""
        squares = self._parts**2
        return np.zeros(len(self.used)), -2 * np.einsum("ij,ij->j", squares, squares)

    def correlation(self, entries: Ints) -> Floats:
        """The exact correlation of some scores."""
        return np.asarray(self._parts[:, entries].T @ self._parts[:, entries])
