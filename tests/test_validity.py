"""The checks in validity.py are right, and can fail."""

import numpy as np
import pytest

from tests.validity import assert_exact, assert_level, most_rejections


@pytest.mark.parametrize(("trials", "most"), [(200, 27), (500, 51), (1000, 86), (2000, 149)])
def test_binomial_bound(trials, most):
    assert most_rejections(trials) == most


def test_level_check_tells_uniform_from_small():
    uniform = np.arange(1, 201) / 200
    assert_level(uniform)
    with pytest.raises(AssertionError, match="rejected at"):
        assert_level(uniform / 3)


def test_exactness_check_allows_no_excess():
    assert_exact([0.25, 0.75, 0.75, 1.0])
    with pytest.raises(AssertionError, match="too many"):
        assert_exact([0.25, 0.5, 0.5, 1.0])
