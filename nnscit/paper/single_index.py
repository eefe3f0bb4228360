"""Regress on Z by a plane or, where that predicts clearly better, by a curve along one direction.

A classifier with a few hundred rows cannot find such a direction among dozens of columns.
"""

from typing import NamedTuple

import numpy as np

from nnscit._support.scaling import standardise
from nnscit.sample import Floats, Ints

# The ridge penalties tried for the plane, per row.
PENALTIES = np.logspace(-6, 3, 19)

# The curve is linear between this many quantiles of the index. More follow sharper turns, and
# more noise.
KNOTS = 7

# Gauss-Newton steps on the direction. More rescue a poorer start, and take longer.
STEPS = 12

# The ridge penalty on each step, relative to the mean curvature. More is slower and steadier.
DAMPING = 0.05

# One row in this many judges the curve, which must beat the plane there by this many standard
# errors. A lower bar finds fainter curves, and accepts more that are noise.
JUDGE_EVERY = 5
MIN_GAIN = 1.0

# With fewer rows than this, or than twice the columns, there is no curve to be found.
MIN_ROWS = 100


class Curve(NamedTuple):
    """A piecewise linear function of ``z @ direction``, flat beyond its outer knots."""

    direction: Floats
    knots: Floats
    heights: Floats

    def __call__(self, z: Floats) -> Floats:
        return np.interp(z @ self.direction, self.knots, self.heights)


def fit_on_z(targets: Floats, z: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Fit each column of `targets` on standardised `z`, using only `rows`.

    Returns the fitted values of all rows, and the standardised index of each curve that was used.
    """
    fitted = _plane(targets, z, rows)[0]
    indices: list[Floats] = [np.empty((len(z), 0))]
    if len(rows) < max(MIN_ROWS, 2 * z.shape[1]):
        return fitted, indices[0]
    judge = rows[::JUDGE_EVERY]
    train = np.setdiff1d(rows, judge)
    rival, slopes = _plane(targets, z, train)
    for j, target in enumerate(targets.T):
        starts = slopes[:, j], _bending_direction((target - rival[:, j])[train], z[train])
        curves = [_refine(start, target[train], z[train]) for start in starts]
        errors = [(target[judge] - curve(z[judge])) ** 2 for curve in curves]
        best = int(np.argmin(np.mean(errors, axis=1)))
        gain = (target - rival[:, j])[judge] ** 2 - errors[best]
        if gain.mean() > MIN_GAIN * gain.std() / np.sqrt(len(judge)):
            curve = _refine(curves[best].direction, target[rows], z[rows])
            fitted[:, j] = curve(z)
            indices.append(standardise(z @ curve.direction[:, None]))
    return fitted, np.hstack(indices)


def _plane(targets: Floats, z: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Return the fits and slopes of ridge regressions tuned by generalised cross-validation."""
    n, mean = len(rows), targets[rows].mean(axis=0)
    z, centred = z - z[rows].mean(axis=0), targets[rows] - mean
    left, singular, right = np.linalg.svd(z[rows], full_matrices=False)
    projected = left.T @ centred
    inverse = singular / (singular**2 + n * PENALTIES[:, None])
    kept = inverse * singular
    squares = (centred**2).sum(axis=0) - (kept * (2 - kept)) @ projected**2
    # Counting the intercept twice keeps the criterion from favouring a fit through every row.
    freedom = np.maximum(n - 2 - kept.sum(axis=1, keepdims=True), 1e-9)
    slopes = right.T @ (inverse[(squares / freedom**2).argmin(axis=0)].T * projected)
    return mean + z @ slopes, slopes


def _bending_direction(residual: Floats, z: Floats) -> Floats:
    """Return the direction of most curvature: the first principal Hessian direction."""
    values, vectors = np.linalg.eigh((z.T * residual) @ z)
    return vectors[:, np.abs(values).argmax()]


def _refine(direction: Floats, target: Floats, z: Floats) -> Curve:
    """Fit the curve and turn its direction by turns."""
    curve = _curve_along(direction, target, z)
    for _ in range(STEPS):
        rises = np.diff(curve.heights) / np.diff(curve.knots)
        slope = np.pad(rises, 1)[curve.knots.searchsorted(z @ curve.direction)]
        jacobian = slope[:, None] * z
        curvature = jacobian.T @ jacobian
        if not (size := curvature.diagonal().mean()):
            break
        curvature += DAMPING * size * np.eye(len(curvature))
        step = np.linalg.solve(curvature, jacobian.T @ (target - curve(z)))
        curve = _curve_along(curve.direction + step, target, z)
    return curve


def _curve_along(direction: Floats, target: Floats, z: Floats) -> Curve:
    direction = direction / (np.linalg.norm(direction) or 1.0)
    index = z @ direction
    knots = np.unique(np.sort(index)[np.linspace(0, len(index) - 1, KNOTS).astype(int)])
    basis = np.column_stack([np.interp(index, knots, unit) for unit in np.eye(len(knots))])
    return Curve(direction, knots, np.linalg.solve(basis.T @ basis, basis.T @ target))
