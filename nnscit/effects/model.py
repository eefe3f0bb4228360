"""The partially linear model of a sample or of some of its rows, in the user's units."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nnscit._support.clusters import Clusters, independent_sets
from nnscit._support.scaling import Scaling
from nnscit._support.within import Within
from nnscit.data import degeneracy, distinct_columns
from nnscit.effects.adjustment import ROUNDING, adjust
from nnscit.effects.curve import Band, fit_curve
from nnscit.effects.slopes import Slopes, fit_slopes
from nnscit.effects.terms import in_order, predictors, response
from nnscit.regression import absorb_many_levels
from nnscit.sample import Floats, Ints, Layout, Sample, Variable

# With fewer groups or stretches than this, a subgroup's errors cannot be measured.
MIN_CLUSTERS = 3
# Z determines a column if it leaves less than this share of its standard deviation. A fit leaves
# about so much of a kink. Y may come closer, since that only makes the effect precise.
X_DETERMINED, Y_DETERMINED = 1e-3, 10 * ROUNDING
# Fixed effects are removed exactly, so they determine a column only if they leave less than this.
ABSORBED = 1e-7


def check_meaning(sample: Sample) -> None:
    """Refuse a sample in which a change in Y for a unit of X means nothing."""
    y = sample.y
    if reason := degeneracy(sample):
        raise ValueError(f"There is no effect to estimate: {reason}.")
    if len(y.names) > 1:
        raise ValueError(
            f"An effect is in the units of one Y, and this has {len(y.names)} columns. Test each "
            "of them alone."
        )
    if y.nominal[0] and y.width > 2:
        raise ValueError(
            f"{y.names[0]!r} has {y.width:,} unordered labels, and so no units for an effect. Test "
            "whether it equals one of them, or declare their order."
        )


class PartialModel:
    """Y's first column and all of X, adjusted for Z, in some of a sample's rows or in all.

    Attributes
    ----------
    names : list of str
        The terms of X.
    x, y : ndarray of shape (n,)
        The first column of each. Of categories, x is each row's place in their order.
    """

    def __init__(self, sample: Sample, rows: Ints | None = None) -> None:
        rows = np.arange(sample.nobs) if rows is None else rows
        (terms, self.names), self._categories = predictors(sample.x), in_order(sample.x)
        self.x = (1.0 * self._categories[0] if self._categories else sample.x.values[:, 0])[rows]
        self.y, terms = response(sample.y)[0][rows], terms[:, rows]
        check_varying([*terms, self.y], [*self.names, sample.y.names[0]])
        sample = absorb_many_levels(sample)
        labels = cluster_labels(sample.layout, rows)
        self._clusters = np.unique(labels)
        sample, names = take_rows(sample, rows), [*self.names, sample.y.names[0]]
        *left, outcome = _less_fixed_effects(np.vstack([terms, self.y]), names, sample.layout)
        self._x_units, self._y_units = Scaling.fit(np.transpose(left)), Scaling.fit(outcome)
        x, y = self._x_units(np.transpose(left)).T, self._y_units(outcome)
        self._data = adjust(x, y, sample, Clusters(labels))
        check_room(self._data.x, self.names)
        if self._data.y.std() < Y_DETERMINED:
            raise ValueError(f"Z determines {names[-1]!r}, which leaves nothing for X to change.")

    @property
    def weighted(self) -> bool:
        """Whether some rows count for more than others."""
        return bool(np.ptp(self._data.root_weights))

    @property
    def unexplained(self) -> float:
        """The least share of a term's variance that Z leaves."""
        return float(self._data.x.var(axis=1).min())

    def slopes(self) -> Slopes:
        """Return the change in Y for a unit of each term."""
        return fit_slopes(self._data, self._y_units.spread / self._x_units.spread, self._clusters)

    def curve(self) -> Band:
        """Return the mean that Y would have if every row had each value of X, and its own Z."""
        band = fit_curve(self.x, self._data, bool(self._categories))
        mean = np.average(self.y, weights=self._data.root_weights**2)
        limits = (0, 1) if np.isin(self.y, (0, 1)).all() else (-np.inf, np.inf)
        values = mean + self._y_units.spread * np.array([band.estimate, band.low, band.high])
        estimate, low, high = np.clip(values, *limits)
        return band._replace(estimate=estimate, low=low, high=high)

    def adjusted_y(self, band: Band) -> Floats:
        """Return the partial residuals: each row's place on the curve, plus its residual."""
        data, fitted = self._data, np.interp(self.x, band.x, band.estimate)
        rest = self._y_units(self.y - fitted + self._y_units.centre)
        return fitted + self._y_units.spread * data.remove(rest[None])[0] / data.root_weights


def check_varying(columns: Iterable[Floats], names: list[str]) -> None:
    """Refuse a constant column."""
    for name, values in zip(names, columns, strict=True):
        if not np.ptp(values):
            raise ValueError(f"{name!r} does not vary.")


def cluster_labels(layout: Layout, rows: Ints) -> Ints:
    """Return the independent set of each of some rows, numbered as in the whole sample."""
    whole = independent_sets(layout)
    labels = whole.codes[rows] if whole else rows
    if (count := len(np.unique(labels))) < MIN_CLUSTERS:
        raise ValueError(
            f"An interval needs at least {MIN_CLUSTERS} independent {layout.unit}, not {count}."
        )
    return labels


def check_room(x: Floats, names: list[str]) -> None:
    """Refuse a term, of the residuals x (p, n), that Z and the earlier terms leave nothing of."""
    left = np.abs(np.diagonal(np.linalg.qr(x.T, mode="r"))) / np.sqrt(x.shape[1])
    for j, name in enumerate(names):
        if x[j].std() < X_DETERMINED:
            raise ValueError(
                f"Z determines {name!r}, so their effects cannot be told apart. Leave out of Z "
                "what it is made from."
            )
        if j >= len(left) or left[j] < X_DETERMINED:
            raise ValueError(
                f"Z and the other terms of X determine {name!r}, so their effects cannot be "
                "told apart. Leave one of the terms out."
            )


def _less_fixed_effects(columns: Floats, names: list[str], layout: Layout) -> Floats:
    """Rid columns (k, n) of the effects that the user asked to absorb, however large those are.

    What Z leaves of a column is then measured against its variation within the levels.
    """
    if layout.absorbed is None or not layout.declared:
        return columns
    centres = columns.mean(axis=1, keepdims=True)
    left = Within(layout.absorbed.codes)(columns - centres)
    for name, before, after in zip(names, columns, left, strict=True):
        if after.std() < ABSORBED * before.std():
            raise ValueError(
                f"The absorbed factors determine {name!r}, so their effects cannot be told apart."
            )
    return np.asarray(left + centres)


def take_rows(sample: Sample, rows: Ints) -> Sample:
    """Return some rows, less the columns and categories of Z that they have no use for."""
    if len(rows) == sample.nobs:
        return sample
    values = sample.z.values[rows]
    for j in np.flatnonzero(sample.z.nominal):
        values[:, j] = np.unique(values[:, j], return_inverse=True)[1]
    z = Variable(values, sample.z.names, sample.z.nominal)
    x, y = (replace(v, values=v.values[rows], originals=()) for v in (sample.x, sample.y))
    z, layout = z.select(distinct_columns(z)), sample.layout.take(rows)
    learned = None if sample.learned is None else sample.learned[rows]
    return replace(sample, x=x, y=y, z=z, z_given=None, layout=layout, learned=learned)
