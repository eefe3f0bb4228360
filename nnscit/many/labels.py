"""A search's tests of two labels given a discrete Z, which need only a table of counts."""

from functools import cache

import numpy as np

from nnscit.diagnostics.order import serial_correlation
from nnscit.diagnostics.rows import MIN_MULTIPLES
from nnscit.many.table import Hypothesis
from nnscit.many.tester import Tester, Verdict
from nnscit.methods.adaptive.counts import count_test
from nnscit.regression import MAX_STRATA_SHARE, standardise
from nnscit.sample import Ints

# Larger tables than this take longer than the rows that they count.
MAX_CELLS = 200_000


class LabelTests:
    """The tests of a tester's single columns that can be made from counts."""

    def __init__(self, tester: Tester) -> None:
        self._tester = tester
        self._coded, self._caution = cache(self._code), cache(self._check_order)

    def test(self, hypothesis: Hypothesis, complete: np.ndarray) -> Verdict | None:
        """Return the verdict on the complete rows, or None if it takes the whole test."""
        tester = self._tester
        if tester.method != "adaptive" or (tables := self._tabulate(hypothesis, complete)) is None:
            return None
        seed = tester.seed_for(hypothesis)
        if _too_even(tables) or (found := count_test(tables, seed, tester.cap)) is None:
            return None
        caution = self._caution(hypothesis.x, hypothesis.y)
        return Verdict(int(tables.sum()), *found, caution, caution, bool(caution), found.pvalue)

    def _tabulate(self, hypothesis: Hypothesis, complete: np.ndarray) -> Ints | None:
        """The counts (strata, p, q), if X and Y have no order to use, and Z has few strata."""
        sides = hypothesis.x + hypothesis.y
        if not all(
            self._tester.table[k].columns[0].nominal or self._coded(k)[1] == 2 for k in sides
        ):
            return None
        strata, count = np.zeros(len(complete), np.intp), 1
        for codes, size in map(self._coded, hypothesis.z):
            strata, count = strata * size + codes, count * size
            if count > len(strata):
                distinct, strata = np.unique(strata, return_inverse=True)
                count = len(distinct)
        (x, p), (y, q) = map(self._coded, sides)
        if min(p, q) < 2 or count * p * q > MAX_CELLS:
            return None
        cells = ((strata * p + x) * q + y)[complete]
        tables = np.bincount(cells, minlength=count * p * q).reshape(count, p, q)
        tables = tables[tables.any(axis=(1, 2))]
        return tables if 0 < len(tables) <= MAX_STRATA_SHARE * len(cells) else None

    def _code(self, key: int) -> tuple[Ints, int]:
        """A column's values as 0, 1, ..., and their number. A missing one passes for 0."""
        values = self._tester.table[key].columns[0].values
        distinct = np.unique(values[~np.isnan(values)])
        return np.where(np.isnan(values), 0, distinct.searchsorted(values)), len(distinct)

    def _check_order(self, x: tuple[int, ...], y: tuple[int, ...]) -> str:
        """Counts hide the order of the rows, so each pair is checked once, as if Z were empty."""
        sample = self._tester.sample(Hypothesis(x, y, ()))
        sides = (standardise(side.encode()[0].T.copy()).T for side in (sample.x, sample.y))
        return str(serial_correlation(sample, *sides) or "")


def _too_even(tables: Ints) -> bool:
    """Tell whether rows may be copies, or a table's cells. The whole test warns of both."""
    counts = tables[tables > 0]
    return not np.ptp(counts) or (len(counts) >= MIN_MULTIPLES and np.gcd.reduce(counts) > 1)
