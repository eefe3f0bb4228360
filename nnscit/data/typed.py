"""The way back from a validated variable to columns of the user's own types."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nnscit.sample import Variable

MICROSECONDS = 10**6
# The name of a column that was marked as categories, as in C(code) or R's factor(code).
MARKED = re.compile(r"(?:C|factor|as\.factor)\((?:`([^`]+)`|([\w.]+))(?:,.*)?\)")
# Names that we make up: those of calls, of products, and of one column among several.
MADE_UP = re.compile(r"\w\(.*\)|\S:[^\s\d]|\[[, ]*\d+\]$")


def typed_frame(variable: Variable, values: np.ndarray | None = None) -> pd.DataFrame:
    """Return the variable's rows, or `values` as a method hands them to a user's function."""
    if values is None:
        columns = [_labelled(variable, j) for j in range(len(variable.names))]
    else:
        columns = list(values.T) if values.ndim == 2 else [values]
    typed = {j: _typed(column, variable, j) for j, column in enumerate(columns)}
    rows = pd.RangeIndex(len(variable.values if values is None else values))
    return pd.DataFrame(typed, index=rows).set_axis(list(variable.names), axis="columns")


def learner_tables(z: Variable, categories: bool) -> Iterator[Any]:
    """Yield Z in each form that a learner may need, of which the first is the user's own table.

    Some models, such as LightGBM, take text only as categories. A pipeline may ask for a term by
    its name in the formula. With `categories`, text comes in no other way.
    """
    frame, labels = typed_frame(z), np.flatnonzero(z.nominal).tolist()
    if is_unnamed(z, "z") and not labels:
        yield frame.astype(float).to_numpy()
        return
    frame.isetitem(labels, frame.iloc[:, labels].astype("category"))
    own = frame.copy()
    for j, dtype in enumerate(z.dtypes):
        if dtype.kind in "iuf" or (j in labels and not categories):
            own.isetitem(j, frame.iloc[:, j].astype(object if dtype.kind in "SUT" else dtype))
    for names in dict.fromkeys([_plain_names(z.names), z.names]):
        for table in [own] if own.dtypes.equals(frame.dtypes) else [own, frame]:
            yield table.set_axis(list(names), axis="columns")


def _plain_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """Call C(code) by its column, and take the signs that LightGBM refuses out of our own names."""
    plain: list[str] = []
    for name in names:
        new = name
        if (marked := MARKED.fullmatch(name)) and (marked[1] or marked[2]) not in names:
            new = marked[1] or marked[2]
        elif MADE_UP.search(name):
            new = re.sub(r'(?:[][{}":,] ?)+', "_", name).removesuffix("_")
        while new != name and new in (*names, *plain):
            new += "_"
        plain.append(new)
    return tuple(plain)


def is_unnamed(variable: Variable, argument: str) -> bool:
    """Tell whether a variable came as an array, so that its names are not the user's."""
    if variable.flat:
        return variable.names == (argument,)
    return all(name == f"{argument}[{j}]" for j, name in enumerate(variable.names))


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
