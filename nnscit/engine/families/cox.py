"""The family of a right-censored time: martingale residuals, and the scores of Cox's model.

A score compares the row of each event with those at risk, perhaps times the clock. Where follow-up
depends on X, those at risk differ from the whole sample, and an error in the hazard would bias that
sum. So each score loses its regression on those of the hazard's terms, and on that of their fading
with time. That makes it Neyman orthogonal to such errors, as in a Cox model that has them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from nnscit._support.ties import rounded
from nnscit.engine.adjustment import Covariates
from nnscit.engine.adjustment.factors import MIN_ROWS
from nnscit.engine.adjustment.transform import coordinate
from nnscit.engine.adjustment.unpenalised import indicators
from nnscit.engine.design.blocks import BlockSampler
from nnscit.engine.families.features import Shape
from nnscit.engine.families.hazard import Hazards, RiskSets
from nnscit.engine.families.normal import Adjusted
from nnscit.engine.families.predictor import (
    PRIOR_EVENTS,
    Projection,
    fit_predictor,
)
from nnscit.sample import Floats, Ints, Layout, Sample, Variable

# The smooth terms of a fit get a degree of freedom for so many events, and at least the second
# number. It is events that inform, and a fit through their few rows would leave nothing of X.
EVENTS_PER_DF, LEAST_BUDGET = 8, 15


@dataclass(frozen=True, eq=False)
class Censored(Adjusted):
    """A censored time given Z. Its features contrast long lives with short, and late with early.

    Under the null their mean is zero given X and Z, however the censoring depends on those.
    """

    hazards: Hazards
    on_z: Projection
    has_mean = exchangeable = False

    @classmethod
    def budget(cls, layout: Layout) -> float:
        assert layout.events is not None
        return max(LEAST_BUDGET, float(layout.events.sum()) / EVENTS_PER_DF)

    @classmethod
    def response(cls, sample: Sample) -> Variable:
        """The log-rank scores, which a learner can predict."""
        sets = risk_sets_of(sample, np.ones(sample.nobs), [])
        scores = sets.at(np.zeros(sample.nobs)).residual
        return Variable(rounded(scores)[:, None], sample.y.names, (False,))

    @classmethod
    def of_outcome(cls, sample: Sample, covariates: Covariates, learned: Iterable[Floats]) -> Self:
        sets, levels = hazard_of(sample, covariates)
        fitted, relevance = fit_predictor(sets, covariates, levels, levels[:0], learned)
        hazards = sets.at(fitted.working.predictor)
        on_z = Projection(hazards, fitted.basis)
        shapes = [Shape.LINEAR, Shape.TIMING][: 1 + covariates.flexible]
        return cls.of_residuals(
            -np.array([hazards.martingale(k) for k in range(len(shapes))]) / sets.weights,
            shapes,
            hazards.predictor,
            on_z.df + len(sets.strata),
            relevance,
            lambda vectors: (
                vectors - hazards.information(on_z.fit(vectors * sets.weights)) / sets.weights
            ),
            fitted.basis.functions.nbytes,
            hazards=hazards,
            on_z=on_z,
        )

    def terms(
        self, columns: Floats, own: Ints, covariates: Covariates, blocks: BlockSampler
    ) -> tuple[Floats, Floats]:
        """The variance is the information, which is what the hazard implies."""
        hazards, functions = self.hazards, self.on_z.functions
        fading = coordinate(self.mean) * covariates.flexible
        cross, last = hazards.information(fading, 1) @ functions.T, hazards.information(fading, 2)
        gram = np.block([[self.on_z.gram, cross.T], [cross, last @ fading.T]])
        ridge = block_diag(self.on_z.hessian - self.on_z.gram, PRIOR_EVENTS)

        terms, variance = np.empty_like(columns), np.empty(len(columns))
        for power in np.unique(own):
            part = columns[own == power]
            with_z = hazards.information(part, power) @ functions.T
            shared = np.hstack([with_z, hazards.information(part, power + 1) @ fading.T])
            slopes = np.linalg.solve(gram + ridge, shared.T).T
            fitted = hazards.terms(slopes[:, :-1] @ functions)
            fitted += slopes[:, -1:] * hazards.terms(fading, 1)
            terms[own == power] = fitted - hazards.terms(part, power)
            whole = np.vecdot(part, hazards.information(part, 2 * power))
            variance[own == power] = whole + np.vecdot(slopes, slopes @ gram - 2 * shared)
        weights = covariates.design.weigh(np.ones(covariates.n))
        return terms, variance * np.vecdot(terms, terms) / (terms**2 @ (1 / weights) + 1e-300)


def hazard_of(sample: Sample, covariates: Covariates) -> tuple[RiskSets, Floats]:
    """Return the risk sets, and the indicators (k, n) of any factors that do not stratify them."""
    if sample.z.names and sample.nobs < MIN_ROWS and sample.flexible:
        raise ValueError(
            f"A censored time needs at least {MIN_ROWS} rows beside z; got {sample.nobs}."
        )
    others = [codes for codes in covariates.fixed if not any(codes is v for v in covariates.sets)]
    levels = np.vstack([np.zeros((0, sample.nobs)), *(indicators(codes)[1:] for codes in others)])
    weights = covariates.design.weigh(np.ones(sample.nobs))
    return risk_sets_of(sample, weights, covariates.sets), levels


def risk_sets_of(sample: Sample, weights: Floats, factors: list[Ints]) -> RiskSets:
    """Return the risk sets within each combination of some factors' levels."""
    layout, n = sample.layout, sample.nobs
    if layout.events is None or not layout.events.any():
        raise ValueError("There are no events.")
    strata = np.unique([np.zeros(n, int), *factors], axis=1, return_inverse=True)[1]
    entry = np.full(n, -np.inf) if layout.entry is None else layout.entry
    return RiskSets(entry, sample.y.values[:, 0], layout.events, weights, strata.ravel())
