"""The forms that absorb= takes, its singletons, and what the user is told of it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import nnscit
from nnscit import CITest


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    state, year = np.indices((24, 8)).reshape(2, -1)
    shared = 3 * rng.normal(size=24)[state] + rng.normal(size=8)[year]
    w, u, v = rng.normal(size=(3, len(state)))
    labels = {"state": [f"s{k}" for k in state], "year": 2000 + year, "region": state // 6}
    return pd.DataFrame({"x": shared + w + u, "y": shared + w + v + u / 4, "w": w, **labels})


def fit(data, formula="y ~ x | w", absorb=("state", "year"), **roles):
    return CITest.from_formula(formula, data, groups="state", absorb=absorb, **roles).fit(rng=0)


def test_every_form_gives_the_same_result(panel):
    expected = fit(panel).statistic
    columns = panel[["state", "year"]]
    for absorb in (columns, columns.to_numpy(), dict(columns), [panel.state, panel.year]):
        assert fit(panel, absorb=absorb).statistic == expected
        res = nnscit.ci_test(panel.x, panel.y, panel.w, groups=panel.state, absorb=absorb, rng=0)
        assert res.statistic == expected
    assert fit(panel, absorb=["state", panel.year]).statistic == expected
    assert fit(panel.set_index(["state", "year"])).statistic == expected
    assert fit(panel.sample(frac=1, random_state=0)).statistic == pytest.approx(expected, rel=1e-4)
    assert fit(panel, absorb="state").statistic == fit(panel, absorb=["state"]).statistic
    assert fit(panel, absorb=[]).statistic == fit(panel, absorb=None).statistic != expected


def test_additive_effects_of_any_size_change_nothing(panel):
    moved = panel.assign(y=panel.y + 1e3 * np.sin(panel.year) + 50.0 * panel.region**3)
    assert fit(moved).statistic == pytest.approx(fit(panel).statistic, rel=1e-4)


def test_a_dot_and_a_screen_leave_the_factors_out(panel):
    data = panel.drop(columns="region")
    assert fit(data, "y ~ x | .").z_names == ("w",)
    table = nnscit.screen_features(data, "y", groups="state", absorb=["state", "year"], rng=0)
    assert table.x.tolist() == ["x", "w"]


def test_batches_and_graphs_follow_it(panel):
    roles = {"groups": "state", "absorb": ["state", "year"], "rng": 0}
    expected = pytest.approx(fit(panel).statistic, rel=1e-4)
    assert nnscit.ci_test_many(panel, ["y ~ x | w"], **roles).statistic.item() == expected
    assert nnscit.check_graph(panel, [("w", "x"), ("w", "y")], **roles).statistic.item() == expected


def test_singletons_are_left_out_in_turn_and_reported(panel):
    # Once the only row of 2020 has gone, its state has only one row too.
    extra = panel.iloc[:3].assign(state=["a", "b", "b"], year=[2000, 2000, 2020])
    data = pd.concat([panel, extra], ignore_index=True)
    res = fit(data)
    assert (res.statistic, res.nobs, res.n_dropped) == (fit(panel).statistic, 192, 0)
    assert "3 rows were left out: a singleton" in " ".join(res.summary().notes)
    table = nnscit.ci_test_many(data, ["y ~ x"], groups="state", absorb=["state", "year"], rng=0)
    assert "3 rows were left out" in table.note.item()


def test_the_summary_counts_the_lost_degrees_of_freedom_and_states_the_assumption(panel):
    res = fit(panel, absorb=["region", "state", "year"])
    rows, notes = dict(res.summary().rows), " ".join(res.summary().notes)
    assert res.statistic == pytest.approx(fit(panel).statistic)
    assert rows["Absorbed"] == "region (4 levels), state (24 levels), year (8 levels)"
    assert rows["Degrees of freedom"] == "31 absorbed, of 192"
    assert "'state' is nested in 'region'" in notes
    assert "assumed to add up" in notes
    assert "difference in differences" in notes


def test_a_missing_level_is_a_missing_value(panel):
    data = panel.assign(year=panel.year.mask(panel.index == 5))
    with pytest.raises(ValueError, match="Missing values in column 'year' of absorb"):
        fit(data)
    assert fit(data, missing="drop").n_dropped == 1
    table = nnscit.ci_test_many(
        data, ["y ~ x"], groups="state", absorb=["state", "year"], missing="drop", rng=0
    )
    assert table.nobs.item() == 191


def test_a_few_long_series_need_no_column_in_z():
    unit, time = np.indices((3, 80)).reshape(2, -1)
    x, y = np.random.default_rng(0).normal(size=(2, 240)) + 5 * unit
    res = nnscit.ci_test(x, y, groups=unit, time=time, absorb=unit, rng=0)
    assert "time blocks" in dict(res.summary().rows)["Resampling"]
    assert res.pvalue > 0.001


def test_bad_input_is_refused_by_name(panel):
    with pytest.raises(ValueError, match="'yaer'"):
        fit(panel, absorb=["state", "yaer"])
    with pytest.raises(ValueError, match="'sate'"):
        fit(panel, absorb=["sate", "yaer"])
    with pytest.raises(ValueError, match=r"alone in their level .* such as 'w'"):
        fit(panel, "y ~ x", absorb=["state", "w"])
    with pytest.raises(TypeError, match="from_formula"):
        nnscit.ci_test(panel.x, panel.y, absorb=["state", "year"])
    with pytest.raises(ValueError, match="'crt' does not take absorb="):
        nnscit.ci_test(panel.x, panel.y, absorb=panel.state, method="crt")
    with pytest.raises(ValueError, match="'crt' does not take absorb="):
        nnscit.ci_test_many(panel, ["y ~ x"], absorb="state", method="crt")
    with pytest.raises(ValueError, match=r"effect_size\(\) does not take absorb="):
        fit(panel).effect_size()


@pytest.mark.parametrize("groups", ["state", None])
@pytest.mark.parametrize("formula", ["y ~ x | w", "y ~ x", "y ~ x | I(w > 0)", "y ~ x | region"])
def test_a_result_can_be_stored_diagnosed_and_drawn(panel, formula, groups):
    model = CITest.from_formula(formula, panel, groups=groups, absorb=["state", "year"])
    res = pickle.loads(pickle.dumps(model.fit(rng=0)))
    assert res.diagnose(alpha=0.5).ok
    for kind in ("null", "sampler", "conditional", "residuals", "curve"):
        if res.z_names or kind != "conditional":
            assert res.plot(Figure().subplots(), kind=kind).has_data()
