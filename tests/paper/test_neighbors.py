import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import chisquare, ks_2samp

from nnscit import simulate
from nnscit.paper.neighbors import Neighbors
from tests.validity import FALSE_ALARM

seeds = st.integers(0, 2**32)


def distances(z_new, z):
    return cdist(z_new / z.std(axis=0), z / z.std(axis=0))


def assert_frequencies(picks, expected):
    counts, possible = np.bincount(picks.ravel(), minlength=len(expected)), expected > 0
    assert not counts[~possible].any()
    assert chisquare(counts[possible], expected[possible] * picks.size).pvalue > FALSE_ALARM


@given(seeds, st.integers(1, 20), st.integers(1, 6), st.booleans())
def test_draws_are_among_the_k_nearest(seed, d, k, ties):
    rng = np.random.default_rng(seed)
    z, z_new = np.round(rng.normal(size=(2, 40, d)), 0 if ties else 12)
    distance = distances(z_new, z)
    drawn = distance[np.arange(40), Neighbors.fit(z, k=k).draw(z_new, rng)]
    assert np.all(drawn <= np.sort(distance)[:, k - 1] + 1e-6)


@pytest.mark.parametrize("copies", [1, 12], ids=["tree", "matrix product"])
@pytest.mark.parametrize(
    ("k", "at", "expected"),
    [
        (1, 0.1, [1 / 2, 1 / 2, 0, 0, 0, 0]),
        (1, 0.2, [1 / 5] * 5 + [0]),
        (3, 0.1, [1 / 3, 1 / 3, 1 / 9, 1 / 9, 1 / 9, 0]),
    ],
)
def test_equidistant_donors_are_equally_likely(copies, k, at, expected):
    z = np.tile([[0.1], [0.1], [0.3], [0.3], [0.3], [0.9]], copies)
    picks = Neighbors.fit(z, k=k).draw(np.full((9000, copies), at), np.random.default_rng(0))
    assert_frequencies(picks, np.array(expected))


@pytest.mark.parametrize("d", [0, 1, 12])
def test_a_large_tied_group_is_used_in_full(d):
    neighbors, rng = Neighbors.fit(np.ones((200, d))), np.random.default_rng(0)
    assert_frequencies(neighbors.draw(np.ones((9000, d)), rng), np.full(200, 1 / 200))
    first_row = neighbors.draw_from_subsets(np.ones((100, d)), 4000, rng)[:, 0]
    assert_frequencies(first_row, np.full(200, 1 / 200))


def test_subset_draws_follow_algorithm_1_on_every_subset():
    z = np.array([[0, 0], [0, 0], [1, 0], [-1, 0], [0, 2], [3, 1], [2, 2], [1, 0.0]])
    z_new = np.array([[0, 0], [0.5, 0], [2, 1], [0, 0.0]])
    distance = distances(z_new, z).round(9)
    # The joint law of two rows, which share their subset but not their tie-breaks.
    expected = np.zeros((8, 8))
    for subset in itertools.combinations(range(8), 4):
        within = np.where(np.isin(range(8), subset), distance, np.inf)
        nearest = within == within.min(axis=1, keepdims=True)
        expected += np.outer(nearest[0], nearest[1]) / nearest[0].sum() / nearest[1].sum() / 70
    picks = Neighbors.fit(z).draw_from_subsets(z_new, 40_000, np.random.default_rng(0))
    assert_frequencies(picks[:, 0] * 8 + picks[:, 1], expected.ravel())
    assert_frequencies(picks[:, 3] * 8 + picks[:, 1], expected.ravel())


@given(seeds, st.sampled_from([2, 12]), st.integers(-12, 12))
def test_units_change_no_draw(seed, d, power):
    z = np.random.default_rng(seed).integers(3, size=(60, d)).astype(float)
    moved = z.copy()
    moved[:, 0] = (z[:, 0] + 1000.1) * 10.0**power
    plain, other = (
        Neighbors.fit(each, rows=np.arange(20, 60)).draw_from_subsets(
            each[:20], 5, np.random.default_rng(seed)
        )
        for each in (z, moved)
    )
    assert np.array_equal(plain, other)
    assert plain.min() >= 20


@pytest.mark.parametrize("name", ["paper_fit_1", "paper_fit_2"])
def test_the_papers_goodness_of_fit(name):
    x, _, z = simulate.draw(name, 1000, 50, rng=0)
    drawn = x[Neighbors.fit(z[:500]).draw(z[500:], np.random.default_rng(0))]
    assert ks_2samp(drawn, x[500:]).statistic < 0.2


def test_draws_follow_z():
    x, _, z = simulate.draw("dense", 4000, 1, rng=0)
    drawn = x[Neighbors.fit(z[:2000]).draw(z[2000:], np.random.default_rng(0))]
    assert np.std(drawn - 2 * z[2000:, 0]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("d", [0, 2, 12])
def test_memory_is_far_below_that_of_all_distances(d):
    rng = np.random.default_rng(0)
    z, z_new = rng.normal(size=(2, 6000, d))
    tracemalloc.start()
    Neighbors.fit(z).draw(z_new, rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 5


def test_more_neighbours_than_donors():
    with pytest.raises(ValueError, match="number of rows, 3, not 4"):
        Neighbors.fit(np.eye(3), k=4)
