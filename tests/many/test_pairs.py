"""The tester behind the adapters for causal discovery."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nnscit import NNSCITWarning, ci_test_many
from nnscit.many import tester
from nnscit.many.pairs import PairTester


@pytest.fixture
def data():
    steps = np.random.default_rng(0).normal(size=(150, 4))
    return pd.DataFrame(steps.cumsum(axis=1), columns=list("abcd"))


@pytest.mark.parametrize("method", ["adaptive", "crt"])
def test_separate_testers_agree_whichever_way_they_are_asked(data, method):
    first = PairTester(data, method=method)("a", "d", ["b", "c"])
    assert PairTester(data.iloc[:, ::-1], method=method)("d", "a", ("c", "b")) == first
    assert PairTester(data, method=method, rng=1)("a", "d", ["b", "c"]) != first


@pytest.mark.filterwarnings("ignore::nnscit.NNSCITWarning")
def test_a_kept_verdict_still_says_that_it_is_empty(data):
    test = PairTester(data.assign(e=data.a + data.b))
    first, again = (test("e", "d", ["a", "b"]) for _ in range(2))
    assert first.empty
    assert again == first


def test_results_are_those_of_a_batch(data):
    table = ci_test_many(data, [("a", "c", "b")], n_resamples=1000, rng=0)
    assert PairTester(data)("c", "a", ["b"]).pvalue == table["pvalue"][0]


def test_results_are_kept_even_through_pickling(data, monkeypatch):
    test = PairTester(data)
    verdict = test("a", "c", ["b"])
    monkeypatch.delattr(tester.Tester, "test")
    assert pickle.loads(pickle.dumps(test))("c", "a", ["b"]) == verdict


def test_the_results_kept_are_bounded(data, monkeypatch):
    monkeypatch.setattr("nnscit.many.pairs.MAX_VERDICTS", 2)
    test = PairTester(data)
    first, *_, again = (test("a", y) for y in "bcdb")
    assert again == first
    assert len(test._verdicts) <= 2


def test_later_changes_to_the_data_do_not_reach_it(data):
    values = data.to_numpy().copy()
    test, expected = PairTester(values), PairTester(values)(0, 1)
    values[:] = 0
    assert test(0, 1) == expected


def test_a_trivial_null_warns_once(data):
    test = PairTester(data.assign(a=1.0))
    with pytest.warns(NNSCITWarning, match="'a' is constant"):
        assert test("a", "b").pvalue == 1
    assert test("a", "c").pvalue == 1


def test_diagnostics_warn_once(data):
    test = PairTester(pd.concat([data] * 2))
    with pytest.warns(NNSCITWarning, match="X = 'a' and Y = 'b'.*150 of the 300 rows"):
        test("b", "a")
    assert "distinct" in test("a", "c").note


def test_what_cannot_be_tested_is_named_and_never_nan(data):
    holes = data.assign(a=data["a"].where(data.index < 3))
    with pytest.raises(ValueError, match="Missing values in column 'a'"):
        PairTester(holes)
    with pytest.warns(NNSCITWarning, match="'a'.*'b'.*The 3 rows that they share are too few"):
        assert PairTester(holes, missing="drop")("a", "b").pvalue == 0
    with pytest.raises(ValueError, match="Infinite values in column 'a'"):
        PairTester(data.assign(a=np.inf))
    with pytest.raises(ValueError, match="no column 'e'"):
        PairTester(data)("a", "e")
