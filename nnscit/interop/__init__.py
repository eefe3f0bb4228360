"""Adapters to other software. Each loads what it adapts to only when it is first used."""

from importlib import import_module
from typing import Any

from nnscit.data import foreign

ADAPTERS = ("causal_learn", "pgmpy", "r", "tigramite")


def __getattr__(name: str) -> Any:
    if name in ADAPTERS:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


foreign.R.load = lambda: __getattr__("r")
