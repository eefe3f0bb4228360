"""Turn one column of any type into numbers."""

import datetime as dt
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Complex, Integral, Rational, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nnscit._storage import Stored
from nnscit.data.codes import check_codes
from nnscit.data.contrasts import SORTED_TEXT
from nnscit.data.labels import check_declared, check_spelling, check_text
from nnscit.sample import Floats, Ints

# Above this, float64 no longer tells neighbouring integers apart.
EXACT_INTEGERS = 2**53

TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(eq=False)
class Column(Stored):
    """One converted column. Its values may be the caller's own, and are never written to.

    Attributes
    ----------
    name : str
        The user's name for it.
    source : ndarray, extension array or Series
        The column as it was given.
    values : ndarray of shape (n,)
        float64, NaN where missing and otherwise finite.
    missing : ndarray of bool, or None
        Marks the missing rows. None if there are none.
    nominal, levels, origin
        One entry of the like-named attributes of `Variable`.
    lost : ndarray of bool, or None
        Marks the missing rows in which a lag reaches back to no row.
    """

    name: str
    source: Any
    values: Floats
    missing: NDArray[np.bool_] | None = None
    nominal: bool = False
    levels: tuple[Any, ...] | None = None
    origin: Fraction | None = None
    lost: NDArray[np.bool_] | None = None

    def take(self, rows: NDArray[np.bool_]) -> "Column":
        """Return some of the complete rows, as if the column had never had any others."""
        source, values = self.source[rows], self.values[rows]
        column = replace(self, source=source, values=values, missing=None, lost=None)
        if self.nominal and self.levels:
            labels = np.fromiter(self.levels, dtype=object)[column.values.astype(int)]
            codes, column.levels = frequency_codes(labels)
            column.values = codes.astype(float)
        elif self.origin is not None:
            # Converting again keeps the digits that a distant, dropped row would have cost.
            return convert_column(column.source, self.name)
        return column


class _Numbers(NamedTuple):
    values: Any
    nominal: bool = False
    levels: tuple[Any, ...] | None = None
    origin: Fraction | None = None


def convert_column(source: Any, name: str, argument: str = "data") -> Column:
    """Convert and validate a one-dimensional array or Series.

    Booleans become 0 and 1, ordered categories their rank, durations seconds, dates seconds since
    the earliest, and unordered categories and text the codes that `Variable` describes.

    >>> convert_column(np.array(["b", "a", "a", None]), "group").values
    array([ 1.,  0.,  0., nan])
    """
    column = convert_quietly(source, name, argument)
    if source.dtype.kind not in "mM" and not column.levels and column.origin is None:
        check_codes(column.values, describe(name, argument))
    return column


def convert_quietly(source: Any, name: str, argument: str) -> Column:
    """Convert a column in which no number can be a code for a missing value."""
    if isinstance(source.dtype, np.dtype) and source.dtype.kind in "fb":
        values = np.asarray(source, dtype=float)
        return Column(name, source, values, _find_missing(values, name, argument))
    if isinstance(source.dtype, np.dtype) and source.dtype.kind in "iu":
        values = np.asarray(source, dtype=float)
        if np.abs(values).max(initial=0) < EXACT_INTEGERS:
            return Column(name, source, values)
    series = as_series(source)
    present = series.notna().to_numpy()
    values = np.full(len(series), np.nan)
    if not present.any():
        return Column(name, source, values, ~present)
    numbers = _to_numbers(series if present.all() else series[present], describe(name, argument))
    values[present] = numbers.values
    return Column(name, source, values, _find_missing(values, name, argument), *numbers[1:])


def describe(name: str, argument: str) -> str:
    """Say which column of which argument a message is about."""
    return argument if name == argument else f"column {name!r} of {argument}"


def frequency_codes(values: Any) -> tuple[Ints, tuple[Any, ...]]:
    """Number distinct values from the most frequent, with ties in alphabetical order.

    Returns the code of each row and the value of each code.
    """
    codes, distinct = pd.factorize(values)
    names = np.array([str(label) for label in distinct])
    order = np.lexsort([names, -np.bincount(codes)])
    return np.argsort(order)[codes], tuple(distinct[order].tolist())


def _find_missing(values: Floats, name: str, argument: str) -> NDArray[np.bool_] | None:
    if np.count_nonzero(np.isfinite(values)) == len(values):
        return None
    if count := np.count_nonzero(np.isinf(values)):
        raise ValueError(
            f"Infinite values in {describe(name, argument)}: {count} of {len(values)} rows. "
            "Remove those rows, or transform the column."
        )
    return np.isnan(values)


def as_series(values: Any) -> pd.Series:
    """Wrap the values in a Series, undoing storage formats that hide their type."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "OSTUV":
        return pd.Series(values.astype(object), dtype=object)
    series = pd.Series(values, copy=False)
    if isinstance(series.dtype, pd.SparseDtype):
        return series.sparse.to_dense()
    if isinstance(series.dtype, pd.ArrowDtype) and hasattr(series.dtype.pyarrow_dtype, "ordered"):
        return series.array.__arrow_array__().to_pandas()
    return series


def _to_numbers(series: pd.Series, where: str) -> _Numbers:
    """Convert a Series that has no missing values."""
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        if dtype.ordered:
            check_spelling(series, where)
            return _Numbers(series.cat.codes.to_numpy(), levels=tuple(dtype.categories.tolist()))
        if dtype.categories.name == SORTED_TEXT:
            check_text(series.astype(object), where)
        else:
            check_declared(series, where)
        return _from_labels(series)
    if isinstance(dtype, pd.PeriodDtype):
        return _from_dates(pd.PeriodIndex(series).to_timestamp())
    if dtype.kind in "iu":
        integers = series.to_numpy(dtype=np.int64 if dtype.kind == "i" else np.uint64)
        if max(-int(integers.min()), int(integers.max())) <= EXACT_INTEGERS:
            return _Numbers(integers)
        return _Numbers(_from_smallest(integers), origin=Fraction(int(integers.min())))
    if dtype.kind in "fb":
        return _Numbers(series.to_numpy(dtype=float))
    if dtype.kind == "M":
        return _from_dates(pd.DatetimeIndex(series))
    if dtype.kind == "m":
        return _from_durations(pd.TimedeltaIndex(series))
    return _from_objects(series.to_numpy(dtype=object), where)


def _from_labels(labels: Any) -> _Numbers:
    codes, levels = frequency_codes(labels)
    return _Numbers(codes, nominal=True, levels=levels)


def _from_smallest(integers: Ints) -> Ints:
    """Subtract the minimum exactly: unsigned arithmetic holds the widest range of int64."""
    return (integers - integers.min()).view(np.uint64)


def _from_dates(dates: pd.DatetimeIndex) -> _Numbers:
    origin = Fraction(int(dates.asi8.min()), TICKS_PER_SECOND[dates.unit])
    return _Numbers(_seconds(_from_smallest(dates.asi8), dates.unit), origin=origin)


def _from_durations(durations: pd.TimedeltaIndex) -> _Numbers:
    return _Numbers(_seconds(durations.asi8, durations.unit))


def _seconds(ticks: Ints, unit: str) -> Floats:
    """Give the same seconds whatever the resolution in which a time is stored."""
    whole, part = np.divmod(ticks, TICKS_PER_SECOND[unit])
    return whole + part / TICKS_PER_SECOND[unit]


def _from_objects(objects: np.ndarray, where: str) -> _Numbers:
    types = set(map(type, objects))

    def all_are(*classes: type) -> bool:
        return all(issubclass(cls, classes) for cls in types)

    if all_are(dt.timedelta, np.timedelta64):
        return _from_durations(pd.to_timedelta(objects))
    if all_are(Real, Decimal, np.bool_):
        return _from_python_numbers(objects, all_are(Rational, Decimal), where)
    if all_are(Complex, Decimal):
        count = sum(not isinstance(value, Real | Decimal) for value in objects)
        raise ValueError(
            f"Complex values in {where}: {count} rows. "
            "Pass the real and imaginary parts as two columns."
        )
    if all_are(dt.date, np.datetime64):
        if len({getattr(value, "tzinfo", None) is None for value in objects}) > 1:
            raise ValueError(f"Dates with and without a time zone in {where}. Give them all one.")
        return _from_dates(pd.to_datetime(objects, utc=True))
    if all_are(dt.time):
        clock = [3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in objects]
        return _Numbers(clock)
    if not (all_are(str) or all_are(bytes)):
        raise _unusable(objects, where)
    text = [v.decode(errors="backslashreplace") for v in objects] if all_are(bytes) else objects
    check_text(pd.Series(text, dtype=object), where)
    return _from_labels(objects)


def _from_python_numbers(numbers: np.ndarray, exact: bool, where: str) -> _Numbers:
    """Round to floats, after removing any offset that would swamp exact numbers."""
    try:
        floats = numbers.astype(float)
    except OverflowError:
        raise ValueError(f"Numbers too large for floating point in {where}.") from None
    if not exact or not np.isfinite(floats).all():
        return _Numbers(floats)
    if np.abs(floats).max() < EXACT_INTEGERS and len(set(floats)) == len(set(numbers)):
        return _Numbers(floats)
    fractions = [Fraction(int(v) if isinstance(v, Integral) else v) for v in numbers]
    origin = min(fractions)
    return _Numbers([float(v - origin) for v in fractions], origin=origin)


def _unusable(objects: np.ndarray, where: str) -> Exception:
    text = [value for value in objects if isinstance(value, str)]
    if text:
        other = next(value for value in objects if not isinstance(value, str))
        return ValueError(
            f"Text mixed with other values in {where}, such as {text[0]!r} and {other!r}. "
            "Convert it to one type, with NaN or None for missing values."
        )
    types = ", ".join(sorted({type(value).__name__ for value in objects}))
    return TypeError(
        f"Values of type {types} in {where}. "
        "A column must hold one of numbers, booleans, labels, dates or durations."
    )
