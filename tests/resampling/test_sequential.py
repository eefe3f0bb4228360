"""The rules for resampling further where p is small must keep p valid."""

from collections import namedtuple

import numpy as np
import pytest
from scipy.stats import binom

from nnscit.resampling import sequential
from nnscit.resampling.outcome import Outcome
from nnscit.resampling.sequential import EXCEEDANCES, in_stages

Resampled = namedtuple("Resampled", ["statistic", "pvalue", "n_resamples"])


def besag_clifford(statistic, draw, cap):
    null, stopped = sequential.besag_clifford(statistic, draw, cap)
    outcome = Outcome(statistic, null, None, {}, stopped_pvalue=stopped)
    return Resampled(statistic, outcome.pvalue, len(null))


def reader(values):
    """A draw function that hands out these values in turn, and zeros after them."""
    rest = iter(values)
    return lambda count: np.array([next(rest, 0.0) for _ in range(count)])


def one_at_a_time(statistic, null):
    found = 0
    for drawn, value in enumerate(null, 1):
        found += value >= statistic
        if found == EXCEEDANCES:
            return found / drawn, drawn
    return (1 + found) / (1 + len(null)), len(null)


@pytest.mark.parametrize("cap", [1, 19, 20, 33, 500, 3000])
@pytest.mark.parametrize("statistic", [0, 500, 950, 990, 999, 1000])
def test_rounds_agree_with_drawing_one_at_a_time(cap, statistic):
    null = np.random.default_rng(cap).integers(1000, size=cap).astype(float)
    assert besag_clifford(statistic, reader(null), cap)[1:] == one_at_a_time(statistic, null)


def assert_uniform(pvalues, levels):
    for level in levels:
        low, high = binom.interval(1 - 1e-6, len(pvalues), level)
        assert low <= np.sum(np.array(pvalues) <= level) <= high


def test_sequential_pvalue_has_its_level_on_both_sides_of_the_stop():
    rng = np.random.default_rng(0)
    results = [besag_clifford(rng.random(), rng.random, 999) for _ in range(20_000)]
    assert_uniform([r.pvalue for r in results], [0.001, 0.005, 0.02, 0.05, 0.2, 0.5])
    assert np.mean([r.n_resamples for r in results]) < 110


@pytest.mark.parametrize("same_statistic", [True, False])
def test_stages_are_valid_whether_or_not_the_statistic_is_redrawn(same_statistic):
    rng = np.random.default_rng(1)

    def test(observed):
        def run(count):
            statistic = observed if same_statistic else rng.random()
            return Outcome(statistic, rng.random(count), None, {})

        return in_stages(run, 9999).pvalue

    pvalues = np.array([test(observed) for observed in rng.random(20_000)])
    assert_uniform(pvalues, [0.001, 0.01, 0.05, 0.5] if same_statistic else [0.05, 0.5])
    for level in (0.001, 0.01, 0.03):
        assert np.sum(pvalues <= level) <= binom.isf(1e-6, len(pvalues), level)


def test_a_higher_cap_changes_only_what_reached_the_lower():
    def pvalue(statistic, cap):
        return besag_clifford(statistic, np.random.default_rng(0).random, cap).pvalue

    assert pvalue(0.9, 499) == pvalue(0.9, 99_999)
    assert (pvalue(1.0, 499), pvalue(1.0, 99_999)) == (1 / 500, 1 / 100_000)


def test_nan_is_not_taken_for_evidence():
    with pytest.raises(ValueError, match="NaN"):
        besag_clifford(np.nan, np.zeros, 99)
    with pytest.raises(ValueError, match="NaN"):
        besag_clifford(1.0, lambda count: np.full(count, np.nan), 99)
