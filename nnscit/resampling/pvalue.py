"""The p-value of a resampling test."""

import numpy as np

from nnscit.sample import Floats

# Statistics that are equal in exact arithmetic must count as ties. A wider tolerance only makes
# the test more cautious; a narrower one lets rounding error reject.
TIE_TOLERANCE = 1e-9
# No approximation goes below this, so that its logarithm exists.
SMALLEST = 1e-300


def at_least_as_large(statistic: float, null: Floats) -> np.ndarray:
    """Mark the resampled statistics that reach the observed one, ties included."""
    # NaN is never at least as large as anything, so it would pass for strong evidence.
    if np.isnan(statistic) or np.isnan(null).any():
        raise ValueError("The statistic is NaN on the data or a resample, so there is no p-value.")
    slack = TIE_TOLERANCE * abs(statistic) if np.isfinite(statistic) else 0.0
    return null >= statistic - slack


def resampling_pvalue(statistic: float, null: Floats) -> float:
    """Return (1 + the resamples at least as large) / (1 + all resamples), as in Eq. 1.

    >>> resampling_pvalue(0.1 + 0.2, np.array([0.1, 0.3, 0.2]))
    0.5
    """
    return (1 + int(at_least_as_large(statistic, null).sum())) / (1 + len(null))
