"""The within transformation: what the additive effects of some factors leave of a column.

The factor with the most levels is swept out by its means, and the others are solved for in what
remains (the Schur complement). No indicator is ever stored densely, so the cost is in rows plus
levels.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nnscit._support.memory import chunks
from nnscit._support.ties import ROUNDING
from nnscit.data.factors import essential
from nnscit.sample import Floats, Ints

# Up to this many levels in the smaller factors, their system is inverted, at a cubic cost. Beyond
# it conjugate gradients solve it.
MAX_INVERTED = 600


class Within:
    """Least squares on the indicators of factors (k, n), with optional weights (n,).

    Attributes
    ----------
    factors : list of ndarray
        The codes 0, 1, ... of the factors that no other one determines, the finest first.

    Examples
    --------
    >>> unit, year = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    >>> within = Within([unit, year])
    >>> within(np.array([0.0, 0.0, 0.0, 4.0])).round(9).tolist(), within.rank
    ([1.0, -1.0, -1.0, 1.0], 3)
    """

    def __init__(self, factors: Iterable[Ints], weights: Floats | None = None) -> None:
        from scipy import sparse  # Slow to import.

        codes = [np.unique(factor, return_inverse=True)[1] for factor in factors]
        self.factors = [codes[j] for j in essential(codes)]
        n, counts = len(codes[0]), [int(factor.max()) + 1 for factor in self.factors]
        self._weights, self._first = np.ones(n) if weights is None else weights, counts[0]
        levels = np.transpose(self.factors) + np.cumsum(counts) - counts
        starts = np.arange(0, levels.size + 1, len(counts))
        self._indicators = sparse.csr_array((np.ones(levels.size), levels.ravel(), starts))
        self._weighted = sparse.diags_array(self._weights) @ self._indicators
        gram, first = (self._indicators.T @ self._weighted).tocsr(), self._first
        self._totals, self._others = gram.diagonal()[:first, None], gram[first:, first:]
        self._cross = gram[:first, first:]
        self._means = sparse.diags_array(1 / self._totals[:, 0]) @ self._cross

    def __call__(self, values: Floats) -> Floats:
        """Return values (..., n) less their fitted effects."""
        left = np.array(values, dtype=float, order="C").reshape(-1, values.shape[-1])
        for part in chunks(*left.shape):
            left[part] -= (self._indicators @ self._effects(self._weighted.T @ left[part].T)).T
        return left.reshape(values.shape)

    def of_functions(
        self, functions: Callable[[slice], Floats], parts: Sequence[slice]
    ) -> Callable[[slice], Floats]:
        """Do the same for functions (k, rows) that are computed for some rows at a time."""
        sums = np.zeros((self._indicators.shape[1], len(functions(slice(0, 1)))))
        for part in parts:
            levels = self._weighted[part].T.tocsr()
            seen = np.flatnonzero(np.diff(levels.indptr))
            sums[seen] += levels[seen] @ functions(part).T
        effects = self._effects(sums)

        def left(rows: slice) -> Floats:
            values = functions(rows)
            return np.asarray(values - (self._indicators[rows] @ effects).T)

        return left

    @cached_property
    def rank(self) -> int:
        """The degrees of freedom that the effects take.

        With three or more factors of very many levels this is an upper bound.
        """
        from scipy.sparse import block_array, csgraph

        if self._others.shape[0] <= MAX_INVERTED:
            return self._first + self._root.shape[1]
        rank, start = self._first, 0
        for factor in self.factors[1:]:
            count = int(factor.max()) + 1
            links = self._cross[:, start : start + count]
            sets = csgraph.connected_components(block_array([[None, links], [links.T, None]]))[0]
            rank, start = rank + count - sets, start + count
        return rank

    @cached_property
    def leverage(self) -> Floats:
        """The share (n,) of each row's own value in an unweighted fit: exact if balanced."""
        shares = [1 / np.bincount(f)[f] for f in self.factors]
        return np.asarray(1 - np.prod(1 - np.array(shares), axis=0))

    @cached_property
    def restored(self) -> Floats:
        """The factor (n,) that undoes how much more a heavy row loses to the mean of its level.

        Weights may follow X and Y, so without it such rows would count too little, with a bias.
        """
        level = self.factors[0]
        share, even = self._weights / self._totals[level, 0], 1 / np.bincount(level)[level]
        return np.asarray((1 - even) / np.maximum(1 - share, ROUNDING))

    def shrunk_means(self, values: Floats) -> Floats:
        """Fit values (n,) with each factor's effects taken as random, by empirical Bayes."""
        n, rest = len(values), values - values.mean()
        for factor in self.factors:
            sizes = np.bincount(factor)
            means = np.bincount(factor, rest) / sizes
            noise = ((rest - means[factor]) ** 2).sum() / max(n - len(sizes), 1)
            signal = max(sizes @ means**2 - len(sizes) * noise, 0) / n
            rest = rest - (means * sizes * signal / (sizes * signal + noise + 1e-300))[factor]
        return values - rest

    def _effects(self, sums: Floats) -> Floats:
        """Solve the normal equations for the sums (levels, k) of some columns, in place."""
        first, others = sums[: self._first], sums[self._first :]
        if others.size:
            others[:] = self._solve(others - self._means.T @ first)
            first -= self._cross @ others
        first /= self._totals
        return sums

    def _solve(self, sums: Floats) -> Floats:
        from scipy.sparse.linalg import LinearOperator, cg

        if len(sums) <= MAX_INVERTED:
            return np.asarray(self._root @ (self._root.T @ sums))
        counts, sizes = self._others.diagonal()[:, None], np.linalg.norm(sums, axis=0) + 1e-300

        def stacked(apply: Callable[[Floats], Floats]) -> Any:
            shape = sums.size, sums.size
            return LinearOperator(
                shape, lambda v: apply(v.reshape(sums.shape)).ravel(), dtype=float
            )

        def complement(v: Floats) -> Floats:
            # The slight ridge keeps rounding errors in redundant levels from growing.
            return self._others @ v - self._means.T @ (self._cross @ v) + ROUNDING * counts * v

        scaled = (sums / sizes).ravel()
        solved, failed = cg(stacked(complement), scaled, rtol=1e-9, M=stacked(lambda v: v / counts))
        if failed:
            raise ValueError(
                "The effects of the factors could not be told apart, since too few rows link their "
                "levels. Leave out a factor, or merge rare levels."
            )
        return np.asarray(solved.reshape(sums.shape) * sizes)

    @cached_property
    def _root(self) -> Floats:
        """A matrix whose product with its transpose is the complement's pseudo-inverse."""
        if not self._others.shape[0]:
            return np.zeros((0, 0))
        sizes, axes = np.linalg.eigh((self._others - self._means.T @ self._cross).toarray())
        kept = sizes > ROUNDING * self._others.diagonal().max()
        return np.asarray(axes[:, kept] / np.sqrt(sizes[kept]))
