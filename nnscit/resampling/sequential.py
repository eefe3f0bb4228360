"""Resample as far as a p-value needs: briefly where it is large, at length where it is small."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nnscit.resampling.outcome import Outcome
from nnscit.resampling.pvalue import at_least_as_large
from nnscit.sample import Floats

# Resampling stops once this many resamples reach the observed statistic. The p-value then has a
# relative error of about 1 / sqrt(20), and a true null costs under 200 resamples on average.
EXCEEDANCES = 20
# Resamples are drawn in rounds that grow between these sizes. Small rounds waste fewer draws, and
# large ones fewer calls.
FIRST_ROUND, LARGEST_ROUND = 32, 1024
# A method that must start afresh to resample further begins with this many, and grows tenfold.
FIRST_STAGE = 500


def besag_clifford(
    statistic: float, draw: Callable[[int], Floats], cap: int
) -> tuple[Floats, float | None]:
    """Resample by the rule of Besag and Clifford (1991). Returns the draws, and p if it stopped.

    If the h-th resample at least as large as the statistic is resample number L, p = h / L. If
    there are only g < h among all `cap`, p is the usual (1 + g) / (1 + cap). That is valid at every
    level. The rounds do not depend on the cap, so a higher one changes only the p-values that had
    reached the lower.

    >>> besag_clifford(1.0, lambda count: np.arange(count) % 2, 999)[1]
    0.5
    """
    rounds, drawn, found = [], 0, 0
    while drawn < cap:
        rounds.append(draw(min(max(FIRST_ROUND, drawn // 2), LARGEST_ROUND))[: cap - drawn])
        reached = np.flatnonzero(at_least_as_large(statistic, rounds[-1]))
        if found + len(reached) >= EXCEEDANCES:
            last = drawn + int(reached[EXCEEDANCES - found - 1]) + 1
            return np.concatenate(rounds)[:last], EXCEEDANCES / last
        drawn, found = drawn + len(rounds[-1]), found + len(reached)
    return np.concatenate(rounds), None


def in_stages(run: Callable[[int], Outcome], cap: int) -> Outcome:
    """Repeat a whole test, ``run(n_resamples)``, with more resamples while its p-value is small.

    A stage with p above its threshold t is the last. Otherwise the answer is the next stage's, but
    at most t. That is valid however the stages depend on each other: for a >= t the answer is at
    most a exactly when this stage's p is, and for a < t only when the next stage's answer is.
    """
    count, ceiling = min(FIRST_STAGE, cap), 1.0
    while True:
        result, threshold = run(count), EXCEEDANCES / (1 + count)
        if count == cap or result.pvalue > threshold:
            return replace(result, stopped_pvalue=ceiling) if result.pvalue > ceiling else result
        count, ceiling = min(10 * count, cap), threshold
