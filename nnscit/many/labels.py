"""A search's tests of two labels, straight from the table's columns to their counts.

This is the test that `ci_test` makes of them, without the fits that only its plots and checks need.
"""

from functools import cache

import numpy as np

from nnscit._support.warn import see
from nnscit.diagnostics.order import serial_correlation
from nnscit.diagnostics.rows import MIN_MULTIPLES
from nnscit.engine.adjustment.factors import stratify
from nnscit.engine.adjustment.transform import standardise
from nnscit.engine.scores.labels import LabelTest, label_codes, tabulate
from nnscit.many.table import Hypothesis
from nnscit.many.tester import Tester, Verdict
from nnscit.resampling.sequential import Rule, resample
from nnscit.sample import Ints, Variable


class LabelCounts:
    """The tests of a tester's single columns that can be made from counts."""

    def __init__(self, tester: Tester) -> None:
        self._tester, self._caution = tester, cache(self._check_order)

    def test(self, hypothesis: Hypothesis, complete: np.ndarray) -> Verdict | None:
        """Return the verdict on the complete rows, or None if it takes the whole test."""
        tester = self._tester
        if tester.method != "adaptive" or (tables := self._tabulate(hypothesis, complete)) is None:
            return None
        rng = np.random.default_rng(tester.seed_for(hypothesis))
        outcome = resample(LabelTest(tables), tester.cap, rng, Rule.SEARCH)
        if _too_even(tables) or not np.ptp(outcome.null_distribution):
            return None
        caution = self._caution(hypothesis.x, hypothesis.y)
        numbers = outcome.statistic, outcome.pvalue, len(outcome.null_distribution)
        return Verdict(
            int(tables.sum()), *numbers, caution, caution, bool(caution), outcome.pvalue_approx
        )

    def _tabulate(self, hypothesis: Hypothesis, complete: np.ndarray) -> Ints | None:
        """The counts (strata, p, q), if X and Y have no order to use, and Z has strata."""
        x, y, *z = (self._tester.table[key].columns[0] for key in hypothesis.keys)
        first, second = (label_codes(v.values[complete], v.nominal) for v in (x, y))
        if first is None or second is None or not (first.any() and second.any()):
            return None
        values = np.reshape([column.values for column in z], (len(z), len(complete))).T[complete]
        names, nominal = tuple(v.name for v in z), tuple(v.nominal for v in z)
        strata = stratify(Variable(values, names, nominal), [])
        return None if strata is None else tabulate(first, second, strata)

    def _check_order(self, x: tuple[int, ...], y: tuple[int, ...]) -> str:
        """Counts hide the order of the rows, so each pair is checked once, as if Z were empty."""
        sample = self._tester.sample(Hypothesis(x, y, ()))
        sides = (standardise(side.encode()[0].T.copy()).T for side in (sample.x, sample.y))
        problem = serial_correlation(sample, *sides)
        return f"{problem}{see(problem.code)}" if problem else ""


def _too_even(tables: Ints) -> bool:
    """Tell whether rows may be copies, or a table's cells. The whole test warns of both."""
    counts = tables[tables > 0]
    return not np.ptp(counts) or (len(counts) >= MIN_MULTIPLES and np.gcd.reduce(counts) > 1)
