"""How a factor of many levels may act together with the rest of Z.

Effects on a chance or a count add up on another scale. On the target's own that shows as a slope on
the fitted mean which differs by level (Mandel, 1961). Slopes on columns of Z may differ too.
"""

import numpy as np

from nnscit.sample import Floats, Ints

# From this normal score each level gets a slope of its own. Lower costs more often a row a level.
SLOPES_DIFFER = 1.5


class LevelSlopes:
    """Slopes within each `level` (n,), on those of some columns (k, n) that a residual calls for.

    Call it on vectors (..., n) for their residuals. The first column is expected to have such
    slopes, and the others must beat the best that noise gives among them all.
    """

    def __init__(self, residual: Floats, columns: Floats, level: Ints, weights: Floats) -> None:
        self._level, self._weights = level, weights
        self._axes = [self._unit(np.ones(len(level)))]
        bars = SLOPES_DIFFER + np.sqrt(2 * np.log(len(columns))) * (np.arange(len(columns)) > 0)
        for _ in range(3):
            axes, left = [self._unit(self(column)) for column in columns], self(residual)
            scores = np.array([self._score(axis, left) for axis in axes])
            if not (scores > bars).any():
                break
            self._axes.append(axes[(scores * (scores > bars)).argmax()])

    def __call__(self, vectors: Floats) -> Floats:
        left = np.array(vectors)
        for v in np.atleast_2d(left):
            v -= sum(axis * self._sums(axis * v)[self._level] for axis in self._axes)
        return left

    @property
    def leverage(self) -> Floats:
        """What the slopes add to each row's leverage."""
        return np.asarray(np.square(self._axes[1:]).sum(axis=0))

    def _sums(self, v: Floats) -> Floats:
        return np.asarray(np.bincount(self._level, self._weights * v), float)

    def _unit(self, v: Floats) -> Floats:
        return np.asarray(v / np.sqrt(self._sums(v**2) + 1e-9)[self._level])

    def _score(self, axis: Floats, residual: Floats) -> float:
        """Squared slopes, less what single rows add to them, which allows for unequal noise."""
        room = np.maximum(1 - np.square(self._axes).sum(axis=0), 0.1)
        products = axis * residual
        excess = self._sums(products) ** 2 - self._sums(self._weights * products**2 / room)
        return float(excess.sum() / (np.linalg.norm(excess) + 1e-6))
