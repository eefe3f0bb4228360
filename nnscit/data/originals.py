"""Keep columns in the user's own types, and hand rows of them back."""

from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.columns import as_series
from nnscit.sample import Ints, Variable


def copy_original(source: Any) -> pd.Series | None:
    """Copy a column less its index, or return None for floats, which the sample holds already."""
    if isinstance(source.dtype, np.dtype) and source.dtype.kind == "f":
        return None
    return as_series(source).copy().reset_index(drop=True)


def take_rows(variable: Variable, rows: Ints, index: pd.Index | None = None) -> Any:
    """Return rows as an array, or as a pandas object if there is an `index` or types need one."""
    dtypes = variable.dtypes
    parts = [
        variable.values[rows, j].astype(dtypes[j]) if original is None else original.array[rows]
        for j, original in enumerate(variable.originals)
    ]
    if index is None and len(set(dtypes)) == 1 and isinstance(dtypes[0], np.dtype):
        arrays = [np.array(part, dtype=dtypes[0]) for part in parts]
        return arrays[0] if len(arrays) == 1 else np.column_stack(arrays)
    if len(parts) == 1:
        return pd.Series(parts[0], index=index, name=variable.names[0])
    return pd.DataFrame(dict(enumerate(parts)), index=index).set_axis(variable.names, axis=1)
