"""The test of two labels within strata, which needs only their tables of counts (strata, p, q).

It joins two statistics. One sums each cell's excess over the strata, as Mantel and Haenszel's does,
and finds a dependence that is alike in all. The other is G², which finds one that differs among
them. Each gives an approximate p-value, and the test's statistic is minus the logarithm of their
weighted harmonic mean (Wilson, 2019). Tables with the same margins calibrate it exactly.
"""

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from nnscit._support.memory import chunks
from nnscit.engine.design.blocks import other_permutations, permute_within
from nnscit.engine.design.tables import draw_tables
from nnscit.resampling.pvalue import SMALLEST
from nnscit.sample import Floats, Ints

# The weight of a dependence that is alike in all strata. The rest goes to one that differs.
ALIKE = 0.8
# Larger tables than this take longer than the products of the rows that they count.
MAX_CELLS = 200_000


def label_codes(values: Floats, nominal: bool) -> Ints | None:
    """Number a column's values from 0, or return None if they have an order that a test can use."""
    distinct, codes = np.unique(values, return_inverse=True)
    return codes if nominal or len(distinct) <= 2 else None


def tabulate(x: Ints, y: Ints, strata: Ints) -> Ints | None:
    """Count the rows by their codes, or return None if the tables would be too large."""
    shape = int(strata.max()) + 1, int(x.max()) + 1, int(y.max()) + 1
    if (size := shape[0] * shape[1] * shape[2]) > MAX_CELLS:
        return None
    return np.bincount((strata * shape[1] + x) * shape[2] + y, minlength=size).reshape(shape)


class LabelTest:
    """The statistic of some tables, and of others with their margins, as in a `Comparison`.

    Attributes
    ----------
    statistic, approximate : float
    differs : bool
        Whether the evidence is mostly for a dependence that differs among the strata.
    """

    def __init__(self, tables: Ints) -> None:
        rows, columns = tables.sum(axis=2, keepdims=True), tables.sum(axis=1, keepdims=True)
        # A stratum with one label of X or of Y has only one table.
        free = ((rows > 0).sum(axis=(1, 2)) > 1) & ((columns > 0).sum(axis=(1, 2)) > 1)
        self._tables, rows, columns = tables[free], rows[free], columns[free]
        total = rows.sum(axis=1, keepdims=True)
        a, b = rows / total, columns / total
        # The hypergeometric moments of each cell, summed over the strata.
        variance = a * (1 - a) * b * (1 - b) * total**2 / (total - 1)
        third = variance * (1 - 2 * a) * (1 - 2 * b) * total / np.maximum(total - 2, 1)
        self._moments = (a * columns).sum(axis=0), variance.sum(axis=0), third.sum(axis=0)
        # In one stratum, these shares of the squared scores add up to Pearson's chi-squared.
        a_all, b_all = (v.sum(axis=0) / max(total.sum(), 1) for v in (rows, columns))
        self._shares = (1 - a_all) * (1 - b_all) * (self._moments[1] > 0)
        self._deviance = _deviance_moments(rows, columns, variance)

        alike, differing = self._evidence(self._tables)
        self.statistic, self.differs = float(np.log(alike + differing)), bool(differing > alike)
        self.approximate = float(1 / (alike + differing))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the statistics of ``count`` tables, drawn as permuting the rows would."""
        tables, sizes = self._tables, self._tables.sum(axis=(1, 2))
        by_rows = 4 * tables.size > sizes.sum()  # A cell takes as long to draw as about four rows.
        statistics = np.zeros(count)
        for part in chunks(count, 4 * tables.size) if len(tables) else ():
            size = part.stop - part.start
            if by_rows:
                drawn = self._permuted(permute_within(sizes, size, rng))
            else:
                drawn = draw_tables(tables, size, rng)
            statistics[part] = np.log(sum(self._evidence(drawn)))
        return statistics

    def others(self, most: int) -> Floats | None:
        """Return the statistics of all the other permutations, if there are at most ``most``."""
        listed = other_permutations(self._tables.sum(axis=(1, 2)), most)
        return None if listed is None else np.log(sum(self._evidence(self._permuted(listed))))

    def _evidence(self, tables: Ints) -> tuple[Floats, Floats]:
        """Each weight over its p-value, for tables (..., strata, p, q)."""
        squares = _squared_scores(tables.sum(axis=-3), *self._moments)
        alike = chdtrc(max(self._shares.sum(), 1), (self._shares * squares).sum(axis=(-2, -1)))
        # G² is referred to the scaled chi-squared law that has its mean and variance.
        constant, mean, variance = self._deviance
        deviance = np.maximum(2 * xlogy(tables, tables).sum(axis=(-3, -2, -1)) - constant, 0)
        differing = chdtrc(2 * mean**2 / variance, deviance * 2 * mean / variance)
        return ALIKE / (alike + SMALLEST), (1 - ALIKE) / (differing + SMALLEST)

    def _permuted(self, permutations: Ints) -> Ints:
        """The tables (count, strata, p, q) after permutations (count, n) of the rows' X."""
        tables, count = self._tables, len(permutations)
        cells = np.arange(tables.size).repeat(tables.ravel())
        y = cells % tables.shape[2]
        drawn = (cells - y)[permutations] + y + tables.size * np.arange(count)[:, None]
        return np.bincount(drawn.ravel(), minlength=count * tables.size).reshape(-1, *tables.shape)


def _squared_scores(counts: Ints, mean: Floats, variance: Floats, third: Floats) -> Floats:
    """The deviance of each count, taken for a Poisson one in the units that give its skewness.

    Williams's (1976) factor corrects the mean of that deviance.
    """
    variance = np.maximum(variance, 1e-12)
    unit = np.hypot(third / variance, 0.01) * np.where(third < -1e-9, -1, 1)
    expected = variance / unit**2
    count = np.maximum(expected + (counts - mean) / unit, 0)
    deviances = 2 * (xlogy(count, count / expected) - count + expected)
    return np.asarray(np.maximum(deviances, 0) / (1 + 1 / (6 * expected)))


def _deviance_moments(rows: Ints, columns: Ints, variance: Floats) -> tuple[float, float, float]:
    """What the margins take from 2 Σ n log n to make G², its exact mean, and roughly its variance.

    Each cell's part is summed over a lattice of its counts, with steps of half a deviation.
    """
    total, varies = rows.sum(axis=1, keepdims=True), variance > 0
    constant = 2 * (sum(xlogy(v, v).sum() for v in (rows, columns)) - xlogy(total, total).sum())
    row, column, total = (v[varies][:, None] for v in np.broadcast_arrays(rows, columns, total))
    expected, steps = row * column / total, np.ceil(np.sqrt(variance[varies])[:, None] / 2)
    counts = expected.round() + steps * np.arange(-12, 13)
    cells = np.array([counts, row - counts, column - counts, total - row - column + counts])
    logs = np.where(cells.min(axis=0) < 0, -np.inf, -gammaln(cells.clip(0) + 1).sum(axis=0))
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)

    counts = counts.clip(0)
    parts = 2 * (xlogy(counts, counts / expected) - counts + expected)
    means = np.vecdot(chances, parts)
    # In a large table a part is this share of a chi-squared variable, and all add up to G²'s.
    shares = ((1 - row / total) * (1 - column / total))[:, 0]
    spread = (np.vecdot(chances, parts**2) - means**2) @ (1 / shares)
    return float(constant), max(float(means.sum()), 1e-9), max(float(spread), 1e-9)
