"""One statistic from the scores of many cross products."""

import numpy as np
from scipy import special

from nnscit.methods.adaptive.features import Shape
from nnscit.sample import Floats, Ints

# The prior weight of each pair of shapes, shared among its features. A kind of dependence gains
# the power that the others lose; the level does not depend on these.
WEIGHTS = np.array([
    # linear square  cube  wave  product
    [0.850, 0.025, 0.005, 0.014, 0.080],
    [0.025, 0.010, 0.002, 0.000, 0.005],
    [0.005, 0.002, 0.001, 0.000, 0.000],
    [0.014, 0.000, 0.000, 0.000, 0.000],
    [0.080, 0.005, 0.000, 0.000, 0.005],
])  # fmt: skip
# The weights of a linear dependence that varies with the fitted means, as it does under a link
# function, and of one that varies with Z in other ways.
BY_MEANS, BY_Z = 0.018, 0.028
KINDS = {
    Shape.LINEAR: "linear",
    Shape.SQUARE: "curved",
    Shape.CUBE: "curved",
    Shape.WAVE: "oscillating",
    Shape.PRODUCT: "joint",
}
# With k > 1 linear scores, a further term expects a little dependence in all of them: a variance
# of 1 + DIFFUSE_SPREAD / sqrt(k). Its weight stands beside a total of 1 for the single scores.
DIFFUSE_SPREAD, DIFFUSE_WEIGHT = 3.0, 2.0


class Evidence:
    """The logarithm of the weighted mean of exp(score² / 2): an average likelihood ratio.

    Parameters
    ----------
    x, y : ndarray
        The ``Shape`` of each side's features. The cross products are all their pairs, X's index
        running slower, and then the modulated ones.
    by_means : ndarray of bool
        For each modulated cross product, whether its moderator is a fitted mean.
    variance : ndarray
        The variance of each cross product under permutation, and 0 for one that cannot vary.
    """

    def __init__(self, x: Ints, y: Ints, by_means: np.ndarray, variance: Floats) -> None:
        group = np.append(x[:, None] * len(Shape) + y, WEIGHTS.size + by_means)
        weights = np.append(WEIGHTS, [BY_Z, BY_MEANS])[group]
        self._used = np.flatnonzero(weights * variance > 0)
        self._group, self._variance = group[self._used], variance[self._used]
        weights = weights[self._used] / np.bincount(self._group)[self._group]
        self._log_weights = np.log(weights / weights.sum())

    def __call__(self, sums: Floats) -> Floats:
        """Return the statistic of each row of cross products (count, entries)."""
        if not len(self._used):
            return np.zeros(len(sums))
        half_squares = self._half_squares(sums)
        terms, linear = half_squares + self._log_weights, half_squares[:, self._group == 0]
        if (k := linear.shape[1]) > 1:
            share = DIFFUSE_SPREAD / (DIFFUSE_SPREAD + k**0.5)
            diffuse = share * linear.sum(axis=1) + k / 2 * np.log(1 - share)
            terms = np.column_stack([terms, diffuse + np.log(DIFFUSE_WEIGHT)])
        return np.asarray(special.logsumexp(terms, axis=1))

    def strongest(self, sums: Floats) -> tuple[int, str]:
        """Find the cross product that adds most to the statistic, and its kind of dependence."""
        if not len(self._used):
            return 0, KINDS[Shape.LINEAR]
        best = (self._half_squares(sums) + self._log_weights).argmax()
        group = self._group[best]
        shape = Shape(max(divmod(group % WEIGHTS.size, len(Shape))))
        return int(self._used[best]), "modulated" if group >= WEIGHTS.size else KINDS[shape]

    def _half_squares(self, sums: Floats) -> Floats:
        return np.asarray(sums[..., self._used] ** 2 / (2 * self._variance))
