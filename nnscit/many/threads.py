"""Compute on one thread, so that rounding is the same in every worker and in none."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from importlib import import_module
from threading import Lock

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """BLAS has one setting for the process: the first thread in sets it, the last out restores."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = Lock(), 0, ExitStack()

    @contextmanager
    def hold(self, with_torch: bool) -> Iterator[None]:
        """Limit BLAS, and PyTorch if asked, to one thread for the length of the block."""
        torch = import_module("torch") if with_torch else None
        with self._lock:
            if not self._users:
                self._undo.enter_context(_libraries(len(sys.modules)).limit(limits=1))
            if torch and (before := torch.get_num_threads()) != 1:
                self._undo.callback(torch.set_num_threads, before)
                torch.set_num_threads(1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> ThreadpoolController:
    """Find the BLAS libraries. That takes as long as a test, so it is redone only after imports."""
    return ThreadpoolController().select(user_api="blas")


one_thread = _SharedLimit().hold
