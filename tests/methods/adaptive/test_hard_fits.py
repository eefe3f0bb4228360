"""Where Z's effect is hard to fit, the level holds or the test warns."""

import pickle

import numpy as np
import pandas as pd
import pytest

import nnscit
from benchmarks import hard
from benchmarks.awkward import NULLS
from nnscit.engine import analysis
from tests.validity import assert_unbroken, rejections


def runs(case, count, dependent=False):
    seeds = 1000 * list(hard.CASES).index(case) + np.arange(count)
    return np.transpose([hard.trial(int(s), case, dependent, n_resamples=99) for s in seeds])


@pytest.mark.parametrize("case", hard.CASES)
def test_power(case):
    assert rejections(runs(case, 10, dependent=True)[0]) >= 5


def test_a_faint_fold_among_fifty_columns_is_removed():
    data = (NULLS["faint_fold"](np.random.default_rng(seed), 1000, 50) for seed in range(60))
    assert rejections([hard.watched(*each, 0, n_resamples=99)[0] for each in data]) <= 8


@pytest.mark.parametrize("case", ["largest", "median", "kinks"])
def test_fits_that_spend_too_much_on_one_shared_function_draw_a_warning(case):
    p, warned = runs(case, 12)
    assert_unbroken(np.where(warned, 1, p))


def test_sound_findings_are_seldom_warned_of():
    names = ["dense_strong", "sparse", "steps", "treatment", "post_nonlinear", "u_shape"]
    data = [
        nnscit.simulate.draw(n, 500, 4, dependent=True, rng=s) for n in names for s in range(20)
    ]
    assert sum(hard.watched(*each, 0, n_resamples=19)[1] for each in data) <= 4


def test_rounded_readings_need_the_neighbours(monkeypatch):
    assert rejections(runs("whole_units", 10)[0]) <= 5
    monkeypatch.setattr(analysis, "MAX_ROUNDS", 0)
    assert rejections(runs("whole_units", 10)[0]) >= 8


def test_the_warning_names_the_columns_and_stays_with_the_result():
    x, y, z = hard.CASES["stripes"][0](np.random.default_rng(0), 0)
    frame = pd.DataFrame(z, columns=["east", "north", "a", "b"]).assign(x=x, y=y)
    with pytest.warns(nnscit.NNSCITWarning, match="share a pattern in east, north"):
        res = nnscit.CITest.from_formula("y ~ x | .", frame).fit(rng=0)
    res = pickle.loads(pickle.dumps(res))
    assert "share a pattern" in str(res.summary())
    assert [p.code for p in res.diagnose().problems].count("leftover_confounding") == 1
    with pytest.warns(nnscit.NNSCITWarning, match="1 of the results may be false"):
        table = nnscit.ci_test_many(frame, [("x", "y", ["east", "north", "a", "b"])], rng=0)
    assert "share a pattern" in table["note"][0]


@pytest.mark.parametrize("noise", [0.05, 0.2])
def test_a_shared_function_that_exhausts_the_fits_draws_a_warning(noise):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        z = rng.normal(size=(1000, 5))
        folds = abs(z[:, :3].sum(axis=1)) * np.tanh(z[:, 2:].sum(axis=1))
        p, warned = hard.watched(
            *(folds + noise * rng.normal(size=(2, 1000))), z, 0, n_resamples=99
        )
        assert p > 0.05 or warned
