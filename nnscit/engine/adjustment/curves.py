"""Curves along one coordinate, and the search for the coordinate."""

import numpy as np

from nnscit.sample import Floats

# Cosines are spaced evenly in tanh(v / WARP). Larger resolves the tails, smaller the bulk.
WARP = 2.6
# The number of curves with which a coordinate is judged. More finds faster oscillation, slower.
SHORT = 10


def full_length(n_rows: int) -> int:
    """The most curves that one coordinate may get: 18 for 100 rows, 73 for 3,000 or more."""
    return int(3 * min(n_rows, 3000) ** 0.4)


def cosines(v: Floats, count: int) -> Floats:
    """Bounded functions (..., count, rows) of a standardised coordinate, with frequencies from 0.

    They fade with the square of their frequency, which amounts to a cubic spline's penalty.
    """
    values = harmonics(np.pi / 2 * (1 + np.tanh(v / WARP)), count)
    values[..., 3:, :] *= (2 / np.arange(3, count)[:, None]) ** 2
    return values


def harmonics(angle: Floats, count: int) -> Floats:
    """The cosines (..., count, rows) of 0, 1, 2, ... times an angle.

    Each step doubles their number, since cos(a + b) = 2 cos(a) cos(b) - cos(a - b).
    """
    values, a = np.empty((max(count, 2), *angle.shape)), 1
    values[0], values[1] = 1, np.cos(angle)
    while len(further := values[a + 1 : 2 * a + 1]):
        np.multiply(values[1 : 1 + len(further)], 2 * values[a], out=further)
        further -= values[a - len(further) : a][::-1]
        a *= 2
    return values[:count].swapaxes(0, -2)


def curves(v: Floats, count: int) -> Floats:
    """A line, a parabola and then the cosines that bend: (..., count, rows)."""
    values = cosines(v, max(count, 2))
    values[..., 0, :], values[..., 1, :] = v, v * v / 4
    return values


def slope(v: Floats, weights: Floats) -> Floats:
    """The derivative in v (rows,) of the weighted sum of the first curves."""
    step, count = 0.01, len(weights)
    return np.asarray(weights @ (curves(v + step, count) - curves(v - step, count)) / (2 * step))


def fit_index(inputs: Floats, direction: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Fit target = g(direction @ inputs) + a line in the inputs (k, m), by Gauss-Newton.

    The inputs are centred and orthonormal, and the target is orthogonal to them. Returns the
    direction, and the weights that make g of the curves.
    """
    count, m = int(np.clip(full_length(len(target)) // 3, 2, SHORT)), len(target)
    target = target / target.std()

    def regress(values: Floats) -> tuple[Floats, float]:
        values -= values.mean(axis=1, keepdims=True)
        gram, overlap, moments = values @ values.T, values @ inputs.T, values @ target
        gram += 1e-4 * np.eye(len(gram))
        weights = np.linalg.solve(gram - overlap @ overlap.T, moments)
        return weights, float(weights @ moments)

    def fit_curve(direction: Floats) -> tuple[float, Floats, Floats]:
        direction = direction * m**0.5 / np.linalg.norm(direction)
        weights, gain = regress(curves(direction @ inputs, count)[1:])
        return gain, direction, np.insert(weights, 0, 0)

    best = fit_curve(direction)
    for _ in range(6):
        gain, direction, weights = best
        v = direction @ inputs
        tangent = np.vstack([inputs * slope(v, weights), curves(v, count)[1:]])
        step = regress(tangent)[0][: len(inputs)]
        step -= direction * (step @ direction) / m
        moved = fit_curve(direction + step)
        if moved[0] < gain:
            moved = fit_curve(direction + step / 3)
        # A step must gain a chi-squared that is significant at 0.05.
        if moved[0] - gain < 4 * (1 - moved[0] / m):
            break
        best = moved
    return best[1], best[2]
