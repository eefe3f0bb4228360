"""Make choices among computed numbers that rounding error cannot sway.

That error differs with the processor, the threads and the order of the rows. So wherever numbers
are sorted or compared, they are rounded first, and ties go by an order that is exact.
"""

import numpy as np

from nnscit.sample import Floats, Ints

# Far coarser than the error of a fit, and far finer than its noise, for numbers of size 1.
DECIMALS = 7
# A share of a variance that is no more than rounding error.
ROUNDING = 1e-11


def rounded(values: Floats) -> Floats:
    """Make equal the numbers that differ by rounding error alone."""
    return values.round(DECIMALS)


def steady_order(values: Floats) -> Ints:
    """Sort along the last axis. Numbers that are equal but for rounding error keep their order."""
    return np.argsort(rounded(values), axis=-1, kind="stable")


def midranks(values: Floats) -> Floats:
    """Return the ranks of a column (n,) between 0 and 1. Equal values share theirs.

    >>> midranks(np.array([7.0, 1.0, 7.0, 3.0])).tolist()
    [0.75, 0.125, 0.75, 0.375]
    """
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(np.cumsum(counts) - counts / 2)[codes] / len(values)
