"""One test in a search for a graph, which must not lose real edges to flaws in its table."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

from nnscit._support.ties import midranks, rounded
from nnscit._support.warn import see
from nnscit.data import Column
from nnscit.many.labels import LabelCounts
from nnscit.many.table import Hypothesis
from nnscit.many.tester import Tester, Verdict
from nnscit.sample import Floats

# Two columns are copies if their ranks leave less than this share of each other's variance. That
# allows for a change of units with rounding. A higher share would keep edges that should go.
COPY_SHARE = 1e-3
# The same for the steps of two series, beside which rounding is larger.
STEP_SHARE = 1e-2
# Every method can test this many rows. So many also tell most pairs of columns apart.
ENOUGH_ROWS = 50
# Given Z, fewer rows than this find little, and that says nothing against an edge.
FEW_ROWS = 20
UNTESTED = "Leave out the columns that lack most values, or impute them." + see("few_shared_rows")


def search_test(
    tester: Tester,
    hypothesis: Hypothesis,
    copies: Callable[[Column, Column], bool],
    labels: LabelCounts | None = None,
) -> tuple[Verdict, dict[str, str]]:
    """Return the verdict, and by topic what the user should hear once in a search.

    Given a copy of itself, X would be independent of everything, so Z loses the `copies` of X and
    Y. Where missing values leave nothing to test, p is 0, which keeps the edge.
    """
    table, z, cautions = tester.table, list(hypothesis.z), {}
    for own, other in product(hypothesis.x + hypothesis.y, hypothesis.z):
        if own != other and copies(table[own].columns[0], table[other].columns[0]):
            z = [key for key in z if key != other]
            first, second = sorted(table[key].columns[0].name for key in (own, other))
            cautions[f"{first}, {second}"] = (
                f"{first!r} and {second!r} are copies of each other. Neither is tested given the "
                f"other, which would erase its edges. Remove one, and search again.{see('copies')}"
            )
    hypothesis = Hypothesis(hypothesis.x, hypothesis.y, tuple(z))
    complete = tester.complete(hypothesis)
    count = int(np.count_nonzero(complete))
    verdict = labels.test(hypothesis, complete) if labels else None
    too_few = bool(z) and count < FEW_ROWS
    try:
        if verdict is None and not too_few and not _stops_varying(tester, hypothesis, complete):
            verdict = tester.test(hypothesis)
    except ValueError:
        if count >= min(ENOUGH_ROWS, len(complete)):
            raise
    if verdict is None:
        return Verdict(count, 0.0, 0.0), cautions | {
            "untested": f"The {count:,} rows that they share are too few to test. This edge is "
            f"kept, with p = 0, and so is any other that cannot be tested. {UNTESTED}"
        }
    if verdict.caution:
        trivial = verdict.empty and not verdict.n_resamples
        cautions[verdict.caution if trivial else "diagnostics"] = verdict.caution
    return verdict, cautions


def _stops_varying(tester: Tester, hypothesis: Hypothesis, complete: np.ndarray) -> bool:
    """Tell whether X or Y varies, but not in the complete rows."""
    sides = (tester.table[key].columns[0].values for key in hypothesis.x + hypothesis.y)
    return any(_varies(v[~np.isnan(v)]) and not _varies(v[complete]) for v in sides)


def _varies(values: Floats) -> bool:
    return bool((values != values[:1]).any())


def are_copies(first: Column, second: Column) -> bool:
    """Tell whether two columns hold one variable, perhaps on different scales."""
    both = np.flatnonzero(~np.isnan(first.values + second.values))
    whole = first.missing is None and second.missing is None
    if len(both) < ENOUGH_ROWS and not whole:
        return False
    for rows, share in ((both[:: max(len(both) // ENOUGH_ROWS, 1)], 0.5), (both, COPY_SHARE)):
        a, b = first.values[rows], second.values[rows]
        if first.nominal or second.nominal:
            if not np.array_equal(pd.factorize(a)[0], pd.factorize(b)[0]):
                return False
        elif _varies(a) and _varies(b) and not _agree(a, b, share):
            return False
    return _varies(a) and _varies(b)


def are_copied_series(first: Column, second: Column) -> bool:
    """The same for complete series. Any two that trend rank alike, so their steps must agree."""
    if not are_copies(first, second):
        return False
    a, b = first.values, second.values
    return (
        first.nominal
        or second.nominal
        or _agree(np.diff(a), np.diff(b), STEP_SHARE)
        or _agree(rounded(np.diff(midranks(a))), rounded(np.diff(midranks(b))), STEP_SHARE)
    )


def _agree(a: Floats, b: Floats, share: float) -> bool:
    """Tell whether both vary, and their ranks leave at most this share of each other's variance."""
    return (
        _varies(a) and _varies(b) and 1 - np.corrcoef(midranks(a), midranks(b))[0, 1] ** 2 <= share
    )
