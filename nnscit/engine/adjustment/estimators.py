"""Fit the user's learner so that it comes out the same each time, whatever the test's seed."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from inspect import Parameter, signature
from threading import RLock
from types import SimpleNamespace
from typing import Any

import numpy as np

from nnscit.sample import Ints

_GLOBAL_STATE = RLock()


@contextmanager
def seeded() -> Iterator[None]:
    """Seed the global generators, on which a learner may draw, and then put them back.

    Threads share those generators, and so must take turns.
    """
    with _GLOBAL_STATE, ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            undo.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(0)
        yield


def fitted(learner: Any, z: Any, y: np.ndarray, groups: Ints | None) -> Any:
    """Fit a copy, with any open seed fixed, and with the groups if it asks for them."""
    if not hasattr(learner, "fit"):
        asked = signature(learner).parameters.get("groups")
        given = {"groups": groups} if asked and asked.default in (None, Parameter.empty) else {}
        if not callable(predict := learner(z, y, **given)):
            raise TypeError("a function (z, y) must return a function that predicts from z_new.")
        return SimpleNamespace(predict=predict)

    from joblib import parallel_config  # Both are slow to import.
    from sklearn import clone, config_context
    from sklearn.utils.metadata_routing import get_routing_for_object

    model = clone(learner, safe=False)
    with ExitStack() as settings:
        given = {}
        for part in _parts(model):
            if (seed := getattr(part, "random_state", 0)) is None:
                part.random_state = 0
            elif isinstance(seed, str):  # It takes no seed, and other processes are not `seeded`.
                settings.enter_context(parallel_config("sequential"))
            if hasattr(part, "split") and get_routing_for_object(part).consumes(
                "split", ["groups"]
            ):
                if groups is None:
                    raise ValueError(f"{type(part).__name__} needs groups. Pass them as groups=.")
                settings.enter_context(config_context(enable_metadata_routing=True))
                given = {"groups": groups}
        model.fit(z, y, **given)
    return model


def selects_categories(learner: Any) -> bool:
    """Tell whether a pipeline picks columns by that type, and so would pass over text unseen."""
    return any("categor" in str(getattr(p, "dtype_include", "")).lower() for p in _parts(learner))


def _parts(model: Any) -> Iterator[Any]:
    """Yield a model and all that is set in it: its steps, its splitters, a search's candidates."""
    yield model
    if hasattr(model, "get_params") and not isinstance(model, type):
        model = model.get_params(deep=False)
    if isinstance(model, dict | list | tuple):
        for part in model.values() if isinstance(model, dict) else model:
            yield from _parts(part)
