"""Lags, differences and whatever else looks at a neighbouring row."""

import numpy as np
import pandas as pd
import pytest

import nnscit
from nnscit import CITest, NNSCITWarning
from nnscit.data import Dataset
from nnscit.data.formula import parse_formula
from nnscit.data.rows import lost_rows
from nnscit.data.terms import Evaluator

PANEL = {"groups": "id", "time": "t"}


@pytest.fixture
def panel():
    """12 random walks of 10 steps, far apart, one after another."""
    rng = np.random.default_rng(0)
    x, y = 100 + 10 * rng.normal(size=(2, 12, 1)) + rng.normal(size=(2, 12, 10)).cumsum(axis=2)
    unit, time = np.indices(x.shape).reshape(2, -1)
    return pd.DataFrame({"id": unit, "t": time, "x": x.ravel(), "y": y.ravel()})


def columns(term, data, scope=None, **roles):
    design = Dataset(data, **roles)
    terms, evaluator = parse_formula(f"y ~ {term}", design), Evaluator(design, scope or {})
    return evaluator.columns(evaluator.code(terms.x[0], terms))


TERMS = {
    "diff(x)": lambda x: x.diff(),
    "diff(x, 3)": lambda x: x.diff(3),
    "diff(diff(np.log(x)))": lambda x: np.log(x).diff().diff(),
    "lag(diff(x), 2)": lambda x: x.diff().shift(2),
    "I(diff(x) / lag(x))": lambda x: x.pct_change(),
    "diff(x > 100)": lambda x: (x > 100).astype(float).diff(),
    "diff(x.round().astype('UInt8'))": lambda x: x.round().diff(),
    "x.shift()": lambda x: x.shift(),
    "x.shift(-2)": lambda x: x.shift(-2),
    "x.shift(1, fill_value=0)": lambda x: x.shift(1, fill_value=0),
    "x.diff().fillna(0)": lambda x: x.diff().fillna(0),
    "np.log(x).diff()": lambda x: np.log(x).diff(),
    "x.pct_change()": lambda x: x.pct_change(),
    "diff(x).cumsum()": lambda x: x.diff().cumsum(),
    "x.shift().rolling(3).mean()": lambda x: x.shift().rolling(3).mean(),
    "x.ewm(alpha=0.5).mean()": lambda x: x.ewm(alpha=0.5).mean(),
}


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("timed", [True, False])
def test_a_term_stays_in_its_series_and_its_first_rows_are_lost(panel, term, timed):
    expected = panel.groupby("id").x.transform(TERMS[term])
    rows = panel.sample(frac=1, random_state=0) if timed else panel.sort_values(["t", "id"])
    (column,) = columns(term, rows, groups="id", time="t" if timed else None)
    np.testing.assert_allclose(column.values, expected[rows.index], atol=1e-12)
    assert np.array_equal(lost_rows([column]) | np.zeros(120, bool), np.isnan(column.values))


def test_a_difference_counts_steps_where_pandas_counts_rows(panel):
    panel = panel[panel.t != 4]
    lost = [columns(term, panel, **PANEL)[0].lost.sum() for term in ("diff(x)", "x.diff()")]
    assert lost == [24, 12]


@pytest.mark.parametrize("lags", ["[1, 3]", "(1, 3)", "range(1, 4, 2)", "k=np.array([1, 3])"])
def test_a_list_of_lags_gives_a_column_for_each(panel, lags):
    listed, apart = (
        CITest.from_formula(f"diff(y) ~ {x} | lag(y)", panel, **PANEL).fit(rng=0)
        for x in (f"lag(diff(x), {lags})", "lag(diff(x), 1) + lag(diff(x), 3)")
    )
    assert listed.x_names == apart.x_names == ("lag(diff(x), 1)", "lag(diff(x), 3)")
    assert (listed.nobs, listed.n_dropped, listed.pvalue) == (72, 0, apart.pvalue)


def test_differences_find_what_the_levels_hide(panel):
    panel["w"] = panel.y + 2 * panel.groupby("id").x.shift(2).bfill()
    table = nnscit.ci_test_many(
        panel, [f"diff({y}) ~ lag(diff(x), [1, 2])" for y in "wy"], rng=0, **PANEL
    )
    assert table.nobs.tolist() == [84, 84]
    assert table.reject.tolist() == [True, False]


def test_without_groups_or_times_a_difference_is_from_the_row_above(panel):
    (column,) = columns("diff(x)", panel, {"diff": np.diff})
    np.testing.assert_array_equal(column.values, panel.x.diff())
    assert column.lost.sum() == 1


def test_the_callers_own_diff_is_kept(panel):
    (column,) = columns("diff(x, y)", panel, {"diff": lambda a, b: a - b}, **PANEL)
    np.testing.assert_array_equal(column.values, panel.x - panel.y)


@pytest.mark.parametrize("term", ["diff(x)", "x.diff()"])
def test_a_missing_value_is_not_taken_for_a_lost_row(panel, term):
    panel.loc[15, "x"] = np.nan
    with pytest.raises(ValueError, match=r"Missing values in .* of x \(2\)"):
        CITest.from_formula(f"y ~ {term}", panel, **PANEL)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("np.log(lag(x, [1, 2]))", "must be outermost"),
        ("lag(x, [])", "list of lags is empty"),
        ("lag(x, [1, -1])", "must be 0, 1, 2"),
        ("diff(x, 0.5)", "whole number of steps"),
        ("diff(x, periods=2)", r"write diff\(x\), diff\(x, k\)"),
        ("diff(C(id))", "only numbers, dates and durations"),
    ],
)
def test_a_bad_lag_names_its_cause(panel, term, message):
    with pytest.raises(ValueError, match=message):
        columns(term, panel, **PANEL)


def test_counts_have_no_lags(panel):
    with pytest.raises(ValueError, match="counts have no order"):
        columns("diff(x)", panel, freq_weights="t")


@pytest.mark.parametrize(
    "term",
    ["np.roll(x, 1)", "np.cumsum(x)", "np.gradient(x)", "before(x)", "np.roll(data.x, 2)"],
)
@pytest.mark.parametrize("order", [["id", "t"], ["t", "id"]])
def test_any_other_term_that_crosses_groups_warns(panel, term, order):
    data = panel.sort_values(order)
    scope = {"before": lambda v: v.shift(fill_value=100), "data": data}
    with pytest.warns(NNSCITWarning, match="rows of other groups") as said:
        columns(term, data, scope, groups="id")
    assert len(said) == 1


@pytest.mark.parametrize(
    ("term", "roles"),
    [("x.groupby(id).cumsum()", PANEL), ("x.cumsum()", {"time": -np.arange(120)})],
)
def test_a_term_that_follows_the_rows_against_time_warns(panel, term, roles):
    data = panel.sample(frac=1, random_state=0) if "groups" in roles else panel
    with pytest.warns(NNSCITWarning, match="not that of their times"):
        columns(term, data, **roles)


@pytest.mark.parametrize(
    "term",
    [
        "scale(x)",
        "poly(x, 3)",
        "bs(x, df=5)",
        "x.rank()",
        "pd.qcut(x, 4)",
        "C(t)",
        "I(x * outside)",
        "weighted(x)",
        "I(x - x.groupby(t).transform('mean'))",
        "I(x - x.groupby(data.id).transform('mean'))",
        "I(x + rng.normal(size=120))",
        "center(diff(x))",
    ],
)
def test_a_term_that_heeds_no_order_is_silent(panel, term):
    data, outside = panel.sample(frac=1, random_state=0), np.arange(120.0)
    scope = {"pd": pd, "data": data, "outside": outside, "weighted": lambda v: v * outside}
    assert columns(term, data, scope | {"rng": np.random.default_rng(0)}, **PANEL)


def test_the_users_own_grouping_is_silent_in_order_of_time(panel):
    (column,) = columns("x.groupby(id).transform(lambda v: v.cumsum())", panel, **PANEL)
    np.testing.assert_allclose(column.values, panel.groupby("id").x.cumsum())


@pytest.mark.parametrize(
    "window",
    [
        "rolling(3, win_type='triang').mean()",
        "rolling(3, None, False, 'triang').mean()",
        "rolling(3, win_type='gaussian').mean(std=1)",
        "rolling(3, center=True).mean()",
        "rolling(3, closed='left', min_periods=1).sum()",
        "ewm(span=3, adjust=False).mean()",
    ],
)
def test_the_options_of_a_window_hold_in_each_series(panel, window):
    expected = panel.groupby("id").x.transform(lambda x: eval(f"x.{window}", {"x": x}))
    (column,) = columns(f"x.{window}", panel, **PANEL)
    np.testing.assert_allclose(column.values, expected)
