"""Z, prepared once for all the variables that are fitted on it."""

from functools import cached_property

import numpy as np

from nnscit._support.memory import require_memory
from nnscit.regression.curves import SHORT, Curves, full_length
from nnscit.regression.kernel import kernel_family, n_landmarks, normalise
from nnscit.regression.span import Family
from nnscit.regression.transform import compress, is_wild, remove_units
from nnscit.sample import Floats, Ints, Variable

# Z counts as discrete, and the test is exact, up to this share of distinct rows. Each distinct row
# costs one row's worth of power.
MAX_STRATA_SHARE = 0.25
# Below this many rows no regression on a continuous Z can be trusted.
MIN_ROWS = 20
# The shape of each fit is learned on max(10,000, 60 sqrt(n)) rows, and its weights on all. At this
# rate what the smaller sample overlooks shifts the statistic no further as n grows.
MIN_LEARNING_ROWS = 10_000
LEARNING_ROWS_PER_ROOT = 60
# Random vectors measure the overlap of two fits. This many numbers keep the error near 1%.
PROBE_ENTRIES = 16_000
MAX_PROBES = 256
# Beyond this many columns, distances are measured in the leading principal components.
MAX_PLAIN_COLUMNS = 10
# The memory that a column of Z takes at the peak, for each row and for each learning row.
BYTES_PER_ROW, BYTES_PER_LEARNING_ROW = 40, 160


def learning_rows(n: int) -> int:
    """The number of rows from which the shape of a fit is learned."""
    return min(n, max(MIN_LEARNING_ROWS, int(LEARNING_ROWS_PER_ROOT * n**0.5)))


def require_room(variable: Variable, bytes_per_column: float, name: str) -> None:
    """Refuse a variable whose columns, with one for each category, would not fit in memory."""
    pairs = zip(variable.values.T, variable.nominal, strict=True)
    width = sum(int(column.max()) + 1 if nominal else 1 for column, nominal in pairs)
    require_memory(
        width * bytes_per_column,
        f"Fitting {len(variable.values):,} rows with {width:,} columns and categories in {name}",
        "Use fewer rows or columns, or merge rare categories.",
    )


def find_strata(z: Floats, most: float) -> Ints | None:
    """Number the distinct rows of z (n, d), or return None if there are over ``most``."""
    n = len(z)
    strata: Ints = np.zeros(n, dtype=np.intp)
    for column in z.T:
        codes = np.unique(column, return_inverse=True)[1]
        distinct, strata = np.unique(strata * n + codes, return_inverse=True)
        if len(distinct) > most:
            return None
    return strata


class Covariates:
    """The conditioning variables without their units, and their rows in a scrambled order.

    Attributes
    ----------
    strata : ndarray of shape (n,) or None
        Which distinct row of Z each row has, where there are few of them.
    order : ndarray of shape (n,)
        The caller's index of each row here. Everything else is in this order.
    z : ndarray of shape (d + w, n)
        The d standardised columns, of which w were compressed, and then those w as they were.
    source : ndarray of shape (d,)
        The caller's column behind each of the first d.
    learning : ndarray of shape (d + w, m)
        The rows from which the shape of each fit is learned.
    """

    def __init__(self, z: Variable) -> None:
        n = len(z.values)
        require_room(z, BYTES_PER_ROW * n + BYTES_PER_LEARNING_ROW * learning_rows(n), "z")
        encoded, self.source = z.encode()
        self.n, self.d = encoded.shape
        self.given = z
        strata = find_strata(z.values, max(MAX_STRATA_SHARE * self.n, min(0.75 * self.n, MIN_ROWS)))
        if strata is None and self.n < MIN_ROWS:
            raise ValueError(
                f"The adaptive method needs at least {MIN_ROWS} rows unless z has few distinct "
                f"rows; got {self.n}."
            )
        columns = remove_units(encoded.T)
        wild = [j for j in range(self.d) if is_wild(columns[j])]
        columns = np.vstack([columns, columns[wild]])
        for j in wild:
            columns[j] = compress(columns[j])
        # The order picks the landmarks and the learning rows, and so steers the fits. It depends on
        # the content alone, so that neither the caller's seed nor their sorting decides a finding.
        rng, content = np.random.default_rng(0), columns[: self.d].sum(axis=0)
        self.order = np.argsort(content, kind="stable")[rng.permutation(self.n)]
        self.z = columns.take(self.order, axis=1)
        self.strata = None if strata is None else strata[self.order]
        self.m = learning_rows(self.n)
        self.learning = np.ascontiguousarray(self.z[:, : self.m])
        self.probes = rng.standard_normal((min(PROBE_ENTRIES // self.n + 1, MAX_PROBES), self.n))

    @property
    def nbytes(self) -> int:
        """The memory held once everything has been computed, roughly."""
        screens = 8 * self.m * (12 * self.d + n_landmarks(self.m)) if self.strata is None else 0
        return self.z.nbytes + self.probes.nbytes + self.order.nbytes + screens

    @cached_property
    def single(self) -> Floats:
        """The d columns of the learning rows in single precision, which is enough for screens."""
        return self.learning[: self.d].astype("f4")

    @cached_property
    def components(self) -> tuple[Family, Floats]:
        """The principal components with unit variance, largest first, and their values."""
        d, z = self.d, self.learning[: self.d]
        variance, axes = np.linalg.eigh(z @ z.T if d <= self.m else z.T @ z)
        kept = np.flatnonzero(variance > 1e-11 * variance[-1])[::-1]
        axes = axes[:, kept].T / np.sqrt(variance[kept, None] / self.m)
        if d > self.m:
            axes = axes @ z.T / np.sqrt(variance[kept, None])
        return (lambda z, _: axes @ z[:d]), axes @ z

    @cached_property
    def bends(self) -> tuple[Floats, Floats]:
        """Each column's first curves beyond a line, orthonormal, and the weights that make them.

        The shapes are (d, k, m) and (d, k, k + 1). Curves that a column with few values cannot
        have are close to zero.
        """
        count = min(SHORT, full_length(self.m) - 2) + 1
        values = Curves.over(self.single)(self.single, count)
        values -= values.mean(axis=2, keepdims=True)
        gram = (values @ values.swapaxes(1, 2)).astype(float)
        gram += 1e-4 * (gram.diagonal(axis1=1, axis2=2)[:, None] + self.m) * np.eye(count)
        weights = np.linalg.inv(np.linalg.cholesky(gram))[:, 1:]
        return weights.astype("f4") @ values, weights

    @cached_property
    def bend_variances(self) -> Floats:
        """The squared length (d, k) of each bend."""
        return np.asarray(np.vecdot(self.bends[0], self.bends[0]))

    @cached_property
    def thresholds(self) -> tuple[Ints, Floats, Floats]:
        """Each column's sorting order, the variance of its steps beyond a line, and its values.

        Entry (j, i) is about the step after the i + 1 lowest values. It is 0 inside a tie.
        """
        z = self.learning[: self.d]
        order = np.argsort(z, axis=1)
        ordered = np.take_along_axis(z, order, axis=1)
        below = np.arange(1, self.m + 1)
        line = np.cumsum(ordered - ordered.mean(axis=1, keepdims=True), axis=1) ** 2
        variance = below * (1 - below / self.m) - line / (self.m * z.var(axis=1)[:, None] + 1e-12)
        variance[:, :-1] *= ordered[:, 1:] > ordered[:, :-1]
        return order, variance.astype("f4"), ordered.astype("f4")

    @cached_property
    def neighbourhoods(self) -> tuple[Family, Floats]:
        """A kernel basis in the plain Euclidean metric, for clusters and manifolds; its values."""
        z = self.learning[: self.d]
        components, white = self.components
        variance = ((z @ white.T / self.m) ** 2).sum(axis=0)
        # Where some components stand out from the noise, the others would only blur distances.
        clear = variance > np.median(variance) * 1.3 * (1 + (self.d / self.m) ** 0.5) ** 2
        weights = np.sqrt(
            variance * clear if clear.sum() > 1 and self.d > MAX_PLAIN_COLUMNS else variance
        )
        metric = normalise(np.diag(weights)[weights > 0], white)
        centres = metric @ white[:, : n_landmarks(self.m)]
        family = kernel_family(lambda z, basis: metric @ components(z, basis), centres)
        return family, family(self.learning, z)
