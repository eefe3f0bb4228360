"""Find columns that say nothing: constants, and copies of other columns."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nnscit.sample import Floats, Sample, Variable

# Columns are compared in full only if they agree on about this many evenly spaced rows. More rows
# cost every call a little; fewer send more sparse columns to the full comparison.
PROBE_ROWS = 32
# A copy in other units may differ by this share of its magnitude, which is a few rounding errors.
ROUNDING = 8 * np.finfo(float).eps
# Agreement counts only if it is also this close relative to the range. Otherwise an offset that
# leaves a column few significant digits would make it a copy of anything.
MAX_DISCREPANCY = 1e-9


def simplify(sample: Sample) -> Sample:
    """Drop the columns of X and Y that are constant, repeated or copies of a column of Z.

    If that is all of X or Y, the variable is kept whole for `degeneracy` to report.
    """
    return replace(sample, x=_informative(sample.x, sample.z), y=_informative(sample.y, sample.z))


def degeneracy(sample: Sample) -> str | None:
    """Say why X or Y cannot vary once Z is known, or return None if both can."""
    rates_vary = sample.layout.sizes is not None and np.ptp(sample.y.values[:, 0] / sample.sizes)
    for variable in (sample.x,) if rates_vary else (sample.x, sample.y):
        reasons = [_why_fixed(variable, j, sample.z) for j in range(len(variable.names))]
        if all(reasons):
            return " and ".join(map(str, reasons))
    return None


def _informative(variable: Variable, z: Variable) -> Variable:
    if len(variable.names) == 1:
        return variable
    kept = [j for j in distinct_columns(variable) if not _why_fixed(variable, j, z)]
    return variable.select(kept) if kept else variable


def _probe(values: Floats) -> Floats:
    return values[:: max(1, len(values) // PROBE_ROWS)]


def _is_constant(column: Floats) -> bool:
    return bool((column == column[0]).all())


def distinct_columns(variable: Variable) -> list[int]:
    """Return the position of each column that varies, and is no earlier one in other units."""
    values = variable.values
    alike: dict[object, list[int]] = defaultdict(list)
    kept, shapes = [], _directions(_probe(values))
    for j, (column, shape) in enumerate(zip(values.T, shapes, strict=True)):
        # Sparse columns look alike in the probe, so they are told apart by all their rows.
        seen = _probe(column) if shape else column
        if not (shape := shape or _directions(column[:, None])[0]):
            continue
        # Codes of three or more categories say more to a method than the same plain numbers.
        labels = variable.nominal[j] and column.max() > 1
        earlier = alike[hash(pd.factorize(seen)[0].tobytes() if labels else shape), labels]
        same = _same_groups if labels else _is_rescaled
        if not any(
            np.array_equal(column, values[:, i]) or same(column, values[:, i]) for i in earlier
        ):
            earlier.append(j)
            kept.append(j)
    return kept


def _directions(values: Floats) -> list[bytes]:
    """For each column, what units do not change: which steps go as its first does. Or nothing."""
    steps = (values[1:] > values[:-1]).astype(np.int8) - (values[1:] < values[:-1])
    first = steps[(steps != 0).argmax(axis=0), np.arange(steps.shape[1])]
    return [
        each.tobytes() * bool(sign) for each, sign in zip((steps * first).T, first, strict=True)
    ]


def _why_fixed(variable: Variable, j: int, z: Variable) -> str | None:
    column, name = variable.values[:, j], variable.names[j]
    if _is_constant(column):
        return f"{name!r} is constant"
    probe, z_probe = _probe(column), _probe(z.values)
    rescaled = _may_be_rescaled(probe, z_probe)
    for i, nominal in enumerate(z.nominal):
        other = z.values[:, i]
        if nominal or variable.nominal[j]:
            copy = _same_groups(probe, z_probe[:, i]) and _same_groups(column, other)
        else:
            copy = rescaled[i] and _is_rescaled(column, other)
        if copy:
            return f"{name!r} is a copy of the conditioning variable {z.names[i]!r}"
    return None


def _same_groups(first: Floats, second: Floats) -> bool:
    return np.array_equal(pd.factorize(first)[0], pd.factorize(second)[0])


def _may_be_rescaled(column: Floats, others: Floats) -> NDArray[np.bool_]:
    """Mark the other columns that are ordered as this one is, or in reverse."""
    steps = np.diff(others[np.argsort(column)], axis=0)
    return np.logical_or((steps >= 0).all(axis=0), (steps <= 0).all(axis=0))


def _is_rescaled(column: Floats, other: Floats) -> bool:
    """Tell whether a column is another one in other units, up to rounding."""
    low, high = column.argmin(), column.argmax()
    span, other_span = column[high] - column[low], other[high] - other[low]
    if other_span == 0:
        return False
    discrepancy = np.abs((column - column[low]) / span - (other - other[low]) / other_span).max()
    magnitude = np.abs(column).max() / span + np.abs(other).max() / abs(other_span)
    return bool(discrepancy <= min(ROUNDING * magnitude, MAX_DISCREPANCY))
