"""An R function as the sampler, the statistic or the learner."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from nnscit._support.seeds import SEED_LIMIT
from nnscit.data import convert_column
from nnscit.data.foreign import NeedsColumns
from nnscit.data.typed import is_unnamed, typed_frame
from nnscit.interop._r.reading import read_data, read_option
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.writing import write
from nnscit.sample import Ints, Sample, Variable

# A statistic or a learner that draws random numbers gets the same ones each time. It is then one
# fixed function of the data, as the test assumes, and the test's own seed replays the result.
STATISTIC_SEED = 1

# Calls an R function, with R's generator seeded, on a list of arguments.
Invoke = Callable[[RObject, int, RObject], RObject]


@dataclass(frozen=True, eq=False)
class RFunction(NeedsColumns):
    """A sampler ``(z, rng)``, a statistic ``(x, y, z)`` or a learner ``(z, y)``."""

    function: RObject
    invoke: Invoke
    # The `Sample` of the test that calls it, once `for_test` has been told.
    sample: Any = None

    # What a summary calls it.
    __name__ = "an R function"

    def __repr__(self) -> str:
        return self.__name__

    def for_test(self, sample: Sample) -> "RFunction":
        """Return the function for one test."""
        return replace(self, sample=sample)

    def __call__(self, *arguments: Any, groups: Ints | None = None) -> Any:
        if isinstance(arguments[-1], np.random.Generator):
            z, rng = arguments
            drawn = self._run(int(rng.integers(SEED_LIMIT)), z=z)
            return _read_draw(read_data(drawn), self.sample.x)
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
        arguments = {name: shaped(variables[name], name, array) for name, array in arrays.items()}
        return self.invoke(self.function, seed, write(arguments))


def _frame(z: Any) -> pd.DataFrame:
    """R's models want a data frame, with names that a formula can hold."""
    return (
        z if isinstance(z, pd.DataFrame) else pd.DataFrame(z).rename(columns=lambda j: f"z{j + 1}")
    )


def shaped(variable: Variable, argument: str, values: np.ndarray | None = None) -> Any:
    """Return `typed_frame` as a vector or a matrix if the user gave one, or None if it is empty."""
    if not variable.names:
        return None
    frame = typed_frame(variable, values)
    if variable.flat:
        return frame.iloc[:, 0]
    if is_unnamed(variable, argument) and not any(variable.levels):
        return frame.to_numpy()
    return frame


def _read_draw(drawn: Any, variable: Variable) -> np.ndarray:
    """Undo `typed_frame` for a sampler's draw, and leave it to the method to judge the result."""
    if drawn is None:
        raise ValueError("The sampler must return one draw of X for each row, but returned NULL.")
    frame = pd.DataFrame(drawn)
    if frame.shape != variable.values.shape:
        raise ValueError(
            "The sampler must return {} rows and {} column(s) of X, but returned {} and {}.".format(
                *variable.values.shape, *frame.shape
            )
        )
    columns = [_untyped(frame.iloc[:, j], variable, j) for j in range(frame.shape[1])]
    return np.column_stack(columns)


def _untyped(column: pd.Series, variable: Variable, j: int) -> np.ndarray:
    if variable.levels[j] is not None:
        # R's levels are text, whatever the labels were in Python.
        labels = {str(label): label for label in variable.levels[j] or ()}
        return np.fromiter((labels.get(str(item), item) for item in column), dtype=object)
    kinds = {column.dtype.kind, variable.dtypes[j].kind}
    if column.dtype.kind not in "biufmM" or (len(kinds) > 1 and kinds & set("mM")):
        raise TypeError(
            f"The sampler must return the same kind of values as {variable.names[j]!r} holds, "
            f"but returned values such as {str(column.iloc[0])!r}."
        )
    converted = convert_column(column, variable.names[j], "the sampler's draw")
    return converted.values + float((converted.origin or 0) - (variable.origins[j] or 0))


def _number(result: RObject) -> Any:
    numeric = result.type in ("double", "integer", "logical")
    if not numeric or len(result.values) != 1:
        kind = (result.attr("class") or [result.type])[0]
        raise TypeError(
            "The statistic must return one real number, but returned an object of class "
            f"{kind!r}" + (f" and length {len(result.values)}." if numeric else ".")
        )
    return read_option(result)
