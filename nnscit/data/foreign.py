"""The door at which R's objects become Python's. `nnscit.interop` supplies what is behind it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from types import ModuleType
from typing import Any

from nnscit.sample import Sample

OPTIONAL_LIBRARIES = ("polars", "pyarrow", "rpy2", "torch")


class NeedsColumns(ABC):
    """A function that must be told a test's columns, which differ among a batch's tests."""

    @abstractmethod
    def for_test(self, sample: Sample) -> Callable[..., Any]:
        """Return the function for one test."""


class Hook:
    """Holds the function that loads `nnscit.interop.r`, so that R starts only when it is needed."""

    load: Callable[[], ModuleType]


R = Hook()


def library_of(value: object) -> str:
    """Name the optional library that defines the value's class or a base, without importing it."""
    packages = (cls.__module__.partition(".")[0] for cls in type(value).__mro__)
    return next((name for name in packages if name in OPTIONAL_LIBRARIES), "")


def native_data(data: Any) -> Any:
    """Return R's data as NumPy's or pandas', and any other as it is."""
    return R.load().from_r(data) if library_of(data) == "rpy2" else data


def native_option(value: Any, sample: Sample) -> Any:
    """Return an R function as one that a test of `sample` can call, and anything else as it is."""
    if isinstance(value, tuple):
        return tuple(native_option(each, sample) for each in value)
    if callable(value) and library_of(value) == "rpy2":
        value = R.load().wrap_function(value)
    return value.for_test(sample) if isinstance(value, NeedsColumns) else value
