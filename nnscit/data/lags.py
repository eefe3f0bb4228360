"""Which rows are neighbours in a series: those so many steps apart, or next to each other."""

from functools import cached_property

import numpy as np

from nnscit._support.warn import warn
from nnscit.data.calendars import TOLERANCE, count_ticks, gaps_within
from nnscit.data.columns import Column, describe
from nnscit.data.layout import check_times
from nnscit.sample import Floats, Ints

# Times are evenly spaced if this share of their gaps are whole numbers of steps. By chance, twice
# the tolerance are.
EVEN_SHARE = 0.7
LOST, UNKNOWN = -1, -2


class Timeline:
    """The rows of a table as series: one for each group, in order of time or else as they come.

    Attributes
    ----------
    rows : ndarray of int
        Those that have a group and a time, series after series.
    series : ndarray of int
        The series of each of those.
    """

    def __init__(self, n: int, groups: Column | None, time: Column | None) -> None:
        labels = np.zeros(n) if groups is None else groups.values
        times = np.arange(n) if time is None else time.values
        self._known = ~np.isnan(times + labels)
        self._order = np.lexsort([times[self._known], labels[self._known]])
        self.rows = np.flatnonzero(self._known)[self._order]
        self.series = labels[self.rows].astype(int)
        self._groups, self._time = groups, time

    def earlier(self, k: object) -> Ints:
        """Return for each row the one k steps before: LOST if there is none.

        A row without a time or a group gets UNKNOWN. A step is the most common gap between times.
        """
        if isinstance(k, bool) or not isinstance(k, int | np.integer):
            raise ValueError(f"A lag or a difference spans a whole number of steps, and not {k!r}.")
        if k < 0 and self._time is not None:
            raise ValueError(
                "With time=, lag(x, k) is x as it was k steps earlier, so k must be 0, 1, 2, ... "
                f"and not {k!r}."
            )
        earlier, (places, tolerance) = np.where(self._known, LOST, UNKNOWN), self._places
        if abs(k) > (span := places.max(initial=0) + 1):
            return earlier
        places = places + self.series * (2 * span + 2)
        found = np.searchsorted((places[1:] + places[:-1]) / 2, places - k)
        hit = np.abs(places[found] - (places - k)) < tolerance
        earlier[self.rows[hit]] = self.rows[found[hit]]
        return earlier

    @cached_property
    def forward_share(self) -> float:
        """Of the steps from one time to the next, the share that go down the table."""
        steps = np.diff(self.rows)[np.diff(self.series) == 0]
        return float(np.mean(steps > 0)) if len(steps) else 1.0

    @cached_property
    def _places(self) -> tuple[Floats, float]:
        """The time of each of the `rows` in steps, and by how much it may be off."""
        if self._time is None:
            return np.arange(len(self.rows), dtype=float), TOLERANCE
        time, series = self._time.take(self._known), self.series[np.argsort(self._order)]
        check_times(time.values, None if self._groups is None else series, time)
        if not (np.diff(self.series) == 0).any():
            return np.zeros(len(series)), TOLERANCE
        ticks, tolerance = count_ticks(time, series)
        step = _step(gaps_within(ticks, series), tolerance, describe(time.name, "time"))
        return (ticks[self._order] - ticks.min()) / step, tolerance


def _step(gaps: Floats, tolerance: float, where: str) -> float:
    """Find the most common gap, as a mean over the gaps that are near it, so that slips cancel."""
    sizes = np.round(np.log(gaps / np.quantile(gaps, 0.5, method="lower")) / (2 * TOLERANCE))
    values, counts = np.unique(sizes, return_counts=True)
    common = np.quantile(gaps[sizes == values[counts.argmax()]], 0.5, method="lower")
    single = np.abs(gaps / common - 1) < 2 * TOLERANCE
    step = gaps[single].mean()
    whole = np.maximum(np.round(gaps / step), 1)
    miss = np.abs(gaps / step - whole)
    remedy = "To take each row's predecessor, pass the rank of the time as time=."
    if np.mean(miss < TOLERANCE) < EVEN_SHARE:
        raise ValueError(
            f"The times in {where} are unevenly spaced, so a lag has no fixed length. {remedy}"
        )
    if single.mean() < 0.5:
        warn(
            f"A step is the most common gap in {where}, but only {single.mean():.0%} of the gaps "
            f"are that long, so a lag loses most rows. {remedy}",
            "uneven_steps",
        )
    return float(gaps[miss < tolerance].sum() / whole[miss < tolerance].sum())
