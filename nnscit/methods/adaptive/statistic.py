"""The statistic of two fitted sides, and its distribution under permutation within blocks."""

import numpy as np

from nnscit._support.memory import chunks
from nnscit._support.progress import Tick, no_tick
from nnscit.methods.adaptive.evidence import Evidence
from nnscit.methods.adaptive.side import Side
from nnscit.regression import Covariates, standardise
from nnscit.sample import Floats, Ints
from nnscit.samplers.blocks import neighbour_blocks, permute_within, segments

# Moderators times Y's columns, at most.
MAX_MODULATED = 200
# Strata moderate one by one up to this number.
MAX_MODERATING_STRATA = 32
# Rows in a block. Each block costs a row's worth of power; smaller ones hold closer neighbours.
MIN_BLOCK, MAX_BLOCK = 10, 30
# Resampling works on this many rows times draws at a time, to stay in the processor's cache.
SEGMENT_ENTRIES = 32_768


class Comparison:
    """Correlates the features of X with those of Y, as observed and as permuted.

    Attributes
    ----------
    statistic : float
    kind : str
        The kind of dependence that adds most to the statistic.
    scores : ndarray
        The normal score of each cross product.
    entry : int
        The cross product that adds most.
    strongest : ndarray of shape (2, n)
        The features in it, in the covariates' order, with a positive product.
    order, sizes : ndarray
        The covariates' rows block after block, and the size of each block.
    """

    def __init__(
        self, x: Side, y: Side, covariates: Covariates, close: tuple[Ints, Ints] | None = None
    ) -> None:
        """Rows are compared with the fits, or only within their strata or ``close`` blocks."""
        self.order, self.sizes = close or _blocks(x, y, covariates)
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._p, q = len(x.mean), len(y.mean)
        moderators = _moderators(x, y, covariates).astype(y.features.dtype)
        modulated = (y.features[:q, None] * moderators).reshape(-1, covariates.n)
        features = x.features, y.features, modulated
        self._x, self._y, self._modulated = (f.take(self.order, axis=1) for f in features)
        unmoved = np.arange(covariates.n)[None]
        whole, spread = self._sums(slice(None), unmoved), self._variances(self.sizes)
        for part in (self._x, self._y, self._modulated):
            self._centre(part)
        variance = self._variances(np.maximum(self.sizes - 1, 1))
        by_means = np.tile(np.arange(len(moderators)) < 2, self._p * q)
        self._evidence = Evidence(x.shapes, y.shapes, by_means, variance)
        self._n_entries = len(variance)

        if close or covariates.strata is not None:
            observed = self._sums(slice(None), unmoved)
        else:
            # The blocks' means stay in the observed sums, since one row can move many borders.
            spread = spread * _inflation(x, y, covariates)
            observed = whole * np.sqrt(variance / np.where(spread > 0, spread, np.inf))
        self.scores = observed[0] / np.sqrt(np.where(variance > 0, variance, np.inf))
        self.statistic = float(self._evidence(observed)[0])
        self.entry, self.kind = self._evidence.strongest(observed)
        plain = len(self._x) * len(self._y)
        others = y.features if self.entry < plain else modulated
        i, j = divmod(self.entry - plain * (others is modulated), len(others))
        self.strongest = np.array([x.features[i], np.sign(self.scores[self.entry]) * others[j]])
        if close:
            self.strongest[:, self.order] = self._centre(self.strongest[:, self.order])

    def draw(self, count: int, rng: np.random.Generator, tick: Tick = no_tick) -> Floats:
        """Return the statistics of ``count`` random permutations within blocks."""
        statistics = np.empty(count)
        for draws in chunks(count, self._n_entries):
            sums = np.zeros((draws.stop - draws.start, self._n_entries))
            for rows, sizes in segments(self.sizes):
                batch = max(SEGMENT_ENTRIES // sizes.sum(), 1)
                for start in range(0, len(sums), batch):
                    permutations = permute_within(sizes, min(batch, len(sums) - start), rng)
                    sums[start : start + batch] += self._sums(rows, permutations)
                    tick(permutations.size / (count * len(self.order)))
            statistics[draws] = self._evidence(sums)
        return statistics

    def evaluate(self, permutations: Ints) -> Floats:
        """Return the statistics of given permutations (count, n) of the blocked rows."""
        return self._evidence(self._sums(slice(None), permutations))

    def _sums(self, rows: slice, permutations: Ints) -> Floats:
        """The cross products (count, entries) of X's permuted features with Y's, over some rows."""
        count, n = permutations.shape
        x = self._x[:, rows].take(permutations, axis=1, mode="clip")
        parts = [
            (a.reshape(-1, n) @ b[:, rows].T).reshape(len(a), count, len(b)).swapaxes(0, 1)
            for a, b in ((x, self._y), (x[: self._p], self._modulated))
        ]
        return np.hstack([part.reshape(count, -1) for part in parts], dtype=float)

    def _centre(self, a: Floats) -> Floats:
        means = np.add.reduceat(a, self._starts, axis=1) / self.sizes.astype(a.dtype)
        a -= np.repeat(means, self.sizes, axis=1)
        return a

    def _variances(self, dof: Ints) -> Floats:
        """The variance of each cross product, given each block's degrees of freedom.

        It is exact for permutations of centred features, and 0 where it is only rounding.
        """
        x, y, modulated = (
            np.add.reduceat(v * v, self._starts, axis=1, dtype=float)
            for v in (self._x, self._y, self._modulated)
        )
        variance = np.append(x / dof @ y.T, x[: self._p] / dof @ modulated.T)
        return np.where(variance > 1e-12 * len(self.order), variance, 0)


def _inflation(x: Side, y: Side, covariates: Covariates) -> float:
    """How much more the observed cross products vary than permuted ones.

    Residuals from which the same p functions were removed lie in the same n - p dimensions, and a
    permutation spreads them over all n again. With P and Q the squares of the maps that make the
    residuals, the factor is n tr(PQ) / (tr P tr Q), and the probes estimate the traces.
    """
    w, a, b = covariates.probes, x.probes, y.probes
    return max(float(np.vdot(a, b) * np.vdot(w, w) / (np.vdot(a, w) * np.vdot(b, w))), 1.0)


def _blocks(x: Side, y: Side, covariates: Covariates) -> tuple[Ints, Ints]:
    """Rows with the same Z if Z is discrete; else neighbours in the means and scales of both."""
    if covariates.strata is not None:
        order = np.lexsort([*x.target, *y.target, covariates.strata])
        return order, np.bincount(covariates.strata)
    size = int(np.clip(covariates.n**0.5, MIN_BLOCK, MAX_BLOCK))
    return neighbour_blocks(np.vstack([x.mean, y.mean, np.log(x.scale), np.log(y.scale)]), size)


def _moderators(x: Side, y: Side, covariates: Covariates) -> Floats:
    """The functions of Z (k, n) with which the dependence may vary. The two means come first."""
    strata, most = covariates.strata, MAX_MODULATED // len(y.mean)
    if not covariates.d:
        return np.zeros((0, covariates.n))
    parts = [standardise(np.round(side.mean[:1], 9)) for side in (x, y)]
    if strata is not None and 2 < strata.max() + 1 <= MAX_MODERATING_STRATA:
        parts.append(1.0 * (strata == np.arange(strata.max() + 1)[:, None]))
    return np.vstack([*parts, covariates.z[: min(covariates.d, most)]])[:most]
