"""The rules for resampling further where p is small must keep p valid."""

from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom

from nnscit.resampling.outcome import Outcome
from nnscit.resampling.sequential import EXCEEDANCES, Rule, in_stages, resample

Resampled = namedtuple("Resampled", ["statistic", "pvalue", "n_resamples"])


def outcome_of(statistic, draw, count, rule, approximate=0.5):
    test = SimpleNamespace(
        statistic=statistic,
        draw=lambda n, rng: draw(n),
        others=lambda _: None,
        approximate=approximate,
    )
    return resample(test, count, None, rule)


def besag_clifford(statistic, draw, cap):
    outcome = outcome_of(statistic, draw, cap, Rule.BATCH)
    null = outcome.null_distribution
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


@pytest.mark.parametrize("chance", [0.0012, 0.003, 0.01, 0.05, 0.19])
def test_a_test_alone_draws_until_its_error_is_under_a_tenth(chance):
    rng = np.random.default_rng(0)
    outcomes = [outcome_of(1 - chance, rng.random, None, Rule.ALONE) for _ in range(200)]
    p, counts = np.transpose([(each.pvalue, len(each.null_distribution)) for each in outcomes])
    inside = (p >= 0.001) & (p <= 0.2)
    assert inside.mean() > 0.5
    assert (np.sqrt(p * (1 - p) / counts) < p / 10)[inside].all()
    assert np.std(p[inside]) < 0.115 * chance


def test_a_test_alone_has_its_level_and_stops_early_at_both_ends():
    rng = np.random.default_rng(0)
    pvalues = [outcome_of(u, rng.random, None, Rule.ALONE).pvalue for u in rng.random(40_000)]
    assert_uniform(pvalues, [0.0005, 0.001, 0.01, 0.05, 0.2, 0.5])
    strong, weak = (outcome_of(u, rng.random, None, Rule.ALONE) for u in (1.0, 0.5))
    assert (strong.pvalue, len(strong.null_distribution)) == (0.0005, 1999)
    assert len(weak.null_distribution) == 499


def test_the_approximate_pvalue_never_contradicts_the_resamples():
    rng = np.random.default_rng(0)
    measured, beyond = (outcome_of(u, rng.random, 999, Rule.ALONE, 1e-7) for u in (0.7, 1.0))
    assert measured.pvalue_approx == measured.pvalue
    assert (beyond.pvalue, beyond.pvalue_approx) == (0.001, 1e-7)
