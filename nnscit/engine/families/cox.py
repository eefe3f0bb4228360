"""The family of a right-censored time: martingale residuals, and the scores of Cox's model.

A score sums a covariate times the events less those expected, each weighted by a power of the
clock. Where follow-up depends on X, those at risk differ from the whole sample, and an error in the
hazard would bias that sum. So each score loses its regression on those of time and of some
functions of Z. That makes it Neyman orthogonal to such errors, as in a Cox model that has them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from nnscit._support.ties import rounded, steady_order
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.covariates import MIN_ROWS
from nnscit.engine.adjustment.curves import curves
from nnscit.engine.adjustment.transform import coordinate
from nnscit.engine.design.blocks import BlockSampler
from nnscit.engine.families.features import Shape
from nnscit.engine.families.hazard import PRIOR_EVENTS, RiskSets, fit_hazard
from nnscit.engine.families.normal import Adjusted
from nnscit.sample import Floats, Ints, Sample, Variable

# The baseline may be wrong by this many powers of the clock.
POWERS = 3
# One function of Z is used for so many events, up to a limit. More guard against more errors, and
# cost degrees of freedom.
EVENTS_PER_FUNCTION, MAX_FUNCTIONS = 8, 30


@dataclass(frozen=True, eq=False)
class Censored(Adjusted):
    """A censored time given Z. Its features contrast long lives with short, and late with early.

    Under the null their mean is zero given X and Z, however the censoring depends on those.
    """

    risk_sets: RiskSets
    has_mean = False

    @classmethod
    def response(cls, sample: Sample) -> Variable:
        """The log-rank scores, which a learner can predict."""
        scores = risk_sets_of(sample, sample.layout.weights).null_residual()
        return Variable(rounded(scores)[:, None], sample.y.names, (False,))

    @classmethod
    def of_outcome(cls, sample: Sample, covariates: Covariates, learned: Iterable[Floats]) -> Self:
        risk_sets, n = risk_sets_of(sample, covariates.design.weights), covariates.n
        log_risk, _, on_z, relevance = fit_hazard(risk_sets, covariates, np.zeros((0, n)), learned)
        features = -np.array([risk_sets.martingale(log_risk, power) for power in (0, 1)])
        features /= features[0].std() or 1
        return cls(
            target=log_risk[None] + features[:1],
            mean=log_risk[None],
            scale=np.ones((1, n)),
            features=features,
            shapes=np.array([Shape.LINEAR, Shape.TIMING]),
            owners=np.zeros(2, int),
            prior=np.zeros(2),
            straight=np.zeros(2),
            steps=np.zeros(1),
            df=on_z.df,
            relevance=relevance,
            maps=(on_z,),
            nbytes=on_z.nbytes,
            risk_sets=risk_sets,
        )

    @property
    def optimism(self) -> float:
        """A hazard's fit leans on the rows with most events, which its smoother does not show."""
        return 1 / (1 - min(self.df / self.mean.size, 0.5))

    def terms(
        self, columns: Floats, own: Ints, x: Adjusted, covariates: Covariates, blocks: BlockSampler
    ) -> tuple[Floats, Floats]:
        relevance = x.relevance + self.relevance
        means = np.vstack([self.mean, x.mean])
        scores = CoxScores(self.risk_sets, self.mean[0], means, relevance, covariates)
        terms, variance = scores.terms(columns, own)
        return -terms, variance


def risk_sets_of(sample: Sample, weights: Floats | None) -> RiskSets:
    """Return the risk sets of a sample whose Y is a censored time."""
    if (events := sample.layout.events) is None or not events.any():
        raise ValueError("There are no events.")
    if sample.z.names and sample.nobs < MIN_ROWS:
        raise ValueError(
            f"A censored time needs at least {MIN_ROWS} rows beside z; got {len(events)}."
        )
    return RiskSets(sample.y.values[:, 0], events, weights)


class CoxScores:
    """Each row's part in the score of a covariate that is added to a fitted hazard.

    `means` (k, n) are the fits of the log hazard and of X, and `relevance` is that of each of the
    caller's columns.
    """

    def __init__(
        self,
        risk_sets: RiskSets,
        log_risk: Floats,
        means: Floats,
        relevance: Floats,
        covariates: Covariates,
    ) -> None:
        self._martingales = np.array([risk_sets.martingale(log_risk, k) for k in range(POWERS)])
        self._variations = np.array(
            [risk_sets.expected(log_risk, k) for k in range(2 * POWERS - 1)]
        )
        self._weights = risk_sets.weights
        most = min(int(risk_sets.events.sum()) // EVENTS_PER_FUNCTION, MAX_FUNCTIONS)
        lines = coordinate(means[: most // 4 + 1])
        ranked = steady_order(-relevance[covariates.source])
        bends = [*curves(lines, 4)[:, 1:].swapaxes(0, 1)]
        steady = np.vstack([lines, covariates.z[ranked[: most // 2]], *bends])[:most]
        fading = lines[: most // 4]
        self._functions = np.vstack([np.ones((POWERS, covariates.n)), steady, fading])
        self._powers = np.array([*range(POWERS), *[0] * len(steady), *[1] * len(fading)])
        self._scores = self._functions * self._martingales[self._powers]
        own = self._functions, self._powers
        self._information = self._covariance(*own, self._weights)
        self._variance = self._covariance(*own, self._weights**2)
        self._ridge = np.diag(np.where(np.arange(len(self._powers)) < POWERS, 1e-6, PRIOR_EVENTS))

    def terms(self, covariates: Floats, powers: Ints) -> tuple[Floats, Floats]:
        """Return each row's term for covariates (k, n), and the variance (k,) of each sum.

        That variance is what the hazard implies, less as much as ties take from the martingales.
        """
        cross = self._covariance(covariates, powers, self._weights)
        slopes = np.linalg.solve(self._information + self._ridge, cross.T).T
        terms = (covariates * self._martingales[powers] - slopes @ self._scores) * self._weights
        squares = self._weights**2
        variance = np.vecdot(covariates**2, (self._variations * squares)[2 * powers])
        shared = self._covariance(covariates, powers, squares)
        variance += np.vecdot(slopes, slopes @ self._variance - 2 * shared)
        ties = (self._martingales[0] ** 2).sum() / self._variations[0].sum()
        return terms, variance * min(ties, 1)

    def inverse_information(self, covariates: Floats) -> Floats:
        """Return what (k, k) turns the scores of covariates (k, n) into steps of coefficients."""
        cross = self._covariance(covariates, np.zeros(len(covariates), int), self._weights)
        own = covariates * (self._weights * self._variations[0]) @ covariates.T
        shared = cross @ np.linalg.solve(self._information + self._ridge, cross.T)
        return np.linalg.inv(own - shared)

    def _covariance(self, covariates: Floats, powers: Ints, weights: Floats) -> Floats:
        """That of their scores with those of the functions (k, q)."""
        found = np.zeros((len(powers), len(self._powers)))
        for a, b in product(np.unique(powers), range(POWERS)):
            rows, columns = powers == a, self._powers == b
            weighted = self._functions[columns] * (weights * self._variations[a + b])
            found[np.ix_(rows, columns)] = covariates[rows] @ weighted.T
        return found
