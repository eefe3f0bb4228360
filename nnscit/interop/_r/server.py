"""The R package's one entry to Python. The other end is ``r_wrapper/R/python.R``."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

from nnscit._support.warn import see
from nnscit.exceptions import NNSCITWarning
from nnscit.interop._r.callback import Invoke, RFunction
from nnscit.interop._r.operations import OPERATIONS
from nnscit.interop._r.reading import Arguments, read_data, read_option
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wire import pack, unpack
from nnscit.interop._r.wording import reword
from nnscit.interop._r.writing import strings, write

Packed = dict[str, Any]
CallR = Callable[[int, int, Packed], Packed | str]


def serve(operation: str, packed: Packed, call_r: CallR) -> Packed:
    """Run an operation, and return its value or its error, and its warnings. It never raises."""
    reply: dict[str, Any] = {}
    caught: list[str] = []

    def keep(message: Warning | str, *_: object) -> None:
        """R gets the warnings once Python has returned, so one about the wait is shown now too."""
        caught.append(reword(str(message)))
        if caught[-1].endswith(see("related_features")):
            print(caught[-1], file=sys.stderr, flush=True)

    with warnings.catch_warnings(action="always", category=NNSCITWarning):
        warnings.showwarning = keep  # type: ignore[assignment]
        try:
            reply["value"] = write(OPERATIONS[operation](*_read_request(unpack(packed), call_r)))
        except (ValueError, TypeError, MemoryError) as error:
            reply["error"] = reword(str(error) or "There is not enough memory.")
        except Exception as error:
            reply["error"] = f"An unexpected {type(error).__name__} in nnscit: {error}"
    reply["warnings"] = strings(dict.fromkeys(caught))
    return pack(write(reply))


def _read_request(request: RObject, call_r: CallR) -> tuple[Arguments, Arguments]:
    """Return the data and the options."""

    def invoke(function: RObject, seed: int, arguments: RObject) -> RObject:
        result = call_r(function.values, seed, pack(arguments))
        if isinstance(result, str):
            # A batch notes this and goes on. Elsewhere R raises its own error in its place.
            raise ValueError(f"The R function failed: {result}")
        return unpack(result)

    data, options = (
        dict(zip(part.attr("names"), part.values, strict=True)) for part in request.values
    )
    values = {name: _option(value, invoke) for name, value in options.items()}
    # A seed too large for a double is kept in R as its digits.
    if isinstance(values["rng"], str) and values["rng"].isdecimal():
        values["rng"] = int(values["rng"])
    return {name: read_data(value) for name, value in data.items()}, values


def _option(value: RObject, invoke: Invoke) -> Any:
    """Read an option, which may be an R function or a pair of learners."""
    if value.type == "closure":
        return RFunction(value, invoke)
    if value.type == "list" and any(item.type == "closure" for item in value.values):
        return tuple(_option(item, invoke) for item in value.values)
    return read_option(value)
