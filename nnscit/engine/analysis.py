"""X and Y adjusted for Z, and adjusted again for any pattern in Z that both fits missed.

That remedy compares each row with its neighbours in cells, as fixed effects would. What it changes
is also the measure of what it may have left, and so decides whether the test warns.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nnscit._support.progress import Tick, no_tick
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.cells import FINE_ROWS, Cells, Neighbourhoods
from nnscit.engine.adjustment.learners import cross_fit
from nnscit.engine.adjustment.transform import coordinate
from nnscit.engine.adjustment.within import Within
from nnscit.engine.cache import FitCache, digest
from nnscit.engine.design import weighs_groups
from nnscit.engine.families import Adjusted, family_of
from nnscit.engine.families.normal import adjust
from nnscit.engine.scores.statistic import Comparison
from nnscit.sample import Floats, Ints, Sample, Variable

# Below the first statistic there is no finding for Z to explain, and below the second none to
# doubt. Under the null about a quarter and a tenth of statistics reach them.
NOTHING_FOUND, FINDING = 0.5, 1.1
# The most sets of cells that are removed. Each costs power, and time.
MAX_ROUNDS = 5
# For each unit by which cells move a score, this much of the pattern may be left: if their rows are
# close in one column, equal in several, or only near in several. Higher warns of more findings.
LEFT_IN_ONE, LEFT_IN_CELLS, LEFT_IN_GRID = 0.2, 1.0, 3.0
# The fits may share the first multiple of sqrt(n) degrees of freedom: Shah and Peters (2020) ask
# for fewer in the limit. Each further multiple may move a score by the second number.
SAFE_DF, LEFT_BY_FITS = 1.5, 3.0


class Readjusted(NamedTuple):
    """The variables and the comparison that stand.

    `columns` are the caller's columns whose cells were removed, or None if there were no cells.
    `doubtful` is whether what is left of their pattern may still explain the finding.
    """

    x: Adjusted
    y: Adjusted
    comparison: Comparison
    columns: tuple[int, ...] | None = None
    doubtful: bool = False


class Analysis:
    """The fits of one sample, which come from the cache where it has them.

    `testing` is as in `design_of`.
    """

    def __init__(self, sample: Sample, cache: FitCache, testing: bool = False) -> None:
        self.sample, self.family, self._cache = sample, family_of(sample.layout), cache
        z, layout = sample.z, sample.layout
        options = testing and sample.flexible and weighs_groups(layout), sample.flexible
        self._key = digest(z.values, z.nominal, layout, *options)
        self.learned = np.zeros((0, sample.nobs)) if sample.learned is None else sample.learned.T
        self.covariates = cache.get(
            self._key,
            lambda: Covariates(
                z, layout, self.family.has_mean, *options, self.family.budget(layout)
            ),
        )

    def order(self, mirrored: bool = False) -> Ints:
        """Return the rows in an order that depends on their content alone."""
        pair = self.family.response(self.sample), self.sample.x
        first, second = pair[:: -1 if mirrored else 1]
        own = self.sample.sizes, self.sample.y.values[:, 0]  # The response may not tell these.
        return self.covariates.order(*own, *first.values.T, *second.values.T)

    def learn(self, learner: Any, cache: FitCache) -> list[Floats | None]:
        """Cross-fit the user's learner, or a pair. The predictions (p, n) then help both fits."""
        if learner is None or self.covariates.strata is not None:
            return [None, None]
        z, paired = self.sample.z_given or self.sample.z, isinstance(learner, tuple)
        predictions: list[Floats | None] = []
        for k, variable in enumerate((self.sample.x, self.family.response(self.sample))):
            own = learner[k] if paired else learner
            make = partial(cross_fit, own, variable, z, self.covariates)
            key = self._key_of(variable), z.names, k * paired
            predictions.append(None if own is None else cache.get(key, make))
        self.learned = np.vstack([self.learned[:0], *(v for v in predictions if v is not None)])
        return predictions

    def fit(self, tick: Tick = no_tick) -> tuple[Adjusted, Adjusted]:
        """Adjust X and Y for Z, each by itself."""
        sample, covariates, learned = self.sample, self.covariates, self.learned
        terms = sample.x if sample.flexible else sample.x.unordered()
        key = digest(learned), self._key_of(terms), Adjusted
        x = self._cache.get(key, lambda: adjust(terms, covariates, learned))
        tick(1)
        key = digest(learned), self._key_of(sample.y), self.family
        y = self._cache.get(key, lambda: self.family.of_outcome(sample, covariates, learned))
        tick(1)
        return x, y

    def readjust(self, x: Adjusted, y: Adjusted, mirrored: bool = False) -> Readjusted:
        """Compare X with Y, or Y with X if `mirrored`. Remove what can be removed of a pattern."""
        covariates, order, turn = self.covariates, self.order(mirrored), -1 if mirrored else 1

        def compare(x: Adjusted, y: Adjusted) -> Comparison:
            first, second = (y.facing(x), y)[::turn]
            return Comparison(first, second, covariates, order)

        comparison = compare(x, y)
        nothing_to_fit = covariates.strata is not None or not self.sample.z.names
        if nothing_to_fit or not covariates.flexible or comparison.statistic < NOTHING_FOUND:
            return Readjusted(x, y, comparison)
        # A fit that spends more than cells would holds each row's own noise, and is no place in Z.
        means = [v.mean[0] for v in (x, y)[::turn] if v.df < covariates.n / FINE_ROWS]
        near = Neighbourhoods(means, x.relevance + y.relevance, covariates)
        cells, doubt, columns = None, np.zeros(len(comparison.scores)), set[int]()
        unlearned = _unlearned(x, y, covariates)
        for _ in range(MAX_ROUNDS):
            if not (cells := near.find(comparison.strongest()[1], cells)):
                break
            within, before = Within([cells.codes], covariates.design.weights), comparison.scores
            x, y = x.without(within), y.without(within)
            comparison = compare(x, y)
            doubt += _left_by(cells) * np.abs(comparison.scores - before)
            columns |= set(cells.columns)
            if comparison.statistic < NOTHING_FOUND:
                break
        # The statistic is about half the square of a normal score.
        margin = np.sqrt(2 * max(comparison.statistic, 0)) - np.sqrt(2 * FINDING)
        doubtful = 0 <= margin < doubt[comparison.strongest()[0]] + unlearned
        removed = tuple(sorted(columns)) if doubt.any() else None
        return Readjusted(x, y, comparison, removed, bool(doubtful))

    def adjusted_x(self) -> Adjusted:
        """Return X with all that the test removes from it."""
        return self.readjust(*self.fit()).x

    def _key_of(self, variable: Variable) -> bytes:
        return digest(self._key, variable.values, variable.nominal)


def _left_by(cells: Cells) -> float:
    if cells.n_axes == 1:
        return LEFT_IN_ONE if cells.exact else LEFT_IN_CELLS
    return LEFT_IN_CELLS if cells.exact else LEFT_IN_GRID


def _unlearned(x: Adjusted, y: Adjusted, covariates: Covariates) -> float:
    """How far the fits' own errors may move a score, where both follow one intricate function.

    A penalised fit misses about as much as it overfits, which is its degrees of freedom times the
    noise's variance. The score's bias is what the two misses share, over the root of n. A fit that
    runs out of functions misses far more, so a large excess counts by its square.
    """
    linear, within = covariates.free, covariates.within
    means = np.array([x.mean[0], y.mean[0]])
    means = within(means) if within else means
    a, b = coordinate(means - means @ linear.T @ linear)
    df = min(x.df, y.df) - len(linear) - (within.rank if within else 0)
    excess = max(df * abs(a @ b) / len(a) ** 1.5 - SAFE_DF, 0)
    return float(LEFT_BY_FITS * max(excess, excess**2))
