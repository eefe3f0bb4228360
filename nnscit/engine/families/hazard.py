"""The partial likelihood of Cox's (1972) model, with Efron's (1977) rule for tied times."""

import numpy as np
from scipy.special import exprel

from nnscit._support.ties import ROUNDING
from nnscit.engine.design import Clusters
from nnscit.engine.families.likelihood import Likelihood, Working
from nnscit.sample import Floats, Ints

# In the search for terms, residuals are clipped at about this many expected events. Otherwise a few
# survivors would pick them.
MAX_DEFICIT = 2.0


class RiskSets(Likelihood):
    """Rows that are at risk after their `entry`, up to and at their `time`, within their stratum.

    Each event is a step. Of d tied ones, the k-th has lost k / d of each of them from its risk set.

    Attributes
    ----------
    times, clock, tied : ndarray of shape (steps,)
        The time of each step, its rank among the events from -1 to 1, and its share k / d.
    dying, counts : ndarray of shape (steps,)
        The row of each step, and the mean weight of those that are tied with it.
    """

    conditional = True

    def __init__(
        self, entry: Floats, time: Floats, events: Floats, weights: Floats, strata: Ints
    ) -> None:
        entry, time = _merge_near_ties(entry, time)
        self.entry, self.time, self.events, self.weights = entry, time, events, weights
        self.strata, n = Clusters(strata), len(time)
        ranks = np.unique(np.append(entry, time), return_inverse=True)[1].reshape(2, n)
        enters, leaves = ranks + 2 * n * self.strata.codes
        self.dying = np.flatnonzero(events)[np.argsort(leaves[events > 0], kind="stable")]
        steps = leaves[self.dying]
        self._first, self._last = (steps.searchsorted(v, "right") for v in (enters, leaves))
        self._ties, self.times = Clusters(steps), time[self.dying]
        sizes = self._ties.sizes[self._ties.codes]
        self.tied = (np.arange(len(steps)) - steps.searchsorted(steps)) / sizes
        self.counts = self.among_ties(weights[self.dying]) / sizes
        at_time = Clusters(np.unique(self.times, return_inverse=True)[1])
        deaths = at_time.sums(self.counts)
        self.clock = ((2 * deaths.cumsum() - deaths) / (deaths.sum() or 1) - 1)[at_time.codes]

    def at(self, predictor: Floats) -> "Hazards":
        return Hazards(self, predictor)

    def over_rows(self, values: Floats) -> Floats:
        """Add up values (k, n) over the rows at risk in each step: (k, steps)."""
        size = len(self.times) + 1
        ends = [
            np.bincount(self._last, v, size) - np.bincount(self._first, v, size) for v in values
        ]
        at_risk = np.reshape(ends, (-1, size))[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return np.asarray(at_risk - self.tied * self.among_ties(values[:, self.dying]))

    def over_steps(self, values: Floats) -> Floats:
        """Add up values (k, steps) over the steps in which each row is at risk: (k, n)."""
        running = np.pad(values, ((0, 0), (1, 0))).cumsum(axis=1)
        totals = running[:, self._last] - running[:, self._first]
        totals[:, self.dying] -= self.among_ties(self.tied * values)
        return totals

    def at_own_event(self, values: Floats) -> Floats:
        """Give each row that has an event its weight times the mean of values (k, steps) then."""
        own = np.zeros((len(values), len(self.time)))
        own[:, self.dying] = self.among_ties(values) / self._ties.sizes[self._ties.codes]
        return own * self.weights

    def among_ties(self, values: Floats) -> Floats:
        """Give each step the sum of values (..., steps) over those that are tied with it."""
        return self._ties.sums(values)[..., self._ties.codes]


class Hazards(Working):
    """The partial likelihood at some log hazard ratios. Its residuals are martingale residuals.

    With a `power`, each column is multiplied in each step by that power of the clock.

    Attributes
    ----------
    risks : ndarray of shape (n,)
        Each row's weight times its hazard ratio.
    totals, steps : ndarray of shape (steps,)
        Their sum over each risk set, and the baseline's cumulative hazard in each step.
    """

    def __init__(self, sets: RiskSets, predictor: Floats) -> None:
        self._sets, strata = sets, sets.strata
        # All strata share the running sums, so their risks must be of one size.
        highest = np.full(len(strata), -np.inf)
        np.maximum.at(highest, strata.codes, predictor)
        self.predictor, relative = predictor, predictor - highest[strata.codes]
        self.risks = sets.weights * np.exp(np.maximum(relative, -25))
        self.totals = np.maximum(sets.over_rows(self.risks[None])[0], self.risks.min() / 2)
        self.steps = sets.counts / self.totals
        observed, expected = sets.weights * sets.events, self._expected(0)
        self.log_likelihood = float(observed @ relative - sets.counts @ np.log(self.totals))
        self.residual, self.weights = observed - expected, np.maximum(expected, 1e-12)
        clipped = MAX_DEFICIT * np.tanh(self.residual / sets.weights / MAX_DEFICIT)
        self.pearson = clipped / self.weights.mean() ** 0.5

    def information(self, columns: Floats, power: int = 0) -> Floats:
        sets = self._sets
        shared = sets.over_steps(self._means(columns) * self.steps * sets.clock**power)
        return columns * self._expected(power) - self.risks * shared

    def terms(self, columns: Floats, power: int = 0) -> Floats:
        """These are the score residuals of Lin and Wei (1989)."""
        own, clock = self._sets.at_own_event, self._sets.clock**power
        events = columns * own(clock[None]) - own(self._means(columns) * clock)
        return events - self.information(columns, power)

    def martingale(self, power: int) -> Floats:
        """Each row's weight times its events less those expected (n,)."""
        return self._sets.at_own_event(self._sets.clock[None] ** power)[0] - self._expected(power)

    def hidden_by_ties(self, columns: Floats) -> Floats:
        """Return roughly what the scores (k,) of columns would gain in a model of grouped times.

        Efron's rule has all tied rows leave alike. In truth one with the hazard u in its interval
        spends 1 - u / (exp(u) - 1) before it leaves (Prentice and Gloeckler, 1978).
        """
        sets, rows = self._sets, self._sets.dying
        among, ratios = sets.among_ties, (self.risks / sets.weights)[rows]
        spent = ratios * among((1 - sets.tied) * self.steps)
        truly = 1 - 1 / exprel(np.minimum(ratios * among(self.steps), 100))
        weights, own = sets.weights[rows], columns[:, rows]
        return np.asarray(
            (own - among(own * weights) / among(weights)) @ (weights * (spent - truly))
        )

    def _expected(self, power: int) -> Floats:
        return self.risks * self._sets.over_steps(self.steps[None] * self._sets.clock**power)[0]

    def _means(self, columns: Floats) -> Floats:
        return self._sets.over_rows(columns * self.risks) / self.totals


def _merge_near_ties(entry: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Make equal the times that differ by rounding error alone. Each stays after its own entry.

    >>> _merge_near_ties(np.zeros(2), np.array([0.3, 0.1 + 0.2]))[1].tolist()
    [0.3, 0.3]
    """
    distinct, places = np.unique(np.append(entry, time), return_inverse=True)
    apart = np.append(True, np.diff(distinct) > ROUNDING * np.abs(distinct[1:]))
    entry, time = distinct[apart][apart.cumsum() - 1][places].reshape(2, -1)
    return np.where(entry < time, entry, np.nextafter(time, -np.inf)), time
