"""The Poisson and binomial families, as quasi-likelihoods: only their means must be right."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import expit, logit

from nnscit.engine.design import Clusters
from nnscit.engine.families.likelihood import Likelihood, Working
from nnscit.sample import Floats

# A level with no cases is fitted with this share of the usual, which keeps its logarithm finite.
NEXT_TO_NONE = 1e-10
# A variance is raised by this share of the mean one before it standardises a residual. Less lets a
# case among the unlikeliest rows pick the terms of a fit.
VARIANCE_FLOOR = 0.25


@dataclass(frozen=True, eq=False)
class Counts(Likelihood):
    """Responses (n,) with their exposures or trials in `size`, and an intercept for each level.

    A row weighs its survey weight, over the factor `excess` by which it is overdispersed.
    """

    y: Floats
    size: Floats
    survey: Floats
    levels: Clusters
    excess: Floats | float = 1.0

    @property
    def weights(self) -> Floats:
        """The prior weights (n,)."""
        return self.survey / self.excess

    @staticmethod
    def inverse_link(predictor: Floats) -> Floats:
        """The mean for a unit of size."""
        return np.exp(np.minimum(predictor, 300))

    def _with_excess(self, working: Working, growth: Floats) -> Self:
        """Choose a in the variance's factor 1 + a * growth, by the normal pseudo-likelihood."""
        squares = working.residual**2 / working.weights / self.weights
        factors = 1 + np.append(0, np.geomspace(0.1, 100, 7))[:, None] * growth / growth.mean()
        # A row that is all but certain says nothing of a variance.
        shares = np.minimum(working.weights / working.weights.mean() / VARIANCE_FLOOR, 1)
        losses = (
            np.log(squares / factors @ shares + 1e-300) * shares.sum() + np.log(factors) @ shares
        )
        chances = np.exp((losses.min() - losses) / 2)
        excess = chances @ factors
        return replace(self, excess=excess / excess.mean())


class Poisson(Counts):
    """The log link. Overdispersion is that of the negative binomial."""

    def at(self, predictor: Floats) -> Working:
        sums, weights = self.levels.sums, self.weights
        predictor = np.maximum(predictor - predictor.max(), -600)
        observed = np.maximum(sums(weights * self.y), NEXT_TO_NONE * self.y.mean())
        intercepts = np.log(observed) - np.log(sums(weights * self.size * np.exp(predictor)))
        predictor = predictor + intercepts[self.levels.codes]
        mean = self.size * np.exp(predictor)
        working = Independent(self, predictor, mean, mean, weights * self.y @ predictor)
        working.dispersion = float(
            (working.residual**2 / self.survey).sum() / working.weights.sum()
        )
        return working

    def dispersed(self, working: Working) -> Self:
        return self._with_excess(working, self.size * np.exp(working.predictor))


class Binomial(Counts):
    """The logit link. Overdispersion is that of the beta-binomial."""

    @staticmethod
    def inverse_link(predictor: Floats) -> Floats:
        return np.asarray(expit(predictor))

    def at(self, predictor: Floats) -> Working:
        predictor = self._with_intercepts(predictor)
        mean = self.size * expit(predictor)
        logs = self.y * predictor - self.size * np.logaddexp(0, predictor)
        return Independent(self, predictor, mean, mean * expit(-predictor), self.weights @ logs)

    def dispersed(self, working: Working) -> Self:
        return self._with_excess(working, self.size - 1) if self.size.max() > 1 else self

    def _with_intercepts(self, predictor: Floats) -> Floats:
        """Make each level expect the cases that it has, by Newton's steps within a bracket."""
        sums, codes, trials = self.levels.sums, self.levels.codes, self.weights * self.size
        totals = sums(trials)
        shares = np.clip(sums(self.weights * self.y) / totals, NEXT_TO_NONE, 1 - NEXT_TO_NONE)
        low, high = logit(shares) - predictor.max(), logit(shares) - predictor.min()
        intercepts = logit(shares) - sums(trials * predictor) / totals
        for _ in range(100):
            chances = expit(predictor + intercepts[codes])
            excess = sums(trials * chances) - shares * totals
            if (np.abs(excess) < 1e-12 * totals).all():
                break
            low, high = (
                np.where(excess < 0, intercepts, low),
                np.where(excess > 0, intercepts, high),
            )
            moved = intercepts - excess / (sums(trials * chances * (1 - chances)) + 1e-300)
            intercepts = np.where((low <= moved) & (moved <= high), moved, (low + high) / 2)
        return np.asarray(predictor + intercepts[codes])


class Independent(Working):
    """Independent rows with a `mean` and a `variance`, whose levels' intercepts are estimated."""

    def __init__(
        self, counts: Counts, predictor: Floats, mean: Floats, variance: Floats, logs: Floats
    ) -> None:
        self.predictor, self.log_likelihood, self._levels = predictor, float(logs), counts.levels
        self.residual = counts.weights * (counts.y - mean)
        self.weights = counts.weights * variance
        self.weights += 1e-14 * self.weights.mean() + 1e-100
        own = self.weights / counts.survey
        self.pearson = self.residual / counts.survey / np.sqrt(own + VARIANCE_FLOOR * own.mean())

    def centred(self, columns: Floats) -> Floats:
        means = self._levels.sums(self.weights * columns) / self._levels.sums(self.weights)
        return np.asarray(columns - means[:, self._levels.codes])

    def information(self, columns: Floats) -> Floats:
        return self.weights * self.centred(columns)
