"""What the looks share: the fit in progress, and the form of a lead."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from nnscit.regression.covariates import Covariates
from nnscit.regression.span import Family, Span
from nnscit.regression.transform import standardise
from nnscit.sample import Floats, Ints

# The price of one more function, in chi-squared. At 2 it must improve the prediction.
PRICE = 2.0
# Residuals are clipped here for the looks, so that one row cannot make a lead.
CLIP = 3.0
# A lead of this many functions must be worth twice as much to go first.
PATIENCE = 12


@dataclass(frozen=True)
class Lead:
    """A way to extend the fit, and the gain expected from it."""

    worth: float
    follow: Callable[[], object]
    n_functions: int = 1

    @property
    def priority(self) -> float:
        """The worth, discounted so that a large family waits for a small one that does as well."""
        return self.worth / (1 + self.n_functions / PATIENCE)


NO_LEAD = Lead(-np.inf, lambda: None)


class Search:
    """The fit of a target (m,) in progress, and what has mattered to it so far.

    Attributes
    ----------
    columns, curved : list of int
        The columns that leads have named, and those that have curves of their own.
    indices, regions : list of callable
        The mixtures of columns that have curves, and the indicators of the jumps.
    beyond_lines : ndarray of shape (m,)
        The residual before any lead was followed.
    credit : ndarray of shape (d,)
        The share of the variance that each column's non-linear functions explain.
    step_variance : ndarray of shape (d, m)
        How much of each step function the fit lacks.
    exhausted : bool
        Whether the leads have run out.
    """

    def __init__(self, target: Floats, covariates: Covariates) -> None:
        self.covariates = covariates
        self.span = Span(covariates.learning, target, (covariates.n / covariates.m) ** 0.25)
        self.columns: list[int] = []
        self.curved: list[int] = []
        self.indices: list[Family] = []
        self.regions: list[Family] = []
        self.beyond_lines = self.span.residual
        self.credit = np.zeros(covariates.d)
        self.step_variance = covariates.thresholds[1].copy()
        self.n_links = 0
        self.exhausted = False

    def scores(self) -> Floats:
        """The clipped residual with mean 0 and variance 1."""
        r = np.clip(self.span.residual / self.span.noise**0.5, -CLIP, CLIP)
        r -= r.mean()
        return np.asarray(r / r.std(), dtype="f4")

    @contextmanager
    def crediting(self) -> Iterator[None]:
        """Share what is gained inside the block among the columns that it names."""
        before, named = self.span.unexplained, len(self.columns)
        yield
        columns = np.unique(np.array(self.columns[named:], dtype=int))
        self.credit[columns] += (before - self.span.unexplained) / max(len(columns), 1)

    def add_along(self, j: int, added: int) -> None:
        """Note that the last ``added`` functions are about column j, and may mimic its steps."""
        self.columns.append(j)
        if added:
            ordered = self.span.basis[-added:, self.covariates.thresholds[0][j]]
            self.step_variance[j] -= (np.cumsum(ordered, axis=1) ** 2).sum(0)

    def interplay(self, r: Floats) -> Floats:
        """Score each column by how the size of r varies with it, as any interaction makes it.

        The columns that leads have named come first.
        """
        size = standardise(np.minimum(np.abs(r), CLIP * r.std())).astype("f4")
        linear = (self.covariates.single @ size)[:, None] / np.sqrt(len(r))
        worth = surplus(np.hstack([linear, self.covariates.bends[0][:, :4] @ size]) ** 2)
        worth[self.columns] = 1e6 * (1 + self.credit[self.columns])
        return worth


def surplus(chi2: Floats) -> Floats:
    """The best gain, after its price, from the first so many functions along the last axis."""
    return np.asarray(np.cumsum(chi2 - PRICE, axis=-1).max(axis=-1))


def pick(columns: int | Ints) -> Family:
    """The function that picks one column of Z, or several."""
    return lambda z, _: z[columns]
