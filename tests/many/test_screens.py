"""Sets of features, and a screen that finds nothing."""

import warnings

import numpy as np
import pandas as pd
import pytest

from nnscit import NNSCITWarning, ci_test_many, screen_features


@pytest.fixture
def data():
    size, age, *noise = np.random.default_rng(0).normal(size=(5, 300))
    columns = {"length": size + noise[0] / 50, "width": size + noise[1] / 50, "age": age}
    return pd.DataFrame(columns).assign(y=size + noise[2])


def test_a_set_is_tested_as_a_whole_given_the_others(data):
    table = screen_features(data, "y", features={"size": ["length", "width"], "age": "age"}, rng=0)
    assert table[["x", "z", "reject"]].to_numpy().tolist() == [
        ["size", "age", True],
        ["age", "length, width", False],
    ]
    alone = ci_test_many(data, [(["length", "width"], "y", "age")], rng=0)
    assert alone.statistic[0] == table.statistic[0]


def test_features_that_hide_each_other_draw_a_warning(data):
    with pytest.warns(NNSCITWarning, match="together they predict the target.*named sets"):
        assert not screen_features(data, "y", rng=0).reject.any()


def test_features_that_say_nothing_draw_none(data):
    assert not screen_features(data.assign(y=np.roll(data.y, 9)), "y", rng=0).reject.any()
    assert not screen_features(data, "y", features=["age"], given=["width"], rng=0).reject.any()


@pytest.mark.parametrize(
    ("members", "message"), [([], "'size' has no features"), (["y"], "target 'y' cannot")]
)
def test_a_bad_set_is_refused(data, members, message):
    with pytest.raises(ValueError, match=message):
        screen_features(data, "y", features={"age": "age", "size": members})


def wide(loading):
    rng = np.random.default_rng(0)
    x = loading * rng.normal(size=(40, 1)) + rng.normal(size=(40, 30))
    return pd.DataFrame(x).assign(y=rng.normal(size=40))


def test_many_related_features_draw_a_warning_before_any_test(monkeypatch):
    monkeypatch.setattr("nnscit.many.batch.attempt_all", None)
    data = wide(2.0).mask(np.eye(40, 31, dtype=bool) & (np.arange(31) < 3))
    with warnings.catch_warnings(action="error"), pytest.raises(NNSCITWarning, match="may hide"):
        screen_features(data, "y", missing="drop", rng=0)


@pytest.mark.parametrize(("loading", "given"), [(0.0, None), (2.0, [0, 1])])
def test_many_features_that_are_unrelated_or_given_a_few_draw_none(loading, given):
    with warnings.catch_warnings(action="error"):
        assert screen_features(wide(loading), "y", given=given, rng=0).pvalue.notna().all()
