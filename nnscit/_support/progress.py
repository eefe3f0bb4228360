"""Reporting progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

#: Is told the share of a step that has been done since its last call.
Tick = Callable[[float], object]

# Unless asked otherwise, the bar appears after this many seconds.
DELAY = 3.0


def no_tick(share: float) -> None:
    """Report nothing."""


@contextmanager
def progress_bar(total: int, progress: bool | None, *, counted: bool = False) -> Iterator[Tick]:
    """Give the Tick of a bar. If the steps are `counted`, it shows how many are done."""
    if progress is not None and not progress:
        # Even a disabled tqdm makes a lock between processes, which R's workers cannot.
        yield no_tick
        return
    with tqdm(
        total=total + 1e-6,  # The shares may add up to a rounding error too much.
        desc="nnscit",
        bar_format="{l_bar}{bar}| " + "{n:.0f}/{total:.0f} " * counted + "{elapsed}<{remaining}",
        delay=0 if progress else DELAY,
        leave=False,
    ) as bar:
        yield bar.update
