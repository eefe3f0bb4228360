"""Remove the units of columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nnscit._storage import Stored
from nnscit.sample import Floats


@dataclass(frozen=True, eq=False)
class Scaling(Stored):
    """The centre and spread of each column. Call it on rows to standardise them."""

    centre: Floats
    spread: Floats

    @classmethod
    def fit(cls, values: Floats) -> Self:
        """Take the mean and standard deviation of each column. A constant column maps to 0."""
        # Working within [0, 1] keeps squares from overflowing and constants exactly constant.
        low, span = values.min(axis=0), np.ptp(values, axis=0)
        varies = span > 0
        unit = (values - low) / np.where(varies, span, 1.0)
        return cls(low + span * unit.mean(axis=0), np.where(varies, span * unit.std(axis=0), 1.0))

    def __call__(self, values: Floats) -> Floats:
        return (values - self.centre) / self.spread


def standardise(values: Floats) -> Floats:
    """Give each column mean 0 and standard deviation 1.

    >>> standardise(np.array([[10.0, 7.0], [30.0, 7.0]])).tolist()
    [[-1.0, 0.0], [1.0, 0.0]]
    """
    return Scaling.fit(values)(values)
