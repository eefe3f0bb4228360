"""Adapters to other software. Each loads what it adapts to only when it is first used."""

from importlib import import_module
from types import ModuleType

ADAPTERS = ("causal_learn", "pgmpy", "r")


def __getattr__(name: str) -> ModuleType:
    if name in ADAPTERS:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
