"""Keep the fits that were used last, within a budget of memory, and find them by their content."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import fields, is_dataclass
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from nnscit._storage import Stored
from nnscit.sample import Layout, Sample

# The budget of one process. At n = 1,000 it holds about 100 conditioning sets with their fits.
CACHE_BYTES = 2**28
# The covariates and both variables of the last test stay whatever their size. They were in memory
# together a moment ago, and it is on large data that reuse saves most.
ALWAYS_KEPT = 3

T = TypeVar("T")


class FitCache(Stored):
    """A least-recently-used cache of objects with `nbytes`. Threads may share it.

    A pickled or copied cache is empty: fits are cheaper to repeat than to send.
    """

    def __init__(self, budget: int = CACHE_BYTES) -> None:
        self.budget, self.nbytes = budget, 0
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the item with this key, and make it if it is not there."""
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
                return self._items[key][0]
        item: Any = make()
        with self._lock:
            if key not in self._items:
                self._items[key] = item, item.nbytes
                self.nbytes += self._items[key][1]
            while self.nbytes > self.budget and len(self._items) > ALWAYS_KEPT:
                self.nbytes -= self._items.popitem(last=False)[1][1]
        return item

    def _fields(self) -> dict[str, Any]:
        return {"budget": self.budget}

    def _fill(self, fields: dict[str, Any]) -> None:
        FitCache.__init__(self, **fields)


_latest: WeakKeyDictionary[Layout, FitCache] = WeakKeyDictionary()


def cache_of(sample: Sample) -> FitCache:
    """Return the cache that a single test shares with its effects.

    Only the latest model has one, while it or its results are in use. So results stay small.
    """
    if (cache := _latest.get(sample.layout)) is None:
        _latest.clear()
        cache = _latest[sample.layout] = FitCache()
    return cache


def digest(*parts: Any) -> bytes:
    """Hash arrays, plain values and dataclasses of those."""
    hashed = hashlib.sha1(usedforsecurity=False)
    for part in parts:
        if is_dataclass(part):
            hashed.update(digest(*(getattr(part, field.name) for field in fields(part))))
        elif isinstance(part, np.ndarray):
            hashed.update(repr(part.shape).encode())
            hashed.update(np.ascontiguousarray(part).data)
        else:
            hashed.update(repr(part).encode())
    return hashed.digest()
