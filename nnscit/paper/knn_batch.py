"""The estimator of `knn.py` for many draws of X against the same Y and Z.

Distances in Y and Z are the same for every draw, so each is computed and sorted once.
"""

import numpy as np
from scipy.special import digamma

from nnscit._support.memory import chunks
from nnscit._support.scaling import standardise
from nnscit.paper.knn import TIE_TOLERANCE, check_order, knn_information
from nnscit.sample import Floats, Ints

# Comparing all pairs of rows beats a k-d tree per draw up to about this many rows per column.
MAX_ROWS_PER_COLUMN = 1000

# The rows nearest in (Y, Z) that are searched first. Fewer send more draws on to a full search.
SHORTLIST = 92


def knn_information_of_draws(draws: Floats, y: Floats, z: Floats | None, k: int) -> Floats:
    """Return ``knn_information(x, y, z, k=k).value`` for each x in the (M, n, p) `draws`."""
    n_draws, n, p = draws.shape
    check_order(k, n)
    z = np.empty((n, 0)) if z is None else z
    if n > MAX_ROWS_PER_COLUMN * (p + y.shape[1] + z.shape[1]):
        return np.array([knn_information(x, y, z, k=k).value for x in draws])
    y, z = standardise(y), standardise(z)
    psi = digamma(np.arange(n + 1))
    total = np.zeros(n_draws)
    # The factor keeps a chunk in the processor's cache.
    for part in chunks(n_draws, 8 * n * p):
        x = standardise(np.ascontiguousarray(draws[part].transpose(1, 2, 0)))
        for row in range(n):
            n_joint, n_xz, n_yz, n_z = _counts(x, y, z, row, k)
            total[part] += psi[n_joint] - psi[n_xz] - psi[n_yz] + psi[n_z]
    return np.maximum(total / n, 0.0)


def _counts(x: Floats, y: Floats, z: Floats, row: int, k: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the four neighbour counts of one row, for each draw in the (n, p, M) array `x`."""
    in_z = np.abs(z - z[row]).max(axis=1, initial=0.0)
    in_yz = np.maximum(np.abs(y - y[row]).max(axis=1), in_z)
    in_x = x - x[row]
    np.abs(in_x, out=in_x)
    in_x = in_x[:, 0] if x.shape[1] == 1 else in_x.max(axis=1)

    order = in_yz.argsort()
    shortlist = order[: SHORTLIST + k]
    radius, n_joint = _kth_neighbour(in_x[shortlist], in_yz[shortlist], k)
    n_joint = n_joint.astype(np.intp)
    if (unsure := radius >= in_yz[shortlist[-1]]).any():
        radius[unsure], n_joint[unsure] = _kth_neighbour(in_x[:, unsure], in_yz, k)

    n_yz = in_yz[order].searchsorted(radius, side="right") - 1
    if not z.shape[1]:
        return n_joint, _others_within(in_x, radius), n_yz, np.array(len(x))
    n_z = np.sort(in_z).searchsorted(radius, side="right") - 1
    return n_joint, _others_within(np.maximum(in_x, in_z[:, None]), radius), n_yz, n_z


def _kth_neighbour(in_x: Floats, in_yz: Floats, k: int) -> tuple[Floats, Ints]:
    """Return each draw's distance to the k-th nearest other row, and how many are that near."""
    joint = np.maximum(in_x, in_yz[:, None])
    by_draw = joint.T.copy()
    by_draw.partition(k)
    radius = by_draw[:, k] * (1 + TIE_TOLERANCE)
    return radius, _others_within(joint, radius)


def _others_within(distance: Floats, radius: Floats) -> Ints:
    # The narrowest integer type that holds the count sums several times faster than the default.
    return (distance <= radius).sum(axis=0, dtype=np.min_scalar_type(len(distance))) - 1
