"""The binomial likelihood given each level's number of cases, as matched sets need it.

The chance of that number is the inverse Fourier transform of the product of the rows'
characteristic functions. Once the intercepts make it the expected number, a few angles give it to
nine digits in sets of any size. Its derivatives are the rows' conditional means and covariances.
"""

from typing import Self

import numpy as np
from scipy.special import expit

from nnscit.engine.families.glm import Binomial, Independent
from nnscit.engine.families.likelihood import Working
from nnscit.sample import Floats

# The angles on each side of zero, and the standard deviations of a set's total in their period.
ANGLES, PERIOD = 10, 8


class Conditional(Binomial):
    """The exact conditional likelihood of logistic regression (Breslow and Day, 1980)."""

    conditional = True

    def at(self, predictor: Floats) -> Working:
        return GivenTotals(self, self._with_intercepts(predictor))

    def dispersed(self, working: Working) -> Self:
        return self


class GivenTotals(Independent):
    """That likelihood at a predictor whose intercepts are at their best."""

    def __init__(self, counts: Conditional, predictor: Floats) -> None:
        sums, codes, trials = counts.levels.sums, counts.levels.codes, counts.size
        chance = expit(predictor)
        periods = np.maximum(PERIOD * np.sqrt(sums(trials * chance * (1 - chance))), 2 * ANGLES + 1)
        angles = 2 * np.pi * np.arange(ANGLES + 1)[:, None] / periods
        turned = chance * np.exp(1j * angles)[:, codes]
        factors = 1 - chance + turned
        transform = np.exp(sums(trials * np.log(factors)) - 1j * angles * sums(counts.y))
        transform[1:] *= 2  # The negative angles give the conjugates.
        of_total = transform.real.sum(axis=0)

        self._shares, self._tilted = (transform / of_total)[:, codes], trials * turned / factors
        self._mean = mean = (self._shares * self._tilted).real.sum(axis=0)
        self._own = mean - (self._shares * self._tilted**2).real.sum(axis=0) / trials
        logs = counts.y @ predictor - trials @ np.logaddexp(0, predictor)
        variance = np.maximum(mean * (1 - mean / trials), 0)
        super().__init__(counts, predictor, mean, variance, logs - np.log(of_total / periods).sum())

    def information(self, columns: Floats) -> Floats:
        sums, codes = self._levels.sums, self._levels.codes
        columns = self.centred(columns)  # Against cancellation.
        product = self._own * columns - self._mean * sums(self._mean * columns)[:, codes]
        for shares, tilted in zip(self._shares, self._tilted, strict=True):
            product += (shares * tilted * sums(tilted * columns)[:, codes]).real
        return np.asarray(product)
