"""Validated data, as every method receives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnscit._storage import Stored

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Variable(Stored):
    """The columns of one of X, Y and Z.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        Finite float64. Booleans, dates and ordered categories are numbers here.
    names : tuple of str
        The user's name for each column.
    nominal : tuple of bool
        True where a column holds the codes 0, 1, ... of unordered categories. The codes do not
        depend on the order of the rows: the most frequent category is 0, and ties go by name.
    levels : tuple of (tuple or None)
        The label of each code, for nominal and ordered categories.
    dtypes : tuple
        The NumPy or pandas dtype of each column as it was given.
    originals : tuple of (Series or None)
        For X alone, whose draws go back to the user: each column as given, or None for floats.
    origins : tuple of (Fraction or None)
        What was subtracted from dates, in seconds since 1970 UTC, and from very large numbers.
    flat : bool
        True if the user's own functions get the variable with one dimension.

    The last five are the way back to the user's data, and may be left out for plain numbers.
    """

    values: Floats
    names: tuple[str, ...]
    nominal: tuple[bool, ...]
    levels: tuple[tuple[Any, ...] | None, ...] = ()
    dtypes: tuple[Any, ...] = ()
    originals: tuple[Any, ...] = ()
    origins: tuple[Fraction | None, ...] = ()
    flat: bool = False

    @property
    def width(self) -> int:
        """The number of columns, with one for each category."""
        factors = compress(self.values.T, self.nominal)
        return len(self.names) + sum(int(codes.max()) for codes in factors)

    def select(self, kept: Sequence[int]) -> "Variable":
        """Return the columns at these increasing positions, without a copy if they are all."""
        if len(kept) == len(self.names):
            return self
        values = self.values.take(kept, axis=1)
        values.flags.writeable = False
        described = (
            self.names,
            self.nominal,
            self.levels,
            self.dtypes,
            self.originals,
            self.origins,
        )
        picked: list[Any] = [tuple(each[j] for j in kept) if each else () for each in described]
        return Variable(values, *picked)

    def unordered(self) -> "Variable":
        """Return ordered categories as unordered ones, which is how regression codes them."""
        values, nominal = self.values.copy(), list(self.nominal)
        for j in (j for j, levels in enumerate(self.levels) if levels and not nominal[j]):
            values[:, j], nominal[j] = np.unique(values[:, j], return_inverse=True)[1], True
        return Variable(values, self.names, tuple(nominal))

    def encode(self) -> tuple[Floats, Ints]:
        """Replace each nominal column of three or more categories by an indicator per category.

        Returns the (n, q) numbers and, for each of them, the index of the column it came from.
        """
        if not any(self.nominal):
            return self.values, np.arange(len(self.names))
        parts = [
            column[:, None] == np.arange(column.max() + 1)
            if nominal and column.max() > 1
            else column[:, None]
            for column, nominal in zip(self.values.T, self.nominal, strict=True)
        ]
        source = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
        return np.hstack(parts, dtype=float), source


@dataclass(frozen=True, eq=False)
class Factors(Stored):
    """Factors whose effects on X and Y are removed as fixed effects are.

    Attributes
    ----------
    names : tuple of str
    codes : ndarray of shape (k, n)
        Each row's level of each factor, from 0 up.
    n_declared : int
        The first so many are those of ``absorb=``, whose effects add up in the user's own units.
        Any others, which only stored results have, were columns of Z with many levels.
    n_singletons : int
        The rows that were left out because they were alone in a level.
    """

    names: tuple[str, ...]
    codes: Ints
    n_declared: int
    n_singletons: int = 0


@dataclass(frozen=True, eq=False)
class Layout(Stored):
    """How the rows belong together.

    Attributes
    ----------
    unit : {"rows", "groups", "stretches"}
        What is taken to be independent: single rows, whole groups, or long time blocks.
    groups : ndarray of shape (n,) or None
        Each row's group, as 0, 1, ...
    time : ndarray of shape (n,) or None
    counted : bool
        True if rows were repeated by their counts, so that copies are no fault.
    n_lost : int
        The rows that were left out because a lag reached back to no row.
    absorbed : Factors or None
    weights : ndarray of shape (n,) or None
        Positive survey weights, as they were given.
    n_weightless : int
        The rows that were left out because their weight was zero.
    events : ndarray of shape (n,) or None
        1 where Y is the time of an event, and 0 where it is censored on the right.
    entry : ndarray of shape (n,) or None
        The time after which each row is at risk.
    exposure, trials : ndarray of shape (n,) or None
        What Y was counted over, or out of.
    crossed : ndarray of shape (n,) or None
        Each row's group in a second set, which crosses the first.
    strata : ndarray of shape (n, 2) or None
        Each row's stratum in a survey, and how many units were sampled in that, in use or not.
    """

    unit: str = "rows"
    groups: Ints | None = None
    time: Floats | None = None
    counted: bool = False
    n_lost: int = 0
    absorbed: Factors | None = None
    weights: Floats | None = None
    n_weightless: int = 0
    events: Floats | None = None
    entry: Floats | None = None
    exposure: Floats | None = None
    trials: Floats | None = None
    crossed: Ints | None = None
    strata: Ints | None = None

    @property
    def ways(self) -> list[Ints]:
        """The sets of groups whose rows depend on each other."""
        return [v for v in (self.groups, self.crossed) if v is not None and self.unit == "groups"]

    @property
    def dependent(self) -> bool:
        """Whether some rows may depend on others."""
        return self.unit != "rows"

    @property
    def shares(self) -> Floats | None:
        """Each row's share of the population, if there are survey weights."""
        if self.weights is None:
            return None
        relative = self.weights / self.weights.max()
        return np.asarray(relative / relative.sum())

    @property
    def sizes(self) -> Floats | None:
        """The exposures or the trials, if there are any."""
        return self.trials if self.exposure is None else self.exposure

    @property
    def declared(self) -> tuple[str, ...]:
        """The names of the factors that the user asked to absorb."""
        return self.absorbed.names[: self.absorbed.n_declared] if self.absorbed else ()

    @property
    def factors(self) -> list[tuple[str, Ints]]:
        """The name and the codes of each absorbed factor."""
        absorbed = self.absorbed
        return list(zip(absorbed.names, absorbed.codes, strict=True)) if absorbed else []

    def take(self, rows: Ints) -> "Layout":
        """Return the layout of some rows. Groups and levels keep their numbers."""
        taken: Any = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        absorbed = self.absorbed and replace(self.absorbed, codes=self.absorbed.codes[:, rows])
        return replace(self, absorbed=absorbed, **taken)


INDEPENDENT = Layout()


@dataclass(frozen=True, eq=False)
class Sample(Stored):
    """Complete rows of X, Y and Z. Z has no constant or repeated column, and may have none.

    `z_given` is Z with those columns, for the user's own functions. None means that it is `z`.
    `learned` (n, k) holds what the user's learner predicted of X and Y, once a test has run it.
    `index` is the pandas index of these rows, if the data had one.
    `flexible` is False where the user asked that Z's terms enter as written.
    """

    x: Variable
    y: Variable
    z: Variable
    n_dropped: int = 0
    z_given: Variable | None = None
    layout: Layout = INDEPENDENT
    learned: Floats | None = None
    index: Any = None
    flexible: bool = True

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self.x.values)

    @property
    def sizes(self) -> Floats:
        """Each row's exposure or trials, which is 1 if there are none."""
        return np.ones(self.nobs) if self.layout.sizes is None else self.layout.sizes
