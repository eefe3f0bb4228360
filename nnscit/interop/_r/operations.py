"""What the R package can ask for.

An operation takes two dicts, which are its own to change. `data` has each argument that holds
data, as a DataFrame or an array, and `options` has the others, always with `rng`. It returns
anything that `writing.write` knows, such as a DataFrame or a mapping. To add one, list it in
`OPERATIONS` and call it in R through ``call_python``.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from nnscit.data import Dataset, get_column
from nnscit.interop._r import batches, replay
from nnscit.interop._r.htest import independence_htest, information_htest
from nnscit.interop._r.reading import Arguments, roles_in
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wording import reword
from nnscit.interop._r.writing import with_attributes
from nnscit.mutual_info import MutualInfo
from nnscit.neighbor_sampler import NeighborSampler


def _ci_test(data: Arguments, options: Arguments) -> RObject:
    res = replay.make_model(data, options.pop("missing")).fit(**options)
    rows = res._run.given.index.to_numpy() + 1
    return with_attributes(independence_htest(res), {"nnscit.rows": rows})


def _earlier_rows(data: Arguments, options: Arguments) -> Any:
    """Each row's predecessor, counted from 1: 0 if there is none, and -1 if that is unknown."""
    return _rows(data, options["n"]).earlier(options["k"]) + 1


def _shuffles(data: Arguments, options: Arguments) -> dict[str, Any]:
    return {reword(fault): rows + 1 for fault, rows in _rows(data, options["n"]).shuffles.items()}


def _rows(data: Arguments, n: int) -> Dataset:
    """The design of a table of n rows. Beside times, R repeats counted rows after taking lags."""
    roles = {k: v for k, v in roles_in(data).items() if k in ("groups", "time", "freq_weights")}
    if "time" in roles:
        roles.pop("freq_weights", None)
    return Dataset(pd.DataFrame(index=range(n)), **roles)


def _find_column(data: Arguments, options: Arguments) -> None:
    get_column(data["data"], options["name"])


def _check_taken_in(data: Arguments, options: Arguments) -> None:
    Dataset(data["data"]).check_taken_in(data["data"].columns)


def _mutual_info(data: Arguments, options: Arguments) -> RObject:
    level = options.pop("conf.level")
    model = MutualInfo(**data, missing=options.pop("missing"))
    return information_htest(model.fit(**options), level)


def _neighbor_sample(data: Arguments, options: Arguments) -> Any:
    sampler = NeighborSampler(data["x"], data["z"], missing=options["missing"]).fit(k=options["k"])
    return sampler.sample(data["z_new"], rng=options["rng"])


OPERATIONS: dict[str, Callable[[Arguments, Arguments], Any]] = {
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
    "keep_table": batches.keep_table,
    "pair_verdict": batches.pair_verdict,
}
