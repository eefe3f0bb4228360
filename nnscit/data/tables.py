"""Split any container of data into named one-dimensional columns."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.foreign import library_of, native_data

# A column's label, None where the container gives it none, and its array or Series.
Labelled = list[tuple[Hashable, Any]]
INDEX_NAME = re.compile(r"__index_level_\d+__")


def split_columns(data: Any, argument: str) -> list[tuple[str, Any]]:
    """Return the name and the array or Series of each column, without copying where possible.

    >>> [name for name, _ in split_columns(np.zeros((5, 2)), "z")]
    ['z[0]', 'z[1]']
    """
    columns, index = _split(data, argument), saved_index(data)
    if index and len(index) < len(columns):
        columns = [(label, values) for label, values in columns if label not in index]
    if len(columns) == 1 and columns[0][0] is None:
        return [(argument, columns[0][1])]
    return [
        (f"{argument}[{j}]" if label is None else str(label), values)
        for j, (label, values) in enumerate(columns)
    ]


def as_frame(data: Any, argument: str = "data") -> pd.DataFrame:
    """Return any table as a data frame. Columns without labels are numbered from 0."""
    if isinstance(data, pd.DataFrame) and not any(map(_holds_views, set(data.dtypes))):
        return data
    columns = _split(data, argument)
    named = [(f"column {label!r} of {argument}", values) for label, values in columns]
    check_paired(named)
    index = next((v.index for _, v in columns if isinstance(v, pd.Series)), None)
    frame = pd.DataFrame({j: v for j, (_, v) in enumerate(columns)}, index=index)
    labels = [j if label is None else label for j, (label, _) in enumerate(columns)]
    return frame.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)


def saved_index(data: Any) -> set[str]:
    """Name the columns of an Arrow or polars table that hold the index of a saved pandas frame."""
    if library_of(data) not in ("polars", "pyarrow"):
        return set()
    described = getattr(getattr(data, "schema", None), "pandas_metadata", None) or {}
    index = described.get("index_columns", ())
    names = data.column_names if hasattr(data, "column_names") else getattr(data, "columns", ())
    return {name for name in names if name in index or INDEX_NAME.fullmatch(name)}


def check_paired(columns: list[tuple[str, Any]]) -> None:
    """Refuse described columns whose rows cannot be paired by position."""
    for name, values in columns[1:]:
        first_name, first = columns[0]
        if len(values) != len(first):
            raise ValueError(
                f"Unequal lengths: {first_name} has {len(first)} rows and {name} has "
                f"{len(values)}. Rows are observations; pass several variables as a data frame, "
                "a dict or the columns of an array."
            )
    indexed = [(name, values.index) for name, values in columns if isinstance(values, pd.Series)]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if not index.equals(first):
            raise ValueError(
                f"Different indexes: {first_name} and {name} label their rows differently. Align "
                "them first, or pass .to_numpy() to pair the rows by position."
            )


def is_flat(data: Any) -> bool:
    """Tell whether data of one column is a vector, as opposed to a table of one column."""
    if isinstance(data, list | tuple):
        return bool(data) and np.ndim(data[0]) == 0
    data = native_data(data)
    return len(data.shape) == 1 if hasattr(data, "shape") else not isinstance(data, Mapping)


def _split(data: Any, argument: str) -> Labelled:
    library = library_of(data)
    if library == "rpy2":
        return _drop_indexes(_split(native_data(data), argument))
    if library == "polars":
        return _split_polars(data, argument)
    if library == "pyarrow":
        return _split_arrow(data)
    if library == "torch":
        data = _tensor_to_array(data)
    if isinstance(data, pd.DataFrame):
        numbered = isinstance(data.columns, pd.RangeIndex) and data.columns.equals(
            pd.RangeIndex(data.shape[1])
        )
        return [(None if numbered else label, _readable(values)) for label, values in data.items()]
    if isinstance(data, pd.Series):
        return [(data.name, _readable(data))]
    if isinstance(data, pd.MultiIndex):
        return _drop_indexes(_split(data.to_frame(allow_duplicates=True), argument))
    if isinstance(data, pd.Index):
        return [(data.name, data.array)]
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return [(None, data)]
    if isinstance(data, Mapping):
        return [(label, _one_column(values, label, argument)) for label, values in data.items()]
    return _split_array(_as_array(data, argument), argument)


def _holds_views(dtype: Any) -> bool:
    return isinstance(dtype, pd.ArrowDtype) and "_view" in str(dtype)


def _readable(series: pd.Series) -> pd.Series:
    if not _holds_views(series.dtype):
        return series
    return pd.Series(_from_arrow(series.array.__arrow_array__()), series.index, name=series.name)


def _drop_indexes(columns: Labelled) -> Labelled:
    """Forget row labels that a conversion made up."""
    return [(label, v.array if isinstance(v, pd.Series) else v) for label, v in columns]


def _one_column(values: Any, label: Hashable, argument: str) -> Any:
    columns = _split(values, f"column {label!r} of {argument}")
    if len(columns) != 1:
        raise ValueError(f"Entry {label!r} of {argument} has {len(columns)} columns, not one.")
    return columns[0][1]


def _as_array(data: Any, argument: str) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        return data
    if isinstance(data, list | tuple) and data and library_of(data[0]) == "torch":
        data = [row.tolist() if hasattr(row, "tolist") else row for row in data]
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"The rows of {argument} differ in length.") from None
    if array.ndim == 0:
        hint = ""
        if isinstance(data, str):
            hint = " To name columns, use CITest.from_formula."
        elif hasattr(data, "toarray"):
            hint = " Make it dense with .toarray()."
        raise TypeError(
            f"{argument} must be an array, list, series or data frame with a row for each "
            f"observation, not {type(data).__name__}.{hint}"
        )
    if isinstance(data, list | tuple) and array.dtype.kind in "US":
        # NumPy turns the numbers and NaNs beside any text into text.
        return np.array(data, dtype=object)
    return array


def _split_array(array: np.ndarray, argument: str) -> Labelled:
    if array.dtype.names:
        return [(name, _one_column(array[name], name, argument)) for name in array.dtype.names]
    if array.ndim not in (1, 2):
        raise ValueError(f"{argument} must have one or two dimensions, not shape {array.shape}.")
    if not array.dtype.isnative:  # pandas reads only the machine's byte order.
        array = array.astype(array.dtype.newbyteorder("="))
    columns: Any = [array] if array.ndim == 1 else array.T
    if isinstance(array, np.ma.MaskedArray):
        return [(None, _unmask(column)) for column in columns]
    return [(None, column) for column in columns]


def _unmask(column: np.ma.MaskedArray) -> Any:
    """Turn masked entries into the missing value of the column's type."""
    values, mask = column.data, np.ma.getmaskarray(column)
    if values.dtype.kind in "iu":
        return pd.arrays.IntegerArray(values, mask)
    if values.dtype.kind in "fcmM":
        blank = values.dtype.type("NaT" if values.dtype.kind in "mM" else "nan")
        return np.where(mask, blank, values)
    return np.where(mask, np.array(None), values)


def _tensor_to_array(tensor: Any) -> np.ndarray:
    tensor = tensor.detach().cpu().to_dense()
    if tensor.is_floating_point():
        tensor = tensor.double()  # NumPy has no bfloat16.
    return tensor.numpy(force=True)


def _split_arrow(data: Any) -> Labelled:
    if hasattr(data, "column_names"):
        pairs = zip(data.column_names, data.columns, strict=True)
        return [(name, _from_arrow(column)) for name, column in pairs]
    return [(None, _from_arrow(data))]


def _from_arrow(column: Any) -> Any:
    """Wrap an Arrow array. Text in views, from which Arrow cannot pick rows, is copied."""
    import pyarrow as pa

    plain = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
    if str(kind := column.type) in plain:
        column = column.cast(plain[str(kind)])
    elif pa.types.is_dictionary(kind) and (text := plain.get(str(kind.value_type))):
        column = column.cast(pa.dictionary(kind.index_type, text, kind.ordered))
    return pd.arrays.ArrowExtensionArray(column)


def _split_polars(data: Any, argument: str) -> Labelled:
    import polars as pl

    if not isinstance(data, pl.DataFrame | pl.Series):
        raise TypeError(
            f"{argument} must be a polars DataFrame or Series, not {type(data).__name__}. "
            "Evaluate it first, as with .collect()."
        )
    columns = data.get_columns() if isinstance(data, pl.DataFrame) else [data]
    return [(column.name or None, _from_polars(column)) for column in columns]


def _from_polars(column: Any) -> Any:
    """Convert without pyarrow, which `to_pandas` needs, and without rounding large integers."""
    import polars as pl

    dtype = column.dtype
    if isinstance(dtype, pl.Enum):
        return pd.Categorical(column.to_list(), dtype.categories.to_list(), ordered=True)
    if isinstance(dtype, pl.Categorical):
        return pd.Categorical(column.to_list())
    if dtype.is_nested() or str(dtype).endswith("Int128"):
        return np.fromiter(column.to_list(), dtype=object)
    if dtype.is_integer() and column.null_count():
        return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    return column.to_numpy()
