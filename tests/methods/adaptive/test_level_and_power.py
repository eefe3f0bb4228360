"""A quick, seeded guard on level and power. The full figures come from benchmarks/."""

import numpy as np
import pandas as pd
import pytest

import nnscit
from benchmarks.hard import watched
from benchmarks.scenarios import ALTERNATIVES
from nnscit import simulate
from nnscit.engine.adjustment import covariates, search
from tests.validity import (
    ENOUGH,
    assert_level,
    assert_unbroken,
    null_models,
    pooled_pvalues,
    rejections,
)


def pvalue(x, y, z, seed=0):
    return watched(x, y, z, seed, n_resamples=99)[0]


def scenario_pvalues(name, n, d, repetitions, dependent=False):
    key = list(simulate.SCENARIOS).index(name)
    return [
        pvalue(*simulate.draw(name, n, d, dependent=dependent, rng=[key, d, seed]), seed)
        for seed in range(repetitions)
    ]


@pytest.mark.parametrize("d", [5, 50])
def test_power_on_the_scenarios(d):
    cells = {name: scenario_pvalues(name, 1000, d, 6, dependent=True) for name in ALTERNATIVES}
    assert rejections(np.concatenate(list(cells.values()))) >= 0.8 * 6 * len(cells)
    assert not [name for name, p in cells.items() if rejections(p) < 2]


@pytest.mark.parametrize("dependent", [False, True])
def test_level_and_power_on_drawn_models(dependent):
    def test(model, rng):
        return pvalue(*model.draw(200, rng, dependent=dependent), rng)

    pvalues = pooled_pvalues(test, null_models(), 60 if dependent else ENOUGH)
    if dependent:
        assert rejections(pvalues) >= 54
    else:
        assert_level(pvalues)


def test_the_level_check_trips_without_the_non_linear_fits(monkeypatch):
    monkeypatch.setattr(search.Search, "select", lambda self: self)
    monkeypatch.setattr(search.Search, "add", lambda *_: None)
    with pytest.raises(AssertionError, match="rejected at"):
        assert_level(scenario_pvalues("interaction", 100, 5, ENOUGH))


@pytest.mark.parametrize(("n", "d"), [(80, 40), (10, 2)])
def test_level_when_the_fits_use_many_of_the_rows(n, d):
    assert_level(scenario_pvalues("dense", n, d, ENOUGH))


def test_more_columns_than_rows():
    assert_unbroken(scenario_pvalues("sparse", 300, 1000, 16))
    rng = np.random.default_rng(0)
    x, y, z = simulate.draw("sparse", 300, 1000, rng=rng)
    shared = 0.5 * rng.normal(size=300)
    assert pvalue(x + shared, y + shared, z) == 0.01


@pytest.mark.parametrize("name", ["steps", "folded"])
def test_a_step_or_a_fold_leaves_no_bias(name):
    draws = (simulate.draw(name, 1000, 5, rng=[9, seed]) for seed in range(60))
    scores = [nnscit.ci_test(*data, n_resamples=9).correlation * 1000**0.5 for data in draws]
    assert abs(np.mean(scores)) < 0.5


def test_level_when_the_shape_is_learned_on_some_rows(monkeypatch):
    monkeypatch.setattr(covariates, "MIN_LEARNING_ROWS", 0)
    names = ["sparse", "steps", "folded", "censored", "skewed"]
    assert_level([p for name in names for p in scenario_pvalues(name, 1600, 5, ENOUGH // 5)])
    assert rejections(scenario_pvalues("sparse", 2500, 5, 3, dependent=True)) == 3


def test_finds_a_y_that_depends_only_on_the_product_of_two_columns():
    rng = np.random.default_rng(0)
    z, e = rng.normal(size=(500, 3)), rng.normal(size=(500, 2))
    x, y = e + z[:, :2], 0.3 * e.prod(axis=1) + z[:, 0] + rng.normal(size=500)
    res = nnscit.ci_test(x, y, z, rng=0)
    assert res.pvalue == 0.0005
    assert res._run.outcome.details.kind == "joint"
    assert nnscit.ci_test(y, x, z, rng=0).pvalue == 0.0005


def test_level_when_z_sets_the_correlation_of_two_columns_and_the_mean_of_y():
    pvalues = []
    for seed in range(ENOUGH):
        z, a, b, f = np.random.default_rng(seed).normal(size=(4, 200))
        pvalues.append(pvalue(np.column_stack([a, np.tanh(z) * a + b]), np.tanh(2 * z) + f, z))
    assert_level(pvalues)


def test_finds_an_effect_of_unordered_categories():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(600, 4))
    code = (np.outer(z[:, 0], np.linspace(-1, 1, 8)) + rng.gumbel(size=(600, 8))).argmax(axis=1)
    y = z[:, 0] + 0.6 * (code % 2) + rng.normal(size=600)
    assert pvalue(pd.Categorical(code), y, z) == 0.01
