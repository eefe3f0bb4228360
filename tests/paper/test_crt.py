import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nnscit import NNSCITWarning, ci_test, simulate
from nnscit.paper.knn import knn_information
from tests.validity import (
    ENOUGH,
    assert_exact,
    assert_level,
    null_models,
    pooled_pvalues,
    rejections,
)


def fit(x, y, z=None, *, rng=0, n_resamples=19, **options):
    return ci_test(x, y, z, method="crt", n_resamples=n_resamples, rng=rng, **options)


def covariance(x, y, z):
    return abs(np.mean((x - x.mean()) * y))


def true_dense(z, rng):
    return 2 * z.sum(axis=1) / np.sqrt(z.shape[1]) + rng.normal(size=len(z))


def pvalue_with_true_sampler(model, rng, *, dependent=False, statistic="knn_cmi"):
    x, y, z = model.draw(100, rng, dependent=dependent)
    return fit(x, y, z, sampler=model.sample_x, statistic=statistic, rng=rng).pvalue


@settings(max_examples=10)
@given(
    st.permutations([0.0, 0.0, 1.0, 2.0, 3.0, 5.0]),
    st.permutations([0.1, 0.2, 0.2, 0.3, 0.7, 0.9]),
    st.sampled_from([covariance, "knn_mi", "knn_cmi"]),
)
def test_exact_over_all_permutations_within_strata(x, y, statistic):
    # Rows beyond the first six are strata of their own, which no permutation moves.
    rest = np.arange(2.0, 26.0)
    y, z = np.append(y, np.cos(rest)), np.append([0, 0, 0, 1, 1, 1], rest)
    orders = itertools.product(itertools.permutations(x[:3]), itertools.permutations(x[3:]))
    every_x = [np.concatenate([*order, np.sin(rest)]) for order in orders]

    def pvalue(i):
        others = iter(every_x[:i] + every_x[i + 1 :])
        options = {"sampler": lambda z, rng: next(others), "statistic": statistic}
        return fit(every_x[i], y, z, n_resamples=35, **options).pvalue

    assert_exact([pvalue(i) for i in range(36)])


@pytest.mark.parametrize("statistic", ["knn_mi", "knn_cmi"])
def test_level_with_the_true_sampler(statistic):
    def pvalue(model, rng):
        return pvalue_with_true_sampler(model, rng, statistic=statistic)

    assert_level(pooled_pvalues(pvalue, null_models(), ENOUGH))


def test_power_with_the_true_sampler():
    def pvalue(model, rng):
        return pvalue_with_true_sampler(model, rng, dependent=True)

    assert rejections(pooled_pvalues(pvalue, null_models(max_d=2), 40)) >= 34


def test_the_nearest_sampler_is_near_its_level_when_z_has_few_columns():
    def pvalue(model, rng):
        return fit(*model.draw(240, rng), rng=rng).pvalue

    assert_level(pooled_pvalues(pvalue, null_models(max_d=3), ENOUGH))


@pytest.mark.parametrize("statistic", ["knn_mi", "knn_cmi", "classifier_cmi", covariance])
def test_power_with_the_nearest_sampler(statistic):
    x, y, z = simulate.draw("paper_1", 450, 2, dependent=True, rng=0)
    assert fit(x, y, z, statistic=statistic).pvalue == 0.05


def test_only_a_sampler_that_uses_z_passes_the_level_check():
    def pvalues(sampler):
        data = (simulate.draw("dense", 60, rng=[1, seed]) for seed in range(2 * ENOUGH))
        options = {"sampler": sampler, "statistic": covariance}
        return [fit(*each, rng=seed, **options).pvalue for seed, each in enumerate(data)]

    assert_level(pvalues(true_dense))
    with pytest.raises(AssertionError, match="rejected at"):
        assert_level(pvalues(lambda z, rng: np.sqrt(5) * rng.normal(size=len(z))))


@pytest.mark.parametrize("statistic", ["knn_mi", "knn_cmi"])
@pytest.mark.parametrize("sampler", ["nearest", true_dense])
def test_named_statistics_are_the_estimators(sampler, statistic):
    def by_hand(x, y, z):
        given = z if statistic == "knn_cmi" else None
        return knn_information(x[:, None], y[:, None], given, k=5).value

    data = simulate.draw("dense_strong", 120, 2, rng=0)
    named = fit(*data, sampler=sampler, statistic=statistic, k=5)
    manual = fit(*data, sampler=sampler, statistic=by_hand)
    assert named.statistic == pytest.approx(manual.statistic)
    np.testing.assert_allclose(named.null_distribution, manual.null_distribution, atol=1e-12)


@settings(max_examples=25)
@given(null_models(min_d=1), st.integers(0, 2**32), st.integers(-12, 12))
def test_units_and_labels_change_nothing(model, seed, power):
    def disguise(column):
        column = pd.Series(column)
        numeric = pd.api.types.is_numeric_dtype(column)
        return (column + 1000.0) * 10.0**power if numeric else "the " + column

    x, y, z = model.draw(90, np.random.default_rng(seed))
    plain, moved = fit(x, y, z), fit(disguise(x), disguise(y), z.apply(disguise))
    np.testing.assert_allclose(moved.null_distribution, plain.null_distribution, atol=1e-9)
    assert moved.pvalue == plain.pvalue


@settings(max_examples=15)
@given(null_models(kinds=("continuous", "rounded", "binary")), st.integers(0, 2**32))
def test_row_order_changes_nothing(model, seed):
    rng = np.random.default_rng(seed)
    (x, y, z), order = model.draw(90, rng), rng.permutation(90)
    plain, moved = fit(x, y, z), fit(x[order], y[order], z.iloc[order])
    np.testing.assert_allclose(moved.null_distribution, plain.null_distribution, atol=1e-9)
    assert moved.pvalue == plain.pvalue


@pytest.mark.parametrize("sampler", ["nearest", true_dense])
def test_the_seed_decides_the_resamples(sampler):
    data = simulate.draw("dense", 90, rng=0)
    first, again, other = (fit(*data, sampler=sampler, rng=s).null_distribution for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_summary_says_that_the_nearest_sampler_is_approximate():
    data = simulate.draw("dense", 60, rng=0)
    assert "approximate" in str(fit(*data).summary())
    assert "approximate" not in str(fit(*data, sampler=true_dense).summary())


def test_a_sampler_that_is_not_random_gets_a_warning():
    with pytest.warns(NNSCITWarning, match="same X all 19 times"):
        fit(*simulate.draw("dense", 60, rng=0), sampler=lambda z, rng: z.sum(axis=1))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sampler": "gan"}, ValueError, "'nearest' or a callable"),
        ({"sampler": np.zeros(60)}, TypeError, "'nearest' or a callable"),
        ({"statistic": "mi"}, ValueError, "'classifier_cmi', 'knn_mi', 'knn_cmi' or a callable"),
        ({"statistic": covariance, "k": 3}, ValueError, "k is used only by"),
        ({"n_resamples": 10**13, "sampler": true_dense}, MemoryError, "Lower n_resamples"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        fit(*simulate.draw("dense", 60, rng=0), **options)
