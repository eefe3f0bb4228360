"""The null distribution for exchangeable rows: X's features, permuted within blocks."""

import math
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np
from scipy.special import gammaln

from nnscit._support.memory import CACHED_ROWS, chunks
from nnscit.engine.design.blocks import BlockSampler, other_permutations, permute_within, segments
from nnscit.sample import Floats, Ints


class Permutations:
    """The scores of the sums of ``x[i] * y[j]``, as observed and as permuted within blocks.

    Parameters
    ----------
    x, y : ndarray of shape (k, n)
    i, j : ndarray of shape (entries,)
    inflation : float or None
        None compares rows only within their blocks, which is exact. Otherwise the blocks' means
        stay in the observed sums, since one row can move many borders, and those sums are taken to
        vary by this factor more than permuted ones.

    Attributes
    ----------
    used : ndarray
        The entries that can vary. Scores are given for these alone.
    observed : ndarray
    smallest_pvalue : float
    """

    def __init__(
        self, x: Floats, y: Floats, i: Ints, j: Ints, blocks: BlockSampler, inflation: float | None
    ) -> None:
        self._sizes = sizes = blocks.sizes
        self._starts, n = np.cumsum(sizes) - sizes, len(blocks.rows)
        (self._x, x_means), (self._y, y_means) = _centre(x, blocks), _centre(y, blocks)
        a, b = self._power_sums(self._x, 2), self._power_sums(self._y, 2)
        variance = (a / np.maximum(sizes - 1, 1) @ b.T)[i, j]
        self.used = np.flatnonzero(variance > 1e-12 * n)
        self._i, self._j = i, j = i[self.used], j[self.used]
        self._spread = np.sqrt(variance[self.used])
        self.smallest_pvalue = math.exp(-gammaln(sizes + 1).sum())

        sums, spread = (self._x @ self._y.T)[i, j], self._spread
        if inflation is not None:
            sums += (x_means * sizes @ y_means.T)[i, j]
            whole = (a / sizes + x_means**2) @ (b + sizes * y_means**2).T
            spread = np.sqrt(inflation * whole[i, j])
        self.observed = sums / spread

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the scores (count, entries) of random permutations."""
        sums = np.zeros((count, len(self.used)))
        for rows, sizes in segments(self._sizes):
            batch = max(16 * CACHED_ROWS // sizes.sum(), 1)
            pairs = self._pairs(rows)
            for start in range(0, count, batch):
                permutations = permute_within(sizes, min(batch, count - start), rng)
                sums[start : start + batch] += _permuted_sums(pairs, permutations)
        return sums / self._spread

    def others(self, most: int) -> Floats | None:
        """Return the scores of every other permutation, if there are no more than ``most``."""
        listed = other_permutations(self._sizes, most)
        if listed is None:
            return None
        return _permuted_sums(self._pairs(slice(None)), listed) / self._spread

    @cached_property
    def cumulants(self) -> tuple[Floats, Floats]:
        """The exact skewness and excess kurtosis of each score.

        A moment adds up over the ways in which the rows of a block can coincide. The blocks are
        independent, so their cumulants add.
        """
        (a2, a3, a4), (b2, b3, b4) = (
            [self._power_sums(features, power) for power in (2, 3, 4)]
            for features in (self._x, self._y)
        )
        m = self._sizes.astype(float)
        falling = np.cumprod([m, m - 1, m - 2, m - 3], axis=0)
        one, two, three, four = 1 / np.where(falling > 0, falling, np.inf)
        third = (a3 * (one + 3 * two + 4 * three)) @ b3.T
        mixed = -3 * two - 12 * three - 18 * four
        with_b4 = a4 * (one + 7 * two + 24 * three + 36 * four) + a2**2 * mixed
        with_b2 = a4 * mixed + a2**2 * (3 * two + 6 * three + 9 * four - 3 * (m * two) ** 2)
        fourth = with_b4 @ b4.T + with_b2 @ (b2**2).T
        return third[self._i, self._j] / self._spread**3, fourth[self._i, self._j] / self._spread**4

    def correlation(self, entries: Ints) -> Floats:
        """The exact correlation of some scores."""
        total, sizes = np.zeros((len(entries), len(entries))), self._sizes
        (x, i), (y, j) = (np.unique(k[entries], return_inverse=True) for k in (self._i, self._j))
        for size in np.unique(sizes[sizes > 1]):
            starts = self._starts[sizes == size]
            for part in chunks(len(starts), total.size + size * (len(x) + len(y))):
                rows = starts[part, None] + np.arange(size)
                a, b = _grams(self._x, x, rows), _grams(self._y, y, rows)
                total += (a[:, i][:, :, i] * b[:, j][:, :, j]).sum(axis=0) / (size - 1)
        return total / np.outer(self._spread[entries], self._spread[entries])

    def _pairs(self, rows: slice) -> list[tuple[Floats, Floats]]:
        """In some rows, each run of X's features that have the same partners in Y, and those."""
        features, starts = np.unique(self._i, return_index=True)
        partners = (tuple(j) for j in np.split(self._j, starts[1:]))
        runs = groupby(zip(features, partners, strict=False), key=itemgetter(1))
        return [(self._x[[i for i, _ in run], rows], self._y[j, rows]) for j, run in runs]

    def _power_sums(self, features: Floats, power: int) -> Floats:
        parts = (math.prod([features[part]] * power) for part in chunks(*features.shape))
        return np.vstack([np.add.reduceat(v, self._starts, axis=1) for v in parts])


def _permuted_sums(pairs: list[tuple[Floats, Floats]], permutations: Ints) -> Floats:
    """The sums (count, entries) of each pair's products, with X's rows permuted (count, n)."""
    sums = [np.zeros((len(permutations), 0))]
    for x, y in pairs:
        sums.extend(x.take(permutations, axis=1, mode="clip") @ y.T)
    return np.hstack(sums)


def _centre(features: Floats, blocks: BlockSampler) -> tuple[Floats, Floats]:
    """Return features (k, n) block after block, less their means in each, and those means."""
    means, centred = blocks.sums(features) / blocks.sizes, features.take(blocks.rows, axis=1)
    for part in chunks(*features.shape):
        centred[part] -= np.repeat(means[part], blocks.sizes, axis=1)
    return centred, means


def _grams(features: Floats, picked: Ints, rows: Ints) -> Floats:
    """The Gram matrices (blocks, k, k) of some features in blocks of rows (blocks, size)."""
    values = features[picked[:, None], rows[:, None]]
    return np.asarray(values @ values.swapaxes(1, 2))
