"""The family of a count with an exposure or a number of trials: Pearson's residuals."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nnscit._support.ties import rounded
from nnscit.engine.adjustment import Covariates, Remove
from nnscit.engine.families.counts import counts_of
from nnscit.engine.families.features import Shape, uncorrelated
from nnscit.engine.families.glm import Binomial, Poisson
from nnscit.engine.families.normal import Adjusted
from nnscit.engine.families.predictor import Projection, fit_predictor
from nnscit.sample import Floats, Sample, Variable


@dataclass(frozen=True, eq=False)
class Counted(Adjusted):
    """A count given Z and its size. Only its mean is tested, since its spread follows the size.

    `weighted` adjusts columns for the terms of the fit, and multiplies them by the root of the
    working weights. Their sums with the residual are then the scores of a generalised linear model.
    """

    weighted: Remove
    exchangeable = False

    @classmethod
    def response(cls, sample: Sample) -> Variable:
        """The rate or the share."""
        rates = sample.y.values / sample.sizes[:, None]
        return Variable(rounded(rates / (rates.max() or 1)), sample.y.names, (False,))

    @classmethod
    def of_outcome(cls, sample: Sample, covariates: Covariates, learned: Iterable[Floats]) -> Self:
        kind = Poisson if sample.layout.trials is None else Binomial
        likelihood, levels = counts_of(kind, sample.y.values[:, 0], sample.sizes, covariates)
        fitted, relevance = fit_predictor(likelihood, covariates, levels, levels[:0], learned)
        working = fitted.working
        on_z, survey = Projection(working, fitted.basis), likelihood.survey
        root, weigh = np.sqrt(working.weights / survey), covariates.design.weigh

        def weighted(columns: Floats) -> Floats:
            return working.information(on_z(columns)) / survey / root / root.mean()

        return cls.of_residuals(
            (working.residual / survey / root)[None],
            [Shape.LINEAR],
            np.log(root + 1e-3 * root.mean()),
            on_z.df + len(likelihood.levels),
            relevance,
            lambda vectors: weighted(vectors / root) * root.mean(),
            fitted.basis.functions.nbytes,
            weighted=weighted
            if covariates.flexible
            else lambda x: uncorrelated(weighted(x), weigh),
        )

    def facing(self, x: Adjusted) -> Adjusted:
        return replace(x, features=self.weighted(x.features), df=max(x.df, self.df))
