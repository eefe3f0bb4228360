"""The partially linear model Y = f(X) + g(Z) + e, fitted by residuals (Robinson, 1988)."""

from contextlib import suppress

import numpy as np

from nnscit._support.scaling import Scaling
from nnscit.effects.curve import Band, fit_curve
from nnscit.effects.link import LinkModel
from nnscit.effects.model import Model, check_room, check_varying
from nnscit.effects.scales import as_shares, is_amount, is_chance, is_counted, natural_link
from nnscit.effects.slopes import Residualised, Slopes, at_least, fit_slopes, moderated
from nnscit.effects.terms import response
from nnscit.engine.adjustment import regress
from nnscit.engine.adjustment.transform import coordinate, span, standardise
from nnscit.engine.cache import FitCache
from nnscit.sample import Floats, Ints, Sample

# Each fitted mean gets a further power for so many clusters, up to a limit. More follow a skewed or
# binary variable more closely, and cost degrees of freedom.
CLUSTERS_PER_POWER, MAX_POWERS = 100, 3
# Z determines Y if it leaves less than this share of its standard deviation. Fixed effects are
# removed exactly, and determine a column only if they leave less than the second.
Y_DETERMINED, ABSORBED = 1e-4, 1e-7
# A level of X with no cases gets this many in its variance. With the second number it gets none.
ADDED_CASES, FEW_CASES = 2, 5


class PartialModel(Model):
    """Y's first column and all of X, adjusted for Z. A count with a size becomes a weighted share.

    Attributes
    ----------
    y : ndarray of shape (n,)
    """

    def __init__(self, sample: Sample, cache: FitCache, rows: Ints | None = None) -> None:
        self._given, self._cache, outcome = sample, cache, sample.y.names[0]
        super().__init__(as_shares(sample), cache, rows)
        self.surveyed = sample.layout.shares is not None
        self.y = response(self.sample.y)[0][self.rows]
        check_varying(self.y, outcome)
        columns = np.vstack([self.terms, self.y])
        if self.covariates.additive:
            columns = self._less_fixed_effects(columns, [*self.names, outcome])
        units = Scaling.fit(columns.T)
        self._x_spread, self._y_spread = units.spread[:-1], units.spread[-1]
        self._data = self._residualise(units(columns.T).T)
        check_room(self._data.x, self.names)
        if self._data.y.std() < Y_DETERMINED:
            raise ValueError(f"Z determines {outcome!r}, which leaves nothing for X to change.")

    @property
    def unexplained(self) -> float:
        """The least share of a term's variance that Z leaves."""
        return float(self._data.x.var(axis=1).min())

    def slopes(self) -> Slopes:
        """Return the change in Y for a unit of each term."""
        units = self._y_spread / self._x_spread
        slopes = fit_slopes(self._data, units)
        if is_counted(self._given) and not (self.surveyed or self.covariates.design.dependent):
            parts, dof = at_least(slopes.parts, slopes.dof, self._counting_noise(slopes.params))
            slopes = slopes._replace(parts=parts, dof=dof)
        return self.checked(slopes)

    def varies(self) -> float:
        """How far the effect clearly varies with a column of Z, or with X's mean: `moderated`."""
        return moderated(self._data, np.vstack([self.x_given_z.mean, self.covariates.z]))

    def curve(self) -> Band:
        """Return Y's mean along X, with the fitted effect of Z averaged over the rows.

        The effects on a chance or a count are taken to add up on the scale of their link, unless
        that has no finite fit.
        """
        if self.may_bend and (scale := natural_link(self._given)):
            with suppress(ValueError):
                return LinkModel(self._given, self._cache, scale, self.rows).curve()
        band = fit_curve(self.x, self._data, self.categorical)
        mean = np.average(self.y, weights=self._data.root_weights**2)
        values = mean + self._y_spread * np.array([band.estimate, band.low, band.high])
        least = 0 if is_amount(self._given) else -np.inf
        estimate, low, high = np.clip(values, least, 1 if is_chance(self._given) else np.inf)
        return band._replace(estimate=estimate, low=low, high=high)

    def adjusted_y(self, band: Band) -> Floats:
        """Return the partial residuals: each row's place on the curve, plus its residual."""
        data, fitted = self._data, np.interp(self.x, band.x, band.estimate)
        return fitted + data.remove((self.y - fitted)[None])[0] / data.root_weights

    def _residualise(self, columns: Floats) -> Residualised:
        """Adjust the standardised terms and Y, which comes last.

        Both lose the functions of Z that either's fit found, so the bias is the product of what the
        two fits miss. Y is fitted less a first estimate of X's effect. Otherwise its fit would take
        some of that effect for Z's, and shrink the slope.
        """
        n, adjust = columns.shape[1], self.x_given_z.adjust
        root = np.sqrt(self.covariates.design.weigh(np.ones(n)))
        left = adjust(columns) * root
        pilot = np.linalg.lstsq(left[:-1].T, left[-1], rcond=1e-5)[0]
        beyond_x = columns[-1] - pilot @ columns[:-1]
        rest = regress(beyond_x, self.covariates, self.analysis.learned, scaled=False)
        # A fit is of a compressed column, whose raw mean is a curve in the fitted one.
        means = coordinate(np.vstack([self.x_given_z.mean, rest.mean]))
        count = min(1 + len(self.clusters) // CLUSTERS_PER_POWER, MAX_POWERS * self.sample.flexible)
        powers = standardise(np.vstack([means[:0], *(means**k for k in range(1, count + 1))]))
        further = span(rest.remove(adjust(powers)) * root)

        def remove(vectors: Floats) -> Floats:
            vectors = rest.remove(adjust(vectors)) * root
            return vectors - vectors @ further.T @ further

        left = remove(columns)
        x, y, basis = left[:-1], left[-1], span(left[:-1])
        sandwich = self.sandwich(y - basis @ y @ basis, remove, root)
        return Residualised(x, y, remove, root, sandwich, self._unseen() * root**2)

    def _counting_noise(self, params: Floats) -> Floats:
        """The covariance of the slopes if Y's counts are binomial, or Poisson's."""
        data = self._data
        x = data.x * self._x_spread[:, None]
        fitted = self.y - (data.y * self._y_spread - params @ x) / data.root_weights
        variance = np.maximum(fitted * (1 - fitted * is_chance(self._given)), 0)
        weights = np.linalg.pinv(x.T) * data.root_weights
        return np.asarray(weights * variance / self._given.sizes[self.rows] @ weights.T)

    def _unseen(self) -> Floats:
        """The variance (n,) that residuals miss in a level of X with hardly any cases.

        With none they miss all of it. Such a level gets some cases more, as in Agresti and Caffo's
        (2000) interval.
        """
        size, more = self._given.sizes[self.rows], np.zeros(len(self.y))
        for _, rows in self.levels() if natural_link(self._given) else ():
            cases, total = self.y[rows] @ size[rows], size[rows].sum()
            rarity = 1.0
            if is_chance(self._given):
                cases = min(cases, total - cases)
                rarity = (1 - 2 * cases / total) ** 2 * (total / (total + 2 * ADDED_CASES)) ** 2
            added = ADDED_CASES * max(1 - cases / FEW_CASES, 0) * rarity
            more[rows] = np.maximum(more[rows], added / total / size[rows])
        return more / self._y_spread**2

    def _less_fixed_effects(self, columns: Floats, names: list[str]) -> Floats:
        """Remove the effects that the user asked to absorb, however large those are.

        What Z leaves of a column is then measured against its variation within the levels.
        """
        left = self.covariates.declared_within(columns - columns.mean(axis=1, keepdims=True))
        for name, before, after in zip(names, columns, left, strict=True):
            if after.std() < ABSORBED * before.std():
                raise ValueError(
                    f"The absorbed factors determine {name!r}, so their effects cannot be told "
                    "apart."
                )
        return left
