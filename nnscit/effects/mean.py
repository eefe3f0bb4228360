"""The partially linear model Y = f(X) + g(Z) + e, fitted by residuals (Robinson, 1988)."""

import numpy as np

from nnscit._support.scaling import Scaling
from nnscit.effects.curve import Band, fit_curve
from nnscit.effects.model import Model, check_room, check_varying
from nnscit.effects.slopes import Residualised, Slopes, fit_slopes
from nnscit.effects.terms import in_order, response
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


class PartialModel(Model):
    """Y's first column and all of X, adjusted for Z.

    Attributes
    ----------
    x, y : ndarray of shape (n,)
        The first column of each. Of categories, x is each row's place in their order.
    """

    def __init__(self, sample: Sample, cache: FitCache, rows: Ints | None = None) -> None:
        super().__init__(sample, cache, rows)
        self._categories, outcome = in_order(sample.x), sample.y.names[0]
        self.x = (1.0 * self._categories[0] if self._categories else sample.x.values[:, 0])[
            self.rows
        ]
        self.y = response(sample.y)[0][self.rows]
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
        return fit_slopes(self._data, self._y_spread / self._x_spread, np.unique(self.labels))

    def curve(self) -> Band:
        """Return the mean that Y would have if every row had each value of X, and its own Z."""
        band = fit_curve(self.x, self._data, bool(self._categories))
        mean = np.average(self.y, weights=self._data.root_weights**2)
        limits = (0, 1) if np.isin(self.y, (0, 1)).all() else (-np.inf, np.inf)
        values = mean + self._y_spread * np.array([band.estimate, band.low, band.high])
        estimate, low, high = np.clip(values, *limits)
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
        n = columns.shape[1]
        root = np.sqrt(self.covariates.design.weigh(np.ones(n)))
        left = self.x_given_z.adjust(columns) * root
        pilot = np.linalg.lstsq(left[:-1].T, left[-1], rcond=1e-5)[0]
        rest = regress(columns[-1] - pilot @ columns[:-1], self.covariates, self.analysis.learned)
        # A fit is of a compressed column, whose raw mean is a curve in the fitted one.
        means = coordinate(np.vstack([self.x_given_z.mean, rest.mean]))
        count = min(1 + len(self.clusters) // CLUSTERS_PER_POWER, MAX_POWERS * self.sample.flexible)
        powers = standardise(np.vstack([means[:0], *(means**k for k in range(1, count + 1))]))
        further = span(rest.remove(self.x_given_z.adjust(powers)) * root)

        def remove(vectors: Floats) -> Floats:
            vectors = rest.remove(self.x_given_z.adjust(vectors)) * root
            return vectors - vectors @ further.T @ further

        left = remove(columns)
        x, y, basis = left[:-1], left[-1], span(left[:-1])
        sandwich = self.sandwich(y - basis @ y @ basis, remove, root)
        return Residualised(x, y, remove, root, sandwich)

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
