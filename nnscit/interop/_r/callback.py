"""An R function as the sampler, the statistic or the learner."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nnscit._support.seeds import SEED_LIMIT
from nnscit.data.foreign import Unbound
from nnscit.data.typed import typed_frame
from nnscit.interop._r.reading import read_data, read_option
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.variables import shaped, untyped
from nnscit.interop._r.writing import write
from nnscit.sample import Ints, Sample, Variable

# A statistic or a learner that draws random numbers gets the same ones each time. It is then one
# fixed function of the data, as the test assumes, and the test's own seed replays the result.
STATISTIC_SEED = 1

# Calls an R function, with R's generator seeded, on a list of arguments.
Invoke = Callable[[RObject, int, RObject], RObject]


@dataclass(frozen=True, eq=False)
class RFunction:
    """A sampler ``(z, rng)``, a statistic ``(x, y, z)`` or a learner ``(z, y)``."""

    function: RObject
    invoke: Invoke
    sample: Sample

    # What a summary calls it.
    __name__ = "an R function"

    def __repr__(self) -> str:
        return self.__name__

    def __call__(self, *arguments: Any, groups: Ints | None = None) -> Any:
        if isinstance(arguments[-1], np.random.Generator):
            z, rng = arguments
            drawn = self._run(int(rng.integers(SEED_LIMIT)), z=z)
            return untyped(read_data(drawn), self.sample.x)
        if len(arguments) == 2:
            return partial(self._learn, groups, *arguments)
        x, y, z = arguments
        return _number(self._run(STATISTIC_SEED, x=x, y=y, z=z))

    def _learn(self, groups: Ints | None, z: Any, y: Any, z_new: Any) -> Any:
        """Fit and predict in one call, so that R need not keep the model."""
        arguments = {"z": _frame(z), "y": y, "cluster": groups, "z_new": _frame(z_new)}
        return read_data(self.invoke(self.function, STATISTIC_SEED, write(arguments)))

    def _run(self, seed: int, **arrays: np.ndarray) -> RObject:
        sample = self.sample
        variables = {"x": sample.x, "y": sample.y, "z": sample.z_given or sample.z}
        arguments = {name: _for_r(array, variables[name], name) for name, array in arrays.items()}
        return self.invoke(self.function, seed, write(arguments))


@dataclass(frozen=True, eq=False)
class UnboundRFunction(Unbound):
    """An R function that does not yet know its columns."""

    function: RObject
    invoke: Invoke

    def __repr__(self) -> str:
        return "an R function"

    def __call__(self, sample: Sample) -> RFunction:
        """Return the function for one test."""
        return RFunction(self.function, self.invoke, sample)


def _frame(z: Any) -> pd.DataFrame:
    """R's models want a data frame, with names that a formula can hold."""
    return (
        z if isinstance(z, pd.DataFrame) else pd.DataFrame(z).rename(columns=lambda j: f"z{j + 1}")
    )


def _for_r(array: np.ndarray, variable: Variable, name: str) -> Any:
    return shaped(typed_frame(variable, array), variable, name) if variable.names else None


def _number(result: RObject) -> Any:
    numeric = result.type in ("double", "integer", "logical")
    if not numeric or len(result.values) != 1:
        kind = (result.attr("class") or [result.type])[0]
        raise TypeError(
            "The statistic must return one real number, but returned an object of class "
            f"{kind!r}" + (f" and length {len(result.values)}." if numeric else ".")
        )
    return read_option(result)
