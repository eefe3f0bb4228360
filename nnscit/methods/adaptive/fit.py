"""What the adaptive method learned, as plain data that can be stored."""

from dataclasses import dataclass

import numpy as np

from nnscit._storage import Stored
from nnscit._support.ties import steady_order
from nnscit.engine.families import Adjusted
from nnscit.sample import Floats, Ints


@dataclass(frozen=True, eq=False)
class SideSummary(Stored):
    """One of X and Y, as p encoded columns, given Z.

    Attributes
    ----------
    target, mean, scale : ndarray of shape (n, p)
        Each column with variance 1, compressed if it was skewed or heavy-tailed, and its
        conditional mean and standard deviation. The scale of a binary column is 1.
    tested : ndarray of shape (n, p)
        The residuals as the linear part of the statistic takes them: weighted, clipped, and
        with variance 1. All 0 if Z determines the column.
    columns : tuple of int
        The columns of Z that clearly mattered, the strongest first.
    n_functions : int
        The fit's effective degrees of freedom.
    learned : ndarray of shape (n, p) or None
        The cross-fitted predictions of the user's learner.
    """

    target: Floats
    mean: Floats
    scale: Floats
    tested: Floats
    columns: tuple[int, ...]
    n_functions: int
    learned: Floats | None = None

    @classmethod
    def of(cls, variable: Adjusted, learned: Floats | None = None) -> "SideSummary":
        """Keep of an adjusted variable what results show."""
        arrays = variable.target, variable.mean, variable.scale, variable.linear
        target, mean, scale, tested = (array.T.copy() for array in arrays)
        strongest = steady_order(-variable.relevance)[: np.count_nonzero(variable.relevance)]
        columns, learned = tuple(strongest.tolist()), None if learned is None else learned.T
        return cls(target, mean, scale, tested, columns, round(variable.df), learned)

    @property
    def residual(self) -> Floats:
        """The residuals (n, p) in units of their scale."""
        return (self.target - self.mean) / self.scale


@dataclass(frozen=True, eq=False)
class AdaptiveFit(Stored):
    """Both variables, the strongest kind of dependence, and whether the test was exact.

    Attributes
    ----------
    kind : str
        "linear", "categories" (of three or more), "curve_x" or "curve_y" (a curve in the caller's
        column `bent`), "curved" (a U-shape in a residual, or a change in spread), "modulated" (its
        sign or size varies with Z's column `moderator`), "joint" (through a product of two columns)
        or "timing" (of an effect on a hazard). Earlier releases also stored "oscillating".
    missed : tuple of int or None
        The columns of a pattern in Z that may still explain the finding, as far as they are known.
    clusters : ndarray of shape (n,) or None
        The clusters whose signs were flipped.
    informative, smallest_pvalue
        The clusters in which both X and Y vary, and what their signs would give a huge effect.
    moved : tuple of int
        The columns of Z that got fixed effects.
    """

    x: SideSummary
    y: SideSummary
    kind: str
    exact: bool
    missed: tuple[int, ...] | None = None
    moderator: int | None = None
    clusters: Ints | None = None
    bent: int | None = None
    informative: int | None = None
    smallest_pvalue: float = 0.0
    moved: tuple[int, ...] = ()

    @property
    def learned(self) -> Floats | None:
        """All that the user's learners predicted (n, k), if they ran."""
        parts = [side.learned for side in (self.x, self.y) if side.learned is not None]
        return np.hstack(parts) if parts else None
