"""An R value as R stores it: a type, a vector and attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# R marks a missing logical or integer, and bit64 a missing integer64, by the least value.
NA_INTEGER = np.iinfo(np.int32).min
NA_INTEGER64 = np.iinfo(np.int64).min

# R's NA_real_ is this NaN.
NA_REAL = np.array(0x7FF80000000007A2, dtype=np.uint64).view(np.float64)

STORAGE: Mapping[str, type[np.generic]] = {
    "logical": np.int32,
    "integer": np.int32,
    "double": np.float64,
    "complex": np.complex128,
}

# The attributes that say what the values mean. Others may hold environments or pointers.
ATTRIBUTES = (
    "class",
    "contrasts",
    "dim",
    "dimnames",
    "levels",
    "na_range",
    "na_values",
    "names",
    "tzone",
    "units",
)


@dataclass(frozen=True, eq=False)
class RObject:
    """An R value.

    Attributes
    ----------
    type : str
        What R's ``typeof`` says.
    values : object
        For a type in ``STORAGE``, a flat array. For "character", a list of str or None. For "list",
        a list of RObject. For "closure", whatever the route that brought it needs to call it.
    attributes : mapping of str to RObject
    """

    type: str
    values: Any = ()
    attributes: Mapping[str, "RObject"] = field(default_factory=dict)

    def attr(self, name: str) -> list[Any]:
        """Return the values of an attribute, or an empty list if it is not set."""
        return list(self.attributes[name].values) if name in self.attributes else []

    def inherits(self, name: str) -> bool:
        """Tell whether `name` is among the object's S3 classes."""
        return name in self.attr("class")


NULL = RObject("NULL")
