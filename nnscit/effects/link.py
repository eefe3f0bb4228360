"""Odds ratios by the logit link, and ratios of means, risks and rates by the log link."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from nnscit._support.ties import midranks
from nnscit.effects.curve import Band, fit_curve
from nnscit.effects.ratio import RatioModel
from nnscit.effects.scales import is_chance, is_counted
from nnscit.effects.slopes import Residualised, at_least
from nnscit.effects.terms import response
from nnscit.engine.adjustment.curves import SHORT, curves
from nnscit.engine.cache import FitCache
from nnscit.engine.families.conditional import Conditional
from nnscit.engine.families.counts import counts_of
from nnscit.engine.families.glm import Counts, Poisson
from nnscit.engine.families.predictor import prior_ridge
from nnscit.sample import Floats, Ints, Sample

# The prior standard deviation of a jump in the log odds or the logarithm, at most. Without a limit,
# one case among unlikely rows would make a jump.
LARGEST_JUMP = 2.0


class LinkModel(RatioModel):
    """A generalised partially linear model (Severini and Staniswalis, 1994), on a `scale`."""

    def __init__(self, sample: Sample, cache: FitCache, scale: str, rows: Ints | None = None):
        own = slice(None) if rows is None else rows
        self._odds, self._size = scale == "odds", sample.sizes[own]
        self._y = response(sample.y)[0][own]
        self._binary = self._odds and self._size.max() == 1
        self._counted = self._odds or is_counted(sample)
        for outcome, counts in self._outcomes():
            if not counts.any():
                raise ValueError(f"{sample.y.names[0]!r} has no {outcome}.")
        super().__init__(sample, cache, rows)

    def curve(self) -> Band:
        """Return Y's mean along X, with the fitted effect of Z averaged over the rows."""
        self._identified()
        fit, p = self._fit, len(self._x)
        bends = curves(special.ndtri(midranks(self.x)), SHORT)[: SHORT * self.may_bend]
        pilot = fit.refit(fit.basis.beside(bends, prior_ridge(fit.working)))
        of_x = pilot.coefficients[:p] @ self._x + pilot.coefficients[len(fit.step) :] @ bends
        data = self._residualised(pilot.working, of_x)
        if not self._independent:
            data = data._replace(variance=None)
        elif not self._binary:  # Where there are no cases, residuals would show no variance.
            seen = float(np.mean((data.y - data.remove(of_x[None])[0]) ** 2))
            data = data._replace(variance=max(seen, (data.variance or 0) * self._counted))
        band = fit_curve(self.x, data, self.categorical, LARGEST_JUMP)

        on_curve = np.interp(self.x, band.x, band.estimate)
        predictor = pilot.working.predictor - of_x + on_curve
        of_z = pilot.likelihood.at(predictor).predictor - on_curve
        shares, mean = self.covariates.design.weigh(self._size), self._counts.inverse_link
        means = [[np.average(mean(of_z + f), weights=shares) for f in v] for v in band[1:4]]
        estimate, low, high = np.minimum(means, 1 if is_chance(self.sample) else np.inf)
        return band._replace(estimate=estimate, low=low, high=high)

    @property
    def _independent(self) -> bool:
        return not self.covariates.design.dependent and self.covariates.design.weights is None

    def _likelihood(self) -> tuple[Counts, Floats]:
        weights = self.covariates.design.weights
        if self._odds and self.covariates.additive and weights is not None and np.ptp(weights):
            raise ValueError(
                "With absorb=, odds are those of the conditional likelihood, which takes no "
                'survey_weights=. Use scale="ratio", or move the factors to Z.'
            )
        if self._binary:
            self._check_sets()
        kind = Conditional if self._odds else Poisson
        self._counts, levels = counts_of(kind, self._y, self._size, self.covariates)
        return self._counts, levels

    def _outcomes(self) -> Iterator[tuple[str, Floats]]:
        yield "cases", self._y
        if self._odds:
            yield "non-cases", self._size - self._y

    def _parts(
        self, data: Residualised, influence: Floats, inverse: Floats
    ) -> tuple[Floats, Floats]:
        """A yes or no has no variance but the model's. A count has at least that much."""
        if not (self._independent and self._counted):
            return self._robust(data, influence)
        if not self._odds and is_chance(self.sample):  # Trials vary less than Poisson's counts.
            working = self._fit.working
            weighted = working.information(influence)
            variances = np.maximum(1 - np.exp(working.predictor), 0) / working.weights
            inverse = weighted * variances @ weighted.T
        if self._binary or np.abs(data.y).max() < 1e-6:
            freedom = len(self._y) - 1 if self._binary else max(self._y.sum() - 1, 1)
            axes = np.linalg.solve(linalg.sqrtm(data.x @ data.x.T).real, data.x)
            return linalg.sqrtm(inverse).real @ axes, np.full(len(inverse), freedom)
        return at_least(*self._robust(data, influence), inverse)
