"""What the R package can ask for.

An operation takes a `Request` and returns anything that `writing.write` knows, such as a DataFrame
or a mapping. To add one, list it in `OPERATIONS` and call it in R through ``call_python``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nnscit import CITest, CITestResults, MutualInfo, NeighborSampler
from nnscit.interop._r.callback import Invoke, RFunction
from nnscit.interop._r.htest import independence_htest, information_htest
from nnscit.interop._r.robject import RObject


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of one call from R.

    Attributes
    ----------
    data : dict
        Each argument that holds data, as a DataFrame or an array.
    options : dict
        Each option as a Python value. `rng` is always among them.
    functions : dict
        The options that are R functions. In `options` they have only a placeholder.
    invoke : callable
        Calls one of those.
    """

    data: dict[str, Any]
    options: dict[str, Any]
    functions: dict[str, RObject]
    invoke: Invoke


def fit_test(request: Request) -> CITestResults:
    """Run a test, for the first time or again from the ``inputs`` and ``seed`` of its result."""
    options = dict(request.options)
    model = CITest(**request.data, missing=options.pop("missing", "raise"))
    for name, function in request.functions.items():
        options[name] = RFunction(function, request.invoke, model._sample)
    return model.fit(**options)


def _ci_test(request: Request) -> RObject:
    return independence_htest(fit_test(request))


def _mutual_info(request: Request) -> RObject:
    options = dict(request.options)
    level = options.pop("conf.level")
    model = MutualInfo(**request.data, missing=options.pop("missing"))
    return information_htest(model.fit(**options), level)


def _neighbor_sample(request: Request) -> Any:
    data, options = request.data, request.options
    sampler = NeighborSampler(data["x"], data["z"], missing=options["missing"]).fit(k=options["k"])
    return sampler.sample(data["z_new"], rng=options["rng"])


OPERATIONS: dict[str, Callable[[Request], Any]] = {
    "ci_test": _ci_test,
    "mutual_info": _mutual_info,
    "neighbor_sample": _neighbor_sample,
}
