"""The statistic of two fitted sides, and its distribution where they are independent."""

import numpy as np

from nnscit._support.memory import chunks
from nnscit._support.progress import Tick, no_tick
from nnscit.methods.adaptive.blocks import neighbour_blocks
from nnscit.methods.adaptive.cells import Cells
from nnscit.methods.adaptive.censored import censored_sums
from nnscit.methods.adaptive.dependence import independent_parts
from nnscit.methods.adaptive.flips import Flips, cluster_sums, design_effects
from nnscit.methods.adaptive.permutations import Permutations
from nnscit.methods.adaptive.products import Products
from nnscit.methods.adaptive.side import Side
from nnscit.regression import Covariates
from nnscit.sample import Floats, Ints

# Rows in a block. Each block costs a row's worth of power; smaller ones hold closer neighbours.
MIN_BLOCK, MAX_BLOCK = 10, 30


class Comparison:
    """Correlates the features of X with those of Y, as observed and as resampled.

    Attributes
    ----------
    products : Products
    null : Permutations or Flips
    statistic : float
    scores : ndarray
        The normal score of each of the `Products`.
    approximate : float
        The approximate p-value.
    entry : int
        The product that adds most to the statistic, alone or in a curve.
    strongest : ndarray of shape (2, n)
        The functions of X and Y in that term, in the covariates' order, with a positive product.
    """

    def __init__(
        self, x: Side, y: Side, covariates: Covariates, close: tuple[Ints, Ints] | None = None
    ) -> None:
        """Rows are compared with the fits, or only within their strata or ``close`` blocks."""
        products, exact = Products(x, y, covariates), covariates.strata is not None
        self.null: Permutations | Flips
        if covariates.clusters:
            clusters, inflation = independent_parts(x, y, covariates)
            if close:
                products.x = _within(products.x, *close, covariates)
                products.y = _within(products.y, *close, covariates)
                inflation /= 1 - len(close[1]) / covariates.n  # Blocks tie the clusters together.
            if y.moments is None:
                blocks = close or _blocks(x, y, covariates)
                sums, least = cluster_sums(products, covariates, clusters, blocks)
            else:
                sums, least = censored_sums(products, x, y, covariates, clusters)
                # A hazard's fit leans on the rows with most events, which the probes do not see.
                inflation /= 1 - min(y.n_functions / covariates.n, 0.5)
            least *= design_effects(products, clusters)
            self.null = Flips(products.prior, clusters, sums, least, inflation)
        else:
            blocks = close or _blocks(x, y, covariates)
            overlap = None if close or exact else _inflation(x, y, covariates)
            self.null = Permutations(products, *blocks, overlap, exact)

        used, observed, evidence = self.null.used, self.null.observed[None], self.null.evidence
        self.statistic, self.scores = float(evidence(observed)[0]), np.zeros(len(products.i))
        self.scores[used] = observed[0]
        self.products, self.approximate = products, self.null.tail(self.statistic)
        entries, parts = self._strongest_term()
        self.entry = int(entries[np.abs(parts).argmax()])
        a, b = products.x[products.i[entries]], products.y[products.j[entries]]
        # In a curve, one side has the same feature throughout.
        one_y = not np.ptp(products.j[entries])
        self.strongest = np.array([parts @ a, b[0]] if one_y else [a[0], parts @ b], a.dtype)
        if close:
            self.strongest = _within(self.strongest, *close, covariates)

    def _strongest_term(self) -> tuple[Ints, Floats]:
        """The entries of the single score or the curve that adds most, and the weight of each."""
        used, evidence = self.null.used, self.null.evidence
        if not len(used):
            return np.zeros(1, int), np.zeros(1)
        singles, terms = len(evidence.single), evidence.terms(self.null.observed[None])[0]
        best = int(terms[: singles + len(evidence.offsets)].argmax())
        if best < singles:
            entry = used[evidence.single[[best]]]
            return entry, np.sign(self.scores[entry])
        entries = used[evidence.members[best - singles]]
        shares = evidence.shares[best - singles]
        return entries[shares > 0], (shares * self.scores[entries])[shares > 0]

    def draw(self, count: int, rng: np.random.Generator, tick: Tick = no_tick) -> Floats:
        """Return the statistics of ``count`` random resamples."""
        statistics = np.empty(count)
        for part in chunks(count, len(self.scores)):
            scores = self.null.draw(part.stop - part.start, rng, lambda done: tick(done / count))
            statistics[part] = self.null.evidence(scores)
        return statistics

    def others(self, most: int) -> Floats | None:
        """Return the statistics of all the other resamples, if there are no more than ``most``."""
        scores = self.null.others(most)
        return None if scores is None else self.null.evidence(scores)


def _within(features: Floats, order: Ints, sizes: Ints, covariates: Covariates) -> Floats:
    """Subtract from features (k, n) their weighted means in each block."""
    codes = np.repeat(np.arange(len(sizes)), sizes)[np.argsort(order)]
    return Cells(codes, ()).within(features, covariates.weights)


def _inflation(x: Side, y: Side, covariates: Covariates) -> float:
    """How much more the observed cross products vary than permuted ones.

    Residuals from which the same p functions were removed lie in the same n - p dimensions, and a
    permutation spreads them over all n again. With P and Q the squares of the maps that make the
    residuals, the factor is n tr(PQ) / (tr P tr Q), and the probes estimate the traces.
    With many rows the one probe skips the fits, and the smaller is taken to lie within the larger.
    """
    w, a, b, n = covariates.probes, x.probes, y.probes, covariates.n
    skipped = min(x.n_functions, y.n_functions) * (len(w) == 1)
    factor = float(np.vdot(a, b) * np.vdot(w, w) / (np.vdot(a, w) * np.vdot(b, w)))
    return max(factor, 1.0) * n / (n - skipped)


def _blocks(x: Side, y: Side, covariates: Covariates) -> tuple[Ints, Ints]:
    """Rows with the same Z if Z is discrete; else neighbours in the means and scales of both."""
    if covariates.strata is not None:
        order = np.lexsort([*x.target, *y.target, covariates.strata])
        return order, np.bincount(covariates.strata)
    size = int(np.clip(covariates.n**0.5, MIN_BLOCK, MAX_BLOCK))
    return neighbour_blocks(np.vstack([x.mean, y.mean, np.log(x.scale), np.log(y.scale)]), size)
