"""What the model of every effect starts from: X's terms, and the test's adjustment for Z."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from nnscit._support.warn import see
from nnscit.data import degeneracy
from nnscit.data.rows import some_rows
from nnscit.effects.slopes import Slopes
from nnscit.effects.terms import in_order, predictors
from nnscit.engine.adjustment import Remove
from nnscit.engine.adjustment.transform import is_binary
from nnscit.engine.adjustment.unpenalised import unpenalised
from nnscit.engine.analysis import Analysis
from nnscit.engine.cache import FitCache
from nnscit.engine.design import Clusters, Errors
from nnscit.engine.design.sandwich import Sandwich
from nnscit.engine.families import Adjusted
from nnscit.sample import Floats, Ints, Sample
from nnscit.summary import list_names

# With fewer clusters than this, a subgroup's errors cannot be measured.
MIN_CLUSTERS = 3
# An error with fewer degrees of freedom than this rests on a handful of rows or groups.
FEW_DOF = 3
# Z determines a term if it leaves less than this share of its standard deviation. A fit leaves
# about so much of a kink.
X_DETERMINED = 1e-3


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


class Model(ABC):
    """X's terms in some of a sample's rows or in all, and the fits that a test of those makes.

    Attributes
    ----------
    names : list of str
    terms : ndarray of shape (p, n)
    x : ndarray of shape (n,)
        X's first column. Of categories, it is each row's place in their order.
    cautions : list of str
        What may make the slopes wrong, once they have been computed.
    clusters : Clusters
        With the labels that they have in the whole sample.
    """

    def __init__(self, sample: Sample, cache: FitCache, rows: Ints | None = None) -> None:
        self.sample, self.rows = sample, np.arange(sample.nobs) if rows is None else rows
        terms, self.names = predictors(sample.x)
        self.terms = terms[:, self.rows]
        for name, term in zip(self.names, self.terms, strict=True):
            check_varying(term, name)
        categories, self.cautions = in_order(sample.x), list[str]()
        self.x = (1.0 * categories[0] if categories else sample.x.values[:, 0])[self.rows]
        self.categorical = bool(categories)
        self.may_bend = not categories and not is_binary(self.x)

        self.surveyed = sample.layout.shares is not None
        self.analysis = Analysis(sample, cache)
        self._design = design = self.analysis.covariates.design
        clusters = design.dependent if self.analysis.family.has_mean else design.clusters
        self.clusters = Clusters(clusters.codes[self.rows] if clusters else self.rows)
        each = (len(np.unique(way.codes[self.rows])) for way in design.ways)
        if (count := min(each, default=len(self.clusters))) < MIN_CLUSTERS:
            raise ValueError(
                f"An interval needs at least {MIN_CLUSTERS} independent {design.unit}, not {count}."
            )
        if len(self.rows) < sample.nobs:
            self.analysis = Analysis(some_rows(sample, self.rows), FitCache())
        self.covariates = self.analysis.covariates

    @cached_property
    def x_given_z(self) -> Adjusted:
        """X with all that the test removes from it."""
        return self.analysis.adjusted_x()

    @abstractmethod
    def slopes(self) -> Slopes:
        """Return the estimate of each term."""

    def checked(self, slopes: Slopes) -> Slopes:
        """Add a caution if too few groups or time blocks inform a term."""
        few = [name for name, dof in zip(self.names, slopes.dof, strict=True) if dof < FEW_DOF]
        if few and self.covariates.design.dependent:
            unit = "groups" if self.covariates.design.unit == "groups" else "time blocks"
            self.cautions.append(
                f"A handful of {unit} decide {list_names(few)}, so the interval is wide, and holds "
                f"only if they are no noisier than the rest. Only more {unit} in which X varies "
                f"help, or fewer columns of Z that describe whole ones.{see('few_groups_decide')}"
            )
        return slopes

    def levels(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the name and the rows of each category of X, and of each end of a binary column."""
        x = self.sample.x
        for j, name in enumerate(x.names):
            values = x.values[self.rows, j]
            if categories := in_order(x, j):
                codes = categories[0][self.rows]
                yield from ((f"{name} = {categories[1][k]}", codes == k) for k in np.unique(codes))
            elif is_binary(values):
                yield from ((f"{name} = {v:g}", values == v) for v in np.unique(values))

    def sandwich(
        self, noise: Floats, remove: Remove, root_weights: Floats, free: Floats | None = None
    ) -> Errors:
        """Return the errors of a weighted fit, whose residuals (n,) `remove` made.

        Its unpenalised columns (k, n) are `free`, or else Z's.
        """
        covariates, order = self.covariates, self.analysis.order()
        columns = covariates.free * covariates.n**0.5 if free is None else free
        spread = np.sqrt(covariates.design.weigh(np.ones(covariates.n)))
        corrected = self.sample.flexible or not self.surveyed

        def within(clusters: Clusters) -> Sandwich:
            terms = unpenalised(columns, covariates.fixed, root_weights, clusters)
            return Sandwich(
                noise, lambda v: remove(v / root_weights), terms, spread, order, corrected
            )

        return self._design.errors(self.rows, self.clusters, within)


def check_varying(values: Floats, name: str) -> None:
    """Refuse a constant column."""
    if not np.ptp(values):
        raise ValueError(f"{name!r} does not vary.")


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
