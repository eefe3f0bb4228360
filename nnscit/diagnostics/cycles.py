"""A check for a cycle that two series share, such as a week or a year, by their periodograms."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nnscit.diagnostics.order import MAX_ROWS, clipped
from nnscit.diagnostics.problems import Problem
from nnscit.diagnostics.residuals import strongest_pair
from nnscit.diagnostics.run import Case
from nnscit.engine.design.series import autocorrelation
from nnscit.sample import Floats

Spectrum = NDArray[np.complexfloating]

# A cycle must come round this often to be told from a trend, in a series of at least so many times.
MIN_TURNS, MIN_TIMES = 3, 30
# The frequencies are this many times as dense as Fourier's, so that none is missed between two.
DENSITY = 2
# A peak is measured against the median of this many frequencies to each side. More measure that
# better, and let the broad peaks of stationary series pass for cycles.
WINDOW = 6
# A peak must exceed the log of the root of the number of frequencies by this much. Lower finds
# fainter cycles, and raises more false alarms.
MARGIN = 9.0
# Each side must keep a peak this high beyond the other. Lower mistakes more causes for cycles.
OWN_PEAK = 5.0


def shared_cycle(case: Case) -> Problem | None:
    """Look for a frequency at which both residuals peak, and neither because of the other.

    The products of two such series have the same sign in every time block, however far apart.
    """
    layout, x, y = case.layout, case.x.values, case.y.values
    assert layout.time is not None
    times = np.unique(layout.time)
    if len(times) < MIN_TIMES:
        return None
    step = np.round((layout.time - times[0]) / _step(np.diff(times)))
    rows = np.flatnonzero(step < min(MAX_ROWS, MAX_ROWS * len(times) / 1000))
    if (length := int(step[rows].max()) + 1) < MIN_TIMES:
        return None
    place, bar = step[rows].astype(int), np.log(length / 2) / 2 + MARGIN
    pair = zip((x, y), strongest_pair(x, y), strict=True)
    a, b = _spectra(np.array([np.bincount(place, clipped(v[rows, j : j + 1])[0]) for v, j in pair]))
    if (shared := np.minimum(_peaks(a), _peaks(b))).max() < bar:
        return None
    own = np.minimum(_own_peaks(a, b), _own_peaks(b, a))
    if not (found := np.flatnonzero((shared > bar) & (own > OWN_PEAK))).size:
        return None
    # Any further peaks are most likely the harmonics of the slowest.
    first = found[found < found[0] + 2 * DENSITY]
    period = DENSITY * length / first[shared[first].argmax()]
    return Problem(
        "shared_cycle",
        f"X and Y both have a cycle of about {period:.3g} steps beyond what Z explains. Unrelated "
        "series of that kind look dependent, so the p-value may be far too small.",
        "Add the place in the cycle, such as the weekday or the month, to Z as a category.",
    )


def _step(gaps: Floats) -> float:
    """The mean of the usual gaps, so that months of unequal length stay one step apart."""
    usual = np.quantile(gaps, 0.5, method="lower")
    return float(gaps[np.abs(gaps / usual - 1) < 0.2].mean())


def _spectra(series: Floats) -> Spectrum:
    """The Fourier transforms of series (k, n), prewhitened alike to flatten slow swings."""
    white = series[:, 1:] - autocorrelation(series, 2)[:, 1].mean() * series[:, :-1]
    return np.fft.rfft(white - white.mean(axis=1, keepdims=True), DENSITY * series.shape[1])


def _peaks(spectrum: Spectrum) -> Floats:
    """The periodogram over its local level. Without a cycle each is about a unit exponential."""
    power = np.abs(spectrum) ** 2
    around = sliding_window_view(np.pad(power[::DENSITY], WINDOW, "reflect"), 2 * WINDOW + 1)
    peaks = power * np.log(2) / (np.median(around, axis=1).repeat(DENSITY)[: len(power)] + 1e-12)
    peaks[: DENSITY * MIN_TURNS] = 0
    return np.asarray(peaks)


def _own_peaks(own: Spectrum, other: Spectrum) -> Floats:
    """The peaks of one spectrum, beyond its slope on the other where that has none."""
    peaks = _peaks(other)
    quiet = other * (peaks < OWN_PEAK)
    slope = np.vdot(quiet, own).real / (np.vdot(quiet, quiet).real + 1e-30)
    # The error of that slope leaves a share of the other's own peaks.
    return np.asarray(_peaks(own - slope * other) / (1 + peaks / len(peaks)))
