"""The formats of stored objects, and the way from each to the next.

When the fields of a `Stored` class change, raise FORMAT and add an upgrade. When one moves to
another file, do nothing. A class that no longer exists still needs a name in `Stored.kinds`.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

#: Format 1 is that of release 0.1.0, which wrote no number.
FORMAT = 5

Fields = dict[str, Any]
#: Makes an object of the current format from its kind and its fields.
Make = Callable[[str, Fields], Any]

#: Format 1 names each class by its module. These have moved since, or may. The others that it
#: names must stay: the public classes, `many.tester.Verdict`, and what holds an rpy2 function.
ADDRESSES = {
    "nnscit.data.columns": ("Column",),
    "nnscit.diagnostics": ("Diagnostics",),
    "nnscit.many.cache": ("FitCache",),
    "nnscit.many.pairs": ("PairTester",),
    "nnscit.many.table": ("Entry", "Hypothesis"),
    "nnscit.many.tester": ("Tester",),
    "nnscit.methods.adaptive.fit": ("AdaptiveFit", "SideSummary"),
    "nnscit.methods.draws": ("Draw",),
    "nnscit.methods.outcome": ("Outcome",),
    "nnscit.sample": ("Sample", "Variable"),
    "nnscit.samplers.blocks": ("BlockSampler",),
    "nnscit.samplers.neighbors": ("Neighbors",),
    "nnscit.scaling": ("Scaling",),
}


def read_unnumbered(state: Any) -> Fields:
    """Return the fields in a state of format 1, where classes with slots had forms of their own."""
    if isinstance(state, list):
        return dict(zip("xyz", state, strict=True))  # A Hypothesis.
    return dict(state[1] if isinstance(state, tuple) else state)


def _results_1(fields: Fields, make: Make) -> Fields:
    run = {name: fields.pop(f"_{name}") for name in ("given", "sample", "outcome", "options")}
    run |= {"method": fields["method"], "seed": fields["seed"], "notes": fields.pop("_notes")}
    return fields | {"_run": make("Run", run | {"problems": ()}), "_version": "0.1.0"}


def _diagnostics_1(fields: Fields, make: Make) -> Fields:
    run = fields.pop("_results")._run
    return fields | {"_run": run}


def _sample_1(fields: Fields, make: Make) -> Fields:
    layout = {"unit": "rows", "groups": None, "time": None, "counted": False, "n_lost": 0}
    return fields | {"layout": make("Layout", _layout_2(layout, make))}


def _layout_2(fields: Fields, make: Make) -> Fields:
    return fields | {"absorbed": None, "weights": None, "n_weightless": 0, "events": None}


def _adaptive_fit_2(fields: Fields, make: Make) -> Fields:
    del fields["intricate"]  # It decided on a check, whose result is stored with the run.
    return fields | {"bent": None, "informative": None, "smallest_pvalue": 0.0}


def _effect_3(fields: Fields, make: Make) -> Fields:
    scale = "hazard ratio" if fields.pop("_censored") else "difference"
    return fields | {"_scale": scale, "_covariance": None, "_cautions": ()}


def _model_4(fields: Fields, make: Make) -> Fields:
    """A survey that is not a series is one stratum, with all the units that it has rows of."""
    sample = vars(fields["_sample"])
    layout = vars(sample["layout"])
    weights, groups = layout["weights"], layout["groups"]
    if weights is None or layout["time"] is not None:
        return fields
    count = len(weights) if groups is None else groups.max() + 1
    layout = make("Layout", layout | {"strata": np.tile([0, count], (len(weights), 1))})
    return fields | {"_sample": make("Sample", sample | {"layout": layout})}


def _adding(**added: Any) -> Callable[[Fields, Make], Fields]:
    return lambda fields, _: fields | added


#: For each format, what turns the fields of a kind into those of the next format. An object's
#: parts have been upgraded before it is.
UPGRADES: Mapping[int, Mapping[str, Callable[[Fields, Make], Fields]]] = {
    1: {
        "AdaptiveFit": _adding(missed=None, moderator=None, clusters=None, intricate=False),
        "CITestResults": _results_1,
        "Column": _adding(lost=None),
        "Diagnostics": _diagnostics_1,
        "MutualInfoResults": _adding(_version="0.1.0"),
        "Outcome": _adding(stopped_pvalue=None, pvalue_approx=float("nan")),
        "Sample": _sample_1,
        "SamplerResults": _adding(_version="0.1.0"),
        "Tester": _adding(alpha=0.05, design={}, approximate=False),
    },
    2: {
        "AdaptiveFit": _adaptive_fit_2,
        "Layout": _layout_2,
        "MutualInfoResults": _adding(_power=1.0),
        "Sample": _adding(learned=None),
        "SideSummary": _adding(learned=None),
        "Tester": _adding(partial_effect=False),
    },
    3: {
        "AdaptiveFit": _adding(moved=()),
        "Layout": _adding(entry=None, exposure=None, trials=None),
        "PartialEffectResults": _effect_3,
        "Sample": _adding(flexible=True, index=None),
        "Tester": _adding(scale=None),
    },
    4: {
        "CITest": _model_4,
        "Layout": _adding(crossed=None, strata=None),
        "PartialEffectResults": _adding(_means=None),
    },
}
