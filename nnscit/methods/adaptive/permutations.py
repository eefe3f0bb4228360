"""The null distribution for independent rows: X's features, permuted within blocks."""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from nnscit._support.memory import chunks
from nnscit._support.progress import Tick
from nnscit.methods.adaptive.blocks import other_permutations, permute_within, segments
from nnscit.methods.adaptive.evidence import Evidence
from nnscit.methods.adaptive.products import Products
from nnscit.methods.adaptive.tail import Shapes, tail_from_moments
from nnscit.methods.adaptive.tilting import tail_of_picks
from nnscit.sample import Floats, Ints

# Resampling works on this many rows times draws at a time, to stay in the processor's cache.
SEGMENT_ENTRIES = 32_768
# The scores are drawn from their normal limit where there are this many rows for each, and where
# their skewness and kurtosis change the chance of a score of 3 by less than this share.
LIMIT_ROWS, LIMIT_ERROR = 10, 0.05
# Fewer rows than this are permuted in no time.
MIN_LIMIT_ROWS = 500
# Rare events make a score move in steps of more than this, or skew it by more. Moments then
# overstate a small chance, by up to the second factor, and it is found by tilting instead.
LUMPY, OVERSTATED = 0.5, 100
# The permutations of each block that tilting picks from, and the most numbers that it holds. Below
# the last chance the picks may lack the permutations that matter.
PICKS, MAX_HELD, PICKS_REACH = (256, 4096), 2_000_000, 3e-5
# The correlation of up to this many scores is found exactly. Its cost grows with their square.
MAX_CORRELATED = 400


class Permutations:
    """The scores of some products, as observed and as permuted within blocks.

    Parameters
    ----------
    order, sizes : ndarray
        The rows block after block, and the size of each block.
    inflation : float or None
        None compares the rows only within their blocks. Otherwise the blocks' means stay in the
        observed sums, since one row can move many borders, and those sums vary by this factor more.
    exact : bool
        Whether the permutations give an exact test, which their limit must not replace.

    Attributes
    ----------
    used : ndarray
        The entries that can vary. Scores are given for these alone.
    observed : ndarray
    limit : bool
        Whether the draws come from the normal limit.
    """

    def __init__(
        self, products: Products, order: Ints, sizes: Ints, inflation: float | None, exact: bool
    ) -> None:
        self.order, self.sizes, self._starts = order, sizes, np.cumsum(sizes) - sizes
        self._p, self._plain, n = products.p, products.plain, len(order)
        self._x, self._y = (f.take(order, axis=1) for f in (products.x, products.y))
        (x_means, a), (y_means, b) = self._centre(self._x), self._centre(self._y)
        i, j = products.i, products.j
        variance = (a[0] / np.maximum(sizes - 1, 1) @ b[0].T)[i, j]
        self.used = np.flatnonzero(variance > 1e-12 * n)
        self._i, self._j = i, j = i[self.used], j[self.used]
        self._spread = np.sqrt(variance[self.used])

        sums, spread = self._sums(slice(None), np.arange(n)[None])[0], self._spread
        if inflation is not None:
            sums += (x_means * sizes @ y_means.T)[i, j]
            whole = (a[0] / sizes + x_means**2) @ (b[0] + sizes * y_means**2).T
            spread = np.sqrt(inflation * whole[i, j])
        self.observed = sums / spread
        third, fourth = (cumulant[i, j] for cumulant in _cumulants(a, b, sizes))
        steps = products.steps[self.used] / self._spread
        self._shapes = Shapes(third / self._spread**3, fourth / self._spread**4, steps)
        self.evidence = Evidence(products.prior, self.used)
        many = n >= max(MIN_LIMIT_ROWS, LIMIT_ROWS * len(i)) and len(i) <= MAX_CORRELATED
        self.limit = many and not exact and self._shapes.error(self.evidence) < LIMIT_ERROR

    def draw(self, count: int, rng: np.random.Generator, tick: Tick) -> Floats:
        """Return the scores (count, entries) of random permutations."""
        if self.limit:
            tick(count)
            return np.asarray(rng.standard_normal((count, len(self.used))) @ self._root.T)
        sums = np.zeros((count, len(self.used)))
        for rows, sizes in segments(self.sizes):
            batch = max(SEGMENT_ENTRIES // sizes.sum(), 1)
            for start in range(0, count, batch):
                permutations = permute_within(sizes, min(batch, count - start), rng)
                sums[start : start + batch] += self._sums(rows, permutations)
                tick(permutations.size / len(self.order))
        return sums / self._spread

    def others(self, most: int) -> Floats | None:
        """Return the scores of every other permutation, if there are no more than ``most``."""
        listed = other_permutations(self.sizes, most)
        return None if listed is None else self._sums(slice(None), listed) / self._spread

    def tail(self, statistic: float) -> float:
        """Approximate the chance that a permutation reaches the statistic."""
        chance = tail_from_moments(statistic, self.evidence, self._shapes, self._linear_sizes())
        lumpy = max(self._shapes.steps.max(initial=0), np.abs(self._shapes.skewness).max(initial=0))
        picks = min(MAX_HELD // max(len(self.sizes) * len(self.used), len(self.order)), PICKS[1])
        small = 1e-9 < chance < 0.15
        if small and lumpy > LUMPY and len(self.sizes) > 2 and picks >= PICKS[0]:
            tilted = tail_of_picks(statistic, self.evidence, self._by_block(picks))
            chance = max(tilted, min(chance / OVERSTATED, PICKS_REACH))
        return max(chance, math.exp(-gammaln(self.sizes + 1).sum()))

    def _linear_sizes(self) -> Floats:
        """The eigenvalues of the linear scores' correlation. For many, the blocks are pooled."""
        linear = self.evidence.linear
        if len(linear) <= MAX_CORRELATED:
            return np.linalg.eigvalsh(self._correlation(linear))
        sides = self._x[np.unique(self._i[linear])], self._y[np.unique(self._j[linear])]
        sizes = np.outer(*(np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(v))) for v in sides))
        return np.asarray(sizes.ravel() * len(linear) / sizes.size)

    def _by_block(self, count: int) -> Floats:
        """What each block adds to the scores (blocks, count, entries) in fixed permutations."""
        rng = np.random.default_rng(0)
        sums = [
            self._sums(slice(start, start + size[0]), permute_within(size, count, rng))
            for start, size in zip(self._starts, self.sizes[:, None], strict=True)
        ]
        return (np.array(sums) / self._spread).astype(np.float32)

    def _sums(self, rows: slice, permutations: Ints) -> Floats:
        """The entries (count, entries) for some permutations (count, n) of a run of rows."""
        count, n = permutations.shape
        x, y = self._x[:, rows].take(permutations, axis=1, mode="clip"), self._y[:, rows]
        sums = np.empty((len(x), count, len(y)), x.dtype)
        for k, part in ((len(x), slice(self._plain)), (self._p, slice(self._plain, None))):
            sums[:k, :, part] = (x[:k].reshape(-1, n) @ y[part].T).reshape(k, count, len(y[part]))
        return sums[self._i, :, self._j].T.astype(float)

    def _centre(self, features: Floats) -> tuple[Floats, Floats]:
        """Centre each block in place. Returns the means, and the sums of the powers 2 to 4."""
        totals = np.empty((4, len(features), len(self.sizes)))
        for part in chunks(*features.shape):
            v = features[part]
            totals[0, part] = np.add.reduceat(v, self._starts, axis=1) / self.sizes
            v -= np.repeat(totals[0, part].astype(v.dtype), self.sizes, axis=1)
            square = v * v
            for k, power in enumerate((square, square * v, square * square), start=1):
                totals[k, part] = np.add.reduceat(power, self._starts, axis=1)
        return totals[0], totals[1:]

    @cached_property
    def _root(self) -> Floats:
        correlation = self._correlation(np.arange(len(self.used)))
        return np.linalg.cholesky(correlation + 1e-4 * np.eye(len(correlation)))

    def _correlation(self, entries: Ints) -> Floats:
        """The exact correlation of some scores under permutation."""
        total = np.zeros((len(entries), len(entries)))
        (x, i), (y, j) = (np.unique(k[entries], return_inverse=True) for k in (self._i, self._j))
        for size in np.unique(self.sizes[self.sizes > 1]) if len(entries) else ():
            starts = self._starts[self.sizes == size]
            for part in chunks(len(starts), total.size + size * (len(x) + len(y))):
                rows = starts[part, None] + np.arange(size)
                a, b = _grams(self._x, x, rows), _grams(self._y, y, rows)
                total += (a[:, i][:, :, i] * b[:, j][:, :, j]).sum(axis=0) / (size - 1)
        return total / np.outer(self._spread[entries], self._spread[entries])


def _grams(features: Floats, picked: Ints, rows: Ints) -> Floats:
    """The Gram matrices (blocks, k, k) of some features in blocks of rows (blocks, size)."""
    window = features[:, rows[0, 0] : rows[-1, -1] + 1]
    values = window[picked].take(rows - rows[0, 0], axis=1).swapaxes(0, 1)
    return np.asarray(values @ values.swapaxes(1, 2))


def _cumulants(a: Floats, b: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """The third and fourth cumulant of each permuted sum, from each side's sums of powers.

    A moment adds up over the ways in which the rows of a block can coincide. The blocks are
    independent, so their cumulants add.
    """
    m = sizes.astype(float)
    falling = np.cumprod([m, m - 1, m - 2, m - 3], axis=0)
    one, two, three, four = 1 / np.where(falling > 0, falling, np.inf)
    third = (a[1] * (one + 3 * two + 4 * three)) @ b[1].T
    (a22, a4), (b22, b4) = (a[0] ** 2, a[2]), (b[0] ** 2, b[2])
    mixed = -3 * two - 12 * three - 18 * four
    with_b4 = a4 * (one + 7 * two + 24 * three + 36 * four) + a22 * mixed
    with_b22 = a4 * mixed + a22 * (3 * two + 6 * three + 9 * four - 3 * (m * two) ** 2)
    return third, with_b4 @ b4.T + with_b22 @ b22.T
