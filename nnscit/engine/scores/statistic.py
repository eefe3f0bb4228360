"""The statistic of two adjusted variables, and its distribution where they are independent."""

from functools import cached_property

import numpy as np

from nnscit._support.memory import chunks
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.factors import distinct_rows
from nnscit.engine.design import Clusters, Design
from nnscit.engine.design.blocks import BlockSampler, neighbour_blocks
from nnscit.engine.design.clusters import random_signs
from nnscit.engine.design.flips import Flips
from nnscit.engine.design.permutations import Permutations
from nnscit.engine.design.tables import Tables
from nnscit.engine.families import Adjusted
from nnscit.engine.families.features import Shape
from nnscit.engine.scores.evidence import Evidence
from nnscit.engine.scores.labels import tabulate
from nnscit.engine.scores.products import Products
from nnscit.engine.scores.tail import Shapes, tail_from_moments
from nnscit.sample import Floats, Ints

# Scores are drawn from their normal limit where there are this many rows or clusters, and their
# skewness and kurtosis change the chance of a score of 3 by less than this share.
LIMIT_ROWS, LIMIT_ERROR = 500, 0.05
# The correlation of up to this many scores is found. Its cost grows with their square.
MAX_CORRELATED = 400
# From so many rows for each cell, it is quicker to draw a table than to permute its rows.
ROWS_PER_CELL = 50


class Comparison:
    """Correlates the features of X with those of Y, as observed and as resampled.

    `order` lists the rows in a way that does not depend on the caller's order.

    Attributes
    ----------
    products : Products
    blocks : BlockSampler
        The strata, or else neighbours in the fitted means and scales.
    clusters : Clusters or None
        Those whose signs are flipped, unless rows are permuted.
    scores : ndarray
        The normal score of each of the products.
    statistic : float
    """

    def __init__(self, x: Adjusted, y: Adjusted, covariates: Covariates, order: Ints) -> None:
        self.products = products = Products(x, y, covariates)
        strata, n = covariates.strata if y.exchangeable else None, covariates.n
        if strata is None:
            points = np.vstack([x.mean, y.mean, np.log(x.scale), np.log(y.scale)])
            self.blocks = neighbour_blocks(points, order)
        else:
            rows = order[np.argsort(strata[order], kind="stable")]
            self.blocks = BlockSampler(rows, np.bincount(strata))

        self._null: Permutations | Flips
        self.clusters: Clusters | None = None
        self.exact = strata is not None and covariates.design.clusters is None
        if covariates.design.clusters is None:
            # Residuals from which the same p functions were removed lie in n - p dimensions, and a
            # permutation spreads them over all n again.
            inflation = None if self.exact else n / max(n - min(x.df, y.df), 1)
            entries = products.x, products.y, products.i, products.j
            if strata is not None and (counted := _few_cells(x, y, strata)):
                self._null = Tables(*entries, self.blocks, *counted)
            else:
                self._null = Permutations(*entries, self.blocks, inflation)
        else:
            self.clusters, inflation = flipped_clusters(x, y, covariates, order)
            self._null = self._flips(x, y, covariates, self.clusters, order, inflation)

        self.evidence = Evidence(products.prior, self._null.used)
        self.statistic = float(self.evidence(self._null.observed[None])[0])
        self.scores = np.zeros(len(products.i))
        self.scores[self._null.used] = self._null.observed

    def strongest(self) -> tuple[int, Floats]:
        """Return the entry that adds most, and the functions (2, n) of X and Y in its term."""
        used, evidence, products = self._null.used, self.evidence, self.products
        entries, parts = np.zeros(1, int), np.zeros(1)
        if len(evidence.single):
            singles, terms = len(evidence.single), evidence.terms(self._null.observed[None])[0]
            best = int(terms[: singles + len(evidence.offsets)].round(7).argmax())
            if best < singles:
                entries = used[evidence.single[[best]]]
                parts = np.sign(self.scores[entries])
            else:
                entries = used[evidence.members[best - singles]]
                parts = evidence.shares[best - singles] * self.scores[entries]
        entry = int(entries[np.abs(parts).argmax()])
        a, b = products.x[products.i[entries]], products.y[products.j[entries]]
        # In a curve, one variable has the same feature throughout.
        one_y = not np.ptp(products.j[entries[parts != 0]]) if parts.any() else True
        return entry, np.array([parts @ a, b[0]] if one_y else [a[0], parts @ b])

    @cached_property
    def limit(self) -> bool:
        """Whether the draws come from the normal limit. An exact test always permutes."""
        count, k = len(self.clusters or self.blocks.rows), len(self._null.used)
        many = count >= max(LIMIT_ROWS, 10 * k) and 0 < k <= MAX_CORRELATED
        return many and not self.exact and self._shapes.error(self.evidence) < LIMIT_ERROR

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return the statistics of ``count`` random resamples."""
        statistics, draw = np.empty(count), self._draw_limit if self.limit else self._null.draw
        for part in chunks(count, len(self.scores)):
            size = part.stop - part.start
            statistics[part] = self.evidence(draw(size, rng))
        return statistics

    def others(self, most: int) -> Floats | None:
        """Return the statistics of all the other resamples, if there are no more than ``most``."""
        scores = self._null.others(most)
        return None if scores is None else self.evidence(scores)

    @cached_property
    def approximate(self) -> float:
        """The chance that a resample reaches the statistic, from the scores' moments."""
        linear = self.evidence.linear
        # Of very many linear scores, an even sample stands for all.
        step = len(linear) // MAX_CORRELATED + 1
        sizes = np.linalg.eigvalsh(self._null.correlation(linear[::step])).repeat(step)
        chance = tail_from_moments(
            self.statistic, self.evidence, self._shapes, sizes[-len(linear) :]
        )
        return max(chance, self._null.smallest_pvalue)

    @cached_property
    def _shapes(self) -> Shapes:
        steps = self.products.steps[self._null.used] * (self.clusters is None)
        return Shapes(*self._null.cumulants, steps / len(self.blocks.rows) ** 0.5)

    @cached_property
    def _root(self) -> Floats:
        correlation = self._null.correlation(np.arange(len(self._null.used)))
        return np.linalg.cholesky(correlation + 1e-4 * np.eye(len(correlation)))

    def _draw_limit(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((count, len(self._root))) @ self._root.T

    def _flips(
        self,
        x: Adjusted,
        y: Adjusted,
        covariates: Covariates,
        clusters: Clusters,
        order: Ints,
        inflation: float,
    ) -> Flips:
        products, design, sums, least, whole = self.products, covariates.design, [], [], []
        partitions = [clusters, *design.others]
        gains = [1.0, *(_inflation(x, y, design, v, order) / inflation for v in design.others)]
        for entries in chunks(len(products.i), covariates.n):
            terms, variance = y.terms(*products.by_outcome(entries), covariates, self.blocks)
            each = [partition.sums(terms) for partition in partitions]
            sums.append(each[0][:, np.argsort(clusters.ranks(order))])
            whole.append(design.squares([v * g**0.5 for v, g in zip(each, gains, strict=True)]))
            least.append(variance)
        effects = np.min([_design_effects(products, way) for way in partitions[:2]], axis=0)
        floor = np.maximum(np.concatenate(least) * effects, np.concatenate(whole))
        return Flips(np.vstack(sums), floor, inflation)


def _few_cells(x: Adjusted, y: Adjusted, strata: Ints) -> tuple[Ints, Ints] | None:
    """Return the tables of X and Y in the strata and each row's cell, if those are well filled."""
    most = len(strata) / ROWS_PER_CELL
    in_x, in_y = (distinct_rows(v.target.T, most / (strata.max() + 1)) for v in (x, y))
    if in_x is None or in_y is None or (tables := tabulate(in_x, in_y, strata)) is None:
        return None
    return (tables, np.array([strata, in_x, in_y])) if tables.size <= most else None


def flipped_clusters(
    x: Adjusted, y: Adjusted, covariates: Covariates, order: Ints
) -> tuple[Clusters, float]:
    """Return the clusters to flip, and by what factor the observed sums vary more than flipped."""
    design, shapes = covariates.design, (Shape.LINEAR, Shape.SQUARE)
    assert design.clusters is not None
    clusters, hidden = design.flipped(
        [(x.features[x.shapes == shape], y.features[y.shapes == shape]) for shape in shapes]
    )
    return clusters, _inflation(x, y, design, design.clusters, order) / (1 - hidden)


def _inflation(x: Adjusted, y: Adjusted, design: Design, clusters: Clusters, order: Ints) -> float:
    """By what factor the fits make the clusters' sums understate the variance of their total.

    A residual with flipped signs, adjusted again, loses as much to the fit as the residual did. The
    total suffers that loss once, and each cluster's sum twice. Each residual has signs of its own,
    or the two of a matched pair would vanish together and hide the loss.
    """
    a, b = x.features[0], y.features[0]
    count = min(16_000 // len(a) + 1, 256)  # So many keep the error near 1%.
    signs = random_signs(clusters, order, 2 * count, np.random.default_rng(0))
    a_again, b_again = x.remove(signs[:count] * a), y.remove(signs[count:] * b)
    pairs = (a_again, b_again), (a_again, b), (a, b_again)
    # A heavy row loses most to the fit, and counts most, unless a whole group stands for it.
    terms = (u * v if design.dependent else design.weigh(u * v) for u, v in pairs)
    twice, *once = (float((clusters.sums(each) ** 2).sum()) for each in terms)
    return max(min(once) / (twice + 1e-30), 1.0)


def _design_effects(products: Products, clusters: Clusters) -> Floats:
    """How far a variance falls where one feature varies within clusters and the other between."""
    if (chance := len(clusters) / len(clusters.codes)) == 1:
        return np.ones(len(products.i))
    a, b = (
        np.concatenate([clusters.share(v[part]) for part in chunks(*v.shape)])[which]
        for v, which in ((products.x, products.i), (products.y, products.j))
    )
    return np.asarray(np.minimum(a * b / chance + (1 - a) * (1 - b) / (1 - chance), 1))
