"""Find the increasing function of a column on which it is a sum of effects and normal noise.

This is a transformation model, fitted by maximum likelihood. An increasing function changes no
information, and on the right one a few terms describe the dependence.
"""

import numpy as np
from scipy.special import ndtr

from nnscit.engine.adjustment.transform import compress, remove_units, standardise
from nnscit.information.bases import curves, leftover, normal_scores
from nnscit.sample import Floats

# Slopes are measured between this many order statistics, evenly spaced in normal scores.
KNOTS = 40
# Curves in the normal scores, at most. More follow odder scales, and blur the residuals.
N_CURVES = 8
ROWS_PER_CURVE = 40
NEWTON_STEPS = 25


class Rescaling:
    """The increasing functions of a column (n,) among which `best` chooses."""

    def __init__(self, column: Floats) -> None:
        n, raw = len(column), remove_units(column)
        scores = normal_scores(column)
        bends = curves(scores, max(min(N_CURVES, n // ROWS_PER_CURVE), 1))
        self._functions = np.column_stack([raw, compress(raw), bends])
        self._functions -= self._functions.mean(axis=0)
        order = np.argsort(column)
        ranks = (n * ndtr(np.linspace(scores.min(), scores.max(), KNOTS))).astype(int)
        ranks = np.concatenate([[0], ranks, [n - 1]])
        ranks = ranks[np.unique(raw[order[ranks]], return_index=True)[1]]
        self._rises = np.diff(self._functions[order[ranks]], axis=0)
        self._counts = np.diff(ranks) * n / ranks[-1]

    def best(self, basis: Floats) -> tuple[Floats, float]:
        """Return the function that an orthonormal basis (n, k) explains best, and its merit.

        The column itself, its compression, its normal scores and a blend of all the functions
        compete by Schwarz's criterion. The merit is that criterion, in nats per row.
        """
        n, k = self._functions.shape
        residuals = leftover(self._functions, basis)
        squares = residuals.T @ residuals + 1e-13 * n * np.eye(k)
        plain = list(np.eye(k)[:3] * np.sqrt(n / squares.diagonal()))
        start = max(plain, key=lambda weights: self._likelihood(weights, squares))
        candidates = [*plain, self._climb(start, squares)]
        # Normal scores follow the chance spacing of the knots, which is worth half a nat for each.
        rough = len(self._counts) / 2
        prices = np.array([0, 2, 2, k - 1]) * np.log(n) / 2 + [0, 0, rough, rough]
        merits = [self._likelihood(weights, squares) for weights in candidates] - prices
        return standardise(self._functions @ candidates[merits.argmax()]), float(merits.max()) / n

    def _likelihood(self, weights: Floats, squares: Floats) -> float:
        rises = self._rises @ weights
        if rises.min() <= 0:
            return -np.inf
        return float(self._counts @ np.log(rises) - weights @ squares @ weights / 2)

    def _climb(self, weights: Floats, squares: Floats) -> Floats:
        """Maximise the likelihood, which is concave, by damped Newton steps."""
        for _ in range(NEWTON_STEPS):
            relative = self._rises / (self._rises @ weights)[:, None]
            gradient = self._counts @ relative - squares @ weights
            curvature = (relative.T * self._counts) @ relative + squares
            step = np.linalg.lstsq(curvature, gradient, rcond=1e-12)[0]
            if gradient @ step < 1e-3:
                break
            weights = weights + step / max(1.0, -2 * (relative @ step).min())
        return weights
