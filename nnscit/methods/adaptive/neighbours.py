"""Does something in Z that both fits missed explain the finding?

If so, one row's X residual goes with its neighbours' Y residuals, whereas a true dependence stays
within the row. Along one coordinate the neighbours are close enough to compare rows with each
other instead of with the fits. In several they are not, and all that can be done is to say so.
"""

import numpy as np

from nnscit.regression import Covariates, standardise
from nnscit.sample import Floats, Ints

# Each row is compared with about this many neighbours. More find a broad pattern, fewer a fine one.
NEIGHBOURS = 8
# A score must exceed the best that noise gives by this much. Lower raises more false alarms.
MARGIN = 1.3
# Neighbours are sought in this many of the columns that mattered, and in the pairs of this many.
MAX_JOINT, MAX_PAIRED = 5, 60
# Close blocks have this many rows, and end at the widest gaps. Larger ones keep more power, and
# more of the pattern.
CLOSE_BLOCK, WIDE_GAPS = 3, 0.15


def missed_coordinate(pair: Floats, means: Floats, covariates: Covariates) -> Floats | None:
    """Find a column of Z, or one of the means, along which a pair (2, n) shares a pattern."""
    rows, (order, _) = covariates.learning, covariates.sorting
    order = np.vstack([order, np.argsort(means[:, rows], axis=1)])
    coordinates = np.vstack([covariates.raw[:, rows], means[:, rows]], dtype="f4")
    places, (u, v) = np.take_along_axis(coordinates, order, axis=1), pair.take(order, axis=1)
    total, square = np.zeros((2, len(order)))
    units = clusters.codes[order] if (clusters := covariates.learning_clusters) else order
    for lag in range(1, NEIGHBOURS // 2):
        products = u[:, lag:] * v[:, :-lag] + v[:, lag:] * u[:, :-lag]
        # Rows that tie may be one unit measured twice, which says nothing about Z.
        products *= places[:, lag:] > places[:, :-lag]
        if clusters:
            products *= units[:, lag:] != units[:, :-lag]
        total += products.sum(axis=1)
        square += np.vecdot(products, products)
    scores = total / np.sqrt(square + 1e-30)
    j = int(scores.argmax())
    if scores[j] < _bar(len(scores)):
        return None
    return np.asarray(covariates.raw[j] if j < covariates.d else means[j - covariates.d])


def close_blocks(coordinate: Floats) -> tuple[Ints, Ints]:
    """Cut the rows into the smallest useful blocks. Returns them in order, and the sizes."""
    order, n = np.argsort(coordinate, kind="stable"), len(coordinate)
    gaps = np.diff(coordinate[order])
    first = np.append(True, gaps > np.quantile(gaps[gaps > 0], 1 - WIDE_GAPS))
    place = np.arange(n) - np.maximum.accumulate(np.where(first, np.arange(n), 0))
    return order, np.diff(np.append(np.flatnonzero(place % CLOSE_BLOCK == 0), n))


def missed_columns(pair: Floats, relevance: Floats, covariates: Covariates) -> tuple[int, ...]:
    """Find several of the caller's columns in which a pair (2, n) shares a pattern, or none."""
    rows, weight = covariates.learning, relevance[covariates.source]
    (a, b), ranked = standardise(pair[:, rows]), np.argsort(-weight, kind="stable")
    candidates = [(ranked[: min(np.count_nonzero(weight), MAX_JOINT)], 1)]
    if len(paired := ranked[:MAX_PAIRED]) > 1:
        best = _best_grid(a + b, covariates.sorting[0][paired])
        candidates.append((paired[best], len(paired) * (len(paired) - 1) // 2))
    units = clusters.codes if (clusters := covariates.learning_clusters) else np.arange(len(a))
    for columns, tries in candidates:
        if len(columns) > 1 and _score(a, b, covariates.z[columns, rows].T, units) > _bar(tries):
            return tuple(np.unique(covariates.source[columns]).tolist())
    return ()


def _bar(tries: int) -> float:
    return float(np.sqrt(2 * np.log(tries + 2)) + MARGIN)


def _score(a: Floats, b: Floats, points: Floats, units: Ints) -> float:
    """The normal score of a (m,) times b at the nearest points (m, k) of other units."""
    from scipy.spatial import KDTree  # Slow to import.

    m, own = len(a), np.arange(len(a))[:, None]
    near = KDTree(points).query(points, NEIGHBOURS + 1)[1]
    codes = np.sort((np.minimum(own, near) * m + np.maximum(own, near))[units[near] != units[own]])
    i, j = np.divmod(codes[np.diff(codes, prepend=-1) > 0], m)
    products = a[i] * b[j] + a[j] * b[i]
    return float(products.sum() / (np.linalg.norm(products) + 1e-30))


def _best_grid(target: Floats, orders: Ints) -> list[int]:
    """Of columns with given orders (k, m), the pair on whose grid a target's means vary most."""
    k, m = orders.shape
    bins = max(int((m / NEIGHBOURS) ** 0.5), 2)
    cells = np.empty_like(orders)
    np.put_along_axis(cells, orders, np.arange(m) * bins // m, axis=1)
    shifted, weights = (cells + bins * np.arange(k)[:, None]) * bins, np.tile(target, k)
    gains = np.zeros((k, k))
    for j in range(1, k):
        sums = np.bincount((shifted[:j] + cells[j]).ravel(), weights[: j * m], j * bins**2)
        gains[j, :j] = (sums.reshape(j, -1) ** 2).sum(axis=1)
    return list(divmod(int(gains.argmax()), k))
