"""Curves along one coordinate, and the search for the coordinate."""

from dataclasses import dataclass

import numpy as np

from nnscit.regression.span import orthonormaliser
from nnscit.sample import Floats

# Cosines are spaced evenly in tanh(u / WARP). Larger resolves the tails, smaller the bulk.
WARP = 2.2
# The number of curves with which a coordinate is judged. More finds faster oscillation, slower.
SHORT = 10
# Gauss-Newton stops after this many steps, or once a step gains less than a few rows' noise.
MAX_STEPS = 6
ENOUGH_GAIN = 4.0


@dataclass(frozen=True, eq=False)
class Curves:
    """Functions of a coordinate u in order of roughness: u, u², then ever faster cosines.

    Several coordinates, along the first axis of u, are handled at once.
    """

    centre: Floats
    spread: Floats
    low: Floats
    rate: Floats

    @classmethod
    def over(cls, u: Floats) -> "Curves":
        """Fit the curves to the range of u (..., m)."""
        centre = u.sum(axis=-1, keepdims=True) / u.shape[-1]
        v = u - centre
        spread = np.sqrt(np.vecdot(v, v)[..., None] / u.shape[-1])
        spread[spread < 1e-6] = 1  # Rounding error must not be magnified into a coordinate.
        low = np.tanh(v.min(axis=-1, keepdims=True) / spread / WARP)
        high = np.tanh(v.max(axis=-1, keepdims=True) / spread / WARP)
        return cls(centre, spread, low, np.pi / (high - low + 1e-6))

    def __call__(self, u: Floats, count: int) -> Floats:
        """Return the first ``count`` functions, of shape (..., count, rows)."""
        v = (u - self.centre) / self.spread
        angle = ((np.tanh(v / WARP) - self.low) * self.rate).astype("f4")
        values = np.empty((*u.shape[:-1], count, u.shape[-1]), u.dtype)
        values[..., 0, :], values[..., 1, :] = v, v * v
        order = np.arange(1, count - 1, dtype="f4")[:, None]
        values[..., 2:, :] = np.cos(order * angle[..., None, :])
        return values

    def slope(self, u: Floats, weights: Floats) -> Floats:
        """Return the derivative in u of the weighted sum of the first functions."""
        v = (u - self.centre) / self.spread
        warped, rate = np.tanh(v / WARP), self.rate
        order = np.arange(1, len(weights) - 1, dtype="f4")
        sines = np.sin(order[:, None] * ((warped - self.low) * rate).astype("f4"))
        waves = -(weights[2:] * order) @ sines * rate * (1 - warped**2) / WARP
        return np.asarray((weights[0] + 2 * weights[1] * v + waves) / self.spread)


def full_length(n_rows: int) -> int:
    """The most curves that one coordinate may get: 12 for 100 rows, 79 for 10,000."""
    return max(int(2 * n_rows**0.4), 4)


def regress(values: Floats, target: Floats, base: Floats) -> tuple[Floats, float]:
    """Regress a target on ``values`` beside an orthonormal ``base`` that it is orthogonal to.

    Returns the weights of ``values`` and the sum of squares that they explain.
    """
    overlap, gram = values @ base.T, values @ values.T
    rotation, kept = orthonormaliser(gram - overlap @ overlap.T, 1e2 * gram.diagonal())
    scores = rotation @ (values @ target)[kept]
    weights = np.zeros(len(values))
    weights[kept] = scores @ rotation
    return weights, float(scores @ scores)


def fit_index(
    inputs: Floats, direction: Floats, target: Floats, base: Floats
) -> tuple[Floats, Curves, Floats]:
    """Fit target = g(direction @ inputs) beside ``base`` by Gauss-Newton, from a first guess.

    Returns the direction, the curves along it and the weights that make g of them.
    """
    count = min(SHORT - 2, full_length(len(target)) // 2 + 1)

    def fit_curve(direction: Floats) -> tuple[float, Floats, Curves, Floats]:
        u = direction @ inputs
        curves = Curves.over(u)
        weights, gain = regress(curves(u, count), target, base)
        return gain, direction, curves, weights

    best = fit_curve(direction)
    for _ in range(MAX_STEPS):
        gain, direction, curves, weights = best
        u = direction @ inputs
        tangent = inputs * curves.slope(u, weights)
        step = regress(np.vstack([curves(u, count), tangent]), target, base)[0][count:]
        moved = fit_curve(direction + step)
        if moved[0] < gain:
            moved = fit_curve(direction + step / 3)
        best = max(best, moved, key=lambda fit: fit[0])
        if moved[0] - gain < ENOUGH_GAIN * (target @ target - gain) / len(target):
            break
    return best[1:]
