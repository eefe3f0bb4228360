"""The design of rows or of groups, which the others extend, and the errors that it gives."""

from collections.abc import Callable, Sequence

import numpy as np

from nnscit.engine.design.clusters import Clusters
from nnscit.engine.design.sandwich import Sandwich
from nnscit.sample import Floats, Ints

#: Makes a model's sandwich for some clusters of its rows.
SandwichOf = Callable[[Clusters], Sandwich]


class Errors:
    """The errors of a model's estimates, joined from the sandwich of `each` partition of its rows.

    The methods are those of `Sandwich`.

    Attributes
    ----------
    count : int
        The number of independent clusters.
    """

    def __init__(self, *each: Sandwich) -> None:
        self._each, self.count = each, min(len(sandwich.clusters) for sandwich in each)

    @property
    def labels(self) -> Ints:
        """A number for each of the parts, which is the same in all the subgroups of a sample."""
        return self._each[0].clusters.labels

    def sums(self, terms: Floats) -> Floats:
        """The parts of the rows' terms (k, n), with no correction for leverage."""
        return self._joined([each.clusters.sums(terms) for each in self._each], terms)

    def parts(self, weights: Floats, y: Floats, fitted: Floats, more: Floats | float = 0) -> Floats:
        return self._joined([each.parts(weights, y, fitted, more) for each in self._each], weights)

    def rescaled(self, terms: Floats, weights: Floats, fitted: Floats) -> Floats:
        return self._joined([each.rescaled(terms, weights, fitted) for each in self._each], weights)

    def degrees_of_freedom(self, weights: Floats, fitted: Floats) -> Floats:
        return self._each[0].degrees_of_freedom(weights, fitted)

    def _joined(self, parts: list[Floats], weights: Floats) -> Floats:
        return parts[0]


class Design:
    """Rows, or groups of them.

    Attributes
    ----------
    unit : str
        What is independent: "rows", "groups" or "stretches".
    clusters : Clusters or None
        None where the rows are exchangeable.
    weights : ndarray of shape (n,) or None
        With mean 1.
    ways : list of Clusters
        Those within which the user said that rows depend on each other.
    others : list of Clusters
        The further partitions that the variance of a sum is found from.
    """

    def __init__(self, unit: str, clusters: Clusters | None, weights: Floats | None) -> None:
        self.unit, self.clusters, self.weights = unit, clusters, weights
        self.ways = [clusters] if clusters and unit != "rows" else []
        self.others: list[Clusters] = []

    @property
    def dependent(self) -> Clusters | None:
        """The clusters, if the user said that their rows depend on each other."""
        return self.ways[0] if self.ways else None

    @property
    def keys(self) -> list[Floats | Ints]:
        """The columns (n,) by which the design tells rows apart, the least decisive first."""
        keys = *(way.codes for way in self.ways), self.weights
        return [key for key in keys if key is not None]

    def weigh(self, vectors: Floats) -> Floats:
        """Multiply vectors (..., n) by the rows' weights."""
        return vectors if self.weights is None else vectors * self.weights

    def flipped(self, pairs: Sequence[tuple[Floats, Floats]]) -> tuple[Clusters, float]:
        """Return the clusters whose signs are flipped, and the share of the variance between them.

        `pairs` are features (k, n) whose products will be summed, the linear ones first.
        """
        assert self.clusters is not None
        return self.clusters, 0.0

    def squares(self, sums: Sequence[Floats]) -> Floats:
        """Estimate the variances of totals whose mean is zero.

        `sums` (..., G) are their parts in the clusters, and then in each of `others`.
        """
        return np.asarray(np.vecdot(sums[0], sums[0]))

    def errors(self, rows: Ints, clusters: Clusters, sandwich_of: SandwichOf) -> Errors:
        """Return the errors of a model of some rows, which have these `clusters`."""
        return Errors(sandwich_of(clusters))
