"""Validated data, as every method receives it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Variable:
    """The columns of one of X, Y and Z.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        Finite float64. Booleans, dates and ordered categories are numbers here.
    names : tuple of str
        The user's name for each column.
    nominal : tuple of bool
        True where a column holds the codes 0, 1, ... of unordered categories. The codes do not
        depend on the labels: the most frequent category is 0, and ties go to the first one seen.
    """

    values: Floats
    names: tuple[str, ...]
    nominal: tuple[bool, ...]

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
class Sample:
    """Complete rows of X, Y and Z. Z has no constant or repeated column, and may have none."""

    x: Variable
    y: Variable
    z: Variable
    n_dropped: int = 0

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self.x.values)
