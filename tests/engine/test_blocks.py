from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nnscit.engine.design.blocks import (
    BlockSampler,
    neighbour_blocks,
    other_permutations,
    permute_within,
)


@given(st.integers(1, 1200))
def test_blocks_partition_the_rows(n):
    blocks = neighbour_blocks(np.random.default_rng(n).normal(size=(3, n)), np.arange(n))
    size = int(np.clip(n**0.5, 10, 30))
    assert sorted(blocks.rows) == list(range(n))
    assert blocks.sizes.sum() == n
    assert min(size, n) <= blocks.sizes.min() <= blocks.sizes.max() < 2 * size


def test_blocks_follow_the_coordinate_that_varies():
    points = np.random.default_rng(0).random((2, 100)) * [[1e-3], [1]]
    blocks = points[1, neighbour_blocks(points, np.arange(100)).rows].reshape(10, 10)
    assert (blocks.max(axis=1)[:-1] < blocks.min(axis=1)[1:]).all()


def test_rounding_error_does_not_change_who_is_whose_neighbour():
    rng = np.random.default_rng(0)
    points, order = rng.normal(size=(2, 40))[:, rng.integers(40, size=900)], rng.permutation(900)
    blurred = points + rng.normal(0, 1e-12, points.shape)
    assert np.array_equal(*(neighbour_blocks(v, order).rows for v in (points, blurred)))


def test_permutations_are_uniform_over_those_that_keep_the_blocks():
    sizes = np.array([3, 1, 2])
    counts = Counter(map(tuple, permute_within(sizes, 12_000, np.random.default_rng(0))))
    assert set(counts) == {tuple(range(6)), *map(tuple, other_permutations(sizes, 11))}
    assert stats.chisquare(list(counts.values())).pvalue > 1e-6


def test_permutations_are_listed_only_if_few():
    assert other_permutations(np.array([3, 1, 2]), 10) is None
    assert other_permutations(np.full(1000, 2), 499) is None


def test_the_sampler_keeps_blocks_across_segments():
    rng = np.random.default_rng(0)
    sizes = np.array([5000, *[7] * 1000])
    rows, block = rng.permutation(12_000), np.empty(12_000)
    block[rows] = np.repeat(np.arange(len(sizes)), sizes)
    donors = BlockSampler(rows, sizes).draw(rng)
    assert np.array_equal(np.sort(donors), np.arange(12_000))
    assert np.array_equal(block[donors], block)
    assert (donors != np.arange(12_000)).mean() > 0.85
