"""The formats of stored objects, and the way from each to the next.

When the fields of a `Stored` class change, raise FORMAT and add an upgrade. A new field needs none
if it has a plain default, which older objects find on their class, so that default must then stay.
When a class moves to another file, do nothing. One that no longer exists needs a name in KINDS.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

#: Format 1 is that of release 0.1.0, which wrote no number.
FORMAT = 5

Fields = dict[str, Any]

#: The package's `Stored` classes by their bare names. Each enters itself.
KINDS: dict[str, type] = {}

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


def _version_1(fields: Fields) -> Fields:
    return fields | {"_version": "0.1.0"}


def _results_1(fields: Fields) -> Fields:
    run = {name: fields.pop(f"_{name}") for name in ("given", "sample", "outcome", "options")}
    run |= {"method": fields["method"], "seed": fields["seed"], "notes": fields.pop("_notes")}
    return _version_1(fields) | {"_run": KINDS["Run"](**run, problems=())}


def _diagnostics_1(fields: Fields) -> Fields:
    run = fields.pop("_results")._run
    return fields | {"_run": run}


def _effect_3(fields: Fields) -> Fields:
    scale = "hazard ratio" if fields.pop("_censored") else "difference"
    return fields | {"_scale": scale}


def _model_4(fields: Fields) -> Fields:
    """A survey that is not a series is one stratum, with all the units that it has rows of."""
    sample, old = fields["_sample"], fields["_sample"].layout
    if old.weights is None or old.time is not None:
        return fields
    count = sample.nobs if old.groups is None else old.groups.max() + 1
    layout = replace(old, strata=np.tile([0, count], (sample.nobs, 1)))
    return fields | {"_sample": replace(sample, layout=layout)}


#: For a format and a kind, what turns its fields into those of the next format. An object's parts
#: have been upgraded before it is.
UPGRADES: Mapping[tuple[int, str], Callable[[Fields], Fields]] = {
    (1, "CITestResults"): _results_1,
    (1, "Diagnostics"): _diagnostics_1,
    (1, "MutualInfoResults"): _version_1,
    (1, "SamplerResults"): _version_1,
    (1, "Tester"): lambda fields: fields | {"design": {}},
    (3, "PartialEffectResults"): _effect_3,
    (4, "CITest"): _model_4,
}
