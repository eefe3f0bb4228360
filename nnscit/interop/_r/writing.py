"""Python values as R values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from nnscit.data.contrasts import SORTED_TEXT, Contrasts, contrast_matrix, ordered_levels
from nnscit.interop._r.robject import NA_INTEGER, NA_INTEGER64, NA_REAL, NULL, RObject

# A double holds every integer up to here.
LARGEST_EXACT_INTEGER = 2**53


def write(value: Any) -> RObject:
    """Return the R form of a scalar, a sequence, a mapping, an array or a pandas object."""
    if isinstance(value, RObject):
        return value
    if value is None:
        return NULL
    if isinstance(value, pd.DataFrame):
        return _data_frame(value)
    if isinstance(value, Mapping):
        return RObject("list", [write(v) for v in value.values()], {"names": strings(value)})
    if isinstance(value, str) or (isinstance(value, int) and abs(value) > LARGEST_EXACT_INTEGER):
        return strings([value])
    # A result has dozens of small fields, and pandas would take as long over them as the test took.
    if isinstance(value, float | int | np.ndarray) and (plain := _plain_numbers(value)):
        return plain
    if isinstance(value, list | tuple) and not all(map(types.is_scalar, value)):
        return RObject("list", [write(item) for item in value])
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return with_attributes(np.ravel(value, order="F"), {"dim": np.shape(value)})
    return _vector(pd.Series(value))


def strings(items: Any) -> RObject:
    """Return a character vector, also where there are no items."""
    return RObject("character", [str(item) for item in items])


def with_attributes(value: Any, attributes: Mapping[str, Any]) -> RObject:
    """Return the R form of a value with further attributes, given as Python values."""
    obj, added = write(value), {name: write(each) for name, each in attributes.items()}
    return replace(obj, attributes={**obj.attributes, **added})


def _plain_numbers(value: Any) -> RObject | None:
    """Return a number or a vector of doubles or of small integers, and None for anything else."""
    if np.ndim(value) > 1 or np.ma.isMaskedArray(value):
        return None
    numbers = np.ravel(value)
    if numbers.dtype == np.float64:
        return RObject("double", np.where(np.isnan(numbers), NA_REAL, numbers))
    if numbers.dtype == np.int64 and ((numbers > NA_INTEGER) & (numbers < -NA_INTEGER)).all():
        return RObject("integer", numbers.astype(np.int32))
    return None


def _data_frame(frame: pd.DataFrame) -> RObject:
    columns = RObject("list", [_vector(column) for _, column in frame.items()])
    # R's compact form of the row names 1, ..., n.
    rows = RObject("integer", np.array([NA_INTEGER, -len(frame)], dtype=np.int32))
    return with_attributes(
        columns, {"names": strings(frame.columns), "class": "data.frame", "row.names": rows}
    )


def _vector(column: pd.Series) -> RObject:
    if isinstance(column.dtype, np.dtype) and (plain := _plain_numbers(column.to_numpy())):
        return plain
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _factor(column)
    if column.dtype.kind in "mM":
        return _times(column)
    if column.dtype == object:
        column = column.convert_dtypes(convert_integer=types.infer_dtype(column) == "integer")
    missing = column.isna().to_numpy()
    if types.is_bool_dtype(column):
        return RObject("logical", column.astype("Int32").to_numpy(np.int32, na_value=NA_INTEGER))
    if types.is_integer_dtype(column) and _all_within(column, -(NA_INTEGER + 1)):
        return RObject("integer", column.astype("Int32").to_numpy(np.int32, na_value=NA_INTEGER))
    if column.dtype.kind == "i" and not _all_within(column, LARGEST_EXACT_INTEGER):
        bits = column.to_numpy(np.int64, na_value=NA_INTEGER64).view(np.float64)
        return with_attributes(RObject("double", bits), {"class": "integer64"})
    if types.is_numeric_dtype(column):
        return RObject("double", np.where(missing, NA_REAL, column.to_numpy(float, na_value=0.0)))
    text = [None if absent else str(item) for item, absent in zip(column, missing, strict=True)]
    return RObject("character", text)


def _factor(column: pd.Series) -> RObject:
    codes, levels = column.cat.codes.to_numpy(np.int32), column.cat.categories
    if levels.name == SORTED_TEXT:
        return _vector(column.astype(object))
    classes = ["ordered", "factor"] if column.cat.ordered else ["factor"]
    attributes = {"levels": strings(levels), "class": classes}
    if isinstance(levels.name, Contrasts):
        order = ordered_levels(column.dtype, levels)
        matrix = contrast_matrix(column.dtype, order, "", "{}").set_axis(order).loc[levels]
        names = RObject("list", [strings(levels), strings(matrix.columns)])
        attributes["contrasts"] = with_attributes(matrix.to_numpy(), {"dimnames": names})
    numbers = np.where(codes < 0, NA_INTEGER, codes + 1).astype(np.int32)
    return with_attributes(RObject("integer", numbers), attributes)


def _all_within(column: pd.Series, limit: int) -> bool:
    return bool(column.dropna().between(-limit, limit).all())


def _times(column: pd.Series) -> RObject:
    """Return a difftime, a Date for whole days without a time zone, or else a POSIXct."""
    if column.dtype.kind == "m":
        return with_attributes(column.dt.total_seconds(), {"class": "difftime", "units": "secs"})
    zone = column.dt.tz
    elapsed = (column - pd.Timestamp("1970-01-01", tz=zone and "UTC")).dt.total_seconds()
    if zone is None and (elapsed.dropna() % 86400 == 0).all():
        return with_attributes(elapsed / 86400, {"class": "Date"})
    attributes = {"class": ["POSIXct", "POSIXt"], "tzone": getattr(zone, "key", "UTC")}
    return with_attributes(elapsed, attributes)
