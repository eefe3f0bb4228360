"""The fit of a right-censored time: Cox's (1972) model, with a penalised function of Z."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.relevance import relevance
from nnscit.engine.adjustment.search import Search
from nnscit.engine.adjustment.smoother import Smoother
from nnscit.engine.adjustment.transform import standardise
from nnscit.sample import Floats

# Every coefficient is shrunk by this many events' weight, so that few events give a finite fit.
PRIOR_EVENTS = 2.0
# Residuals are clipped at about this many expected events, or a few survivors would pick the terms.
MAX_DEFICIT = 2.0
# The terms' penalties are multiplied by this, since a fit to noise inflates hazard ratios.
STIFFNESS = 4.0


class RiskSets:
    """Times (n,) and whether each ends in an event. A row is at risk up to and at its time.

    Attributes
    ----------
    times, clock : ndarray of shape (distinct times,)
        The times, and their ranks among the events from -1 to 1.
    """

    def __init__(self, time: Floats, events: Floats, weights: Floats | None) -> None:
        self.events, self.weights = events, np.ones(len(time)) if weights is None else weights
        self.times, self._codes = np.unique(time, return_inverse=True)
        self._deaths = np.bincount(self._codes, events * self.weights)
        self.clock = (2 * np.cumsum(self._deaths) - self._deaths) / (self._deaths.sum() or 1) - 1

    def baseline(self, log_risk: Floats, power: int = 0) -> Floats:
        """Breslow's cumulative hazard at the `times`, with each step times clock ** power."""
        leaving = np.bincount(self._codes, self.weights * np.exp(log_risk))
        return np.cumsum(self._deaths / np.cumsum(leaving[::-1])[::-1] * self.clock**power)

    def expected(self, log_risk: Floats, power: int = 0) -> Floats:
        """Each row's cumulative hazard (n,) when it leaves, likewise."""
        return np.asarray(np.exp(log_risk) * self.baseline(log_risk, power)[self._codes])

    def martingale(self, log_risk: Floats, power: int = 0) -> Floats:
        """Each row's events less those expected (n,), likewise."""
        return self.events * self.clock[self._codes] ** power - self.expected(log_risk, power)

    def null_residual(self) -> Floats:
        """The martingale residual (n,) if all rows had the same hazard: the log-rank score."""
        return self.martingale(np.zeros(len(self.events)))


class Hazard(NamedTuple):
    """Each row's log hazard ratio (n,), and the coefficients of any columns beside Z.

    `on_z` has the terms of Z, and `relevance` is as in `Regression`.
    """

    log_risk: Floats
    coefficients: Floats
    on_z: Smoother
    relevance: Floats


def fit_hazard(
    risk_sets: RiskSets, covariates: Covariates, columns: Floats, learned: Iterable[Floats] = ()
) -> Hazard:
    """Fit the log hazard on Z, and on unpenalised columns (k, n).

    A first fit has linear terms alone. Further terms, and their penalties, are those that predict
    its martingale residuals (Therneau, Grambsch and Fleming, 1990). The coefficients of all the
    terms then maximise the penalised partial likelihood.
    """
    first = Search(standardise(risk_sets.null_residual()), covariates).fit
    start = np.zeros(covariates.n)
    linear, slopes = _maximise(risk_sets, Smoother(first, covariates), columns, start)
    of_z = (linear - slopes @ columns) * risk_sets.events.mean()
    target = standardise(of_z + MAX_DEFICIT * np.tanh(risk_sets.martingale(linear) / MAX_DEFICIT))
    fit = Search(target, covariates).select().finish(learned)
    on_z = Smoother(fit, covariates)
    log_risk, coefficients = _maximise(risk_sets, on_z, columns, linear)
    return Hazard(log_risk, coefficients, on_z, relevance(target[fit.rows], fit, covariates))


def _maximise(
    risk_sets: RiskSets, on_z: Smoother, columns: Floats, log_risk: Floats
) -> tuple[Floats, Floats]:
    """Iterate weighted least squares, with damped steps, until the log hazards hardly move."""
    ridge = PRIOR_EVENTS / risk_sets.events.sum()
    for _ in range(12):
        expected = np.maximum(risk_sets.expected(log_risk), 1e-9)
        weights = expected * risk_sets.weights
        weights /= weights.mean()
        working = log_risk + risk_sets.events / expected - 1
        left = on_z.reweighted(weights, STIFFNESS, ridge)(np.vstack([columns, working]))
        weighted = columns * weights
        coefficients = np.linalg.lstsq(weighted @ left[:-1].T, weighted @ left[-1], rcond=1e-9)[0]
        fitted = working - left[-1] + coefficients @ left[:-1]
        step = np.clip(fitted - log_risk, -1.5, 1.5)
        log_risk = log_risk + step
        log_risk -= log_risk.mean()
        if step.std() < 0.01:
            break
    return log_risk, coefficients
