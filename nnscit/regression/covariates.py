"""Z, prepared once for all the variables that are fitted on it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from nnscit._support.clusters import Clusters, independent_sets
from nnscit._support.memory import chunks, require_memory
from nnscit._support.within import Within
from nnscit.regression.absorbed import WithinFit, bunch_first
from nnscit.regression.curves import SHORT, cosines, curves
from nnscit.regression.fit import ROUNDING, Family, Fit
from nnscit.regression.kernel import KernelFamily, n_landmarks, normalise
from nnscit.regression.transform import compress_tails, remove_units
from nnscit.sample import INDEPENDENT, Factors, Floats, Ints, Layout, Sample, Variable

# Z counts as discrete, and the test is exact, up to this share of distinct rows. Each distinct row
# costs one row's worth of power.
MAX_STRATA_SHARE = 0.25
# A factor with more levels than this gets no column for each. With columns it can act together with
# the rest of Z, at a cost in rows times the square of its levels.
MANY_LEVELS = 60
# Below this many rows no regression on a continuous Z can be trusted.
MIN_ROWS = 20
# The shape of each fit is learned on max(2,500, 30 sqrt(n)) rows, and its weights on all. At this
# rate what the smaller sample overlooks shifts the statistic no further as n grows.
MIN_LEARNING_ROWS = 2500
LEARNING_ROWS_PER_ROOT = 30
# Groups are weighted as if their rows had this correlation. At 0 one huge group would decide the
# fits and the test; at 1 a lone row would count as much as a whole group.
WORKING_CORRELATION = 0.2
# Random vectors measure the overlap of two fits. This many numbers keep the error near 1%.
PROBE_ENTRIES = 16_000
MAX_PROBES = 256
# The gentle curves of all columns number at most this. More cost time.
MAX_GENTLE = 200
# The kernel on all columns is this much narrower than one in a learned metric.
NARROWING = 1.4
# The memory that a column of Z takes at the peak, for each row and for each learning row.
BYTES_PER_ROW, BYTES_PER_LEARNING_ROW = 40, 160

T = TypeVar("T")


def learning_rows(n: int, d: int) -> int:
    """The number of rows from which the shape of a fit on d columns is learned."""
    return min(n, max(MIN_LEARNING_ROWS, int(LEARNING_ROWS_PER_ROOT * n**0.5), 8 * d))


def require_room(variable: Variable, bytes_per_column: float, name: str) -> None:
    """Refuse a variable whose columns, with one for each category, would not fit in memory."""
    width = variable.width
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
        if len(values := np.unique(column)) > most:
            return None
        codes = values.searchsorted(column)
        distinct, strata = np.unique(strata * n + codes, return_inverse=True)
        if len(distinct) > most:
            return None
    return strata


def absorb_many_levels(sample: Sample) -> Sample:
    """Absorb Z's factors of many levels, unless Z has strata, which hold them already.

    They keep their columns in a survey, since the slopes of single levels are not weighted, and
    beside a censored time.
    """
    z, layout = sample.z, sample.layout
    few = _few_levels(z)
    plain = not layout.weighted and layout.events is None
    if len(few) == len(z.names) or not plain or _discrete(z, layout) is not None:
        return sample
    moved = z.select(np.setdiff1d(np.arange(len(z.names)), few).tolist())
    before = layout.absorbed or Factors((), np.zeros((0, sample.nobs), np.intp), 0)
    codes = np.vstack([before.codes, moved.values.T.astype(np.intp)])
    absorbed = replace(before, names=before.names + moved.names, codes=codes)
    return replace(sample, z=z.select(few), layout=replace(layout, absorbed=absorbed))


def _few_levels(z: Variable) -> list[int]:
    """The columns that are numbers, or factors of few levels."""
    return [
        j
        for j, nominal in enumerate(z.nominal)
        if not nominal or z.values[:, j].max() < MANY_LEVELS
    ]


class Covariates:
    """The conditioning variables without their units, and their rows in a scrambled order.

    Attributes
    ----------
    strata : ndarray of shape (n,) or None
        Which distinct row of Z each row has, where there are few of them.
    order : ndarray of shape (n,)
        The caller's index of each row here. Everything else is in this order.
    raw, z : ndarray of shape (d, n)
        The standardised columns, as they are and compressed.
    source : ndarray of shape (d,)
        The caller's column behind each.
    learning : slice
        The first m rows, from which the shape of each fit is learned.
    layout : Layout
    clusters, learning_clusters : Clusters or None
        The groups or stretches of all rows and of the learning rows, if rows may be dependent.
        Absorbed levels tie rows together too, and then `clusters` are the `independent_sets`.
    weights : ndarray of shape (n,) or None
        The weight of each row, with mean 1, in a survey or where groups differ in size.
    within : Within or None
        Removes the effects of the absorbed factors.
    """

    def __init__(self, z: Variable, layout: Layout = INDEPENDENT) -> None:
        (n, width), strata = z.values.shape, _discrete(z, layout)
        kept = list(range(width)) if strata is None else _few_levels(z)
        narrow, rng = z.select(kept), np.random.default_rng(0)
        each = BYTES_PER_ROW * n + BYTES_PER_LEARNING_ROW * learning_rows(n, width)
        require_room(narrow, each, "z")
        encoded, source = narrow.encode()
        self.n, self.d = encoded.shape
        self.given, self.source = z, np.array(kept, dtype=np.intp)[source]
        self.raw = remove_units(encoded.T)
        self.order, self.m = _scramble(self.raw, learning_rows(n, self.d), layout.absorbed, rng)
        self.learning = slice(0, self.m)
        for columns in chunks(self.d, n):
            self.raw[columns] = self.raw[columns].take(self.order, axis=1)
        self.z = compress_tails(self.raw)
        self.strata = None if strata is None else strata[self.order]
        self.probes = rng.standard_normal((min(PROBE_ENTRIES // n + 1, MAX_PROBES), n))
        self._made: dict[Hashable, object] = {}

        self.layout = layout.take(self.order)
        self.clusters = clusters = independent_sets(self.layout)
        self.learning_clusters = clusters if layout.dependent else None
        self.weights: Floats | None = None
        if clusters and layout.dependent and self.m < n:
            self.learning_clusters = Clusters(clusters.codes[self.learning])
        if (shares := self.layout.shares) is not None:
            self.weights = n * shares
        elif clusters and layout.unit == "groups" and np.ptp(clusters.sizes):
            weights = 1 / (1 + WORKING_CORRELATION * (clusters.sizes - 1))[clusters.codes]
            self.weights = weights / weights.mean()
        absorbed = self.layout.absorbed
        self.within = Within(absorbed.codes, self.weights) if absorbed else None

    def start_fit(self, target: Floats, free: Family, free_values: Floats) -> Fit:
        """Start a `Fit` on the learning rows, beside the effects of any absorbed factors."""
        arguments = target, free, free_values, self.learning_clusters
        return WithinFit(self._learning_within, *arguments) if self.within else Fit(*arguments)

    def weigh(self, vectors: Floats) -> Floats:
        """Multiply vectors (..., n) by the rows' weights."""
        return vectors if self.weights is None else vectors * self.weights.astype(vectors.dtype)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return something that depends on Z alone, and make it only the first time."""
        if key not in self._made:
            self._made[key] = make()
        return cast(T, self._made[key])

    @cached_property
    def _learning_within(self) -> Within:
        assert self.within is not None
        return Within(factor[self.learning] for factor in self.within.factors)

    @cached_property
    def within_strata(self) -> Within:
        """Removes the effects of the absorbed factors, and of the strata as one more."""
        assert self.within is not None
        assert self.strata is not None
        return Within([*self.within.factors, self.strata], self.weights)

    @property
    def nbytes(self) -> int:
        """The memory held once everything has been computed, roughly."""
        screens = 8 * self.m * (12 * self.d + n_landmarks(self.m)) if self.strata is None else 0
        return 2 * self.z.nbytes + self.probes.nbytes + self.order.nbytes + screens

    @cached_property
    def units(self) -> Ints:
        """Each row's cluster, or its own number if the rows are independent."""
        return self.clusters.codes if self.clusters else np.arange(self.n)

    @cached_property
    def single(self) -> Floats:
        """The compressed columns of the learning rows in single precision, enough for screens."""
        return self.z[:, self.learning].astype("f4")

    @cached_property
    def lines(self) -> tuple[Family, Floats]:
        """A constant and the principal components, largest first and orthonormal; their values."""
        raw, level = self.raw, self.m**-0.5
        centre = raw[:, self.learning].mean(axis=1, keepdims=True)
        axes, lengths = _principal_axes(raw[:, self.learning] - centre)
        axes /= lengths

        def family(rows: slice) -> Floats:
            values = axes @ (raw[:, rows] - centre)
            return np.vstack([np.full(values.shape[1], level), values])

        return family, family(self.learning)

    @cached_property
    def bends(self) -> Floats:
        """Each column's first curves (d, k, m), orthonormal, or near 0 if it cannot have them."""
        values = curves(self.single, SHORT)
        values -= values.mean(axis=2, keepdims=True)
        gram = (values @ values.swapaxes(1, 2)).astype(float)
        gram += 1e-4 * (gram.diagonal(axis1=1, axis2=2)[:, None] + 1) * np.eye(SHORT)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(gram)).astype("f4") @ values)

    @cached_property
    def sorting(self) -> tuple[Ints, Floats]:
        """Each column's order (d, m), and the weight of the step after each place: 0 in a tie."""
        return steps_of(self.single)

    @property
    def _n_gentle(self) -> int:
        return min(MAX_GENTLE // self.d, SHORT)

    @cached_property
    def gentle(self) -> tuple[Family, Floats]:
        """The slowest cosines of every column, and their values."""
        z, count = self.z, self._n_gentle

        def family(rows: slice) -> Floats:
            return np.vstack([*cosines(z[:, rows], count)], dtype=float)

        return family, family(self.learning)

    def finer(self, rows: slice) -> Floats:
        """As many cosines again as `gentle` has, if the limit on their number left any out."""
        count = self._n_gentle
        return np.vstack([*cosines(self.z[:, rows], min(2 * count, SHORT), count + 1)], dtype=float)

    @cached_property
    def plain(self) -> tuple[Family, Floats]:
        """A kernel on all columns, for clusters and manifolds, and its values.

        Distances stress the leading principal components, since the others would only blur them.
        """
        z, known = self.z, self.z[:, self.learning]
        axes, lengths = _principal_axes(known)
        metric = NARROWING * normalise(axes * lengths, known)
        centres = metric @ known[:, : n_landmarks(self.m)]
        family = KernelFamily(lambda rows: metric @ z[:, rows], centres)
        return family, family(self.learning)


def _discrete(z: Variable, layout: Layout) -> Ints | None:
    """Return the strata of a Z that has few distinct rows, and None for one that needs a fit."""
    n = len(z.values)
    # A hazard for each stratum would be biased where follow-up depends on X.
    if layout.events is not None and z.names:
        if n < MIN_ROWS:
            raise ValueError(f"A censored time needs at least {MIN_ROWS} rows beside z; got {n}.")
        return None
    strata = find_strata(z.values, max(MAX_STRATA_SHARE * n, min(0.75 * n, MIN_ROWS)))
    if strata is None and n < MIN_ROWS:
        raise ValueError(
            f"The adaptive method needs at least {MIN_ROWS} rows unless z has few distinct "
            f"rows; got {n}."
        )
    if strata is None or layout.unit != "groups" or n < MIN_ROWS or all(z.nominal):
        return strata
    # A measurement of whole groups has few values too, but each is seen in too few groups.
    assert layout.groups is not None
    cells = len(np.unique(strata * n + layout.groups))
    return strata if strata.max() < MAX_STRATA_SHARE * cells else None


def _scramble(
    z: Floats, m: int, absorbed: Factors | None, rng: np.random.Generator
) -> tuple[Ints, int]:
    """Put the rows of z (d, n) in a random order in which every column varies among the first m.

    The order picks the landmarks and the learning rows, and so steers the fits. It depends on the
    content alone, so that neither the caller's seed nor their sorting decides a finding. Absorbed
    factors may call for a larger m, which is returned too.
    """
    order: Ints = np.argsort(np.einsum("ij,ij->j", z, z), kind="stable")
    order = order[rng.permutation(len(order))]
    if m < len(order) and absorbed:
        order, m = bunch_first(order, absorbed.codes, m)
    if m < len(order):
        unseen = np.flatnonzero(np.ptp(z[:, order[: m - len(z)]], axis=1) == 0)
        rare = np.unique([m - len(z) + np.abs(z[j, order[m - len(z) :]]).argmax() for j in unseen])
        rare = rare.astype(int)
        order = np.insert(np.delete(order, rare), m - len(z), order[rare])
    return order, m


def _principal_axes(z: Floats) -> tuple[Floats, Floats]:
    """The unit axes (k, d) of centred columns (d, m), largest first, and their lengths (k, 1)."""
    wide = len(z) > z.shape[1]
    squares, vectors = np.linalg.eigh(z.T @ z if wide else z @ z.T)
    kept = np.flatnonzero(squares > ROUNDING * squares[-1])[::-1]
    axes, lengths = vectors[:, kept].T, np.sqrt(squares[kept, None])
    return (axes @ z.T / lengths if wide else axes), lengths


def steps_of(coordinates: Floats) -> tuple[Ints, Floats]:
    """Sort coordinates (k, m). A step's weight is its inverse variance, and 0 inside a tie."""
    m, order, ordered = coordinates.shape[1], coordinates.argsort(), np.sort(coordinates)
    below = np.arange(1, m, dtype="f4")
    return order, (ordered[:, 1:] > ordered[:, :-1]) / (below * (1 - below / m) + 2)
