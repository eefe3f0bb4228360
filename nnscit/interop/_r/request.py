"""The arguments of one call from the R package."""

from dataclasses import dataclass
from typing import Any

from nnscit.data.roles import ROLES
from nnscit.interop._r.callback import Invoke, UnboundRFunction
from nnscit.interop._r.reading import read_option
from nnscit.interop._r.robject import RObject


@dataclass(frozen=True, eq=False)
class Request:
    """What R sent.

    Attributes
    ----------
    data : dict
        Each argument that holds data, as a DataFrame or an array.
    options : dict
        Each option as a Python value. `rng` is always among them.
    functions : dict
        The options that are R functions, or lists of them. `options` has only placeholders.
    invoke : callable
        Calls one of those.
    """

    data: dict[str, Any]
    options: dict[str, Any]
    functions: dict[str, RObject]
    invoke: Invoke

    def design(self) -> dict[str, Any]:
        """Return the columns of each role that was sent, under Python's names."""
        return {
            name: self.data[role.in_r] for name, role in ROLES.items() if role.in_r in self.data
        }

    def callable_options(self) -> dict[str, Any]:
        """Return a copy of the options in which a test can call the R functions."""
        return self.options | {name: self._wrap(f) for name, f in self.functions.items()}

    def _wrap(self, value: RObject) -> Any:
        if value.type == "list":
            return tuple(map(self._wrap, value.values))
        is_function = value.type == "closure"
        return UnboundRFunction(value, self.invoke) if is_function else read_option(value)
