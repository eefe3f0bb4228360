"""nnscit inside the real pgmpy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import PC
from sklearn.base import clone

from nnscit.interop.pgmpy import NNSCIT

EDGES = [("a", "c"), ("b", "c"), ("c", "d")]


@pytest.fixture
def data():
    """a -> c <- b and c -> d, where b is a category and a is uncorrelated with c."""
    rng = np.random.default_rng(0)
    (a, u, v), b = rng.normal(size=(3, 400)), rng.choice(["p", "q", "r"], 400)
    c = a**2 + 2 * (b == "q") + u
    return pd.DataFrame({"a": a, "b": pd.Categorical(b), "c": c, "d": np.tanh(c - 1) + v})


@pytest.mark.parametrize(
    "options",
    [
        {"variant": "orig"},
        {"variant": "parallel", "n_jobs": 2},
        {"variant": "stable", "orient_rule": "pvalue"},
        {"variant": "stable", "orient_rule": "effect"},
    ],
)
def test_pc_finds_the_graph(data, options):
    search = PC(ci_test=NNSCIT(data), show_progress=False, **options).fit(data)
    assert sorted(search.causal_graph_.edges()) == EDGES


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_older_estimator_takes_it_too(data):
    from pgmpy.estimators import PC as Estimator

    found = Estimator(data).estimate(ci_test=NNSCIT(data), n_jobs=1, show_progress=False)
    assert sorted(found.edges()) == EDGES


def test_it_is_symmetric_and_reproducible(data):
    test = NNSCIT(data)
    result = test.run_test("a", "d", ["b", "c"])
    assert result == (test.statistic_, test.p_value_)
    assert NNSCIT(data).run_test("d", "a", ["c", "b"]) == result


def test_a_verdict_survives_another_threads_test(data):
    class Interrupted(NNSCIT):
        def run_test(self, X, Y, Z):
            super().run_test(X, Y, Z)
            super().run_test("c", "d", [])

    assert Interrupted(data)("a", "b", [], significance_level=0.01)


def test_copies_keep_the_options(data):
    test = NNSCIT(data, method="crt", n_resamples=99)
    copies = [test.clone(), clone(PC(ci_test=test)).ci_test, pickle.loads(pickle.dumps(test))]
    assert [each.run_test("c", "d", [])[1] for each in copies] == [0.01] * 3
    assert test.set_params(n_resamples=9).run_test("c", "d", [])[1] == 0.1


def test_any_level_works_but_with_a_method_that_has_a_floor(data):
    assert not NNSCIT(data)("c", "d", significance_level=1e-8)
    with pytest.raises(ValueError, match="every edge would be removed"):
        NNSCIT(data, method="crt")("c", "d", significance_level=1e-4)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_both_searches_can_leave_out_missing_values(data):
    from pgmpy.estimators import PC as Estimator

    data.loc[:20, "c"] = np.nan
    test = NNSCIT(data, missing="drop")
    assert (
        sorted(PC(ci_test=test, show_progress=False).fit(data.notna()).causal_graph_.edges())
        == EDGES
    )
    assert sorted(Estimator(data).estimate(ci_test=test, show_progress=False).edges()) == EDGES


def test_it_answers_from_the_table_that_it_is_handed(data):
    test = NNSCIT(data)
    assert not test("c", "d", data=data)
    data["d"] = np.random.default_rng(1).normal(size=len(data))
    assert test("c", "d", significance_level=0.001, data=data)
