"""Z and the design, prepared once for all the variables that are adjusted for them."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from nnscit._support.memory import require_memory
from nnscit._support.ties import rounded
from nnscit.engine.adjustment.curves import SHORT, cosines, curves
from nnscit.engine.adjustment.factors import (
    MIN_ROWS,
    many_levels,
    matched_sets,
    most_linear,
    stratify,
)
from nnscit.engine.adjustment.fit import Functions
from nnscit.engine.adjustment.kernel import kernel_functions, n_landmarks
from nnscit.engine.adjustment.transform import (
    compress_tails,
    orthonormal,
    remove_units,
    standardise,
)
from nnscit.engine.adjustment.within import Within
from nnscit.engine.design import Clusters, design_of
from nnscit.sample import INDEPENDENT, Floats, Ints, Layout, Variable

# The terms of a fit are chosen on max(this, 30 sqrt(n)) rows, and their coefficients on all. At
# this rate what the smaller sample overlooks shifts the statistic no further as n grows.
MIN_LEARNING_ROWS = 2500
# The additive smooth term has at most this many functions. More cost time.
MAX_ADDITIVE = 200
# An index, or a set of products, has at most one coefficient for so many rows.
ROWS_PER_COEFFICIENT = 8


class Covariates:
    """The conditioning variables without their units, any fixed effects, and the design.

    `has_mean` is whether the outcome's family fits a mean, which strata can remove.
    `testing` is as in `design_of`. Unless `flexible`, there are no strata and no smooth terms.
    A fit's smooth terms may spend the `budget` of degrees of freedom.

    Attributes
    ----------
    strata : ndarray of shape (n,) or None
        Which distinct row of Z each row has, where there are few. Then Z needs no other terms.
    moved : list of int
        The caller's columns that have fixed effects for having many levels.
    factors : list of tuple
        The name and the codes of those, after any that the user declared.
    additive : bool
        Whether the user declared fixed effects, which add up in the user's own units.
    fixed : list of ndarray
        The codes of all those, and then the strata.
    sets : list of ndarray
        The factors within whose levels a likelihood compares rows: those that the user declared,
        and any one that the default chose.
    within : Within or None
        Removes all their effects.
    z : ndarray of shape (d, n)
        The other columns, with one for each category, standardised and compressed.
    source : ndarray of shape (d,)
        The caller's column behind each.
    linear : ndarray of shape (k, n)
        A constant and the principal components of Z, orthonormal.
    free : ndarray of shape (k, n)
        Those of them that are not penalised.
    learning : ndarray of shape (m,) or slice
        The rows on which terms are chosen.
    """

    def __init__(
        self,
        z: Variable,
        layout: Layout = INDEPENDENT,
        has_mean: bool = True,
        testing: bool = False,
        flexible: bool = True,
        budget: float = np.inf,
    ) -> None:
        z = z if flexible else z.unordered()
        self.given, self.n, self.flexible = z, len(z.values), flexible
        self.budget = budget
        n, ways = self.n, design_of(layout, self.n).ways
        self.strata = stratify(z, ways) if has_mean and flexible else None
        many = many_levels(z)
        self.moved, self.additive = many * (self.strata is None), bool(layout.declared)
        moved = [(z.names[j], z.values[:, j].astype(np.intp)) for j in self.moved]
        self.factors = layout.factors + moved
        factors = [codes for _, codes in self.factors]
        self.fixed = factors if self.strata is None else [*factors, self.strata]
        self.sets = self.fixed[: len(layout.factors)]
        if flexible:
            self.sets += matched_sets(z, self.fixed[len(self.sets) :])
        tied = factors if has_mean else self.sets
        # A term as written may be zero though Y's spread follows it, unless a family sets that.
        alike = has_mean and (flexible or layout.sizes is not None)
        self.design = design_of(layout, n, tied, self.strata, alike, testing)
        self.within = Within(self.fixed, self.design.weights) if self.fixed else None

        kept = np.delete(np.arange(len(z.names)), many)
        narrow = z.select(kept.tolist())
        self.m = min(n, max(MIN_LEARNING_ROWS, int(30 * n**0.5), 8 * narrow.width))
        require_room(narrow, 40 * n + 200 * self.m, "z")
        encoded, source = narrow.encode()
        raw, self.source, self.d = remove_units(encoded.T), kept[source], len(source)
        self.z = rounded(compress_tails(raw))
        fitted = raw if self.strata is None else raw[:0]
        components = _components(fitted) if flexible else _exact_components(fitted)
        self.linear = np.vstack([np.full(n, n**-0.5), components])
        all_linear = not flexible or len(components) <= most_linear(self.m)
        self.free = self.linear if all_linear else self.linear[:1]
        if n < MIN_ROWS and not all_linear:
            raise ValueError(
                f"Z has {self.d:,} columns and categories for {n} rows. With under {MIN_ROWS} rows "
                "it can have half as many as there are rows: leave some out."
            )

        self._ranks, self._keys = _content_ranks(raw), [*self.design.keys, *self.fixed]
        order = self.order()
        self._places: Ints = np.random.default_rng(0).permutation(n)
        if self.strata is not None:
            self.m = n
        elif self.m < n and factors:
            self._places, self.m = _in_bunches(self._places, [f[order] for f in factors], self.m)
        self.landmarks = order[self._places[: 2 * n_landmarks(self.m)]]
        self.learning = slice(None) if self.m == n else order[self._places[: self.m]]

    def among(self, rows: np.ndarray) -> Self:
        """The same functions of Z, for fits that learn from some marked rows (n,) alone."""
        own = copy(self)
        for name, value in vars(Covariates).items():
            if isinstance(value, cached_property):
                vars(own).pop(name, None)
        own._keys = [*self._keys, rows]
        order = own.order()
        own._places = self._places[rows[order[self._places]]]
        own.m = min(len(own._places), self.m)
        own.landmarks = order[own._places[: 2 * n_landmarks(own.m)]]
        own.learning = order[own._places[: own.m]]
        if self.flexible and len(self.linear) - 1 > most_linear(own.m):
            own.free = self.linear[:1]
        return own

    def order(self, *columns: Floats) -> Ints:
        """Sort the rows by their Z, equal ones by columns (n,), and the rest by the design."""
        tied = self._ranks.max() + 1 < self.n
        return np.lexsort([*self._keys, *columns, self._ranks]) if tied else np.argsort(self._ranks)

    def learning_rows(self, column: Floats) -> Ints | slice:
        """Rows with the Z and the design of the `learning` rows. Among equals, a column chooses."""
        if self.m == self.n:
            return self.learning
        return np.lexsort([column, *self._keys, self._ranks])[self._places[: self.m]]

    @property
    def wide(self) -> bool:
        """Whether Z has too many columns for all their lines to be free."""
        return len(self.free) < len(self.linear)

    @property
    def nbytes(self) -> int:
        """The memory held once everything has been computed, roughly."""
        learning = 8 * self.m * (16 * self.d + n_landmarks(self.m)) * (self.strata is None)
        return 2 * self.z.nbytes + 64 * self.n + learning

    @cached_property
    def learning_clusters(self) -> list[Clusters]:
        """The sets of clusters in which the learning rows depend on each other."""
        return [Clusters(way.codes[self.learning]) for way in self.design.ways]

    @cached_property
    def learning_within(self) -> Within | None:
        """Removes the fixed effects in the learning rows, without weights."""
        if self.m == self.n and self.design.weights is None:
            return self.within
        return self.within and Within(factor[self.learning] for factor in self.fixed)

    @cached_property
    def declared_within(self) -> Within:
        """Removes the fixed effects, but not the strata."""
        assert self.within is not None
        return self.within if self.strata is None else Within(self.fixed[:-1])

    @cached_property
    def main_effects(self) -> tuple[Floats, Ints, Floats, Floats]:
        """A line and perhaps a parabola in each column (k, m), and the caller's column of each.

        Then the covariance of their coefficients, and its inverse within each such column.
        """
        each = min(self.m // (4 * self.d), 2)
        basis, owners = np.vstack([*self.bends[:, :each]]), self.source.repeat(each)
        inverse = np.linalg.inv(basis @ basis.T + 1e-5 * np.eye(len(basis)))
        return basis, owners, inverse, np.linalg.inv(inverse * (owners[:, None] == owners))

    @cached_property
    def bends(self) -> Floats:
        """Each column's first curves (d, k, m), orthonormal, or near 0 if it cannot have them."""
        values = curves(self.z[:, self.learning], SHORT)
        values -= values.mean(axis=2, keepdims=True)
        gram = values @ values.swapaxes(1, 2)
        gram += 1e-4 * (gram.diagonal(axis1=1, axis2=2)[:, None] + 1) * np.eye(SHORT)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(gram)) @ values)

    @cached_property
    def mixed(self) -> tuple[Floats, Floats, Floats]:
        """The leading principal components (k, n), which an index may mix.

        Then the matrix that makes them orthonormal in the learning rows, and those values (k, m).
        """
        components = self.linear[1 : 1 + self.m // ROWS_PER_COEFFICIENT]
        rotation = orthonormal(components[:, self.learning])
        return components, rotation, rotation @ components[:, self.learning]

    @cached_property
    def cuts(self) -> tuple[Ints, Floats]:
        """The order (d, m) of each column, and the precision of a step after each of those rows.

        That is one over its sum of squares beyond the linear term, or 0 among equal values.
        """
        order, m = np.argsort(self.z[:, self.learning]), self.m
        z = np.take_along_axis(self.z[:, self.learning], order, axis=1)
        below = np.arange(1, m + 1)
        squares = below * (m - below) / m - standardise(z).cumsum(axis=1) ** 2 / m
        return order, (np.diff(z, append=z[:, -1:]) > 0) / np.maximum(squares, 1)

    @cached_property
    def smooth_terms(self) -> list[tuple[Functions, Floats]]:
        """An additive term, and a kernel on all columns for clusters and manifolds; their values.

        Distances stress the leading principal components, since the others would only blur them.
        """
        z, count = self.z, min(MAX_ADDITIVE // self.d, SHORT)
        known = z[:, self.learning]
        metric = orthonormal(known, self.m) @ known @ known.T if self.d <= self.m else known.T

        def additive(rows: Ints | slice) -> Floats:
            return np.vstack([*cosines(z[:, rows], count + 1)[:, 1:]])

        kernel = kernel_functions(
            lambda rows: metric @ z[:, rows],
            self.learning,
            self.landmarks[: n_landmarks(self.m)],
            2.0,
        )
        return [(functions, functions(self.learning)) for functions in (additive, kernel)]


def require_room(variable: Variable, bytes_per_column: float, name: str) -> None:
    """Refuse a variable whose columns, with one for each category, would not fit in memory."""
    width = variable.width
    require_memory(
        width * bytes_per_column,
        f"Fitting {len(variable.values):,} rows with {width:,} columns and categories in {name}",
        "Use fewer rows or columns, or merge rare categories.",
    )


def _components(columns: Floats) -> Floats:
    """The principal components (k, n) of standardised columns, the largest first, orthonormal."""
    if len(columns) <= columns.shape[1]:
        return orthonormal(columns, columns.shape[1]) @ columns
    axes = orthonormal(columns.T, len(columns))
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def _exact_components(columns: Floats) -> Floats:
    """The same, but slower, and with the directions that raw powers of a year hardly span."""
    _, sizes, axes = np.linalg.svd(columns, full_matrices=False)
    if (rank := np.count_nonzero(sizes > 1e-9 * sizes.max(initial=0))) > columns.shape[1] - 3:
        raise ValueError(
            f"Z's terms take {rank + 1:,} degrees of freedom, of {columns.shape[1]:,} rows. "
            'That leaves adjust="linear" too few to test X: leave some out.'
        )
    return axes[:rank]


def _content_ranks(z: Floats) -> Ints:
    """Rank the rows of z (d, n) by their length, which neither signs nor the columns' order change.

    A mixture of the columns tells apart rows of equal length. Equal rows share a rank.
    """
    length = np.einsum("ji,ji->i", z, z)
    mixture = np.einsum("j,ji->i", np.sqrt(np.pi + np.arange(len(z))), z)
    keys = np.array([rounded(mixture), rounded(length)])
    order = np.lexsort(keys)
    differs = np.diff(keys[:, order], prepend=keys[:, order[:1]]).any(axis=0)
    return np.asarray(np.cumsum(differs, dtype=np.intp)[np.argsort(order)])


def _in_bunches(places: Ints, factors: list[Ints], least: int) -> tuple[Ints, int]:
    """Put rows in an order in which ten at a time share a level, as random ones would not.

    Also returns how many of them leave half of `least` degrees of freedom beyond the effects.
    """
    n, finest = len(places), max(factors, key=np.max)[places]
    by_level = np.argsort(finest, kind="stable")
    within_level = np.arange(n) - finest[by_level].searchsorted(finest[by_level])
    # A bunch comes up when the first of its rows does.
    first = by_level[np.arange(n) - within_level % 10]
    places, m = places[by_level[np.argsort(first, kind="stable")]], least
    while m < n and m - sum(len(np.unique(f[places[:m]])) for f in factors) < least / 2:
        m = min(2 * m, n)
    return places, m
