"""The cap on resamples must let every correction reject."""

import numpy as np
import pytest

from nnscit import NNSCITWarning
from nnscit.many.correction import CORRECTIONS, Correction


@pytest.mark.parametrize("name", [*CORRECTIONS, None])
@pytest.mark.parametrize(("n_tests", "alpha"), [(70, 0.1), (1300, 0.001)])
def test_default_cap_lets_a_lone_signal_through(name, n_tests, alpha):
    correction = Correction(name, alpha)
    cap = correction.choose_cap(None, "crt", n_tests)
    reject = correction.apply(np.append(1 / (1 + cap), np.full(n_tests - 1, 0.9)))[1]
    assert np.flatnonzero(reject).tolist() == [0]


def test_default_cap_is_fixed_until_the_correction_needs_more():
    holm = Correction("holm", 0.05)
    caps = [holm.choose_cap(None, "adaptive", n_tests) for n_tests in (0, 1, 1000, 5000)]
    assert caps == [20_000, 20_000, 20_000, 100_000]


def test_a_cap_that_blocks_the_correction_is_kept_with_a_warning():
    holm = Correction("holm", 0.05)
    with pytest.warns(NNSCITWarning, match=r"1/500.*among 100 under 'holm'.*raise it to 2000"):
        assert holm.choose_cap(499, "adaptive", 100) == 499
    assert holm.choose_cap(1999, "adaptive", 100) == 1999
