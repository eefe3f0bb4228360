"""The way back from a validated variable to R data of the user's own types."""

from typing import Any

import numpy as np
import pandas as pd

from nnscit.data import convert_column
from nnscit.sample import Variable

MICROSECONDS = 10**6


def typed_frame(variable: Variable, values: np.ndarray | None = None) -> pd.DataFrame:
    """Return the variable's rows, or `values` as a method hands them to a user's function."""
    if values is None:
        columns = [_labelled(variable, j) for j in range(len(variable.names))]
    else:
        columns = list(values.T) if values.ndim == 2 else [values]
    typed = {j: _typed(column, variable, j) for j, column in enumerate(columns)}
    rows = pd.RangeIndex(len(variable.values if values is None else values))
    return pd.DataFrame(typed, index=rows).set_axis(list(variable.names), axis="columns")


def shaped(frame: pd.DataFrame, variable: Variable, argument: str) -> Any:
    """Return a vector or a matrix where the user gave one, and otherwise the frame."""
    if variable.flat:
        return frame.iloc[:, 0]
    unnamed = all(name == f"{argument}[{j}]" for j, name in enumerate(variable.names))
    if variable.names and unnamed and not any(variable.levels):
        return frame.to_numpy()
    return frame


def untyped(drawn: Any, variable: Variable) -> np.ndarray:
    """Undo `typed_frame` for a sampler's draw, and leave it to the method to judge the result."""
    if drawn is None:
        raise ValueError("The sampler must return one draw of X for each row, but returned NULL.")
    frame = pd.DataFrame(drawn)
    if frame.shape != variable.values.shape:
        raise ValueError(
            "The sampler must return {} rows and {} column(s) of X, but returned {} and {}.".format(
                *variable.values.shape, *frame.shape
            )
        )
    columns = [_untyped(frame.iloc[:, j], variable, j) for j in range(frame.shape[1])]
    return np.column_stack(columns)


def _untyped(column: pd.Series, variable: Variable, j: int) -> np.ndarray:
    if variable.levels[j] is not None:
        # R's levels are text, whatever the labels were in Python.
        labels = {str(label): label for label in variable.levels[j] or ()}
        return np.fromiter((labels.get(str(item), item) for item in column), dtype=object)
    kinds = {column.dtype.kind, variable.dtypes[j].kind}
    if column.dtype.kind not in "biufmM" or (len(kinds) > 1 and kinds & set("mM")):
        raise TypeError(
            f"The sampler must return the same kind of values as {variable.names[j]!r} holds, "
            f"but returned values such as {str(column.iloc[0])!r}."
        )
    converted = convert_column(column, variable.names[j], "the sampler's draw")
    return converted.values + float((converted.origin or 0) - (variable.origins[j] or 0))


def _labelled(variable: Variable, j: int) -> np.ndarray:
    column, levels = variable.values[:, j], variable.levels[j]
    return column if levels is None else np.fromiter(levels, dtype=object)[column.astype(int)]


def _typed(column: np.ndarray, variable: Variable, j: int) -> Any:
    dtype, origin = variable.dtypes[j], variable.origins[j] or 0
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Categorical(column, dtype=dtype)
    if variable.levels[j] is not None:
        return column if variable.nominal[j] else pd.Categorical(column, variable.levels[j], True)
    numbers = column.astype(float)
    if dtype.kind in "mM":
        ticks = np.round(numbers * MICROSECONDS).astype(np.int64) + round(origin * MICROSECONDS)
        times = pd.Series(ticks.view(f"{dtype.kind}8[us]"))
        zone = getattr(dtype, "tz", None)
        return times if zone is None else times.dt.tz_localize("UTC").dt.tz_convert(zone)
    # A sampler may draw fractions for an X that was observed as whole numbers.
    if dtype.kind == "b" and np.isin(numbers, (0, 1)).all():
        return numbers.astype(bool)
    if dtype.kind == "i" and (numbers % 1 == 0).all() and (np.abs(numbers) < 2.0**63).all():
        return numbers.astype(np.int64) + int(origin)
    return numbers + float(origin)
