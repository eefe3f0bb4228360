"""Resample as far as a p-value needs: briefly where it is large, at length where it is small."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import Protocol

import numpy as np

from nnscit.resampling.outcome import Outcome
from nnscit.resampling.pvalue import at_least_as_large
from nnscit.sample import Floats, Ints

# Resampling stops once so many resamples reach the statistic, in one of many tests and in a test
# alone. The p-value then has a relative error of under 1 / sqrt(20), or a tenth.
EXCEEDANCES, EXCEEDANCES_ALONE = 20, 100
# A test alone draws at least this many, and so does a method that must start afresh to draw more.
LEAST = 499
# A test alone seeks no digits of a p-value that is below this. The second is what it then reports.
RESOLVED, BELOW_RESOLVED = 0.001, 0.0009

Draw = Callable[[int], Floats]


class Rule(Enum):
    """When resampling stops. A SEARCH is a BATCH that uses the approximate p beyond its floor."""

    ALONE, BATCH, SEARCH = range(3)


class Statistic(Protocol):
    """An observed statistic, and its null distribution."""

    statistic: float

    @property
    def approximate(self) -> float:
        """The p-value without resamples."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the statistics of so many random resamples."""

    def others(self, most: int) -> Floats | None:
        """Return those of all the other resamples, if there are no more than `most`."""


def resample(test: Statistic, count: int | None, rng: np.random.Generator, rule: Rule) -> Outcome:
    """Draw `count` resamples in a test alone, or at most so many in a batch.

    Without a count, draw until the p-value is precise. Where few resamples exist, all are used.
    """
    draw, stopped = partial(test.draw, rng=rng), None
    if (listed := test.others(count or 10 * LEAST)) is not None:
        null = listed
    elif count is None:
        null, stopped = _until_precise(test.statistic, draw)
    elif rule == Rule.ALONE:
        null = draw(count)
    else:
        null, stopped = _in_a_batch(test, draw, count, rule)
    outcome = Outcome(test.statistic, null, None, {}, None, listed is not None, stopped)
    # Where the resamples have measured the p-value, there is no second one.
    measured = outcome.enumerated or outcome.exceedances >= EXCEEDANCES
    return replace(outcome, pvalue_approx=outcome.pvalue if measured else test.approximate)


def _rounds(statistic: float, draw: Draw, first: int) -> Iterator[tuple[Floats, Ints]]:
    """Draw in growing rounds. After each, yield all the draws and which reached the statistic.

    The rounds do not depend on any cap, so a higher one changes only the p-values that met it.
    """
    null = draw(first)
    while True:
        yield null, np.flatnonzero(at_least_as_large(statistic, null))
        null = np.append(null, draw(min(len(null) + 1, max(len(null) // 4, 2 * LEAST + 2))))


def _until_precise(statistic: float, draw: Draw) -> tuple[Floats, float | None]:
    """Return the draws of a test alone, and p unless it is (1 + exceedances) / (1 + draws).

    They stop as in a batch, or once that ratio is half of RESOLVED. Under the null that has a
    chance of π²/12 times RESOLVED in all, and so BELOW_RESOLVED is a valid p-value for it.
    """
    for null, reached in _rounds(statistic, draw, LEAST):
        if len(reached) >= EXCEEDANCES_ALONE:
            if len(null) == LEAST:
                return null, None
            last = int(reached[EXCEEDANCES_ALONE - 1]) + 1
            return null[:last], max(EXCEEDANCES_ALONE / last, BELOW_RESOLVED)
        if 1 + len(reached) <= RESOLVED / 2 * (1 + len(null)):
            return null, BELOW_RESOLVED if len(reached) else None
    raise AssertionError


def _in_a_batch(test: Statistic, draw: Draw, cap: int, rule: Rule) -> tuple[Floats, float | None]:
    """Resample by the rule of Besag and Clifford (1991). Returns the draws, and p if it stopped.

    If the h-th resample at least as large as the statistic is resample number L, p = h / L. If
    there are only g < h among all `cap`, p is the usual (1 + g) / (1 + cap). That is valid at every
    level.
    """
    for null, reached in _rounds(test.statistic, draw, EXCEEDANCES + 11):
        reached = reached[reached < cap]
        if len(reached) >= EXCEEDANCES:
            last = int(reached[EXCEEDANCES - 1]) + 1
            return null[:last], EXCEEDANCES / last
        beyond = rule == Rule.SEARCH and not len(reached)
        # An approximation that is three times too small would still be under the floor.
        if beyond and (len(null) >= cap or 3 * test.approximate * (1 + cap) < 1):
            return null[:cap], min(test.approximate, 1 / (1 + cap))
        if len(null) >= cap:
            return null[:cap], None
    raise AssertionError


def in_stages(run: Callable[[int], Outcome], cap: int) -> Outcome:
    """Repeat a whole test, ``run(n_resamples)``, with more resamples while its p-value is small.

    A stage with p above its threshold t is the last. Otherwise the answer is the next stage's, but
    at most t. That is valid however the stages depend on each other: for a >= t the answer is at
    most a exactly when this stage's p is, and for a < t only when the next stage's answer is.
    """
    count, ceiling = min(LEAST + 1, cap), 1.0
    while True:
        result, threshold = run(count), EXCEEDANCES / (1 + count)
        if count == cap or result.pvalue > threshold:
            return replace(result, stopped_pvalue=ceiling) if result.pvalue > ceiling else result
        count, ceiling = min(10 * count, cap), threshold
