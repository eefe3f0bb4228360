"""A private copy of X in its own types, from which draws are taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from nnscit.data.columns import Column
from nnscit.sample import Ints


@dataclass(frozen=True, eq=False)
class Donors:
    """The name and the NumPy or pandas array of each column of X."""

    names: tuple[str, ...]
    arrays: tuple[Any, ...]

    @classmethod
    def copy_of(cls, columns: Sequence[Column]) -> Self:
        """Copy the columns as they were given, less any index."""
        arrays = (c.source.array if isinstance(c.source, pd.Series) else c.source for c in columns)
        return cls(tuple(c.name for c in columns), tuple(array.copy() for array in arrays))

    def take(self, rows: Ints, index: pd.Index | None = None) -> Any:
        """Return rows as an array if X was one, and otherwise as a Series or frame with `index`."""
        parts = [array[rows] for array in self.arrays]
        if all(isinstance(part, np.ndarray) and part.dtype == parts[0].dtype for part in parts):
            return parts[0] if len(parts) == 1 else np.column_stack(parts)
        if len(parts) == 1:
            return pd.Series(parts[0], index=index, name=self.names[0])
        return pd.DataFrame(dict(enumerate(parts)), index=index).set_axis(self.names, axis=1)
