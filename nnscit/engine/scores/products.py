"""The cross products of X's features with Y's, among which dependence is sought."""

import numpy as np

from nnscit.engine.adjustment import Covariates
from nnscit.engine.families import Adjusted
from nnscit.engine.families.features import COMPONENTS, Shape
from nnscit.engine.scores.evidence import Curves, Prior
from nnscit.engine.scores.moderators import Moderator, slopes, subgroups
from nnscit.sample import Floats, Ints

# The prior weight of each pair of shapes, shared among its features. A kind of dependence gains
# the power that the others lose; the level does not depend on these.
WEIGHTS = np.array([
    # linear score square curve product timing
    [0.60, 0.20, 0.05, 0.00, 0.10, 0.12],
    [0.20, 0.00, 0.00, 0.00, 0.00, 0.00],
    [0.05, 0.00, 0.01, 0.00, 0.00, 0.00],
    [0.00, 0.00, 0.00, 0.00, 0.00, 0.00],
    [0.10, 0.00, 0.00, 0.00, 0.00, 0.00],
])  # fmt: skip
# The prior weight of a curve in each variable. Such a curve is expected to add this much to the
# squared score of the line, and this much to those of the bends together.
BY_CURVES, LINE_SIGNAL, BEND_SIGNAL = 1.45, 0.55, 11.0
# Few rows can show little more than a line. Below this many, curves and subgroups weigh less.
AMPLE_ROWS = 300
# Columns of Z times Y's columns, at most.
MAX_MODULATED = 200


class Products:
    """Entry e is the sum over rows of ``x[i[e]] * y[j[e]]``.

    Attributes
    ----------
    x, y : ndarray of shape (k, n)
        The features. Y's own `plain` ones are followed by its linear ones times each moderator.
    i, j : ndarray of shape (entries,)
    prior : Prior
    moderators : list of Moderator
    steps : ndarray of shape (entries,)
        The spacing of the values that an entry can take, where both columns are discrete.
    """

    def __init__(self, x: Adjusted, y: Adjusted, covariates: Covariates) -> None:
        self.p, q, self.plain = len(x.mean), len(y.mean), len(y.features)
        # Beside fixed effects, it is the independent sets of rows that count.
        count = len(covariates.design.clusters or ()) if covariates.additive else covariates.n
        ample, most = min(count / AMPLE_ROWS, 1), MAX_MODULATED // q * covariates.flexible
        groups = subgroups(covariates, x.relevance + y.relevance)[:most]
        self.moderators = [m._replace(weight=ample * m.weight) for m in groups]
        self.moderators += slopes(covariates, most)
        self.x, self.y = x.features, _moderated(y.features, q, [m.values for m in self.moderators])

        weight = np.zeros((len(self.x), len(self.y)))
        weight[:, : self.plain] = _weights(x, y)
        each = np.array([m.weight for m in self.moderators]) / (self.p * q)
        weight[: self.p, self.plain :] = np.tile(each, q)
        (x_bends, y_scores, x_signal), (y_bends, x_scores, y_signal) = _curves(x, y), _curves(y, x)
        rows, columns = np.vstack([x_bends, x_scores]), np.vstack([y_scores, y_bends])
        tested = weight > 0
        tested[rows, columns] = True
        self.i, self.j = np.nonzero(tested)

        members = (np.cumsum(tested).reshape(tested.shape) - 1)[rows, columns]
        shared = [np.full(len(s), ample * BY_CURVES) / len(s) for s in (x_signal, y_signal)]
        curves = Curves(members, np.vstack([x_signal, y_signal]), np.concatenate(shared))
        linear = (self.i < self.p) & (self.j < q)
        alone = weight[tested] if covariates.flexible else None
        self.prior = Prior(alone, linear, curves)
        self.steps = np.zeros(len(self.i))
        self.steps[self.prior.linear] = np.outer(x.steps, y.steps).ravel()

    def moderator(self, entry: int) -> Moderator | None:
        """Return what an entry's product is multiplied by, if anything."""
        place = self.j[entry] - self.plain
        return self.moderators[place % len(self.moderators)] if place >= 0 else None

    def by_outcome(self, entries: slice) -> tuple[Floats, Ints]:
        """For some entries, return all that multiplies Y's own feature (k, n), and its number."""
        columns, j = self.x[self.i[entries]], self.j[entries]
        for column, entry in zip(columns, range(len(self.i))[entries], strict=True):
            if moderator := self.moderator(entry):
                column *= moderator.values
        return columns, np.where(
            j < self.plain, j, (j - self.plain) // max(len(self.moderators), 1)
        )


def _moderated(features: Floats, q: int, moderators: list[Floats]) -> Floats:
    """The features (k, n), and then each of the first q times each moderator."""
    (plain, n), count = features.shape, len(moderators)
    extended = np.empty((plain + q * count, n))
    extended[:plain] = features
    products = extended[plain:].reshape(q, count, n)
    for k, moderator in enumerate(moderators):
        np.multiply(features[:q], moderator, out=products[:, k])
    return extended


def _weights(x: Adjusted, y: Adjusted) -> Floats:
    """The prior weight of each pair of features. Where there is no score, the line stands in."""
    weights = WEIGHTS.copy()
    weights[0, 0] += weights[0, Shape.SCORE] * sum(Shape.SCORE not in v.shapes for v in (x, y))
    alike = np.outer(np.bincount(x.shapes)[x.shapes], np.bincount(y.shapes)[y.shapes])
    return np.asarray(weights[np.ix_(x.shapes, y.shapes)] / alike)


def _curves(cause: Adjusted, effect: Adjusted) -> tuple[Ints, Ints, Floats]:
    """Pair the line and bends of each column of one variable with the score of each of the other.

    Returns the features of either and the prior signal, each (pairs, 1 + COMPONENTS). A column
    with fewer bends repeats its line, with no signal.
    """
    scores, scored = np.arange(len(effect.mean)), np.flatnonzero(effect.shapes == Shape.SCORE)
    scores[effect.owners[scored]] = scored
    curved = cause.shapes == Shape.CURVE
    columns = np.unique(cause.owners[curved])
    features = np.tile(columns[:, None], 1 + COMPONENTS)
    for row, column in zip(features, columns, strict=True):
        bends = np.flatnonzero(curved & (cause.owners == column))
        row[1 : 1 + len(bends)] = bends
    signal = BEND_SIGNAL * cause.prior[features]
    signal[:, 0] = LINE_SIGNAL
    partners = np.tile(scores[:, None], (len(columns), 1 + COMPONENTS))
    return features.repeat(len(scores), axis=0), partners, signal.repeat(len(scores), axis=0)
