"""Functions of several coordinates at once: a kernel basis, in a metric learned from the data."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from nnscit.regression.fit import Family
from nnscit.sample import Floats

# The kernel's squared width, in units of the points' mean squared norm. Wider is more accurate for
# smooth functions and needs more terms for local ones.
WIDTH = 4.0
# The metric is learned by this many small ridge fits, on at most this many rows.
METRIC_STEPS = 3
METRIC_ROWS = 4000
RIDGE = 1e-4
# Each step stretches a direction by this power of its mean squared gradient. At 0.5 the strongest
# direction soon crowds out the others; at 0 nothing is learned.
METRIC_POWER = 0.3
# Directions under this share of the strongest one's squared gradient are dropped.
METRIC_CUT = 0.005


def n_landmarks(n_rows: int) -> int:
    """The size of a kernel basis: 100 for 1,000 rows, 200 for 10,000."""
    return min(int(100 * max(n_rows / 1000, 1) ** 0.3), n_rows)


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


def gradient(
    coordinates: Floats, metric: Floats, target: Floats, lines: Floats
) -> tuple[Callable[[Floats], Floats], Floats]:
    """Fit a target by kernel ridge on coordinates (k, m), beside orthonormal lines (d, m).

    Returns the fit's gradient (k, rows) as a function of coordinates, and the residual.
    """
    points = metric @ coordinates
    centres = points[:, : int(0.7 * n_landmarks(len(target)))]
    values, count = kernel(centres, points), centres.shape[1]
    penalty = RIDGE * len(target) * (values[:, :count] + 1e-6 * np.eye(count))
    if len(lines):
        values, target = (v - v @ lines.T @ lines for v in (values, target))
    weights = np.linalg.solve(values @ values.T + penalty, values @ target)

    def slopes(at: Floats) -> Floats:
        points = metric @ at
        squares = kernel(centres, points) ** 2
        return np.asarray(
            2 * metric.T @ ((centres * weights) @ squares - points * (weights @ squares))
        )

    return slopes, target - weights @ values


def learn_metric(coordinates: Floats, metric: Floats, target: Floats) -> Floats:
    """Stretch the directions along which the target varies, and shrink the others.

    Each step takes the new metric from the mean outer product of a fit's gradients.
    """
    coordinates, target = coordinates[:, :METRIC_ROWS], target[:METRIC_ROWS]
    for _ in range(METRIC_STEPS):
        fitted = gradient(coordinates, normalise(metric, coordinates), target, coordinates[:0])[0]
        slopes = fitted(coordinates)
        strength, axes = np.linalg.eigh(slopes @ slopes.T)
        kept = strength >= METRIC_CUT * strength[-1]
        metric = (axes[:, kept] * np.maximum(strength[kept], 1e-30) ** METRIC_POWER).T
    return normalise(metric, coordinates)


class KernelFamily:
    """Functions, at the points that ``locate`` gives, whose products approximate the kernel."""

    def __init__(self, locate: Family, centres: Floats) -> None:
        factor = np.linalg.cholesky(kernel(centres, centres) + 1e-8 * np.eye(centres.shape[1]))
        self._whiten = lapack.dtrtri(factor, lower=True)[0]
        self._locate, self._centres = locate, centres

    def __call__(self, rows: slice) -> Floats:
        return np.asarray(self._whiten @ kernel(self._centres, self._locate(rows)))
