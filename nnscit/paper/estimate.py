"""What every estimator hands back."""

from typing import NamedTuple

import numpy as np

from nnscit.sample import Floats


class Estimate(NamedTuple):
    """An estimate in nats. Its standard error covers sampling noise, and not bias."""

    value: float
    std_error: float


def standard_error(contributions: Floats) -> float:
    """Return the standard error of a mean of one contribution per row."""
    return float(contributions.std(ddof=1) / np.sqrt(len(contributions)))
