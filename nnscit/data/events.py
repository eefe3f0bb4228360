"""Whether each time ends in an event, and whether Y can be such a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nnscit.data.columns import Column, convert_quietly, describe
from nnscit.sample import Floats, Ints

CODES = "Code an event as 1 or True, and a time that is censored on the right as 0 or False."


def split_record(y: Any, event: Any) -> tuple[Any, Any]:
    """Return the times and events of scikit-survival's record array, and any other Y as it is."""
    names = y.dtype.names if isinstance(y, np.ndarray) else None
    if not names or len(names) != 2 or y.dtype[0].kind != "b" or y.dtype[1].kind not in "iuf":
        return y, event
    if event is not None:
        raise ValueError(f"The field {names[0]!r} of y marks the events. Leave out event=.")
    return {names[1]: y[names[1]]}, {names[0]: y[names[0]]}


def convert_events(source: Any, name: str, role: str) -> Column:
    """Refuse codes that do not say, beyond doubt, which times are censored on the right."""
    column = convert_quietly(source, name, role)
    where, values = describe(name, role), column.values[~np.isnan(column.values)]
    if column.levels is not None and set(column.levels) <= {0, 1}:
        values = np.append(column.levels, np.nan)[np.nan_to_num(column.values, nan=-1).astype(int)]
        return Column(name, values, values, column.missing)
    if column.levels is not None or source.dtype.kind in "mM":
        raise ValueError(f"The values of {where} do not say which of them is the event. {CODES}")
    if (codes := np.unique(values).tolist()) == [1, 2]:
        raise ValueError(
            f"The codes of {where} are 1 and 2, which can be read two ways: censored and dead, or "
            f"two kinds of event. {CODES}"
        )
    if not set(codes) <= {0, 1}:
        shown = ", ".join(f"{code:g}" for code in codes[:5]) + ", ..." * (len(codes) > 5)
        raise ValueError(
            f"The codes of {where} are {shown}. Competing events, and left or interval censoring, "
            f"are not supported. {CODES} For the hazard of one cause, count the others as censored."
        )
    return column


def read_events(event: Column, y: Sequence[Column]) -> Floats:
    """Return the events of complete rows, having checked that Y is a time to follow them by."""
    if not event.values.any():
        raise ValueError(f"There are no events: {describe(event.name, 'event')} is 0 in every row.")
    if len(y) > 1:
        raise ValueError(
            f"With event=, Y is one time, and not {len(y)} columns. For late entry, pass "
            "the start as entry=. Interval censoring is not supported."
        )
    for time in y:
        where = describe(time.name, "y")
        if time.levels is not None or time.source.dtype.kind in "Mb":
            raise ValueError(
                f"With event=, {where} must be a number or a duration, counted from each row's own "
                f"start. It has the type {time.source.dtype}."
            )
        if (least := time.values.min() + float(time.origin or 0)) < 0:
            raise ValueError(f"A time to an event cannot be negative, but {where} has {least:g}.")
        if not np.ptp(time.values):
            raise ValueError(f"Every row has the same time in {where}. Test the event itself as Y.")
    return event.values.copy()


def read_entries(entry: Column, y: Sequence[Column], events: Floats, groups: Ints | None) -> Floats:
    """Return the entries of complete rows, having checked that each comes before its time."""
    starts, where = entry.values + float(entry.origin or 0), describe(entry.name, "entry")
    for time in y:
        if (entry.source.dtype.kind == "m") != (time.source.dtype.kind == "m"):
            raise ValueError(f"Y and {where} must both be numbers, or both be durations.")
        starts = starts - float(time.origin or 0)
        if len(early := np.flatnonzero(time.values <= starts)):
            raise ValueError(
                f"A time must come after its entry, but in {len(early):,} rows {time.name!r} does "
                f"not: one enters at {starts[early[0]]:g} and leaves at {time.values[early[0]]:g}. "
                "Count both from the same origin, and leave out rows with no time at risk."
            )
        if groups is not None:
            _check_overlap(starts, time.values, events, groups)
    return starts


def _check_overlap(starts: Floats, stops: Floats, events: Floats, groups: Ints) -> None:
    """Refuse overlapping rows where the groups are people, and not families or centres.

    A person's rows mostly begin just as others end, or else only the last of them has an event.
    """
    order = np.lexsort([stops, starts, groups])
    same = np.diff(groups[order]) == 0
    gaps = (starts[order][1:] - stops[order][:-1])[same]
    count, early = np.count_nonzero(gaps < 0), events[order][:-1][same]
    only_last = not early.any() and len(early) * events.mean() > 10
    if count and (only_last or count <= np.count_nonzero(gaps == 0)):
        first = order[:-1][same][gaps.argmin()]
        raise ValueError(
            f"Rows of one person overlap: {count:,} begin before an earlier row of their group has "
            f"ended, such as the one from {starts[first]:g} to {stops[first]:g}. That person would "
            "be at risk twice. Start each row where the last one stops."
        )
