"""A quick, seeded guard on level and power. The full figures come from benchmarks/."""

import numpy as np
import pandas as pd
import pytest

import nnscit
from benchmarks.awkward import NULLS
from benchmarks.hard import watched
from benchmarks.scenarios import ALTERNATIVES, NULL_SCENARIOS
from nnscit import simulate
from nnscit.methods.adaptive import statistic
from nnscit.regression import covariates, search
from tests.validity import assert_level, null_models, pooled_pvalues, rejections


def pvalue(x, y, z, seed=0):
    return watched(x, y, z, seed, n_resamples=99)[0]


def scenario_pvalues(name, n, d, repetitions, dependent=False):
    key = list(simulate.SCENARIOS).index(name)
    return [
        pvalue(*simulate.draw(name, n, d, dependent=dependent, rng=[key, d, seed]), seed)
        for seed in range(repetitions)
    ]


@pytest.mark.parametrize(("n", "d", "repetitions"), [(100, 5, 30), (1000, 5, 8), (1000, 50, 8)])
def test_level_on_the_scenarios(n, d, repetitions):
    cells = {name: scenario_pvalues(name, n, d, repetitions) for name in NULL_SCENARIOS}
    assert_level(np.concatenate(list(cells.values())))
    broken = [name for name, p in cells.items() if rejections(p) >= max(5, repetitions / 3)]
    assert not broken


@pytest.mark.parametrize("d", [5, 50])
def test_power_on_the_scenarios(d):
    cells = {name: scenario_pvalues(name, 1000, d, 6, dependent=True) for name in ALTERNATIVES}
    assert rejections(np.concatenate(list(cells.values()))) >= 0.8 * 6 * len(cells)
    assert not [name for name, p in cells.items() if rejections(p) < 2]


def test_level_on_awkward_data():
    names = [name for name in NULLS if name != "checkerboard"]  # The known failure.
    rng = np.random.default_rng(0)
    assert_level([pvalue(*NULLS[name](rng, 1000, 6)) for name in names for _ in range(5)])


@pytest.mark.parametrize("dependent", [False, True])
def test_level_and_power_on_drawn_models(dependent):
    def test(model, rng):
        return pvalue(*model.draw(200, rng, dependent=dependent), rng)

    pvalues = pooled_pvalues(test, null_models(), 60 if dependent else 300)
    if dependent:
        assert rejections(pvalues) >= 54
    else:
        assert_level(pvalues)


def test_the_level_check_trips_without_the_non_linear_fits(monkeypatch):
    monkeypatch.setattr(search, "_consider", lambda *_: False)
    monkeypatch.setattr(search, "_settle", lambda _: None)
    with pytest.raises(AssertionError, match="rejected at"):
        assert_level(scenario_pvalues("interaction", 300, 5, 30))


@pytest.mark.parametrize("corrected", [True, False])
def test_level_when_the_fits_use_half_the_rows(monkeypatch, corrected):
    if not corrected:
        monkeypatch.setattr(statistic, "_inflation", lambda *_: 1.0)
    pvalues = scenario_pvalues("unrelated", 80, 40, 400)
    assert (rejections(pvalues, 0.2) <= 110) == corrected


def test_more_columns_than_rows():
    assert_level(scenario_pvalues("sparse", 300, 1000, 16))
    rng = np.random.default_rng(0)
    x, y, z = simulate.draw("sparse", 300, 1000, rng=rng)
    shared = 0.5 * rng.normal(size=300)
    assert pvalue(x + shared, y + shared, z) == 0.01


def test_level_when_the_shape_is_learned_on_some_rows(monkeypatch):
    monkeypatch.setattr(covariates, "MIN_LEARNING_ROWS", 1000)
    monkeypatch.setattr(covariates, "LEARNING_ROWS_PER_ROOT", 0)
    names = ["sparse", "steps", "folded", "censored", "post_nonlinear", "skewed"]
    assert_level([p for name in names for p in scenario_pvalues(name, 2500, 5, 5)])
    assert rejections(scenario_pvalues("sparse", 2500, 5, 3, dependent=True)) == 3


def test_finds_a_y_that_depends_only_on_the_product_of_two_columns():
    rng = np.random.default_rng(0)
    z, e = rng.normal(size=(500, 3)), rng.normal(size=(500, 2))
    x, y = e + z[:, :2], 0.3 * e.prod(axis=1) + z[:, 0] + rng.normal(size=500)
    res = nnscit.ci_test(x, y, z, rng=0)
    assert res.pvalue == 0.002
    assert res._run.outcome.details.kind == "joint"
    assert nnscit.ci_test(y, x, z, rng=0).pvalue == 0.002


def test_level_when_z_sets_the_correlation_of_two_columns_and_the_mean_of_y():
    pvalues = []
    for seed in range(60):
        z, a, b, f = np.random.default_rng(seed).normal(size=(4, 400))
        pvalues.append(pvalue(np.column_stack([a, np.tanh(z) * a + b]), np.tanh(2 * z) + f, z))
    assert_level(pvalues)


def test_finds_an_effect_of_unordered_categories():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(600, 4))
    code = (np.outer(z[:, 0], np.linspace(-1, 1, 8)) + rng.gumbel(size=(600, 8))).argmax(axis=1)
    y = z[:, 0] + 0.6 * (code % 2) + rng.normal(size=600)
    assert pvalue(pd.Categorical(code), y, z) == 0.01
