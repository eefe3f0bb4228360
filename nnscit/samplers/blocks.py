"""Resampling by permutation within small blocks of neighbours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from nnscit._storage import Stored
from nnscit.sample import Floats, Ints

# Permutations are made for about this many rows at a time, to stay in the processor's cache.
SEGMENT_ROWS = 2048


@dataclass(frozen=True, eq=False)
class BlockSampler(Stored):
    """Blocks of neighbours: ``rows`` lists the rows block after block, ``sizes`` each block's."""

    rows: Ints
    sizes: Ints

    def draw(self, rng: np.random.Generator) -> Ints:
        """Return, for each row, the row of its block whose X it takes. Each is taken once."""
        donors = np.empty_like(self.rows)
        for part, sizes in segments(self.sizes):
            donors[self.rows[part]] = self.rows[part][permute_within(sizes, 1, rng)[0]]
        return donors


def neighbour_blocks(points: Floats, size: int) -> tuple[Ints, Ints]:
    """Group points (k, n) by repeated halving along the widest coordinate.

    Returns the rows, block after block, and the size of each block: from ``size`` up to twice that.
    """
    order, sizes = np.arange(points.shape[1]), []
    pending = [(0, len(order))]
    while pending:
        start, stop = pending.pop()
        n_blocks = (stop - start) // size
        if n_blocks < 2:
            sizes.append(stop - start)
            continue
        rows = order[start:stop]
        local = points[:, rows]
        order[start:stop] = rows[np.argsort(local[local.var(axis=1).argmax()], kind="stable")]
        middle = start + (stop - start) * (n_blocks // 2) // n_blocks
        pending += [(middle, stop), (start, middle)]
    return order, np.array(sizes)


def permute_within(sizes: Ints, count: int, rng: np.random.Generator) -> Ints:
    """Draw ``count`` permutations (count, n) that keep each run of ``sizes`` rows together."""
    n = int(sizes.sum())
    # One sort of keys made of block, random bits and row is several times faster than shuffling
    # each block. A segment has few blocks, which leaves so many random bits that ties are rare.
    row_bits, block_bits = n.bit_length(), len(sizes).bit_length()
    block = np.repeat(np.arange(len(sizes), dtype=np.uint64), sizes)
    keys = rng.integers(0, 2**64, (count, n), dtype=np.uint64)
    keys &= np.uint64(2 ** (64 - block_bits) - 2**row_bits)
    keys |= block << np.uint64(64 - block_bits) | np.arange(n, dtype=np.uint64)
    keys.sort(axis=1)
    keys &= np.uint64(2**row_bits - 1)
    return keys.view(np.int64)


def other_permutations(sizes: Ints, most: int) -> Ints | None:
    """List every permutation within blocks but the identity, if there are 1 to ``most``."""
    log_count = sum(math.lgamma(size + 1) for size in sizes[sizes > 1][: most.bit_length() + 1])
    if not 0 < log_count < math.log(most + 1.5):
        return None
    stops = np.cumsum(sizes)
    each = (permutations(range(stop - size, stop)) for stop, size in zip(stops, sizes, strict=True))
    return np.array([np.concatenate(parts) for parts in product(*each)][1:])


def segments(sizes: Ints) -> Iterator[tuple[slice, Ints]]:
    """Cut the blocks into runs of about SEGMENT_ROWS. Yields each run's rows and block sizes."""
    starts = np.cumsum(sizes) - sizes
    cuts = np.flatnonzero(np.diff(starts // SEGMENT_ROWS)) + 1
    for first, run in zip([0, *cuts], np.split(sizes, cuts), strict=True):
        yield slice(starts[first], starts[first] + run.sum()), run
