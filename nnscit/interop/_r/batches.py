"""Batches and searches for the R package, whose ends are ``many.R`` and ``discovery.R``."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from nnscit._support.options import check_choice
from nnscit.interop._r.callback import RFunction
from nnscit.interop._r.reading import Arguments, roles_in
from nnscit.interop._r.robject import RObject
from nnscit.interop._r.wording import reword
from nnscit.interop._r.writing import with_attributes
from nnscit.many import check_graph, ci_test_many, screen_features
from nnscit.many.correction import CORRECTIONS
from nnscit.many.graphs.reading import read_graph
from nnscit.many.pairs import PairTester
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

# A search asks thousands of questions about one table. R sends the table once, and after that only
# the names of columns. One table is kept, which bounds the memory.
_kept: dict[str, PairTester] = {}


def hypotheses_table(data: Arguments, options: Arguments) -> RObject:
    """Test hypotheses whose entries are names in the data, or numbers of the computed terms."""
    frame, terms = data["data"], data["terms"]
    lost = (column.to_numpy() for _, column in data["lost"].items())
    labels = [Computed(name, rows) for name, rows in zip(terms.columns, lost, strict=True)]
    if labels:
        frame = pd.concat([frame, terms.set_axis(labels, axis="columns")], axis="columns")
    hypotheses = [
        [[entry if isinstance(entry, str) else labels[entry - 1] for entry in side] for side in h]
        for h in options.pop("family")
    ]
    return _run(ci_test_many, options, frame, hypotheses, **roles_in(data))


def features_table(data: Arguments, options: Arguments) -> RObject:
    """Screen the features of a table."""
    return _run(screen_features, options, data["data"], **options.pop("family"), **roles_in(data))


def graph_table(data: Arguments, options: Arguments) -> RObject:
    """Check a graph against a table."""
    family = options.pop("family")
    diagram = read_graph(family["edges"])
    diagram.nodes += family["lone"]
    return _run(check_graph, options, data["data"], diagram, **roles_in(data))


def keep_table(data: Arguments, options: Arguments) -> None:
    """Make this table, with these options, the one that `pair_verdict` tests."""
    _kept.clear()
    _kept["tester"] = PairTester(data["data"], **options)


def pair_verdict(data: Arguments, options: Arguments) -> list[float]:
    """Return the statistic and the p-value for the columns X, Y and then those of Z."""
    x, y, *z = options["columns"]
    # An R function can be called only during the request that brought it.
    if isinstance(options["learner"], RFunction):
        _kept["tester"].renew(learner=options["learner"])
    verdict = _kept["tester"](x, y, z)
    return [verdict.statistic, verdict.pvalue]


def _run(
    batch: Callable[..., pd.DataFrame], options: Arguments, *args: Any, **names: Any
) -> RObject:
    correction = options.pop("correction")
    check_choice("correction", correction, [*R_CORRECTIONS, *CORRECTIONS])
    has_workers = options["n_jobs"] not in (None, 1)
    # Only R's functions come as a tuple.
    if has_workers and any(isinstance(value, RFunction | tuple) for value in options.values()):
        raise ValueError("Workers cannot call an R function. Leave n_jobs out.")
    options["correction"] = R_CORRECTIONS.get(correction, correction)
    try:
        table = batch(*args, **names, **options)
    finally:
        if has_workers:
            _stop_workers()
    table["note"] = table["note"].map(reword).astype(str)
    for name, columns in LISTED.items():
        if name in table.attrs:
            listed = pd.DataFrame(table.attrs[name], columns=list(columns))
            table.attrs[name] = listed.astype(columns)
    attributes, table.attrs = table.attrs, {}
    return with_attributes(table, attributes | {"correction": correction})


def _stop_workers() -> None:
    """R quits without running Python's exit hooks, so idle workers would outlive it by minutes."""
    from joblib.externals.loky import get_reusable_executor  # joblib is slow to import.

    executor = get_reusable_executor(reuse=True)
    # Only one that joblib made has `terminate`, which also removes its temporary folder.
    getattr(executor, "terminate", executor.shutdown)()
