import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from nnscit import ci_test, simulate
from nnscit.paper import original
from nnscit.paper.knn import knn_information
from nnscit.sample import Sample, Variable
from tests.validity import (
    ENOUGH,
    assert_level,
    assert_unbroken,
    null_models,
    pooled_pvalues,
    rejections,
)


def fit(x, y, z=None, *, rng=0, n_resamples=19, **options):
    return ci_test(x, y, z, method="original", n_resamples=n_resamples, rng=rng, **options)


def plain_sample(*arrays):
    tables = [array.reshape(len(array), -1) for array in arrays]
    return Sample(*(Variable(t, ("v",) * t.shape[1], (False,) * t.shape[1]) for t in tables))


def test_level_on_drawn_null_models():
    def pvalue(model, rng):
        return fit(*model.draw(240, rng), rng=rng).pvalue

    assert_level(pooled_pvalues(pvalue, null_models(), ENOUGH))


def test_power_on_the_same_models():
    def pvalue(model, rng):
        return fit(*model.draw(600, rng, dependent=True), rng=rng).pvalue

    assert rejections(pooled_pvalues(pvalue, null_models(strengths=(0.0, 0.5)), 20)) >= 17


def test_level_on_binary_data_with_many_covariates():
    def pvalue(rng):
        x, y = rng.integers(2, size=(2, 600))
        return fit(x, y, rng.normal(size=(600, 40)), rng=rng).pvalue

    assert_unbroken([pvalue(np.random.default_rng(seed)) for seed in range(60)])


def test_the_level_check_fails_when_the_confounder_is_withheld():
    pvalues = [fit(*simulate.draw("dense", 240, rng=s)[:2], rng=s).pvalue for s in range(15)]
    with pytest.raises(AssertionError, match="of 15 rejected"):
        assert_unbroken(pvalues)


@pytest.mark.parametrize(("name", "d"), [("collider", 10), ("paper_1", 120)])
def test_power_in_the_papers_scenarios(name, d):
    assert fit(*simulate.draw(name, d=d, dependent=True, rng=0), n_resamples=99).pvalue == 0.01


def test_power_when_y_is_a_square_of_many_covariates():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=1000), rng.normal(size=(1000, 30))
    assert fit(x, (z.sum(axis=1) + 2 * x) ** 2 + rng.normal(size=1000), z).pvalue == 0.05


def test_the_steps_of_algorithm_2():
    x, y, z = simulate.draw("dense", 200, 1, rng=0)
    outcome = original.run(plain_sample(x, y, z), np.random.default_rng(0), n_resamples=7, k=4)
    u1, u2, drawn = outcome.sampler.rows, outcome.details.rows, outcome.details.x
    assert len(u2) == 66
    assert sorted([*u1, *u2]) == list(range(200))
    assert np.isin(drawn, x[u1]).all()
    assert len(set(outcome.null_distribution)) == 7
    expected = knn_information(drawn, y[u2, None], k=4).value
    assert outcome.null_distribution[0] == pytest.approx(expected)


def test_no_absolute_value_is_taken():
    assert min(fit(*simulate.draw("unrelated", 90, rng=s)).statistic for s in range(6)) < 0


@settings(max_examples=8)
@given(null_models(min_d=1), st.integers(0, 2**32), st.integers(-12, 12))
def test_units_and_labels_change_nothing(model, seed, power):
    def disguise(column):
        column = pd.Series(column)
        numeric = pd.api.types.is_numeric_dtype(column)
        return (column + 1000.0) * 10.0**power if numeric else column.str[::-1]

    x, y, z = model.draw(150, np.random.default_rng(seed))
    plain, moved = fit(x, y, z), fit(disguise(x), disguise(y), z.apply(disguise))
    np.testing.assert_allclose(moved.null_distribution, plain.null_distribution, atol=1e-9)
    assert moved.statistic == pytest.approx(plain.statistic, abs=5e-3)


def test_row_order_changes_nothing():
    x, y, z = simulate.draw("dense_strong", 400, rng=0)
    order = x.argsort()
    plain, moved = fit(x, y, z), fit(x[order], y[order], z[order])
    np.testing.assert_allclose(moved.null_distribution, plain.null_distribution)
    assert moved.statistic == pytest.approx(plain.statistic, abs=1e-3)


def test_the_seed_alone_decides_and_global_state_is_untouched():
    def state():
        numpy_state = np.random.get_state()  # noqa: NPY002
        return numpy_state[1].tolist(), numpy_state[2], torch.get_rng_state().tolist()

    data = simulate.draw("dense", 90, rng=0)
    before, threads = state(), torch.get_num_threads()
    first, again, other = (fit(*data, rng=seed) for seed in (1, 1, 2))
    assert (state(), torch.get_num_threads()) == (before, threads)
    assert first.statistic == again.statistic != other.statistic
    assert np.array_equal(first.null_distribution, again.null_distribution)


def test_several_columns_and_categories():
    rng = np.random.default_rng(0)
    group = rng.integers(3, size=600)
    x = pd.DataFrame({"group": np.array(["a", "b", "c"])[group], "noise": rng.normal(size=600)})
    y = rng.normal(size=(600, 2)) + [0, 3] * (group == 1)[:, None]
    assert fit(x, y).pvalue == 0.05


@pytest.mark.parametrize(
    ("n", "options", "error", "message"),
    [
        (35, {}, ValueError, "at least 36 rows, not 35"),
        (60, {"k": 20}, ValueError, "less than the 20 rows"),
        (60, {"n_resamples": 10**13}, MemoryError, "limit here is .* Lower n_resamples"),
    ],
)
def test_refusals(n, options, error, message):
    with pytest.raises(error, match=message):
        fit(*simulate.draw("dense", n, rng=0), **options)
