"""Mutual information from nearest-neighbour distances (Eq. 7).

Ties are handled as by Mesner and Shalizi (2020), so columns may be continuous, discrete or both.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma

from nnscit.estimators.estimate import Estimate, standard_error
from nnscit.sample import Floats, Ints
from nnscit.scaling import standardise

# A point beyond a radius by less than this share is on its boundary. It must exceed the rounding
# error of standardising a lattice; more would count points that are really outside.
TIE_TOLERANCE = 1e-7


def knn_information(x: Floats, y: Floats, z: Floats | None = None, *, k: int = 3) -> Estimate:
    """Estimate I(X;Y|Z), or I(X;Y) without Z, from 2-D arrays with a row per observation.

    Columns are standardised, and a negative mean is reported as 0. The standard error treats the
    rows' terms as independent. It leaves out the bias, which grows with the number of columns.

    >>> x = np.repeat([[0.0], [1.0]], 500, axis=0)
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
    radius, n_joint = _kth_neighbour(np.hstack([x, y, z]), k)
    n_xz, n_yz = _count(np.hstack([x, z]), radius), _count(np.hstack([y, z]), radius)
    n_z = _count(z, radius) if z.shape[1] else n
    return digamma(n_joint) - digamma(n_xz) - digamma(n_yz) + digamma(n_z)


def check_order(k: int, n: int) -> None:
    """Refuse a k for which n rows have no k-th neighbour."""
    if not 1 <= k < n:
        raise ValueError(f"k must be at least 1 and less than the {n} rows it is used on, not {k}.")


def _kth_neighbour(points: Floats, k: int) -> tuple[Floats, Ints]:
    """Return each row's distance to its k-th nearest, and how many other rows are that near."""
    tree = KDTree(points, balanced_tree=False)
    # The nearest point is the row itself, and the one after the k-th shows whether there is a tie.
    kth, following = tree.query(points, k=[k + 1, k + 2], p=np.inf)[0].T
    radius = kth * (1 + TIE_TOLERANCE)
    counts = np.full(len(points), k)
    if (tied := following <= radius).any():
        counts[tied] = (
            tree.query_ball_point(points[tied], radius[tied], np.inf, return_length=True) - 1
        )
    return radius, counts


def _count(points: Floats, radius: Floats) -> Ints:
    """Count the other rows within each row's radius."""
    if points.shape[1] > 1:
        return KDTree(points).query_ball_point(points, radius, p=np.inf, return_length=True) - 1
    values, line = points[:, 0], np.sort(points[:, 0])
    return line.searchsorted(values + radius, side="right") - line.searchsorted(values - radius) - 1
