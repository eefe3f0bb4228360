"""The effect of X on a censored time: hazard ratios, and survival curves adjusted for Z."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import entr, ndtri

from nnscit._support.memory import chunks
from nnscit._support.warn import see
from nnscit.effects.curve import LEVEL
from nnscit.effects.ratio import RatioModel
from nnscit.effects.slopes import Residualised, at_least
from nnscit.effects.terms import in_order
from nnscit.engine.families.cox import hazard_of
from nnscit.engine.families.hazard import RiskSets
from nnscit.engine.families.predictor import Projection
from nnscit.sample import Floats, Ints, Variable

# A numeric X with more values than this is cut into thirds, for its survival curves.
MAX_CURVES = 4
# A curve has at most so many steps.
MAX_STEPS = 100
# Ties draw a warning if they shift a log hazard ratio by this many standard errors, at which an
# interval's coverage falls to 0.92.
TIED_SHIFT = 0.5


class Survival(NamedTuple):
    """The share that is free of the event from each time on, and its limits.

    `spells` (2, rows) holds the entries and the times of the rows, each sorted.
    """

    time: Floats
    estimate: Floats
    low: Floats
    high: Floats
    spells: Floats

    def count_at_risk(self, times: Floats) -> Ints:
        """Count the rows that have entered before each time, or first of all, and not left."""
        entries, exits = self.spells
        first = np.count_nonzero(entries == entries[0]) * (times == entries[0])
        return first + entries.searchsorted(times) - exits.searchsorted(times)


class HazardModel(RatioModel):
    """Cox's model of a sample, or of some of its rows: lines in X, and any function of Z."""

    def curves(self) -> dict[str, Survival]:
        """Return the survival of each class of X, if its rows had the Z of all the rows.

        Each class has a baseline hazard of its own, so the curves may cross.
        """
        codes, labels = classes(self.sample.x)
        whole, codes = Projection(self._fit.working, self._fit.basis), codes[self.rows]
        return {labels[code]: self._curve(codes == code, whole) for code in np.unique(codes)}

    def _curve(self, rows: np.ndarray, whole: Projection) -> Survival:
        """A class's curve, with pointwise limits on the scale of log(-log)."""
        sets = self._sets
        entry, time = sets.entry[rows], sets.time[rows]
        own = RiskSets(entry, time, sets.events[rows], sets.weights[rows], np.zeros(len(time), int))
        steps = np.unique(own.times)
        times = np.union1d(steps[:: len(steps) // MAX_STEPS + 1], [*steps[-1:], time.max()])
        each = [self._survival(own, rows, times[k], whole) for k in chunks(len(times), len(rows))]
        share, error = np.hstack([[[1], [0]], *each])
        stretch = np.exp(np.minimum(-ndtri((1 - LEVEL) / 2) * error / (entr(share) + 1e-12), 50))
        times, spells = np.append(max(entry.min(), 0), times), np.sort([entry, time])
        return Survival(times, share, share**stretch, share ** (1 / stretch), spells)

    def _survival(
        self, own: RiskSets, rows: np.ndarray, times: Floats, whole: Projection
    ) -> Floats:
        """The mean survival at some times, and its standard error by the delta method: (2, times).

        A row moves it through its own Z, through its class's baseline, and through Z's effect.
        """
        p, shares = len(self._x), self._sets.weights / self._sets.weights.sum()
        of_z = self._fit.coefficients[p:] @ self._fit.basis.functions[p:]
        hazards, ratios = own.at(of_z[rows]), np.exp(np.minimum(of_z - of_z[rows].max(), 25))
        passed = own.times <= times[:, None]
        cumulative = (passed @ hazards.steps)[:, None] * ratios
        alive = np.exp(-cumulative)
        mean, slope = alive @ shares, (alive @ (shares * ratios))[:, None]

        expected = hazards.risks * own.over_steps(passed * hazards.steps / hazards.totals)
        influence, gradient = shares * (alive - mean[:, None]), -shares * alive * cumulative
        influence[:, rows] -= slope * (own.at_own_event(passed / hazards.totals) - expected)
        gradient[:, rows] += slope * expected
        moments = gradient @ whole.functions.T
        moments[:, :p] = 0
        influence += self._fit.working.terms(
            np.linalg.solve(whole.hessian, moments.T).T @ whole.functions
        )
        # Where few are at risk, residuals show too little. Aalen's variance does not fail so.
        least = slope[:, 0] * np.sqrt(passed @ hazards.steps**2)
        error = np.maximum(np.linalg.norm(self._data.sandwich.sums(influence), axis=1), least)
        return np.array([np.minimum(mean, 1), error])

    def _likelihood(self) -> tuple[RiskSets, Floats]:
        self._check_sets()
        self._sets, levels = hazard_of(self.analysis.sample, self.covariates)
        return self._sets, levels

    def _outcomes(self) -> Iterator[tuple[str, Floats]]:
        yield "events", self._sets.events

    def _parts(
        self, data: Residualised, influence: Floats, inverse: Floats
    ) -> tuple[Floats, Floats]:
        """Lin and Wei's errors. The default's allow for leverage, and are at least the model's."""
        design, (parts, dof) = self.covariates.design, self._robust(data, influence)
        if design.weights is None and not self.sample.flexible:
            parts = data.sandwich.sums(self._fit.working.terms(influence))
        elif design.weights is None and not design.dependent:
            parts, dof = at_least(parts, dof, inverse)
        hazards = self._sets.at(self._fit.working.predictor)
        shifts = np.abs(hazards.hidden_by_ties(influence)) / np.linalg.norm(parts, axis=1)
        if shifts.max() > TIED_SHIFT:
            self.cautions.append(
                f"The times are so coarse that ties draw the hazard ratio of "
                f"{self.names[shifts.argmax()]!r} towards 1, by {shifts.max():.1f} standard errors "
                "or more, even with Efron's rule. The test's p-value still holds. Use finer times, "
                "or fit the chance of an event in each period with a complementary log-log link."
                + see("coarse_times")
            )
        return parts, dof


def classes(x: Variable) -> tuple[Ints, list[str]]:
    """Number X's categories, or its few values, or else its thirds, and label them."""
    name, values = x.names[0], x.values[:, 0]
    if categories := in_order(x):
        return categories[0], [f"{name} = {label}" for label in categories[1]]
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) > MAX_CURVES:
        cuts = np.quantile(values, [1 / 3, 2 / 3], method="lower")
        codes = np.unique(cuts.searchsorted(values), return_inverse=True)[1]
    ranges = [np.unique(values[codes == k])[[0, -1]] for k in range(codes.max() + 1)]
    return codes, [f"{name} = {a:.4g}" + f" to {b:.4g}" * bool(a < b) for a, b in ranges]
