"""Designs that are known to mislead draw a warning that names them, and sound ones draw none."""

import warnings

import numpy as np
import pandas as pd
import pytest

from benchmarks.panels import DESIGNS
from nnscit import CITest, NNSCITWarning
from tests.validity import most_rejections


def problems(model):
    """The codes of what a test warned of."""
    with warnings.catch_warnings(record=True, action="always") as said:
        found = model.fit(n_resamples=99, rng=0)._run.problems
    return {problem.code for problem in found if str(problem) in [str(w.message) for w in said]}


@pytest.mark.parametrize(
    ("design", "code"),
    [
        ("lag_beside_units", "lagged_outcome"),
        ("lag_beside_absorbed", "lagged_outcome"),
        ("lag_in_twenty_periods", "lagged_outcome"),
        ("weekly_cycle", "shared_cycle"),
        ("seasons", "shared_cycle"),
        ("common_shocks", "common_shocks"),
        ("faint_shocks", "common_shocks"),
    ],
)
def test_a_trap_is_named(design, code):
    draw = DESIGNS["misleading"][design]
    assert sum(code in problems(draw(np.random.default_rng(seed))) for seed in range(5)) >= 4


def test_sound_designs_draw_few_warnings():
    warned = [
        name
        for name, draw in DESIGNS["sound"].items()
        for seed in range(6)
        if problems(draw(np.random.default_rng(seed)))
    ]
    assert len(warned) <= most_rejections(6 * len(DESIGNS["sound"]), 0.01), warned
    assert all(warned.count(name) <= 2 for name in warned), warned


@pytest.fixture
def panel():
    unit, period = np.indices((40, 7)).reshape(2, -1)
    x, y = np.random.default_rng(0).normal(size=(2, len(unit)))
    return pd.DataFrame({"id": unit, "t": period, "x": x, "y": y, "ill": np.where(y > 0, "y", "n")})


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x | lag(y, 2)",
        "diff(y) ~ x | lag(y)",
        "y ~ lag(y)",
        "ill ~ x | lag(ill)",
    ],
)
def test_a_lag_is_known_by_its_values_in_any_order_of_rows(panel, formula):
    data = panel.sample(frac=0.95, random_state=0)
    model = CITest.from_formula(formula, data, groups="id", time="t", absorb="id")
    assert "lagged_outcome" in problems(model)
    model = CITest.from_formula(formula, data, groups="id", time="t", absorb="t")
    assert "lagged_outcome" not in problems(model)


def test_the_past_of_an_exogenous_x_or_of_a_law_is_no_trap(panel):
    data = panel.assign(law=1.0 * (panel.t > panel.id % 9), trait=panel.id % 2)
    for formula in ("y ~ x | lag(x)", "law ~ x | trait"):
        assert not problems(CITest.from_formula(formula, data, groups="id", time="t", absorb="id"))


def short_panel(seed, formula, periods, feedback=0.0, effect=0.0):
    unit, period = np.indices((200, periods)).reshape(2, -1)
    u, v = np.random.default_rng(seed).normal(size=(2, len(unit)))
    y = v + effect * np.roll(u, 1)
    data = pd.DataFrame({"id": unit, "t": period, "x": u + feedback * y, "y": y})
    data["late"] = np.roll(data.x, 1)
    return CITest.from_formula(formula, data, groups="id", time="t", absorb=["id", "t"])


@pytest.mark.parametrize("periods", [5, 10])
@pytest.mark.parametrize("formula", ["y ~ lag(x)", "y ~ late"])
def test_an_x_that_responds_to_y_is_a_trap_and_one_that_drives_it_is_not(formula, periods):
    with pytest.warns(NNSCITWarning, match=r"X seems to respond to the past of Y.*lag alone"):
        short_panel(0, formula, periods, feedback=1).fit(n_resamples=99, rng=0)
    sound = [short_panel(seed, formula, periods, effect=seed % 2) for seed in range(6)]
    assert sum(bool(problems(model)) for model in sound) <= 1


def test_a_lag_that_the_user_made_is_known_without_groups(panel):
    data = panel.assign(before=panel.groupby("id").y.shift()).dropna()
    assert "lagged_outcome" in problems(CITest.from_formula("y ~ x | before + C(id)", data))


def test_a_cycle_is_measured_in_steps_of_the_calendar_across_gaps():
    months = pd.date_range("2000-01-01", periods=240, freq="MS")
    x, y = np.sin(np.arange(240) * np.pi / 6) + np.random.default_rng(0).normal(size=(2, 240))
    data = pd.DataFrame({"x": x, "y": y, "t": months}).drop(range(100, 107))
    with pytest.warns(NNSCITWarning, match=r"cycle of about (12|12\.1|11\.9) steps"):
        CITest.from_formula("y ~ x", data, time="t").fit(rng=0)


def test_a_cycle_is_measured_in_the_months_that_numbers_spell():
    months = pd.date_range("2000-01-01", periods=240, freq="MS")
    x, y = np.sin(np.arange(240) * np.pi / 6) + np.random.default_rng(0).normal(size=(2, 240))
    with pytest.warns(NNSCITWarning, match="cycle of about 12 steps"):
        CITest(x, y, time=100 * months.year + months.month).fit(rng=0)


def test_huge_units_do_not_overflow_the_search_for_a_lag():
    rng = np.random.default_rng(0)
    (x, y), z = rng.normal(size=(2, 200)), rng.choice(list("abc"), 200)
    assert CITest(x, 1e200 * y, z).fit(rng=0).pvalue == CITest(x, y, z).fit(rng=0).pvalue
