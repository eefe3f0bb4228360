"""The approximate p-value, against resampling."""

import math

import numpy as np
import pytest

import nnscit
from benchmarks import tail


def ratio_to_many_resamples(kind, n, z):
    return next(filter(None, (tail.trial(seed, kind, n, z) for seed in range(5))))


@pytest.mark.parametrize(
    ("kind", "n", "z"),
    [("normal", 50, "continuous"), ("skewed", 50, "discrete"), ("schools", None, "continuous")],
)
def test_it_is_near_the_pvalue_of_many_resamples(kind, n, z):
    assert 0.5 <= ratio_to_many_resamples(kind, n, z) <= 3


@pytest.mark.parametrize(("kind", "n"), [("rare", 50), ("ar_0.8", None)])
def test_where_few_events_or_blocks_bound_the_scores_it_errs_on_the_safe_side(kind, n):
    assert 0.5 <= ratio_to_many_resamples(kind, n, "continuous") <= 30


def test_it_keeps_falling_and_ignores_the_seed():
    x, z, noise = np.random.default_rng(0).normal(size=(3, 200))
    results = [nnscit.ci_test(x, b * x + z + noise, z, rng=0) for b in (0.4, 0.7, 1.2, 3)]
    assert {res.pvalue for res in results} == {1 / 2000}
    values = [res.pvalue_approx for res in results]
    assert values == sorted(set(values), reverse=True)
    assert 0 < values[-1] < values[1] < 1e-8
    assert nnscit.ci_test(x, 0.7 * x + z + noise, z, rng=1).pvalue_approx == values[1]
    assert "Approximate p" in str(results[0].summary())
    assert "Approximate p" not in str(nnscit.ci_test(x, noise, z, rng=0).summary())


def test_it_is_never_below_what_the_resamples_allow():
    x = np.arange(6.0)
    assert nnscit.ci_test(x, x, rng=0).pvalue_approx >= 1 / math.factorial(6)
    u, v = np.random.default_rng(0).normal(size=(2, 400))
    assert nnscit.ci_test(u, u + v / 10, groups=np.arange(400) % 8).pvalue_approx >= 2 / 2**8


def test_batches_have_it_and_other_methods_do_not():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    data = {"x": x, "y": x + noise}
    assert nnscit.ci_test_many(data, [("x", "y")], n_resamples=99).pvalue_approx[0] < 1e-8
    assert np.isnan(nnscit.ci_test(*data.values(), method="crt", n_resamples=19).pvalue_approx)


def test_the_normal_limit_agrees_with_permutations(monkeypatch):
    x, z, noise = np.random.default_rng(0).normal(size=(3, 1000))
    limit = nnscit.ci_test(x + z, noise + z, z, n_resamples=5000, rng=0)
    monkeypatch.setattr("nnscit.engine.scores.statistic.LIMIT_ROWS", 10**9)
    permuted = nnscit.ci_test(x + z, noise + z, z, n_resamples=5000, rng=0)
    assert ["normal limit" in str(res.summary()) for res in (limit, permuted)] == [True, False]
    beyond = permuted.null_distribution > np.quantile(limit.null_distribution, 0.95)
    assert 0.035 < beyond.mean() < 0.065


@pytest.mark.parametrize("design", [{}, {"groups": np.arange(400) // 8}], ids=["rows", "groups"])
def test_it_follows_the_resamples_where_a_curve_is_the_finding(design):
    ratios = []
    for seed in range(12):
        data = nnscit.simulate.draw("dose_curve", 400, 2, dependent=True, rng=seed)
        res = nnscit.ci_test(*data, n_resamples=19_999, rng=seed, **design)
        if 0.001 < res.pvalue < 0.05:
            rough = nnscit.ci_test(*data, n_resamples=1, rng=seed, **design).pvalue_approx
            ratios.append(rough / res.pvalue)
    assert len(ratios) >= 3
    assert 0.5 < min(ratios) <= max(ratios) < 3
