"""The coefficients of X in a likelihood whose predictor has any function of Z beside them."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from nnscit._support.warn import see
from nnscit.effects.model import Model, check_room
from nnscit.effects.slopes import Residualised, Slopes, moderated
from nnscit.engine.adjustment.factors import matched_sets
from nnscit.engine.adjustment.transform import coordinate, remove_units, span, standardise
from nnscit.engine.cache import FitCache
from nnscit.engine.families.likelihood import Likelihood, Working
from nnscit.engine.families.predictor import Projection, fit_predictor
from nnscit.sample import Floats, Ints, Sample

# What Z predicts of X gets a further power for so many cases, up to its cube.
CASES_PER_POWER = 50
# A standardised coefficient whose last step was longer than this runs off to infinity.
DIVERGING = 0.01


class RatioModel(Model):
    """The fit of the logarithms of some ratio.

    The predictor holds what Z predicts of X, with no penalty. So shrinking Z's other terms hardly
    biases X's coefficients, and their bias is the product of what the two fits miss.
    """

    def __init__(self, sample: Sample, cache: FitCache, rows: Ints | None = None) -> None:
        super().__init__(sample, cache, rows)
        self._x, self._spread = remove_units(self.terms), self.terms.std(axis=1)
        self._left = self.x_given_z.adjust(self._x)
        check_room(self._left, self.names)
        likelihood, levels = self._likelihood()
        of_z = coordinate(self._x - self._left)[: len(self._x) * sample.flexible]
        powers = [of_z**k for k in (2, 3)][: int(self._n_cases) // CASES_PER_POWER]
        free, shrunk = np.vstack([self._x, of_z, levels]), np.vstack([of_z[:0], *powers])
        self._fit = fit_predictor(
            likelihood, self.covariates, free, standardise(shrunk), self.analysis.learned
        )[0]

    @abstractmethod
    def _likelihood(self) -> tuple[Likelihood, Floats]:
        """Return the likelihood, and the indicators (k, n) of the levels that it does not hold."""

    @abstractmethod
    def _outcomes(self) -> Iterator[tuple[str, Floats]]:
        """Yield the name and the counts (n,) of what every level of X must have some of."""

    @abstractmethod
    def _parts(
        self, data: Residualised, influence: Floats, inverse: Floats
    ) -> tuple[Floats, Floats]:
        """Return each cluster's part (p, G) in the errors, and their degrees of freedom.

        The errors are the scores of `influence` (p, n). `inverse` is that of the information.
        """

    @property
    def unexplained(self) -> float:
        """The least share of a term's variance that Z leaves."""
        return float(self._left.var(axis=1).min())

    def slopes(self) -> Slopes:
        """Return the logarithm of the ratio for a unit of each term."""
        p, (left, inverse), data = len(self._x), self._identified(), self._data
        parts, dof = self._parts(data, inverse @ left, inverse)
        params, labels = self._fit.coefficients[:p] / self._spread, data.sandwich.labels
        parts = parts / self._spread[:, None]
        return self.checked(Slopes(params, dof, parts, labels, np.full(p, np.nan)))

    def varies(self) -> float:
        """How far the effect clearly varies with a column of Z, or with X's mean: `moderated`."""
        return moderated(self._data, np.vstack([self.x_given_z.mean, self.covariates.z]))

    @cached_property
    def _data(self) -> Residualised:
        return self._residualised(self._fit.working, np.zeros(len(self.x)))

    def _identified(self) -> tuple[Floats, Floats]:
        """Return X (p, n) adjusted in the information's metric, and the inverse of its own."""
        working = self._fit.working
        left = Projection(working, self._fit.basis.after(len(self._x)))(self._x)
        information = working.information(left) @ self._x.T
        self._check_finite(information.diagonal() / working.weights.sum())
        return left, np.linalg.inv(information)

    @property
    def _n_cases(self) -> float:
        return float(min(np.count_nonzero(counts) for _, counts in self._outcomes()))

    def _residualised(self, working: Working, of_x: Floats) -> Residualised:
        """The weighted least squares of a Newton step, with the part `of_x` (n,) left in Y."""
        on_z = Projection(working, self._fit.basis.after(len(self._x)))
        root = np.sqrt(working.weights / working.weights.mean())

        def remove(vectors: Floats) -> Floats:
            return working.centred(on_z(vectors)) * root

        # The model's variance of a row, which within sets is not what the working weights say.
        left = on_z(self._x)
        x = working.centred(left) * root
        variance = np.vdot(x, x) / np.vdot(working.information(left), left)
        noise = working.residual / root * variance
        y, sandwich = remove(of_x[None])[0] + noise, self.sandwich(noise, remove, root)
        return Residualised(x, y, remove, root, sandwich, variance=float(variance))

    def _robust(self, data: Residualised, influence: Floats) -> tuple[Floats, Floats]:
        """A sandwich's parts and freedom. Rows that are compared in sets have no hat matrix."""
        working, sandwich, fitted = self._fit.working, data.sandwich, span(data.x)
        weights = working.information(influence) / data.root_weights
        if self._fit.likelihood.conditional:
            parts = sandwich.rescaled(working.terms(influence), weights, fitted)
        else:
            parts = sandwich.parts(weights, data.y, fitted)
        dof = sandwich.degrees_of_freedom(weights, fitted)
        return parts, np.minimum(dof, max(self._n_cases - 1, 1))

    def _check_sets(self) -> None:
        """Caution against a coefficient for each of many small levels, as regression has."""
        if not self.sample.flexible and (sets := matched_sets(self.covariates.given, [])):
            self.cautions.append(
                f"Z has a factor of {sets[0].max() + 1:,} levels with few rows each. A "
                "coefficient for each inflates the ratio, and in pairs can square it. Pass that "
                f"factor as absorb=.{see('small_levels')}"
            )

    def _check_finite(self, information: Floats) -> None:
        """Refuse a ratio that is 0 or infinite, or of which the likelihood says nothing."""
        for outcome, counts in self._outcomes():
            for level, rows in self.levels():
                if not counts[rows].any():
                    raise ValueError(
                        f"The {np.count_nonzero(rows):,} rows with {level} have no {outcome}, so a "
                        "ratio with them is 0 or infinite. Merge that level with another, or leave "
                        "it out. The test's p-value still holds."
                    )
        for name, step, known in zip(self.names, self._fit.step, information, strict=False):
            if abs(step) > DIVERGING or known < 1e-7:
                raise ValueError(
                    f"Y is separated by {name!r}, alone or with Z: the likelihood has no highest "
                    "point, so its ratio is 0, infinite or undefined. Merge rare levels, or adjust "
                    "for less. The test's p-value still holds."
                )
