"""Functions of several coordinates at once: a kernel basis, in a metric learned from the data."""

import numpy as np

from nnscit.regression.span import Family
from nnscit.sample import Floats

# The kernel's squared width, in units of the points' mean squared norm. Wider is more accurate for
# smooth functions and needs more terms for local ones.
WIDTH = 3.0
# The metric is learned by this many small ridge fits, on at most this many rows.
METRIC_STEPS = 3
METRIC_ROWS = 4000
METRIC_RIDGE = 3e-4
# Each step stretches a direction by this power of its mean squared gradient. At 0.5 the strongest
# direction soon crowds out the others; at 0 nothing is learned.
METRIC_POWER = 0.3
# Directions under this share of the strongest one's squared gradient are dropped.
METRIC_CUT = 0.005


def n_landmarks(n_rows: int) -> int:
    """The size of a kernel basis: 100 for 1,000 rows, 200 for 10,000."""
    return min(int(100 * (n_rows / 1000) ** 0.3), n_rows // 2)


def kernel(centres: Floats, points: Floats) -> Floats:
    """The inverse quadratic kernel (m, n) between centres (k, m) and points (k, n)."""
    values = (-2 * centres.T) @ points
    values += 1 + (centres * centres).sum(0)[:, None]
    values += (points * points).sum(0)
    return np.reciprocal(values, out=values)


def normalise(metric: Floats, coordinates: Floats) -> Floats:
    """Scale a metric so that the kernel has its standard width."""
    points = metric @ coordinates
    return np.asarray(metric / np.sqrt(WIDTH * points.var(axis=1).sum() + 1e-30))


def learn_metric(coordinates: Floats, metric: Floats, target: Floats) -> Floats:
    """Stretch the directions along which the target varies, and shrink the others.

    Each step fits the target by kernel ridge and takes the new metric from the mean outer product
    of the fit's gradients.
    """
    coordinates, target = coordinates[:, :METRIC_ROWS], target[:METRIC_ROWS]
    count = int(0.7 * n_landmarks(len(target)))
    for _ in range(METRIC_STEPS):
        metric = normalise(metric, coordinates)
        points = metric @ coordinates
        centres = points[:, :count]
        values = kernel(centres, points)
        penalty = METRIC_RIDGE * len(target) * (values[:, :count] + 1e-6 * np.eye(count))
        weights = np.linalg.solve(values @ values.T + penalty, values @ target)
        values *= values
        gradients = metric.T @ ((centres * weights) @ values - points * (weights @ values))
        strength, axes = np.linalg.eigh(gradients @ gradients.T)
        kept = strength >= METRIC_CUT * strength[-1]
        metric = (axes[:, kept] * np.maximum(strength[kept], 1e-30) ** METRIC_POWER).T
    return normalise(metric, coordinates)


def kernel_family(locate: Family, centres: Floats) -> Family:
    """The kernel's eigenfunctions, smoothest first, at the points that ``locate`` computes."""
    axes = np.linalg.eigh(kernel(centres, centres))[1][:, ::-1].T.copy()
    return lambda z, basis: axes @ kernel(centres, locate(z, basis))
