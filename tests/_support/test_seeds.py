"""Any source of randomness becomes one small integer."""

import numpy as np
import pytest

from nnscit._support.seeds import resolve_seed


@pytest.mark.parametrize("seed", [0, np.uint8(7), 2**100])
def test_an_integer_is_its_own_seed(seed):
    assert resolve_seed(seed) == seed
    assert type(resolve_seed(seed)) is int


@pytest.mark.parametrize("rng", [None, np.random.default_rng(0)])
def test_drawn_seeds_differ_and_fit_an_r_integer(rng):
    seeds = {resolve_seed(rng) for _ in range(50)}
    assert len(seeds) > 45
    assert all(0 <= seed < 2**31 for seed in seeds)


def test_a_seed_sequence_is_not_used_up():
    sequence = np.random.SeedSequence(1)
    assert resolve_seed(sequence) == resolve_seed(sequence)


@pytest.mark.parametrize(
    ("rng", "error"), [(-1, ValueError), (1.5, TypeError), ("1", TypeError), (True, TypeError)]
)
def test_refusals(rng, error):
    with pytest.raises(error, match="rng must be"):
        resolve_seed(rng)
