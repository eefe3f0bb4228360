"""Tell equal rows from different ones quickly, by a hash of each."""

import numpy as np
from numpy.typing import NDArray

from nnscit.sample import Floats

Keys = NDArray[np.uint64]


def row_keys(values: Floats) -> Keys:
    """Hash each row of (n, p) values. Adding 0 makes the two signs of zero equal."""
    bits = _mix((values + 0.0).view(np.uint64))
    return np.asarray(bits @ (_mix(np.arange(1, bits.shape[1] + 1, dtype=np.uint64)) | 1))


def join(*parts: Keys) -> Keys:
    """Hash the rows of several variables together."""
    joined = parts[0]
    for part in parts[1:]:
        joined = _mix(joined) + part
    return joined


def _mix(bits: Keys) -> Keys:
    """Spread every bit over the whole word, one to one."""
    bits = (bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(bits ^ (bits >> 29))


def n_distinct(values: np.ndarray) -> int:
    """Count the distinct values."""
    ordered = np.sort(values)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
