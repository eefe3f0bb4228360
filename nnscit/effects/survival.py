"""The effect of X on a censored time: hazard ratios, and survival curves adjusted for Z."""

from typing import NamedTuple

import numpy as np

from nnscit.effects.model import Model, check_room
from nnscit.effects.slopes import Slopes
from nnscit.effects.terms import in_order
from nnscit.engine.adjustment.transform import remove_units, span
from nnscit.engine.cache import FitCache
from nnscit.engine.families.cox import CoxScores, risk_sets_of
from nnscit.engine.families.hazard import RiskSets, fit_hazard
from nnscit.sample import Floats, Ints, Sample, Variable

# A numeric X with more values than this is cut into thirds, for its survival curves.
MAX_CURVES = 4
# A curve has at most so many steps, and is averaged over so many quantiles of Z's effect.
MAX_STEPS = N_QUANTILES = 200


class Survival(NamedTuple):
    """The share that is free of the event, from each time until the next."""

    time: Floats
    estimate: Floats


class HazardModel(Model):
    """Cox's model of a sample, or of some of its rows: lines in X, and any function of Z.

    X enters as its residual on Z, so shrinking Z's effect does not bias its coefficients.
    """

    def __init__(self, sample: Sample, cache: FitCache, rows: Ints | None = None) -> None:
        super().__init__(sample, cache, rows)
        self._risk_sets = risk_sets_of(self.analysis.sample, self.covariates.design.weights)
        self._x, self._spread = remove_units(self.terms), self.terms.std(axis=1)
        self._left = self.x_given_z.adjust(self._x)
        check_room(self._left, self.names)
        # No term of Z has what X lost in cells, which acts on the hazard all the same.
        in_cells = self.analysis.fit()[0].adjust(self._x) - self._left
        columns = np.vstack([self._left, in_cells[in_cells.any(axis=1)]])
        hazard = fit_hazard(self._risk_sets, self.covariates, columns, self.analysis.learned)
        self._hazard = hazard._replace(coefficients=hazard.coefficients[: len(self._x)])

    @property
    def unexplained(self) -> float:
        """The least share of a term's variance that Z leaves."""
        return float(self._left.var(axis=1).min())

    def slopes(self) -> Slopes:
        """Return the log hazard ratio for a unit of each term, with a sandwich's errors."""
        covariates, hazard, x = self.covariates, self._hazard, self._left
        _check_events(self._x, self.names, self._risk_sets.events)
        means = np.vstack([hazard.log_risk - hazard.coefficients @ x, self._x - x])
        relevance = hazard.relevance + self.x_given_z.relevance
        scores = CoxScores(self._risk_sets, hazard.log_risk, means, relevance, covariates)
        terms, inverse = scores.terms(x, np.zeros(len(x), int))[0], scores.inverse_information(x)
        influence, clusters = inverse @ terms, self.clusters
        # As in HC3, each cluster's part is divided by one less its leverage, in X and in both fits.
        expected = covariates.design.weigh(self._risk_sets.expected(hazard.log_risk))
        shares = clusters.sums(span(x * np.sqrt(expected)) ** 2).sum(axis=0)
        room = (1 - shares) * (1 - (hazard.on_z.df + self.x_given_z.df) / covariates.n)
        parts = clusters.sums(influence) / np.maximum(room, 0.1)
        variances = clusters.sums(covariates.design.weigh(expected) * (inverse @ x) ** 2)
        effective = variances.sum(axis=1) ** 2 / np.vecdot(variances, variances)
        dof = np.minimum(2 * effective, len(clusters) - 1)
        return Slopes(
            hazard.coefficients / self._spread,
            np.minimum(dof, max(self._risk_sets.events.sum() - 1, 1)),
            parts / self._spread[:, None],
            np.unique(self.labels),
            np.full(len(x), np.nan),
        )

    def curves(self) -> dict[str, Survival]:
        """Return the survival of each class of X, if its rows had the Z of all the rows.

        Each class has a baseline hazard of its own, so the curves may cross.
        """
        sets, time = self._risk_sets, self.sample.y.values[self.rows, 0]
        of_z = self._hazard.log_risk - self._hazard.coefficients @ self._x
        of_z -= of_z.mean()
        places = (np.arange(N_QUANTILES) + 0.5) / N_QUANTILES
        typical = np.quantile(of_z, places, weights=sets.weights, method="inverted_cdf")
        codes, labels = classes(self.sample.x)
        found = {}
        for code in np.unique(codes[self.rows]):
            rows = codes[self.rows] == code
            own = RiskSets(time[rows], sets.events[rows], sets.weights[rows])
            hazard = own.baseline(of_z[rows])
            steps = np.flatnonzero(np.diff(hazard, prepend=0))
            kept = np.union1d(steps[:: len(steps) // MAX_STEPS + 1], len(hazard) - 1)
            share = np.exp(-np.outer(hazard[kept], np.exp(typical))).mean(axis=1)
            found[labels[code]] = Survival(np.append(0, own.times[kept]), np.append(1, share))
        return found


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


def _check_events(terms: Floats, names: list[str], events: Floats) -> None:
    """Refuse a term whose hazard ratio would be 0 or infinite."""
    for name, term in zip(names, terms, strict=True):
        seen = term[events > 0]
        if seen.min() == term.max() or seen.max() == term.min():
            raise ValueError(
                f"All the events are at one end of {name!r}, so its hazard ratio is 0 or infinite. "
                'Merge rare categories, or see the plot of kind="curve".'
            )
