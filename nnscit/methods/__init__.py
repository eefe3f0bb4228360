"""The methods. Each joins a sampler to a statistic, and turns a `Sample` into an `Outcome`."""

from collections.abc import Collection, Mapping
from types import ModuleType
from typing import Any

import numpy as np

from nnscit._support.options import check_choice, check_options
from nnscit.data.roles import ROLES
from nnscit.methods import adaptive
from nnscit.methods.plan import Plan
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.sequential import Rule, in_stages
from nnscit.sample import Sample

METHODS = ("adaptive", "original", "crt")


def check_method(
    method: str, options: Mapping[str, Any], roles: Collection[str] = ()
) -> dict[str, Any]:
    """Refuse an unknown method or option before any test starts, and return the options.

    `roles` names the options with data that were given, such as "groups".
    """
    check_choice("method", method, METHODS)
    for role in roles if method != "adaptive" else ():
        if refusal := ROLES[role].other_methods:
            raise ValueError(f'Method {method!r} {refusal.format(role)}. Use method="adaptive".')
    module = _load(method)
    checked = check_options(method, module.run, options)
    if method == "crt":
        module.check_choices(**{name: v for name, v in checked.items() if name != "n_resamples"})
    return checked


def _load(method: str) -> ModuleType:
    if method == "adaptive":
        return adaptive
    from nnscit.paper import crt, original  # scipy.stats is slow to import.

    return crt if method == "crt" else original


def run_method(
    method: str, sample: Sample, seed: int, options: Mapping[str, Any], plan: Plan
) -> Outcome:
    """Run a method. Only the adaptive one can share fits, or resample further where it left off."""

    def run(*extra: Plan, **changed: int) -> Outcome:
        rng = np.random.default_rng(seed)
        return _load(method).run(sample, rng, *extra, **{**options, **changed})

    if method == "adaptive":
        return run(plan)
    if plan.rule != Rule.ALONE:
        return in_stages(lambda count: run(n_resamples=count), options["n_resamples"])
    return run()
