"""Where Z's effect is hard to fit, the level holds or the test warns."""

import pickle

import numpy as np
import pandas as pd
import pytest

import nnscit
from benchmarks import hard
from benchmarks.awkward import NULLS
from nnscit.methods.adaptive.blocks import close_blocks
from nnscit.methods.adaptive.neighbours import Neighbourhoods
from tests.validity import assert_level, rejections

WARNED_OF = ["ring", "stripes", "sawtooth", "majority", "any_above", "squares"]
# The book reports the one case that is neither.
HELD = [name for name in hard.CASES if name not in [*WARNED_OF, "few_rows_of_squares"]]


def runs(case, count, dependent=False):
    seeds = 1000 * list(hard.CASES).index(case) + np.arange(count)
    return np.transpose([hard.trial(int(s), case, dependent, n_resamples=99) for s in seeds])


@pytest.mark.parametrize("case", HELD)
def test_level_and_power(case):
    assert_level(runs(case, 20)[0])
    assert rejections(runs(case, 10, dependent=True)[0]) >= 5


@pytest.mark.parametrize("name", ["two_indices", "faint_fold"])
def test_level_on_mixtures_of_fifty_columns(name):
    data = (NULLS[name](np.random.default_rng(seed), 1000, 50) for seed in range(25))
    assert_level([hard.watched(*each, 0, n_resamples=99)[0] for each in data])


@pytest.mark.parametrize("case", WARNED_OF)
def test_a_false_finding_comes_with_a_warning(case):
    p, warned = runs(case, 20)
    assert_level(np.where(warned, 1, p))
    assert rejections(p) >= 4
    assert warned[p <= 0.05].mean() >= 0.75


def test_sound_findings_are_seldom_warned_of():
    names = ["dense_strong", "sparse", "steps", "treatment", "post_nonlinear", "u_shape"]
    data = [
        nnscit.simulate.draw(n, 500, 4, dependent=True, rng=s) for n in names for s in range(20)
    ]
    assert sum(hard.watched(*each, 0, n_resamples=19)[1] for each in data) <= 4


def test_rounded_readings_need_the_neighbours(monkeypatch):
    monkeypatch.setattr(Neighbourhoods, "in_cells", lambda *_: None)
    monkeypatch.setattr(Neighbourhoods, "along_one", lambda *_: None)
    assert rejections(runs("whole_units", 10)[0]) >= 8


def test_close_blocks_are_small_and_end_at_wide_gaps():
    coordinate = np.array([0, 1, 2, 3, 50, 51, 52, 53, 54, 55, 56, 57.0])[::-1]
    order, sizes = close_blocks(coordinate)
    assert (np.diff(coordinate[order]) > 0).all()
    assert sizes.tolist() == [3, 1, 3, 3, 2]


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
