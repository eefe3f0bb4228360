"""Cells of Z in which two residuals share a pattern that both fits missed.

Such a pattern makes one row's X residual go with its neighbours' Y residuals, whereas a true
dependence stays within the row. The sum of those products is a bivariate Moran's I (Wartenberg,
1985). A cell is a value or a band of one coordinate, or a box on a grid of several.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from nnscit._support.ties import midranks, rounded, steady_order
from nnscit.engine.adjustment.candidates import bent_direction
from nnscit.engine.adjustment.covariates import Covariates
from nnscit.engine.adjustment.transform import CLIP, standardise
from nnscit.engine.design import Clusters
from nnscit.sample import Floats, Ints

# The rows in a cell of the finest grid, and of a coarse one that shows a broad pattern better.
# Removing a cell's means costs a row's worth of power.
FINE_ROWS, COARSE_ROWS = 7, 40
# A score must exceed the best that noise gives by this much. Lower raises more false alarms.
MARGIN = 1.0
# It must keep this score beyond the residuals' slope on each other.
BEYOND_SLOPE = 2.0
# Grids are laid on this many of the columns that mattered, and on the best pair of this many.
MAX_AXES, MAX_PAIRED = 6, 60


class Cells(NamedTuple):
    """Each row's cell, the caller's columns and the axes behind it, and whether none was binned."""

    codes: Ints
    columns: tuple[int, ...]
    n_axes: int = 1
    exact: bool = True

    @property
    def size(self) -> int:
        """The number of cells, with any that are empty."""
        return int(self.codes.max()) + 1

    def cross(self, other: "Cells") -> "Cells":
        """Divide each cell by the other partition."""
        codes, columns = self.codes * other.size + other.codes, self.columns + other.columns
        if codes.max() > len(codes):
            codes = np.unique(codes, return_inverse=True)[1]
        return Cells(codes, columns, self.n_axes + other.n_axes, self.exact and other.exact)


class Axis:
    """A coordinate (n,), of some of the caller's columns. Its length counts its distinct values."""

    def __init__(self, values: Floats, columns: tuple[int, ...], nominal: bool = False) -> None:
        _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
        self.levels, self._nominal, self._length = Cells(codes, columns), nominal, len(counts)
        self._ranks = (np.cumsum(counts) - counts / 2)[codes] / len(codes)

    def __len__(self) -> int:
        return self._length

    def cut(self, count: float) -> Cells:
        """Return about so many bins, or the values themselves if they are labels or hardly more."""
        if self._nominal or len(self) <= 1.3 * max(count, 2):
            return self.levels
        bins = (self._ranks * max(round(count), 2)).astype(np.intp)
        return self.levels._replace(codes=bins, exact=False)


def grid(axes: list[Axis], count: float) -> Cells:
    """Cross some axes into about so many cells. Those with few values leave more to the others."""
    first, *others = sorted(axes, key=len)
    cells = first.cut(count ** (1 / len(axes)))
    for i, axis in enumerate(others):
        occupied = np.count_nonzero(np.bincount(cells.codes))
        cells = cells.cross(axis.cut((count / occupied) ** (1 / (len(others) - i))))
    return cells


class Neighbourhoods:
    """The places in Z where a pair of residuals may share a pattern.

    `means` are fits (n,), and `relevance` is that of each of the caller's columns.
    """

    def __init__(self, means: list[Floats], relevance: Floats, covariates: Covariates) -> None:
        self._covariates, relevant = covariates, tuple(np.flatnonzero(relevance).tolist())
        relevance = relevance + np.isin(np.arange(len(relevance)), covariates.moved)
        self._ranked = steady_order(-relevance).tolist()
        self._axes = [self._axis(j) for j in self._ranked[:MAX_AXES]]
        self._joint = self._axes[: len(relevant)]
        self._axes += [Axis(rounded(mean), relevant) for mean in means]

    def find(self, pair: Floats, last: Cells | None = None) -> Cells | None:
        """Find the cells that show a pattern in residuals (2, n). The `last` may be divided.

        The pattern must hold once either residual has lost its slope on the other. Otherwise it
        may be one variable's own, which the other has only through a true dependence, and removing
        it would erase that.
        """
        a, b = standardise(self._covariates.design.weigh(pair))
        slope, best, found = a @ b / len(a), 0.0, None
        for shown, removed, tries in self._candidates(a + b, last):
            threshold = np.sqrt(2 * np.log(tries + 2)) + MARGIN
            if (excess := self._moran(a, b, shown.codes) - threshold) > best + 1e-6:
                beyond = (a, b - slope * a), (a - slope * b, b)
                if all(self._moran(*each, shown.codes) > BEYOND_SLOPE for each in beyond):
                    best, found = excess, removed
        return found

    def _candidates(self, both: Floats, last: Cells | None) -> Iterator[tuple[Cells, Cells, int]]:
        """Yield cells to score, the finest of their kind, and the number of such tries."""
        axes, n = self._axes, self._covariates.n
        most, tries = min(n / FINE_ROWS, self._covariates.budget), len(axes) ** 2
        pairs = [(a, b, tries) for a, b in combinations(axes, 2)]
        if (paired := min(len(self._ranked), MAX_PAIRED)) > MAX_AXES:
            a, b = map(self._axis, self._best_pair(both))
            pairs.append((a, b, paired**2 * tries))
        for axis in axes:
            finest = axis.levels if len(axis) <= n / 2 else axis.cut(most)
            yield finest, finest if finest.exact else axis.cut(2 * most), tries
            if last and np.count_nonzero(np.bincount(last.codes)) <= most / 2:
                finer = last.cross(axis.cut(most / np.count_nonzero(np.bincount(last.codes))))
                yield finer, finer, tries
        for a, b, count in pairs:
            fine = grid([a, b], most)
            yield fine, fine, count
            if not fine.exact and n > 4 * COARSE_ROWS:
                yield grid([a, b], n / COARSE_ROWS), fine, count
        # Among many columns no rows are close, but they may be so along a mixture of them.
        rows = self._covariates.learning_rows(both)
        known = standardise(both[rows].clip(-2 * CLIP, 2 * CLIP))
        if bend := bent_direction(known, self._covariates):
            bands = Axis(rounded(bend.refine(known)[0]), ()).cut(n / COARSE_ROWS)
            yield bands, bands, tries
        if len(self._joint) > 2:
            cells = grid(self._joint, most)
            yield cells, cells, tries

    def _moran(self, a: Floats, b: Floats, codes: Ints) -> float:
        """The normal score of a times b at other rows of a cell. Large cells weigh less a pair.

        No row is a neighbour of its own cluster.
        """
        each = [self._moran_beyond(way, a, b, codes) for way in self._covariates.design.ways]
        return min(each or [self._moran_beyond(None, a, b, codes)])

    @staticmethod
    def _moran_beyond(clusters: Clusters | None, a: Floats, b: Floats, codes: Ints) -> float:
        if clusters:
            parts, part = np.unique(codes * len(clusters) + clusters.codes, return_inverse=True)
            a, b = np.array([np.bincount(part, a), np.bincount(part, b)])
            codes = parts // len(clusters)
        own, sizes = a * b, np.bincount(codes)
        if np.count_nonzero(sizes) > len(a) / 2:
            return 0.0
        x, y, xy, xx, yy, xyxy = (np.bincount(codes, v) for v in (a, b, own, a * a, b * b, own**2))
        weights, variances = 1 / (sizes + FINE_ROWS / 2), xx * yy + xy**2 - 2 * xyxy
        # Where the cells' means have no product, there is nothing to remove.
        total = weights @ (x * y) - max(weights @ xy, 0)
        return float(total / np.sqrt(max(weights**2 @ variances, 0) + 1e-9))

    def _axis(self, j: int) -> Axis:
        z = self._covariates.given
        return Axis(z.values[:, j], (j,), z.nominal[j])

    def _best_pair(self, target: Floats) -> list[int]:
        """The two of the caller's columns on whose grid the means of a target (n,) vary most."""
        rows, among = self._covariates.learning_rows(target), self._ranked[:MAX_PAIRED]
        k, m = len(among), self._covariates.m
        bins, z = max(int((m / FINE_ROWS) ** 0.5), 2), self._covariates.given.values[rows]
        cells = np.array([midranks(z[:, j]) * bins for j in among]).astype(np.intp)
        shifted, weights = (cells + bins * np.arange(k)[:, None]) * bins, np.tile(target[rows], k)
        gains = np.zeros((k, k))
        for j in range(1, k):
            sums = np.bincount((shifted[:j] + cells[j]).ravel(), weights[: j * m], j * bins**2)
            gains[j, :j] = (sums.reshape(j, -1) ** 2).sum(axis=1)
        return [among[j] for j in divmod(gains.argmax(), k)]
