"""Groups, times, counts, weights, events and factors: from the user's columns to a `Layout`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from nnscit._support.memory import require_memory
from nnscit.data.calendars import count_ticks
from nnscit.data.columns import Column, as_series, describe
from nnscit.data.events import read_entries, read_events
from nnscit.data.factors import is_nested, make_factors
from nnscit.data.groups import MIN_GROUPS, NUMBERED_WITHIN, outermost_groups, read_strata
from nnscit.data.sizes import read_sizes
from nnscit.sample import Factors, Floats, Ints, Layout, Variable

# Fewer long series than this are cut into time blocks, if Z tells them apart.
FEW_SERIES = 10
MIN_TIMES = 20
# Counts may add up to this many rows, each of which takes at least so many bytes in a test.
MAX_OBSERVATIONS, BYTES_PER_OBSERVATION = 10**8, 500


def repeated_rows(counts: Column) -> Ints:
    """List each row as many times as it is counted. One with no count stays, as a missing value."""
    values, where = np.nan_to_num(counts.values, nan=1), describe(counts.name, "freq_weights")
    if len(wrong := values[(values < 0) | (values != np.round(values))]):
        raise ValueError(
            f"Counts must be whole numbers from 0 up, but {where} has {wrong[0]:g}. They say how "
            "often each row was observed. Pass the weights of a survey as survey_weights=."
        )
    if (total := values.sum()) > MAX_OBSERVATIONS or counts.origin:
        raise ValueError(
            f"The counts in {where} add up to more than {MAX_OBSERVATIONS:,} observations, which "
            "is the limit. Test a random sample of them."
        )
    require_memory(
        BYTES_PER_OBSERVATION * total,
        f"Testing {total:,.0f} observations",
        "Test a sample of them.",
    )
    return np.repeat(np.arange(len(values)), values.astype(int))


def make_layout(
    columns: Mapping[str, Sequence[Column]],
    z: Variable | None,
    n_singletons: int = 0,
) -> Layout:
    """Decide what is independent in complete rows. A `z` of None is yet to be chosen."""
    strata = read_strata(columns)
    codes, crossed, *_ = *outermost_groups(columns), None, None
    time = _steps(columns["time"][0], codes) if "time" in columns else None
    absorbed = make_factors(columns, n_singletons)
    unit = _unit(codes, time, z, absorbed) if crossed is None else "groups"
    weights = columns["survey_weights"][0].values.copy() if "survey_weights" in columns else None
    y, counted = columns.get("y", ()), "freq_weights" in columns
    of_y: dict[str, Any] = {
        role: read_sizes(columns[role][0], role, y)
        for role in ("exposure", "trials")
        if role in columns
    }
    if "event" in columns:
        of_y["events"] = read_events(columns["event"][0], y)
    if "entry" in columns:  # Counted rows are copies, which overlap.
        of_y["entry"] = read_entries(
            columns["entry"][0], y, of_y["events"], None if counted else codes
        )
    layout = Layout(unit, codes, time, counted, absorbed=absorbed, weights=weights, **of_y)
    return replace(layout, crossed=crossed, strata=strata)


def _steps(column: Column, groups: Ints | None) -> Floats:
    """Count times as lags do, so that December and January are one step apart."""
    check_times(column.values, groups, column)
    with suppress(ValueError):  # Only a lag needs to know the length of a year.
        series = np.zeros(len(column.values), int) if groups is None else groups
        return count_ticks(column, series).values.copy()
    return column.values.copy()


def check_times(time: Floats, groups: Ints | None, column: Column) -> None:
    """Refuse a series that has one time twice."""
    order = np.argsort(time) if groups is None else np.lexsort([time, groups])
    repeated = np.diff(time[order]) == 0
    if groups is not None:
        repeated &= np.diff(groups[order]) == 0
    if repeated.any():
        example = as_series(column.source).iloc[int(order[repeated.argmax()])]
        remedy = (
            "If there are several series, pass groups= to tell them apart."
            if groups is None
            else "Each group must be one series. If it is not, leave out time=. Of crossed "
            "groups, name the series first."
        )
        raise ValueError(
            f"Repeated times in {describe(column.name, 'time')}: {repeated.sum():,} rows have the "
            f"time of another in their series, such as {example}. {remedy}"
        )


def _unit(
    groups: Ints | None, time: Floats | None, z: Variable | None, absorbed: Factors | None
) -> str:
    count = 1 if groups is None else int(groups.max(initial=0)) + 1
    if (groups is None and time is None) or (groups is not None and count == len(groups)):
        return "rows"
    if time is not None and count < FEW_SERIES and _tells_apart(z, absorbed, groups):
        if len(time) >= MIN_TIMES * count:
            return "stretches"
        if count < MIN_GROUPS:
            raise ValueError(
                f"Too few times: a series has {len(time) // count}, and at least {MIN_TIMES} are "
                "needed to cut it into time blocks."
            )
    if count < MIN_GROUPS:
        remedy = "and leave out groups=" if time is None else "to treat each as a long series"
        raise ValueError(
            f"Too few groups: there {'is' if count == 1 else 'are'} {count}, and at least "
            f"{MIN_GROUPS} are needed for a p-value below 0.05. Add the group to Z as a category, "
            f"or absorb it, {remedy}. {NUMBERED_WITHIN}"
        )
    return "groups"


def _tells_apart(z: Variable | None, absorbed: Factors | None, groups: Ints | None) -> bool:
    """Tell whether each series has a level of its own, in Z or among the fixed effects."""
    if z is None or groups is None or not groups.any():
        return True
    factors = [] if absorbed is None else list(absorbed.codes)
    for column, nominal in zip(z.values.T, z.nominal, strict=True):
        values, codes = np.unique(column, return_inverse=True)
        factors += [codes] if nominal or len(values) == 2 else []
    return any(is_nested(factor, groups) and is_nested(groups, factor) for factor in factors)
