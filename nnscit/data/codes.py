"""Warn of numbers that measure nothing: codes for missing values, and counters of rows."""

import re

import numpy as np
import pandas as pd

from nnscit._support.warn import warn
from nnscit.sample import Floats

# 99, 98, 97, 88, 77 and their longer forms, with or without a sign or decimals such as 999.9, and
# the single digits that surveys use.
CODE = re.compile(r"-?(9+[6-9]|88+|77+|9+\.9+)|[7-9]|-[1-9]")
# A column has up to this many codes at one end, as for "refused" and "does not know".
MAX_CODES = 4
# A rating scale has up to this many points, and each end is used at least so often.
MAX_POINTS, HEAP = 11, 5

# What pandas, R, readr and Arrow call a saved index, and what people do.
COUNTER_NAME = re.compile(
    r"Unnamed: \d+|X|\.\.\.1|V1|column_?0|X?__index_level_\d+__|level_0|"
    r"(?i:|index|id|obs|row|row[._ ]?(names?|id|num(ber)?))"
)
TIME_NAME = re.compile(r"(?i)^t$|time|trend|period|year|quarter|month|week|day|hour|date|age")
MIN_COUNTED = 10


def check_codes(
    values: Floats, where: str, remedy: str = 'replace it by NaN and pass missing="drop"'
) -> None:
    """Warn of a repeated value of the usual forms that lies far from the rest of its column."""
    if not len(values):
        return
    ends = (-1, np.fmin.reduce(values)), (1, np.fmax.reduce(values))
    for sign in (sign for sign, end in ends if _is_code(end)):
        distinct, counts = np.unique(sign * values[~np.isnan(values)], return_counts=True)
        for k in range(1, min(MAX_CODES, len(distinct) - 2) + 1):
            if not _is_code(sign * distinct[-k]):
                break
            if counts[-k:].max() > 1 and _stands_apart(distinct, counts, k, sign):
                codes, (low, high) = sign * distinct[-k:], sorted(sign * distinct[[0, -k - 1]])
                warn(
                    f"{' and '.join(f'{code:.12g}' for code in codes)} in {counts[-k:].sum():,} "
                    f"rows of {where} may be a code for missing values, since the rest lies "
                    f"between {low + 0:.4g} and {high + 0:.4g}. Codes that columns share make them "
                    f"look dependent. If it is one, {remedy}.",
                    "missing_code",
                )
                return


def _is_code(value: float) -> bool:
    # Seven digits are all that single precision keeps of 999.9.
    return bool(CODE.fullmatch(f"{value:.0f}" if value % 1 == 0 else f"{value:.7g}"))


def _stands_apart(distinct: Floats, counts: np.ndarray, k: int, sign: int) -> bool:
    """Tell whether the k largest of some sorted values lie far above the others."""
    rest, code, heap = distinct[:-k], distinct[-k], counts[-k:].sum()
    gap, steps, reach = code - rest[-1], np.diff(rest), rest[-1] - rest[0]
    if code < 0:  # The least of positive values, as 99 is among years.
        return bool(len(rest) > 3 and gap > 3 * reach)
    starts_low = min(sign * rest[[0, -1]]) <= 1
    if starts_low and len(rest) <= MAX_POINTS and (steps == 1).all() and rest[0] % 1 == 0:
        apart = gap > (1 if heap >= HEAP else 2)
        return bool(gap > 5 * reach or (apart and counts[-k - 1] >= max(HEAP, heap / 20)))
    if sign < 0 and rest[-1] <= 0:  # Nothing else is negative.
        return bool((len(rest) > 3 and gap > np.median(steps[-MAX_POINTS:])) or code > 9)
    if code < 10:
        return bool(len(rest) > MAX_POINTS and gap > reach)
    return bool(gap > reach or (heap >= HEAP and gap > max(3 * steps.max(), reach / 10)))


def check_row_counter(column: pd.Series, name: str) -> None:
    """Warn of whole numbers that count the rows, or differ in each and are named as an index is."""
    named = COUNTER_NAME.fullmatch(name)
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if len(values) < MIN_COUNTED or not (named or values[0] in (0, 1)) or TIME_NAME.search(name):
        return
    distinct = (values % 1 == 0).all() and len(np.unique(values)) == len(values)
    if distinct and (named or (np.diff(values) == 1).all()):
        warn(
            f"The column {name!r} seems to number the rows, and was taken in with all the others. "
            "If the rows are sorted, it stands in for what they are sorted by, and hides real "
            "dependence. Remove it, or name the columns to use.",
            "row_counter",
        )
