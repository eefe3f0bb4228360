"""Find the row that lies so many steps earlier in each row's series."""

import numpy as np
import pandas as pd

from nnscit.data.columns import Column, as_series, describe
from nnscit.data.layout import check_times
from nnscit.sample import Floats, Ints

# A time may miss its place by this share of a step, as rounded fractions of a year do.
TOLERANCE = 0.15
# Daily dates count as working days if none falls on a weekend in this many.
MIN_WORKING_DAYS = 10
LOST, UNKNOWN = -1, -2


def earlier_rows(time: Column, groups: Column | None, k: object) -> Ints:
    """Return for each row the one k steps before: LOST if there is none, UNKNOWN without a time.

    A step is the most common gap between the times of a series.
    """
    if isinstance(k, bool) or not isinstance(k, int | np.integer) or k < 0:
        raise ValueError(
            f"With time=, lag(x, k) is x as it was k steps earlier, so k must be 0, 1, 2, ... and "
            f"not {k!r}."
        )
    labels = np.zeros(len(time.values)) if groups is None else groups.values
    known = ~np.isnan(time.values + labels)
    earlier, time = np.where(known, LOST, UNKNOWN), time.take(known)
    series = labels[known].astype(int)
    check_times(time.values, None if groups is None else series, time)
    ticks = _ticks(time)
    order = np.lexsort([ticks, series])
    gaps = np.diff(ticks[order])[np.diff(series[order]) == 0]
    if not len(gaps):
        return earlier
    places = (ticks[order] - ticks.min()) / _step(gaps, time.name)
    if k > places.max() + 1:
        return earlier
    places += series[order] * (2 * places.max() + 4)
    found = np.searchsorted(places, places - k - TOLERANCE)
    hit, rows = places[found] < places - k + TOLERANCE, np.flatnonzero(known)[order]
    earlier[rows[hit]] = rows[found[hit]]
    return earlier


def _ticks(time: Column) -> Floats:
    """Count dates in the units of the calendar, in which months and working days are even."""
    source = as_series(time.source)
    if isinstance(source.dtype, pd.PeriodDtype):
        return np.asarray(pd.PeriodIndex(source).asi8, dtype=float)
    if pd.api.types.infer_dtype(source) not in ("date", "datetime", "datetime64"):
        return time.values
    try:
        dates = pd.DatetimeIndex(source).tz_localize(None)
    except ValueError:  # Several time zones have no common calendar.
        return time.values
    days = dates.normalize()
    if (dates - days).nunique() > 1:
        return time.values
    months = np.asarray(12 * dates.year + dates.month, dtype=float)
    if len(np.unique(months)) == days.nunique() and np.ptp(dates.day) <= 6:
        return months
    plain = days.to_numpy().astype("M8[D]")
    if days.nunique() >= MIN_WORKING_DAYS and np.is_busday(plain).all():
        return np.busday_count(plain.min(), plain).astype(float)
    return plain.astype(float)


def _step(gaps: Floats, name: str) -> float:
    sizes = np.round(np.log(gaps / np.quantile(gaps, 0.5, method="lower")) / (2 * TOLERANCE))
    values, counts = np.unique(sizes, return_counts=True)
    step = float(gaps[sizes == values[counts.argmax()]].mean())
    if np.mean(np.abs(gaps / step - np.maximum(np.round(gaps / step), 1)) < TOLERANCE) < 0.7:
        raise ValueError(
            f"The times in {describe(name, 'time')} are unevenly spaced, so a lag has no fixed "
            "length. To take each row's predecessor, pass the rank of the time as time=."
        )
    return step
