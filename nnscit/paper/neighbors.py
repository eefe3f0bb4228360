"""Draw X given Z by borrowing it from a row whose Z is near (Algorithm 1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from nnscit._storage import Stored
from nnscit._support.memory import chunks, require_memory
from nnscit._support.scaling import Scaling
from nnscit.sample import Floats, Ints

# Distances that differ by less than this share are equal. It must exceed the rounding error of
# standardising a lattice; more would merge neighbours that really differ.
TIE_TOLERANCE = 1e-7

# Up to this many columns a k-d tree finds neighbours fastest, and beyond it a matrix product.
MAX_TREE_COLUMNS = 8

# The neighbours ranked for each row when donors are subsampled. A subset of half the donors misses
# them all with probability 2^-48. More cost time in proportion.
SUBSET_DEPTH = 48


@dataclass(frozen=True, eq=False)
class Neighbors(Stored):
    """Donor rows, searchable by Euclidean distance in standardised Z.

    Draws are row numbers, so the caller can take X of any type from them. Equidistant donors are
    equally likely, independently for each row and draw.

    Examples
    --------
    >>> neighbors = Neighbors.fit(np.array([[0.0], [1.0], [5.0]]))
    >>> neighbors.draw(np.array([[4.0], [0.2]]), np.random.default_rng(0)).tolist()
    [2, 0]
    """

    rows: Ints
    points: Floats
    scaling: Scaling
    k: int

    @classmethod
    def fit(cls, z: Floats, *, k: int = 1, rows: Ints | None = None) -> Self:
        """Make donors of `rows` of the (n, d) array `z`, by default all of them."""
        rows = np.arange(len(z)) if rows is None else rows
        if not 1 <= k <= len(rows):
            raise ValueError(f"k must be from 1 to the number of rows, {len(rows)}, not {k}.")
        scaling = Scaling.fit(z)
        return cls(rows, _with_a_column(scaling(z[rows])), scaling, k)

    def draw(self, z_new: Floats, rng: Generator) -> Ints:
        """Pick one of the k nearest donors for each row of `z_new`."""
        picks = np.empty(len(z_new), dtype=np.intp)
        for targets, ranked, level in self._rankings(z_new, self.k):
            # A random rank and then a random donor at that distance: the same as breaking ties
            # at random and taking one of the first k.
            chosen = level[rng.integers(self.k, size=len(targets))]
            first, last = level.searchsorted(chosen), level.searchsorted(chosen, side="right")
            picks[targets] = ranked[rng.integers(first, last)]
        return self.rows[picks]

    def draw_from_subsets(self, z_new: Floats, n_draws: int, rng: Generator) -> Ints:
        """Run Algorithm 1 `n_draws` times, each on as many random donors as `z_new` has rows.

        These are steps 4 and 5 of Algorithm 2, where that is half of the donors. Distances are
        computed once for all draws. The result has shape (n_draws, len(z_new)).
        """
        n_new, n_donors = len(z_new), len(self.rows)
        require_memory(
            int(n_draws) * (12 * n_donors + 32 * n_new),
            f"Drawing {n_draws:,} resamples of {n_new:,} rows",
            "Lower n_resamples, or test a random subset of the rows.",
        )
        in_subset = rng.permuted(np.tile(np.arange(n_donors) < n_new, (n_draws, 1)), axis=1)
        picks = np.empty((n_draws, n_new), dtype=np.intp)
        for targets, ranked, level in self._rankings(z_new, min(SUBSET_DEPTH, n_donors)):
            positions = _nearest_present(in_subset[:, ranked], level, len(targets), rng)
            picks[:, targets] = self.rows[ranked][positions]
        return picks

    def _rankings(self, z_new: Floats, depth: int) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Rank at least `depth` donors, with all their ties, for each distinct row of `z_new`.

        Yields the rows that share that value, the donors from nearest to farthest, and each
        donor's level: 0 at the least distance, 1 at the next, and so on.
        """
        if not len(z_new):
            return
        queries, group = np.unique(_with_a_column(self.scaling(z_new)), axis=0, return_inverse=True)
        members = np.split(
            group.ravel().argsort(kind="stable"), np.bincount(group.ravel()).cumsum()
        )
        search = _search_tree if queries.shape[1] <= MAX_TREE_COLUMNS else _search_all
        for i, near in enumerate(search(self.points, queries, depth)):
            distance = np.linalg.norm(self.points[near] - queries[i], axis=1)
            order = distance.argsort()
            distance = distance[order]
            level = np.append(0, np.cumsum(distance[1:] > distance[:-1] * (1 + TIE_TOLERANCE)))
            # Ordering ties by row keeps rounding error, and so the units, out of the draws.
            yield members[i], near[order][np.lexsort((near[order], level))], level


def _with_a_column(z: Floats) -> Floats:
    """Treat an empty Z as a constant one, in which every donor is equally near."""
    return z if z.shape[1] else np.zeros((len(z), 1))


def _search_tree(points: Floats, queries: Floats, depth: int) -> Iterator[Ints]:
    """Yield the points no farther from each query than its `depth`-th nearest."""
    from scipy.spatial import KDTree  # Slow to import.

    tree = KDTree(points)
    reach = tree.query(queries, k=[depth])[0][:, 0] * (1 + TIE_TOLERANCE)
    for query, radius in zip(queries, reach, strict=True):
        yield np.array(tree.query_ball_point(query, radius))


def _search_all(points: Floats, queries: Floats, depth: int) -> Iterator[Ints]:
    """Do as `_search_tree` by matrix products, erring towards too many points."""
    norms = (points**2).sum(axis=1)
    for part in chunks(len(queries), len(points)):
        own = (queries[part] ** 2).sum(axis=1, keepdims=True)
        squared = own + norms - 2 * queries[part] @ points.T
        reach = np.partition(squared, depth - 1, axis=1)[:, [depth - 1]]
        yield from map(np.flatnonzero, squared <= reach + 2 * TIE_TOLERANCE * (reach + own + 1))


def _nearest_present(present: np.ndarray, level: Ints, size: int, rng: Generator) -> Ints:
    """Pick `size` positions in each row of `present`, at random from its lowest level present."""
    nearest = present & (level == level[present.argmax(axis=1), None])
    counts = nearest.sum(axis=1, keepdims=True)
    starts = counts.cumsum(axis=0) - counts
    choice = starts + rng.integers(counts, size=(len(present), size))
    return np.flatnonzero(nearest)[choice] % len(level)
