"""Mutual information from nearest-neighbour distances (Eq. 7).

Ties are handled as by Mesner and Shalizi (2020), so columns may be continuous, discrete or both.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma

from nnscit._support.scaling import standardise
from nnscit.paper.estimate import Estimate, standard_error
from nnscit.sample import Floats, Ints

# A point beyond a radius by less than this share is on its boundary. It must exceed the rounding
# error of standardising a lattice; more would count points that are really outside.
TIE_TOLERANCE = 1e-7


def knn_information(x: Floats, y: Floats, z: Floats | None = None, *, k: int = 3) -> Estimate:
    """Estimate I(X;Y|Z), or I(X;Y) without Z, from 2-D arrays with a row per observation.

    Columns are standardised, and a negative mean is reported as 0. The standard error treats the
    rows' terms as independent. It leaves out the bias, which is slightly upward for small k, and
    towards zero with many columns.

    >>> x = np.repeat([[0.0], [1.0]], 5000, axis=0)
    >>> round(knn_information(x, x).value, 2)  # log 2
    0.69
    """
    terms = knn_terms(x, y, z, k=k)
    return Estimate(max(float(terms.mean()), 0.0), standard_error(terms))


def knn_terms(x: Floats, y: Floats, z: Floats | None = None, *, k: int = 3) -> Floats:
    """Return psi(k) - psi(n_xz) - psi(n_yz) + psi(n_z) for each row.

    Each count is of the other rows that, in those columns, are no farther by the maximum norm than
    the k-th nearest is in all columns. Ties raise k in the same way. Without Z, n_z is n.
    """
    n = len(x)
    check_order(k, n)
    x, y = standardise(x), standardise(y)
    z = np.empty((n, 0)) if z is None or not z.shape[1] else standardise(z)
    joint, xz, yz = np.hstack([x, y, z]), np.hstack([x, z]), np.hstack([y, z])
    # Equal rows have equal terms, and asking the trees about each would take time as n squared.
    _, rows, inverse = np.unique(joint, axis=0, return_index=True, return_inverse=True)
    radius, n_joint = _kth_neighbour(joint, rows, k)
    n_xz, n_yz = _count(xz, rows, radius), _count(yz, rows, radius)
    n_z = _count(z, rows, radius) if z.shape[1] else n
    return (digamma(n_joint) - digamma(n_xz) - digamma(n_yz) + digamma(n_z))[inverse.ravel()]


def check_order(k: int, n: int) -> None:
    """Refuse a k for which n rows have no k-th neighbour."""
    if not 1 <= k < n:
        raise ValueError(f"k must be at least 1 and less than the {n} rows it is used on, not {k}.")


def _kth_neighbour(points: Floats, rows: Ints, k: int) -> tuple[Floats, Ints]:
    """Return the distance from `rows` to their k-th nearest, and how many others are that near."""
    tree = KDTree(points, balanced_tree=False)
    # The nearest point is the row itself, and the one after the k-th shows whether there is a tie.
    kth, following = tree.query(points[rows], k=[k + 1, k + 2], p=np.inf)[0].T
    radius = kth * (1 + TIE_TOLERANCE)
    counts = np.full(len(rows), k)
    if (tied := following <= radius).any():
        counts[tied] = _count(points, rows[tied], radius[tied])
    return radius, counts


def _count(points: Floats, rows: Ints, radius: Floats) -> Ints:
    """Count the other points within the radius of each of `rows`."""
    if points.shape[1] > 1:
        tree = KDTree(points)
        return tree.query_ball_point(points[rows], radius, p=np.inf, return_length=True) - 1
    values, line = points[rows, 0], np.sort(points[:, 0])
    return line.searchsorted(values + radius, side="right") - line.searchsorted(values - radius) - 1
