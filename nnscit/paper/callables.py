"""Call the user's sampler and statistic, and check what they return.

They see the data as it was given, less any rows dropped for missing values:

- X and Y are 1-D if they have one column, and otherwise (n, p).
- Z has all its columns in their order, constant and repeated ones too. It is 1-D only if it was
  given so, and (n, 0) if there is none.
- An array holds floats, or, if any of its columns is categorical, objects with the labels.
- Booleans are 0 and 1, durations are seconds, and dates are seconds since the column's earliest.
  Integers too large for a float to hold exactly are counted from the column's smallest.

A sampler returns X in that same form.

Every call gets fresh copies, so nothing that it changes can reach the test.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from nnscit.sample import Floats, Sample, Variable

UserFunction = Callable[..., Any]


def call_sampler(sampler: UserFunction, sample: Sample, rng: Generator) -> Floats:
    """Return one draw of X from ``sampler(z, rng)``, coded as ``sample.x.values`` is."""
    drawn = sampler(_show_z(sample, slice(None)), rng)
    if np.ma.is_masked(drawn):
        raise ValueError("The sampler returned masked values. It must draw X for every row.")
    table = np.asarray(drawn, dtype=object if any(_levels(sample.x)) else None)
    n, p = sample.x.values.shape
    if table.shape != (n, p) and not (p == 1 and table.shape == (n,)):
        got = "None" if drawn is None else f"shape {table.shape}"
        raise ValueError(
            f"The sampler must return one draw of X for each row of z, with shape "
            f"{(n,) if p == 1 else (n, p)}, but returned {got}."
        )
    columns = zip(table.reshape(n, p).T, sample.x.names, _levels(sample.x), strict=True)
    return np.column_stack(
        [
            _codes(column, name, levels) if levels else _numbers(column, name)
            for column, name, levels in columns
        ]
    )


def call_statistic(statistic: UserFunction, sample: Sample, x: Floats, rows: Any) -> float:
    """Return ``statistic(x, y, z)`` for the coded `x` and those `rows` of Y and Z."""
    shown = _show(sample.x, x), _show(sample.y, sample.y.values[rows]), _show_z(sample, rows)
    result = statistic(*shown)
    value = np.asarray(None if isinstance(result, tuple | list) else result)
    if value.size != 1 or value.dtype.kind not in "biuf":
        got = f"shape {value.shape}" if value.size != 1 else f"a {type(result).__name__}"
        raise TypeError(f"The statistic must return one real number, but returned {got}.")
    if np.ma.is_masked(result) or not np.isfinite(value).all():
        raise ValueError(
            f"The statistic returned {result}. It must be finite for the data and for every "
            "resample, including any in which X happens to be constant."
        )
    return float(value.item())


def _levels(variable: Variable) -> tuple[Any, ...]:
    return variable.levels or (None,) * len(variable.names)


def _show_z(sample: Sample, rows: Any) -> np.ndarray:
    z = sample.z_given or sample.z
    return _show(z, z.values[rows], flatten=z.flat)


def _show(variable: Variable, values: Floats, *, flatten: bool = True) -> np.ndarray:
    """Return a copy of `values` with each category code replaced by its label."""
    shown = values.astype(object if any(_levels(variable)) else float)
    for j, levels in enumerate(_levels(variable)):
        if levels:
            shown[:, j] = np.fromiter(levels, dtype=object)[values[:, j].astype(int)]
    return shown[:, 0] if flatten and shown.shape[1] == 1 else shown


def _codes(column: np.ndarray, name: str, levels: tuple[Any, ...]) -> Floats:
    code = {label: float(i) for i, label in enumerate(levels)}
    try:
        return np.array([code[label] for label in column])
    except KeyError as error:
        raise ValueError(
            f"The sampler returned {error.args[0]!r} for {name!r}, which is not among its "
            f"categories: {', '.join(map(repr, levels))}."
        ) from None


def _numbers(column: np.ndarray, name: str) -> Floats:
    if column.dtype == object:
        column = np.array(column.tolist())
    if column.dtype.kind not in "biuf":
        raise TypeError(
            f"The sampler must return real numbers for {name!r}, but returned {column.dtype.name} "
            f"values, starting with {column[:3].tolist()}."
        )
    if bad := np.count_nonzero(~np.isfinite(column)):
        raise ValueError(f"The sampler returned {bad} NaN or infinite values for {name!r}.")
    return column.astype(float)
