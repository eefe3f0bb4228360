import pytest

from benchmarks.peers import PEERS
from nnscit import simulate


@pytest.mark.parametrize("test", PEERS.values(), ids=PEERS)
def test_peers_condition_on_z_and_repeat_themselves(test):
    x, y, z = simulate.draw("dense", 300, 1, rng=0)
    assert test(x, y, z[:, :0]) < 0.001 < test(x, y, z) == test(x, y, z)
    assert test(*simulate.draw("dense_strong", 300, 1, rng=0)) < 0.001
