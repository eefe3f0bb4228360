"""R values as NumPy and pandas objects, with every missing value intact."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nnscit.data.contrasts import SORTED_TEXT, with_contrasts
from nnscit.data.roles import ROLES
from nnscit.interop._r.robject import NA_INTEGER, NA_INTEGER64, STORAGE, RObject

# The data or the options of a call from the R package, by name.
Arguments = dict[str, Any]

SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}


def read_data(obj: RObject) -> Any:
    """Return an array for a vector or a plain matrix, and a DataFrame for any other table.

    Row names are left behind, since R pairs rows by position.
    """
    if obj.type == "NULL":
        return None
    if obj.type == "list":
        return _frame(_list_columns(obj))
    if len(obj.attr("dim")) > 1:
        frame = _frame(_matrix_columns(obj))
        plain = not _column_names(obj) and all(isinstance(t, np.dtype) for t in frame.dtypes)
        return frame.to_numpy() if plain else frame
    return _vector(obj)


def read_option(obj: RObject) -> Any:
    """Return the Python value that an option typed in R means: ``499`` is an int, ``"a"`` a str."""
    if obj.type == "NULL":
        return None
    if obj.type == "closure":
        return "<a function>"
    if obj.type == "list":
        items = [read_option(item) for item in obj.values]
        return dict(zip(obj.attr("names"), items, strict=True)) if obj.attr("names") else items
    items = [_scalar(item) for item in _vector(obj).tolist()]
    return items[0] if len(items) == 1 else items


def roles_in(data: Arguments) -> Arguments:
    """Return the columns of each role that R sent, under Python's names."""
    return {name: data[role.in_r] for name, role in ROLES.items() if role.in_r in data}


def _scalar(value: Any) -> Any:
    if pd.isna(value):
        return np.nan
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _frame(columns: list[tuple[str, Any]]) -> pd.DataFrame:
    lengths = {len(values): name for name, values in columns}
    if len(lengths) > 1:
        found = ", ".join(f"{name!r} has {length}" for length, name in lengths.items())
        raise ValueError(f"The columns have different numbers of rows: {found}.")
    # Numbered first, because R allows two columns to share a name.
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    return frame.set_axis([name for name, _ in columns], axis="columns")


def _names(given: list[str | None], count: int) -> list[str]:
    return [name or f"V{j}" for j, name in enumerate(given or [None] * count, start=1)]


def _list_columns(obj: RObject) -> list[tuple[str, Any]]:
    """Name the columns of a data frame, where a column may itself be a matrix or a data frame."""
    if obj.attr("class") and not obj.inherits("data.frame"):
        raise TypeError(f"An R object of class {obj.attr('class')[0]!r} is not a table of data.")
    columns = []
    for name, column in zip(_names(obj.attr("names"), len(obj.values)), obj.values, strict=True):
        if column.inherits("data.frame"):
            parts = _list_columns(column)
        elif len(column.attr("dim")) > 1:
            parts = _matrix_columns(column)
        else:
            parts = [(name, _vector(column, f"Column {name!r}"))]
        columns += [(name if len(parts) == 1 else f"{name}.{part}", v) for part, v in parts]
    return columns


def _column_names(matrix: RObject) -> list[str | None]:
    dimnames = matrix.attr("dimnames")
    return list(dimnames[1].values) if dimnames else []


def _matrix_columns(obj: RObject) -> list[tuple[str, Any]]:
    shape = obj.attr("dim")
    if len(shape) > 2:
        raise ValueError(f"An R array with {len(shape)} dimensions is not a table of data.")
    n, p = shape
    names = _names(_column_names(obj), p)
    return [
        (name, _vector(replace(obj, values=obj.values[j * n : (j + 1) * n])))
        for j, name in enumerate(names)
    ]


def _vector(obj: RObject, what: str = "The data") -> Any:
    if obj.type == "list":
        # Kept as objects: it is an error only if a test uses the column.
        return np.fromiter(map(_list_item, obj.values), dtype=object)
    if obj.type != "character" and obj.type not in STORAGE:
        kind = (obj.attr("class") or [obj.type])[0]
        raise TypeError(f"{what} is an R {kind!r}, not a vector, factor, matrix or data frame.")
    if obj.inherits("factor"):
        return _factor(obj)
    if (order := obj.attr("collated")) != sorted(order):
        return pd.Categorical(obj.values, pd.Index(order, name=SORTED_TEXT))
    if obj.type == "character":
        values = pd.array(obj.values, dtype="string")
    elif obj.inherits("integer64"):
        integers = obj.values.view(np.int64)
        values = _nullable(integers, integers == NA_INTEGER64)
    elif obj.type in ("logical", "integer"):
        kind = bool if obj.type == "logical" else np.int64
        values = _nullable(obj.values.astype(kind), obj.values == NA_INTEGER)
    else:
        # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
        values = np.where(np.isnan(obj.values), np.nan, obj.values)
    if obj.inherits("haven_labelled_spss"):
        return _without_declared_missing(values, obj)
    if any(map(obj.inherits, ("Date", "POSIXct", "difftime"))):
        return _times(pd.Series(values).to_numpy(float, na_value=np.nan), obj)
    return values


def _list_item(obj: RObject) -> Any:
    """Read what can be read of an entry in a list column, which may hold anything."""
    try:
        return read_data(obj)
    except (TypeError, ValueError):
        return obj


def _nullable(values: np.ndarray, missing: np.ndarray) -> Any:
    if not missing.any():
        return values
    result = pd.array(values)
    result[missing] = pd.NA
    return result


def _factor(obj: RObject) -> pd.Categorical:
    # After addNA(), NA is a level like any other, and R prints it as <NA>.
    levels = ["<NA>" if level is None else level for level in obj.attr("levels")]
    codes = np.where(obj.values == NA_INTEGER, 0, obj.values) - 1
    values = pd.Categorical.from_codes(codes, pd.Index(levels), ordered=obj.inherits("ordered"))
    if not (given := obj.attributes.get("contrasts")) or given.attr("dim")[:1] != [len(levels)]:
        return values
    matrix = np.reshape(given.values, (-1, len(levels))).T
    names = _column_names(given) or [str(j + 1) for j in range(matrix.shape[1])]
    return with_contrasts(values, pd.DataFrame(matrix, columns=names, dtype=float))


def _without_declared_missing(values: Any, obj: RObject) -> Any:
    """Blank the codes that an SPSS file declares missing, as haven's ``is.na`` does."""
    column = pd.Series(values)
    missing = column.isin(obj.attr("na_values"))
    if obj.attr("na_range"):
        missing |= column.between(*obj.attr("na_range")).fillna(False)
    return column.mask(missing).array


def _times(numbers: np.ndarray, obj: RObject) -> Any:
    if np.isinf(numbers).any():
        return numbers  # NumPy has no infinite time, and as numbers they are refused by name.
    unit = "days" if obj.inherits("Date") else (obj.attr("units") or ["secs"])[0]
    elapsed = np.round(numbers * SECONDS[unit] * 1e6).astype("timedelta64[us]")
    if obj.inherits("difftime"):
        return elapsed
    moments = np.datetime64(0, "us") + elapsed
    if obj.inherits("Date"):
        return moments
    utc = pd.DatetimeIndex(moments, tz="UTC")
    try:
        return utc.tz_convert((obj.attr("tzone") or [""])[0] or "UTC").array
    except KeyError:  # A zone that only R knows. The moments are the same in any zone.
        return utc.array
