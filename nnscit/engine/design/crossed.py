"""Two crossed sets of groups, such as subjects and items.

A sum varies as it does over the first, plus as it does over the second, less what both have counted
(Cameron, Gelbach and Miller, 2011). That can be too small, so the variance is the largest of it and
the two one-way ones (MacKinnon, Nielsen and Webb, 2021).
"""

from collections.abc import Sequence

import numpy as np

from nnscit.engine.design.clusters import Clusters
from nnscit.engine.design.plain import Design, Errors, SandwichOf
from nnscit.sample import Floats, Ints


class Crossed(Design):
    """Rows depend on each other if they share either group. The fewer groups are flipped."""

    def __init__(self, ways: Sequence[Clusters], weights: Floats | None) -> None:
        first, second = sorted(ways, key=len)
        super().__init__("groups", first, weights)
        self.ways = [first, second]
        self.others = [second, Clusters(first.codes * len(second) + second.codes)]

    def squares(self, sums: Sequence[Floats]) -> Floats:
        """Each set's squares hold some of the total's own, which must be counted only once."""
        count = len(self.ways[0])
        variance = _two_way(*(each.shape[-1] * each.var(axis=-1, ddof=1) for each in sums))
        return np.asarray((variance * (count - 1) + sums[0].sum(axis=-1) ** 2) / count)

    def errors(self, rows: Ints, clusters: Clusters, sandwich_of: SandwichOf) -> Errors:
        others = (Clusters(len(self.ways[0]) + other.codes[rows]) for other in self.others)
        return TwoWay(*map(sandwich_of, (clusters, *others)))


class TwoWay(Errors):
    """From the sandwiches of both sets of groups and of their cells. Every group has a part."""

    @property
    def labels(self) -> Ints:
        return np.concatenate([each.clusters.labels for each in self._each[:2]])

    def degrees_of_freedom(self, weights: Floats, fitted: Floats) -> Floats:
        first, second = (each.degrees_of_freedom(weights, fitted) for each in self._each[:2])
        return np.minimum(first, second)

    def _joined(self, parts: list[Floats], weights: Floats) -> Floats:
        """Shrink the parts of both sets of groups by what the cells show them to count twice.

        A variance that is at least each one-way one keeps half of their sum, in any direction.
        """
        both, cells = np.hstack(parts[:2]), parts[2]
        units = np.linalg.norm(both, axis=1, keepdims=True) + 1e-300
        axes, sizes, whitened = np.linalg.svd(both / units, full_matrices=False)
        twice = axes.T @ (cells / units) / np.maximum(sizes, 1e-9)[:, None]
        shares, turn = np.linalg.eigh(twice @ twice.T)
        shrunk = axes * sizes @ turn * np.sqrt(1 - np.minimum(shares, 0.5)) @ turn.T @ whitened
        variances = _two_way(*(np.vecdot(each, each) for each in parts))
        return shrunk * np.sqrt(variances / (np.vecdot(shrunk, shrunk) + 1e-300))[:, None]


def _two_way(first: Floats, second: Floats, cells: Floats) -> Floats:
    return np.asarray(np.max([first, second, first + second - cells], axis=0))
