"""Convert new rows of Z in the way that the fitted rows were."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.columns import as_series, convert_column, describe
from nnscit.data.redundancy import distinct_columns
from nnscit.data.tables import check_paired, split_columns
from nnscit.sample import Floats, Variable

ARGUMENT = "z_new"


def encode_like(data: Any, z: Variable) -> Floats:
    """Return new rows in the columns of ``z.encode()``, less the constant and repeated ones."""
    if not z.names:
        raise ValueError("The sampler was fitted without Z, so leave out z_new.")
    columns = _match(split_columns(data, ARGUMENT), z.names)
    check_paired([(describe(name, ARGUMENT), source) for name, source in columns])
    values = np.column_stack([_convert(*column, z, j) for j, column in enumerate(columns)])
    # A first row of the largest codes gives every category an indicator, seen here or not.
    padded = replace(z, values=np.vstack([z.values.max(axis=0), values]))
    return padded.select(distinct_columns(z)).encode()[0][1:]


def row_labels(data: Any) -> pd.Index | None:
    """Return the index of a pandas object."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def _match(columns: list[tuple[str, Any]], names: tuple[str, ...]) -> list[tuple[str, Any]]:
    """Match columns by name if both sides have names, and otherwise by position."""
    given = tuple(name for name, _ in columns)
    if given == names or _made_up(given, ARGUMENT) or _made_up(names, "z"):
        if len(given) != len(names):
            raise ValueError(f"z_new has {len(given)} columns, and z had {len(names)}.")
        return columns
    for name in names:
        if given.count(name) != 1 or names.count(name) != 1:
            raise ValueError(
                f"z_new needs exactly one column named {name!r}. "
                "To match the columns by position, pass an array."
            )
    return [columns[given.index(name)] for name in names]


def _made_up(names: tuple[str, ...], argument: str) -> bool:
    return all(name in (argument, f"{argument}[{j}]") for j, name in enumerate(names))


def _convert(name: str, source: Any, z: Variable, j: int) -> Floats:
    where, series = describe(name, ARGUMENT), as_series(source)
    if count := series.isna().sum():
        raise ValueError(f"Missing values in {where} ({count}). Every row needs all of Z.")
    if (levels := z.levels[j]) is not None:
        labels, code_of = series.tolist(), {label: code for code, label in enumerate(levels)}
        if unseen := [label for label in labels if label not in code_of]:
            raise ValueError(f"The category {unseen[0]!r} in {where} does not occur in z.")
        return np.array([code_of[label] for label in labels], dtype=float)
    column = convert_column(source, name, ARGUMENT)
    kinds = {source.dtype.kind, z.dtypes[j].kind}
    if column.levels or (len(kinds) > 1 and kinds & set("mM") and "O" not in kinds):
        raise ValueError(f"The type of {where} is {source.dtype}, and in z it was {z.dtypes[j]}.")
    return column.values + float((column.origin or 0) - (z.origins[j] or 0))
