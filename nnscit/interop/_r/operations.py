"""What the R package can ask for.

An operation takes a `Request` and returns anything that `writing.write` knows, such as a DataFrame
or a mapping. To add one, list it in `OPERATIONS` and call it in R through ``call_python``.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from nnscit.data import Dataset, get_column
from nnscit.interop._r import batches, pairs, replay
from nnscit.interop._r.htest import independence_htest, information_htest
from nnscit.interop._r.request import Request
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wording import reword
from nnscit.interop._r.writing import with_attributes
from nnscit.mutual_info import MutualInfo
from nnscit.neighbor_sampler import NeighborSampler


def _ci_test(request: Request) -> RObject:
    options = request.callable_options()
    res = replay.make_model(request, options.pop("missing")).fit(**options)
    rows = res._run.given.index.to_numpy() + 1
    return with_attributes(independence_htest(res), {"nnscit.rows": rows})


def _earlier_rows(request: Request) -> Any:
    """Each row's predecessor, counted from 1: 0 if there is none, and -1 if that is unknown."""
    return _rows(request).earlier(request.options["k"]) + 1


def _shuffles(request: Request) -> dict[str, Any]:
    return {reword(fault): rows + 1 for fault, rows in _rows(request).shuffles.items()}


def _rows(request: Request) -> Dataset:
    """The design of a table of n rows. Beside times, R repeats counted rows after taking lags."""
    roles = {k: v for k, v in request.design().items() if k in ("groups", "time", "freq_weights")}
    if "time" in roles:
        roles.pop("freq_weights", None)
    return Dataset(pd.DataFrame(index=range(request.options["n"])), **roles)


def _find_column(request: Request) -> None:
    get_column(request.data["data"], request.options["name"])


def _check_taken_in(request: Request) -> None:
    Dataset(request.data["data"]).check_taken_in(request.data["data"].columns)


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
    "earlier_rows": _earlier_rows,
    "shuffles": _shuffles,
    "find_column": _find_column,
    "check_taken_in": _check_taken_in,
    "effect_size": replay.effect_size,
    "partial_effect": replay.partial_effect,
    "pool": replay.pool,
    "pooled_effect": replay.pooled_effect,
    "diagnose": replay.diagnose,
    "chart": replay.describe_plot,
    "ci_test_many": batches.hypotheses_table,
    "screen_features": batches.features_table,
    "check_graph": batches.graph_table,
    "keep_table": pairs.keep_table,
    "pair_verdict": pairs.pair_verdict,
}
