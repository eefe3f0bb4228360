"""Pickles that outlive the layout of the code.

A pickle names a `Stored` object by its kind, which is the bare name of its class, and gives the
number of its format. The only path in it is that of `blank`, which must never move.
"""

import sys
from types import ModuleType
from typing import Any

from nnscit._storage.formats import ADDRESSES, FORMAT, KINDS, UPGRADES, Fields, read_unnumbered
from nnscit._storage.version import VERSION


class Stored:
    """The base of every class that can end up in a user's pickle. `import nnscit` loads all."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith("nnscit."):
            KINDS[cls.__name__] = cls

    def __reduce__(self) -> tuple[Any, ...]:
        cls = type(self)
        # A user's subclass is found by its path, as usual.
        kind = cls.__name__ if KINDS.get(cls.__name__) is cls else cls
        return blank, (kind, FORMAT, VERSION), (FORMAT, self._fields())

    def __setstate__(self, state: Any) -> None:
        numbered = isinstance(state, tuple) and isinstance(state[0], int)
        number, fields = state if numbered else (1, read_unnumbered(state))
        kind = next(c.__name__ for c in type(self).__mro__ if KINDS.get(c.__name__) is c)
        for step in range(number, FORMAT):
            if upgrade := UPGRADES.get((step, kind)):
                fields = upgrade(fields)
        self._fill(fields)

    def _fields(self) -> Fields:
        return vars(self)

    def _fill(self, fields: Fields) -> None:
        vars(self).update(fields)


def blank(kind: str | type[Stored], number: int, version: str) -> Stored:
    """Make an object for a pickle to fill. This is the first thing that a pickle calls."""
    if number > FORMAT:
        raise ValueError(
            f"This file was written by nnscit {version}, in format {number}. This is nnscit "
            f"{VERSION}, which reads formats up to {FORMAT}. Upgrade nnscit to open it."
        )
    return object.__new__(KINDS[kind] if isinstance(kind, str) else kind)


def keep_old_addresses() -> None:
    """Let each class be found where format 1 looks for it. Call this once all are loaded."""
    for path, kinds in ADDRESSES.items():
        module = sys.modules.setdefault(path, ModuleType(path))
        for kind in kinds:
            setattr(module, kind, KINDS[kind])
