"""The checks in validity.py are right, and can fail."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.validity import ENOUGH, assert_exact, assert_level, assert_unbroken, most_rejections


@pytest.mark.parametrize(("trials", "most"), [(200, 27), (500, 51), (1000, 86), (2000, 149)])
def test_binomial_bound(trials, most):
    assert most_rejections(trials, false_alarm=1e-6) == most


def test_level_check_tells_uniform_from_small():
    uniform = np.arange(1, 501) / 500
    assert_level(uniform)
    with pytest.raises(AssertionError, match="rejected at"):
        assert_level(uniform / 2)
    with pytest.raises(AssertionError, match="too few"):
        assert_level(uniform[::2])


def test_exactness_check_allows_no_excess():
    assert_exact([0.25, 0.75, 0.75, 1.0])
    with pytest.raises(AssertionError, match="too many"):
        assert_exact([0.25, 0.5, 0.5, 1.0])


def test_a_true_level_of_a_tenth_would_fail():
    assert binom.sf(most_rejections(ENOUGH), ENOUGH, 0.10) > 0.89


def test_a_few_runs_still_show_a_gross_fault():
    assert_unbroken([0.01] * 3 + [0.5] * 17)
    with pytest.raises(AssertionError, match="8 of 20 rejected"):
        assert_unbroken([0.01] * 8 + [0.5] * 12)
