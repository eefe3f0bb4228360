"""Batches of tests for the R package. The other end is ``r_wrapper/R/many.R``."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from nnscit._support.options import check_choice
from nnscit.interop._r.request import Request
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wording import reword
from nnscit.interop._r.writing import with_attributes, write
from nnscit.many import check_graph, ci_test_many, screen_features
from nnscit.many.correction import CORRECTIONS
from nnscit.many.graphs.reading import read_graph
from nnscit.many.table import Computed
from nnscit.many.tester import EFFECT_COLUMNS

# The names in R's p.adjust() that statsmodels does not share.
R_CORRECTIONS = {
    "BH": "fdr_bh",
    "BY": "fdr_by",
    "fdr": "fdr_bh",
    "hochberg": "simes-hochberg",
    "none": None,
}
# The lists beside a table, which are data frames in R, and the types of their columns.
LISTED: dict[str, dict[str, type]] = {
    "inseparable": {"x": str, "y": str},
    "effects": dict.fromkeys(["x", "y", "z", "term"], str) | dict.fromkeys(EFFECT_COLUMNS, float),
}


def hypotheses_table(request: Request) -> RObject:
    """Test hypotheses whose entries are names in the data, or numbers of the computed terms."""
    data, terms = request.data["data"], request.data["terms"]
    lost = (column.to_numpy() for _, column in request.data["lost"].items())
    labels = [Computed(name, rows) for name, rows in zip(terms.columns, lost, strict=True)]
    if labels:
        data = pd.concat([data, terms.set_axis(labels, axis="columns")], axis="columns")
    hypotheses = [
        [[entry if isinstance(entry, str) else labels[entry - 1] for entry in side] for side in h]
        for h in request.options["family"]
    ]
    return _run(ci_test_many, request, data, hypotheses)


def features_table(request: Request) -> RObject:
    """Screen the features of a table."""
    return _run(screen_features, request, request.data["data"], **request.options["family"])


def graph_table(request: Request) -> RObject:
    """Check a graph against a table."""
    family = request.options["family"]
    diagram = read_graph(family["edges"])
    diagram.nodes += family["lone"]
    return _run(check_graph, request, request.data["data"], diagram)


def _run(batch: Callable[..., pd.DataFrame], request: Request, *args: Any, **names: Any) -> RObject:
    options = request.callable_options()
    del options["family"]
    correction = options.pop("correction")
    check_choice("correction", correction, [*R_CORRECTIONS, *CORRECTIONS])
    if request.functions and options["n_jobs"] not in (None, 1):
        raise ValueError("Workers cannot call an R function. Leave n_jobs out.")
    options["correction"] = R_CORRECTIONS.get(correction, correction)
    try:
        table = batch(*args, **names, **request.design(), **options)
    finally:
        if options["n_jobs"] not in (None, 1):
            _stop_workers()
    table["note"] = table["note"].map(reword).astype(str)
    for name, columns in LISTED.items():
        if name in table.attrs:
            listed = pd.DataFrame(table.attrs[name], columns=list(columns))
            table.attrs[name] = listed.astype(columns)
    attributes, table.attrs = table.attrs, {}
    return with_attributes(write(table), attributes | {"correction": correction})


def _stop_workers() -> None:
    """R quits without running Python's exit hooks, so idle workers would outlive it by minutes."""
    from joblib.externals.loky import get_reusable_executor  # joblib is slow to import.

    executor = get_reusable_executor(reuse=True)
    # Only one that joblib made has `terminate`, which also removes its temporary folder.
    getattr(executor, "terminate", executor.shutdown)()
