"""Resampling by permutation within small blocks of neighbours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from nnscit._storage import Stored
from nnscit._support.memory import CACHED_ROWS
from nnscit._support.ties import rounded
from nnscit.sample import Floats, Ints

# A block has the root of the number of rows, within these limits. Smaller ones hold closer
# neighbours, and measure a variance less well.
MIN_BLOCK, MAX_BLOCK = 10, 30


@dataclass(frozen=True, eq=False)
class BlockSampler(Stored):
    """Blocks of neighbours: ``rows`` lists the rows block after block, ``sizes`` each block's."""

    rows: Ints
    sizes: Ints

    def sums(self, values: Floats) -> Floats:
        """Add up values (..., n) within each block."""
        starts = np.cumsum(self.sizes) - self.sizes
        return np.add.reduceat(values.take(self.rows, axis=-1), starts, axis=-1)

    def draw(self, rng: np.random.Generator) -> Ints:
        """Return, for each row, the row of its block whose X it takes. Each is taken once."""
        donors = np.empty_like(self.rows)
        for part, sizes in segments(self.sizes):
            donors[self.rows[part]] = self.rows[part][permute_within(sizes, 1, rng)[0]]
        return donors


def neighbour_blocks(points: Floats, rows: Ints) -> BlockSampler:
    """Group points (k, n) by repeated halving along the widest coordinate, as a k-d tree does.

    `rows` is an order that breaks ties, and that the rows of each block keep.
    """
    points, n = rounded(points[:, rows]), len(rows)
    size = int(np.clip(n**0.5, MIN_BLOCK, MAX_BLOCK))
    by_rank = np.argsort(points, axis=1, kind="stable")
    ranks = np.empty_like(by_rank)
    np.put_along_axis(ranks, by_rank, np.arange(n), axis=1)
    order, sizes = np.arange(n), np.array([n])
    # Each round halves all the blocks at once, by one sort of keys made of block and rank.
    while (n_blocks := np.maximum(sizes // size, 1)).max() > 1:
        local, starts = points.take(order, axis=1), np.cumsum(sizes) - sizes
        sums, squares = (np.add.reduceat(v, starts, axis=1) for v in (local, local * local))
        widest = np.repeat(n * rounded(squares - sums * sums / sizes).argmax(axis=0), sizes)
        block = np.repeat(n * np.arange(len(sizes)), sizes)
        order = by_rank.take(widest + np.sort(block + ranks.take(widest + order)) - block)
        left = sizes * (n_blocks // 2) // n_blocks
        sizes = np.column_stack([left, sizes - left]).ravel()
        sizes = sizes[sizes > 0]
    block = np.repeat(n * np.arange(len(sizes)), sizes)
    return BlockSampler(rows[np.sort(block + order) - block], sizes)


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
    """Cut the blocks into runs of about CACHED_ROWS. Yields each run's rows and block sizes."""
    starts = np.cumsum(sizes) - sizes
    cuts = np.flatnonzero(np.diff(starts // CACHED_ROWS)) + 1
    for first, run in zip([0, *cuts], np.split(sizes, cuts), strict=True):
        yield slice(starts[first], starts[first] + run.sum()), run
