"""Keep work within memory: do it in pieces, or refuse it before it starts."""

import os
from collections.abc import Iterator
from pathlib import Path

# The array elements handled at a time. Fewer stay in the processor's cache; more save Python calls.
CHUNK_ELEMENTS = 2**20
# The rows handled at a time where each has many numbers, for the same reason.
CACHED_ROWS = 2048
# The most bytes that one fit keeps of what it could compute again.
KEPT_BYTES = 2**27

# Where Linux states a container's limit, under control groups v2 and v1.
CONTAINER_LIMITS = (
    Path("/sys/fs/cgroup/memory.max"),
    Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
)

# The limit where the system does not state its memory. It is generous, so that nothing feasible
# is refused, and still stops a size that is out by orders of magnitude.
ASSUMED_LIMIT = 2**39
# Less than this is granted unasked, since asking the system takes as long as a small fit.
SURELY_FREE = 2**19


def chunks(total: int, width: int) -> Iterator[slice]:
    """Split ``range(total)`` into slices of bounded size, where an item has `width` elements.

    >>> list(chunks(5, CHUNK_ELEMENTS // 2))
    [slice(0, 2, None), slice(2, 4, None), slice(4, 5, None)]
    """
    step = max(1, CHUNK_ELEMENTS // max(1, width))
    return (slice(start, min(start + step, total)) for start in range(0, total, step))


def memory_limit() -> int:
    """Return the bytes of the machine's memory, or of the container's if that is less."""
    try:
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return ASSUMED_LIMIT
    for path in CONTAINER_LIMITS:
        try:
            limit = min(limit, int(path.read_text()))
        except (OSError, ValueError):  # No such file, or it says "max".
            continue
    return limit


def require_memory(n_bytes: float, work: str, remedy: str) -> None:
    """Raise MemoryError if `work` needs more than there is, and name the `remedy`."""
    if n_bytes > SURELY_FREE and n_bytes > (limit := memory_limit()):
        raise MemoryError(
            f"{work} needs about {n_bytes / 1e9:,.1f} GB of memory, "
            f"and the limit here is {limit / 1e9:,.1f} GB. {remedy}"
        )
