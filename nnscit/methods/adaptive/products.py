"""The cross products of X's features with Y's, among which dependence is sought."""

import numpy as np

from nnscit.methods.adaptive.features import Shape
from nnscit.methods.adaptive.side import Side
from nnscit.regression import Covariates, standardise
from nnscit.sample import Floats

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
# Moderators times Y's columns, at most.
MAX_MODULATED = 200
# Strata moderate one by one up to this number.
MAX_MODERATING_STRATA = 32
KINDS = {
    Shape.LINEAR: "linear",
    Shape.SQUARE: "curved",
    Shape.CUBE: "curved",
    Shape.WAVE: "oscillating",
    Shape.PRODUCT: "joint",
}


class Products:
    """Entry e is the sum over rows of ``x[i[e]] * y[j[e]]``.

    Attributes
    ----------
    x, y : ndarray of shape (k, n)
        The features. Y's are followed by its linear ones times each moderator.
    i, j : ndarray of shape (entries,)
    family : ndarray of shape (entries,)
        Entries of one family share a prior `weight`. The linear ones are family 0.
    steps : ndarray of shape (entries,)
        The spacing of the values that an entry can take, where both columns are discrete.
    """

    def __init__(self, x: Side, y: Side, covariates: Covariates) -> None:
        self.p, q, self.plain = len(x.mean), len(y.mean), len(y.features)
        moderators = _moderators(x, y, covariates)
        count = len(moderators)
        self.x, self.y = (
            x.features,
            np.empty((self.plain + q * count, covariates.n), y.features.dtype),
        )
        self.y[: self.plain] = y.features
        modulated = self.y[self.plain :].reshape(q, count, covariates.n)
        for k, moderator in enumerate(moderators):
            np.multiply(y.features[:q], moderator, out=modulated[:, k], casting="same_kind")

        family = np.full((len(self.x), len(self.y)), WEIGHTS.size + 2)
        family[:, : self.plain] = x.shapes[:, None] * len(Shape) + y.shapes
        family[: self.p, self.plain :] = WEIGHTS.size + np.tile(np.arange(count) < 2, q)
        weight = np.append(WEIGHTS, [BY_Z, BY_MEANS, 0])[family]
        self.i, self.j = np.nonzero(weight)
        self.family, self.weight = family[self.i, self.j], weight[self.i, self.j]
        self.steps = np.zeros(len(self.i))
        self.steps[self.family == 0] = np.outer(x.steps, y.steps).ravel()

    def kind(self, entry: int) -> str:
        """Name the kind of dependence that an entry responds to."""
        if self.family[entry] >= WEIGHTS.size:
            return "modulated"
        return KINDS[Shape(max(divmod(self.family[entry], len(Shape))))]


def _moderators(x: Side, y: Side, covariates: Covariates) -> list[Floats]:
    """The functions of Z (n,) with which the dependence may vary. The two means come first."""
    strata, most = covariates.strata, MAX_MODULATED // len(y.mean)
    if not covariates.d:
        return []
    parts = [standardise(np.round(side.mean[0], 9)) for side in (x, y)]
    if strata is not None and 2 < strata.max() + 1 <= MAX_MODERATING_STRATA:
        parts += [strata == stratum for stratum in range(strata.max() + 1)]
    return [*parts, *covariates.z[:most]][:most]
