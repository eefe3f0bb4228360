import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nnscit.resampling.pvalue import resampling_pvalue
from tests.validity import assert_exact

numbers = st.one_of(
    st.floats(allow_nan=False, min_value=-1e300, max_value=1e300),
    st.sampled_from([0.0, 0.3, 0.1 + 0.2, 1.0, 1 + 6e-10, 1 + 12e-10, -1.0, np.inf, -np.inf]),
)
statistics = st.lists(numbers, min_size=2, max_size=40).map(np.array)


def each_in_turn(values, pvalue=resampling_pvalue):
    return [pvalue(values[i], np.delete(values, i)) for i in range(len(values))]


@given(statistics)
def test_exchangeable_statistics_give_a_valid_pvalue(values):
    pvalues = each_in_turn(values)
    assert_exact(pvalues)
    assert 1 / len(values) <= min(pvalues) <= max(pvalues) == 1


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=40, unique=True))
def test_distinct_statistics_give_every_possible_pvalue(values):
    ranks = np.argsort(np.argsort(-np.array(values))) + 1
    assert each_in_turn(np.array(values, dtype=float)) == list(ranks / len(values))


@given(st.lists(st.integers(-9, 9), min_size=2, max_size=40), st.integers(-12, 12))
def test_units_and_rounding_error_change_nothing(values, power):
    exact = np.array(values, dtype=float)
    wobble = 1 + 1e-14 * np.cos(np.arange(len(exact)))
    assert each_in_turn(exact * wobble * 10.0**power) == each_in_turn(exact)


@pytest.mark.parametrize(
    "wrong",
    [lambda t, null: (1 + np.sum(null > t)) / (1 + len(null)), lambda t, null: np.mean(null >= t)],
    ids=["ties left out", "observed statistic left out"],
)
def test_wrong_formulas_are_caught(wrong):
    with pytest.raises(AssertionError, match="too many"):
        assert_exact(each_in_turn(np.array([1.0, 2.0, 2.0, 3.0]), wrong))
