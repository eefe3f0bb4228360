"""Fits beside the fixed effects of factors, by the theorem of Frisch, Waugh and Lovell.

The target and every function of Z lose those effects first. The rest of the fit is as ever.
"""

from collections.abc import Callable

import numpy as np

from nnscit._support.clusters import Clusters
from nnscit._support.within import Within
from nnscit.regression.curves import curves
from nnscit.regression.fit import Family, Fit
from nnscit.regression.transform import standardise
from nnscit.sample import Floats, Ints

# A line that keeps less than this share of its variance within the levels is one of their effects.
ABSORBED_SHARE = 1e-9
# The learning rows come in bunches of this many from one level. Larger ones lose fewer rows to the
# levels' effects, and see fewer levels.
BUNCH = 10
# The curves of a fitted mean that stand for an unknown link function.
LINK_CURVES = 6
# From this normal score each level gets a slope of its own. Lower costs more often a row a level.
SLOPES_DIFFER = 1.5
# Limits on the time spent: the columns of Z tried for such slopes, and those that get them.
MAX_TRIED, MAX_SLOPES = 20, 3

Remove = Callable[[Floats], Floats]


class WithinFit(Fit):
    """A `Fit` in which the levels of some factors have effects too, which are not penalised."""

    def __init__(
        self,
        within: Within,
        target: Floats,
        free: Family,
        free_values: Floats,
        clusters: Clusters | None = None,
    ) -> None:
        self._within, left = within, within(free_values)
        sizes, axes = np.linalg.eigh(left @ left.T)
        rotation = (axes / np.sqrt(np.maximum(sizes, ABSORBED_SHARE))).T[sizes > ABSORBED_SHARE]
        super().__init__(target, lambda rows: rotation @ free(rows), rotation @ left, clusters)

    def aim_at(self, target: Floats) -> None:
        self._dof = max(len(target) - len(self._free) - self._within.rank, 1)
        super().aim_at(self._within(target))

    def _overlaps(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return super()._overlaps(self._within(values))


def bunch_first(order: Ints, factors: Ints, least: int) -> tuple[Ints, int]:
    """Choose learning rows that share their levels of factors (k, n), as random ones would not.

    Returns the order with those rows first, and their number. That is doubled from `least` until
    the effects leave half as many degrees of freedom.
    """
    n, finest = len(order), factors[factors.max(axis=1).argmax(), order]
    by_level = np.argsort(finest, kind="stable")
    place = np.arange(n) - finest[by_level].searchsorted(finest[by_level])
    # A bunch comes up when the first of its rows does.
    queue = by_level[np.argsort(by_level[np.arange(n) - place % BUNCH], kind="stable")]
    m = least
    while m < n and m - sum(len(np.unique(f[order[queue[:m]]])) for f in factors) < least / 2:
        m = min(2 * m, n)
    return order[np.append(np.sort(queue[:m]), np.sort(queue[m:]))], m


def beyond_additive(
    remove: Remove, target: Floats, level: Ints, z: list[Floats]
) -> tuple[Remove, Floats]:
    """Extend a map to residuals, for a factor that may act together with some columns z.

    Effects on a chance or a count add up on another scale. On the target's own that shows as a
    curve in the fitted mean (Tukey, 1949), and as a slope on that mean which differs by `level`
    (Mandel, 1961). Also returns the leverage (n,) that such slopes add.
    """
    residual = remove(target)
    mean = standardise(np.round(target - residual, 9))
    slopes = _own_slopes(residual, [mean, *z[:MAX_TRIED]], level)

    def remove_slopes(vectors: Floats) -> Floats:
        left = remove(vectors)
        for v in np.atleast_2d(left):
            v[:] = _less_slopes(v, slopes, level)
        return left

    bends = remove_slopes(curves(mean, LINK_CURVES)[1:])
    weights = np.linalg.solve(bends @ bends.T + 1e-3 * np.eye(len(bends)), bends)

    def remove_all(vectors: Floats) -> Floats:
        left = remove_slopes(vectors)
        return np.asarray(left - left @ weights.T @ bends)

    return remove_all, np.square(slopes[1:]).sum(axis=0)


def _own_slopes(residual: Floats, candidates: list[Floats], level: Ints) -> list[Floats]:
    """Select forwards the columns on which slopes differ by level, orthonormal in each level.

    The list starts with the constant. The first candidate is expected, and the others must beat
    the best that noise gives among them all.
    """
    slopes = [np.bincount(level)[level] ** -0.5]
    bars = SLOPES_DIFFER + np.sqrt(2 * np.log(len(candidates))) * (np.arange(len(candidates)) > 0)

    def direction(column: Floats) -> Floats:
        left = _less_slopes(column, slopes, level)
        return np.asarray(left / np.sqrt(np.bincount(level, left**2) + 1e-9)[level])

    def score(along: Floats) -> float:
        """Squared slopes, less what single rows add to them, which allows for unequal noise."""
        room = np.maximum(1 - np.square(slopes).sum(axis=0), 0.1)
        products = along * residual
        excess = np.bincount(level, products) ** 2 - np.bincount(level, products**2 / room)
        return float(excess.sum() / (np.linalg.norm(excess) + 1e-6))

    for _ in range(MAX_SLOPES):
        scores = np.array([score(direction(column)) for column in candidates])
        if not (scores > bars).any():
            break
        slopes.append(direction(candidates[(scores * (scores > bars)).argmax()]))
        residual = _less_slopes(residual, slopes[-1:], level)
    return slopes


def _less_slopes(v: Floats, slopes: list[Floats], level: Ints) -> Floats:
    """What each level's least squares on some columns, orthonormal there, leave of v (n,)."""
    return v - sum(along * np.bincount(level, along * v)[level] for along in slopes)
