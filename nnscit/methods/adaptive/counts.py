"""The test of two labels within strata, from their tables of counts (strata, p, q) alone.

Each table is split into 2 by 2 tables, whose corners are hypergeometric one after another when the
rows are permuted (Lancaster, 1949). Their deviances add up to G², which finds a dependence that
differs among strata. Their excesses, summed over strata as by Mantel and Haenszel, find one that
is alike in all. Simes's rule joins the two p-values.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaincc, gammaln, xlogy

from nnscit.methods.adaptive.tail import SMALLEST
from nnscit.resampling.pvalue import at_least_as_large, resampling_pvalue
from nnscit.resampling.sequential import besag_clifford
from nnscit.sample import Floats, Ints

# With less variance than this in all corners together, there are too few tables to rank.
MIN_VARIANCE = 1.0
# If no corner has this much variance over all strata, the statistics move in steps too large for a
# limit. Tables are then drawn, unless so many corners vary that the steps blend.
LUMPY_VARIANCE, MANY_CORNERS = 10.0, 30
# Outside these p-values no error of the limit changes a verdict, and no tables are drawn.
DOUBTFUL = 1e-6, 0.1
# A corner's moments are summed over these multiples of a step of about half its deviation.
LATTICE = np.arange(-12, 13)


class CountTest(NamedTuple):
    """Half the larger excess of the two statistics over their means, p, and the tables drawn."""

    statistic: float
    pvalue: float
    n_resamples: int


class Splits(NamedTuple):
    """2 by 2 tables (..., strata, k): the first cell, its row's and its column's sum, and all."""

    corner: Ints
    row: Ints
    column: Ints
    total: Ints

    @classmethod
    def of(cls, tables: Ints) -> "Splits":
        """Set each cell against the later rows and columns."""
        later = tables[..., ::-1, ::-1].cumsum(axis=-1).cumsum(axis=-2)[..., ::-1, ::-1]
        total = later[..., :-1, :-1]
        row, column = total - later[..., 1:, :-1], total - later[..., :-1, 1:]
        parts = tables[..., :-1, :-1], row, column, total
        return cls(*(part.reshape(*tables.shape[:-2], -1) for part in parts))

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The hypergeometric mean, variance and third cumulant of each corner."""
        total = np.maximum(self.total, 1.0)
        a, b = self.row / total, self.column / total
        variance = a * (1 - a) * b * (1 - b) * total**2 / np.maximum(total - 1, 1)
        third = variance * (1 - 2 * a) * (1 - 2 * b) * total / np.maximum(total - 2, 1)
        return a * self.column, variance, third


def count_test(tables: Ints, seed: int, cap: int) -> CountTest | None:
    """Test with at most `cap` drawn tables. Returns None if the margins allow too few."""
    splits = Splits.of(tables)
    mean, variance, _ = moments = splits.moments()
    if variance.sum() < MIN_VARIANCE:
        return None
    varying, variances = variance > 0, variance.sum(axis=0)
    free = Splits(*(part[varying] for part in splits))
    excess, apart = _deviance_test(free, mean[varying], variance[varying])
    common, dof = float(_common(splits.corner, *moments)), int(np.count_nonzero(variances))
    alike, drawn = float(chdtrc(dof, common)), 0

    lumpy = variances.max() < LUMPY_VARIANCE and len(free.corner) < MANY_CORNERS
    if lumpy and apart > DOUBTFUL[0]:
        tables = tables[varying.any(axis=1)]
        apart, for_apart = _resample(tables, _apart_of, apart, seed, cap)
        alike, for_alike = _resample(tables, _common_of, alike, seed, cap)
        drawn = max(for_apart, for_alike)
    simes = min(2 * min(apart, alike), max(apart, alike))
    return CountTest(max(excess, common - dof) / 2, max(simes, SMALLEST), drawn)


def _deviance_test(splits: Splits, mean: Floats, variance: Floats) -> tuple[float, float]:
    """G² less its mean, and its tail by the shifted gamma law that has its first three moments."""
    corner, row, column, total = (part[:, None] for part in splits)
    steps = np.ceil(np.sqrt(variance) / 2).astype(np.intp)
    corners = np.hstack([corner, mean.round().astype(np.intp)[:, None] + steps[:, None] * LATTICE])
    cells = np.array([corners, row - corners, column - corners, total - row - column + corners])
    log_factorial, entropy = _lookups(int(total.max()).bit_length())
    deviances = 2 * entropy.take(cells, mode="clip").sum(axis=0)

    logs = -log_factorial.take(cells[..., 1:], mode="clip").sum(axis=0)
    logs[cells[..., 1:].min(axis=0) < 0] = -np.inf
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    deviances -= np.vecdot(chances, deviances[:, 1:])[:, None]
    excess, others = float(deviances[:, 0].sum()), deviances[:, 1:]
    second, third = np.vdot(chances, others**2), np.vdot(chances * others, others**2)
    if second < 1e-9:
        return 0.0, 1.0
    scale = max(third / (2 * second), 0.5)  # A bounded sum can be skewed to the left.
    shape = second / scale**2
    return excess, float(gammaincc(shape, max(shape + excess / scale, 0)))


@lru_cache(maxsize=32)
def _lookups(bits: int) -> tuple[Floats, Floats]:
    """log k! and k log k for the counts k that have so many bits."""
    counts = np.arange(2**bits)
    return gammaln(counts + 1), xlogy(counts, counts)


def _common(corner: Ints, mean: Floats, variance: Floats, third: Floats) -> Floats:
    """Sum each corner over the strata, and add up the deviances of those sums.

    A sum is taken for a Poisson count, in the units that give it its skewness. Williams's (1976)
    factor corrects the mean of the deviance.
    """
    excess, variance, third = (part.sum(axis=-2) for part in (corner - mean, variance, third))
    variance = np.maximum(variance, 1e-12)
    unit = np.copysign(np.maximum(np.abs(third) / variance, 0.01), third)
    expected = variance / unit**2
    count = np.maximum(expected + excess / unit, 0)
    deviances = 2 * (xlogy(count, count / expected) - count + expected)
    return np.asarray((deviances / (1 + 1 / (6 * expected))).sum(axis=-1))


def _resample(
    tables: Ints, statistic: Callable[[Ints], Floats], limit: float, seed: int, cap: int
) -> tuple[float, int]:
    """The p-value from drawn tables, and their number. Beyond their floor, the `limit` serves."""
    if limit >= DOUBTFUL[1]:
        return limit, 0
    rng, observed = np.random.default_rng(seed), float(statistic(tables))
    null, stopped = besag_clifford(observed, lambda n: statistic(draw_tables(tables, n, rng)), cap)
    if not at_least_as_large(observed, null).any():
        stopped = min(limit + SMALLEST, 1 / (1 + cap))
    return stopped or resampling_pvalue(observed, null), len(null)


def _apart_of(tables: Ints) -> Floats:
    """The part of G² that the margins do not fix."""
    return np.asarray(2 * xlogy(tables, tables).sum(axis=(-3, -2, -1)))


def _common_of(tables: Ints) -> Floats:
    splits = Splits.of(tables)
    return _common(splits.corner, *splits.moments())


def draw_tables(tables: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Draw tables (count, strata, p, q) with the same margins, as permuting the rows would."""
    drawn = np.empty((count, *tables.shape), np.intp)
    columns = np.tile(tables.sum(axis=1), (count, 1, 1))
    for i, row in enumerate(tables.sum(axis=2).T[:-1]):
        left, others = row, columns.sum(axis=2)
        for j in range(tables.shape[2] - 1):
            others = others - columns[..., j]
            drawn[:, :, i, j] = rng.hypergeometric(columns[..., j], others, left)
            left = left - drawn[:, :, i, j]
        drawn[:, :, i, -1] = left
        columns -= drawn[:, :, i]
    drawn[:, :, -1] = columns
    return drawn
