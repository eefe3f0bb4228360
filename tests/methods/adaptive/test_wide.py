"""Few rows for the columns of Z, where a fit must spend most of its degrees of freedom."""

import numpy as np
import pytest

import nnscit
from benchmarks.hard import watched
from nnscit import simulate
from tests.validity import assert_level, assert_unbroken, rejections


def answers(draw, runs):
    """The p-values, and whether each test warned."""
    return np.transpose([watched(*draw(seed), seed, n_resamples=99) for seed in range(runs)])


def dense(n, d, strength, effect=0.0):
    def draw(seed):
        rng = np.random.default_rng(seed)
        z = rng.normal(size=(n, d))
        x, y = strength * z.sum(axis=1) / d**0.5 + rng.normal(size=(2, n))
        return x, y + effect * x, z

    return draw


def test_the_level_holds_where_every_column_matters_and_they_pass_half_the_rows():
    settings = [dense(n, d, strength) for n, d in ((50, 30), (100, 60)) for strength in (1, 2)]
    assert_level(answers(lambda seed: settings[seed % 4](seed), 500)[0], alphas=(0.05,))


def test_an_effect_is_found_there_with_no_warning():
    pvalues, warned = answers(dense(100, 60, 2, effect=0.8), 30)
    assert rejections(pvalues) >= 24
    assert warned.sum() <= 3


def test_the_fit_of_a_wide_z_may_take_most_of_the_rows():
    assert_unbroken(answers(lambda seed: simulate.draw("chain", 50, 120, rng=seed), 80)[0])


@pytest.mark.parametrize("name", ["interaction", "steps"])
def test_many_lines_do_not_hide_a_term(name):
    assert_unbroken(answers(lambda seed: simulate.draw(name, 100, 40, rng=seed), 60)[0])


def test_findings_that_more_columns_than_rows_may_explain_are_warned_of():
    pvalues, warned = answers(dense(100, 120, 2), 40)
    assert_unbroken(np.maximum(pvalues, warned))
    assert warned.any()


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_the_advice_there_is_to_leave_columns_out():
    results = (nnscit.ci_test(*dense(100, 120, 2)(k), n_resamples=99, rng=k) for k in range(40))
    problems = (problem for result in results for problem in result.diagnose().problems)
    warning = next(each for each in problems if each.code == "leftover_confounding")
    assert warning.advice.startswith("Leave out columns")
