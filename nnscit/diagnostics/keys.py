"""Tell equal rows from different ones quickly, by a hash of each."""

import numpy as np
from numpy.typing import NDArray
from pandas.util import hash_array

from nnscit.sample import Floats

Keys = NDArray[np.uint64]


def row_keys(values: Floats) -> Keys:
    """Hash each row of (n, p) values. Adding 0 makes the two signs of zero equal."""
    bits = hash_array((values + 0.0).view(np.uint64))
    return np.asarray(bits @ (hash_array(np.arange(1, bits.shape[1] + 1, dtype=np.uint64)) | 1))


def join(*parts: Keys) -> Keys:
    """Hash the rows of several variables together."""
    joined = parts[0]
    for part in parts[1:]:
        joined = hash_array(joined) + part
    return joined


def n_distinct(values: np.ndarray) -> int:
    """Count the distinct values."""
    ordered = np.sort(values)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
